"""The plots must show the true curves, on the axes that they were given."""

import math

import numpy as np
import pytest
import scipy.sparse
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pytest import approx
from scipy.linalg import block_diag, expm, svdvals

from kreisslib import Controller, Plant, Region, gallery, kreiss_curve, plots
from kreisslib.analysis.summary import Analysis

pytestmark = pytest.mark.filterwarnings("error")

# K = (c + 1/c)/2 for c = 10.
JORDAN = np.array([[-1.0, 20.0], [0.0, -1.0]])


@pytest.fixture
def ax():
    return Figure().subplots()


def line(ax, start):
    """Return the points of the one line whose label begins with ``start``."""
    (found,) = [line for line in ax.get_lines() if line.get_label().startswith(start)]
    return found.get_xydata().T


def labels(ax):
    return " | ".join(text.get_text() for text in ax.get_legend().get_texts())


@pytest.mark.parametrize(("inputs", "outputs"), [(40, 40), (1, 3), (5, 2)])
def test_gains_are_close_below_the_singular_values(inputs, outputs):
    rng = np.random.default_rng(0)
    A = gallery.grcar(40) + 0.1j * rng.standard_normal((40, 40))
    B, C = rng.standard_normal((40, inputs)), rng.standard_normal((outputs, 40))
    points = rng.standard_normal((6, 5, 2)) @ [2, 2j]
    exact = [svdvals(C @ np.linalg.solve(s * np.eye(40) - A, B))[0] for s in points.flat]
    for sparse in False, True:
        ratio = Analysis(A, B, C, sparse=sparse).gains(points).ravel() / exact
        assert ratio.min() > 0.97 and ratio.max() < 1 + 1e-9


def test_the_contours_of_a_normal_matrix_are_circles(ax):
    assert plots.plot_pseudospectra([[-2 + 1j]], window=(-3, 1, -1, 3), ax=ax) is ax
    assert_allclose(line(ax, "eigenvalues").ravel(), [-2, 1])
    contours = next(drawn for drawn in ax.collections if not drawn.filled)
    for level, path in list(zip(contours.levels, contours.get_paths(), strict=True))[2:-1]:
        assert_allclose(abs(path.vertices @ [1, 1j] + 2 - 1j), 10**level, rtol=0.02)


def test_the_level_through_the_maximiser_reaches_no_further_right(ax):
    plots.plot_pseudospectra(JORDAN, ax=ax)
    x, _ = line(ax, "maximiser")
    assert x == approx(101 / 99, rel=1e-3)
    assert ax.collections[-1].get_paths()[0].vertices[:, 0].max() == approx(x, rel=0.01)


def test_a_maximiser_beside_an_eigenvalue_gets_a_close_up(ax):
    plots.plot_pseudospectra(block_diag(JORDAN / 1000, np.diag([-1, -2, -3, -4])), ax=ax)
    left, right = ax.child_axes[-1].get_xlim()
    assert -0.01 < left < -1e-3 and 1.03e-3 < right < 0.01
    assert ax.get_xlim()[0] < -4


def test_the_kreiss_curve_follows_the_closed_form(ax):
    assert plots.plot_kreiss_curve(JORDAN, [0, 1], [1, 0], ax=ax) is ax
    x, ratio = line(ax, "largest on each")
    assert_allclose(ratio, 20 * x / (x + 1) ** 2, rtol=1e-7)
    assert r"\mathcal{K} = 5$" in labels(ax)


def test_a_searched_curve_says_so_and_is_close_to_the_exact_one(ax):
    A = gallery.damped_beam(64, 0.1)
    plots.plot_kreiss_curve(A, ax=ax)
    x, ratio = line(ax, "largest found")[:, ::8]
    assert_allclose(ratio, kreiss_curve(A, x), rtol=0.03)


def test_the_growth_curve_and_its_bounds(ax):
    # The shift and the weight together turn this matrix into JORDAN.
    assert plots.plot_growth([[1, 40], [0, 1]], shift=2, weight=[1, 4], ax=ax) is ax
    times, norms = line(ax, r"$\|e")
    assert_allclose(norms, np.exp(-times) * (10 * times + np.hypot(10 * times, 1)), rtol=1e-9)
    assert norms[-1] < 1
    assert line(ax, "peak")[1] == approx(norms.max())
    assert line(ax, "lower bound")[1] == approx(5.05)
    assert line(ax, "upper bound")[1] == approx(2 * math.e * 5.05, rel=1e-5)


def test_discrete_growth_has_whole_steps(ax):
    A = np.array([[0.5, 5], [0, 0.5]])
    plots.plot_growth(A, discrete=True, bounds=False, ax=ax)
    steps, norms = line(ax, r"$\|A^k")
    assert_allclose(norms, [svdvals(np.linalg.matrix_power(A, k))[0] for k in range(len(steps))])
    assert "bound" not in labels(ax)


HARD = {
    "unstable": ({"A": [[0.1, 5], [0, -1]]}, r"\mathcal{K} = \infty"),
    "zero": ({"A": np.zeros((2, 2))}, "the limit at infinity"),
    "undamped": ({"A": [[0, 1], [-25, 0]]}, r"\mathcal{K} \geq"),
    "tiny": ({"A": JORDAN * 1e-12}, r"\mathcal{K} = 5.05"),
    "nilpotent": ({"A": [[0, 20], [0, 0]], "discrete": True}, r"\mathcal{K} = 5.05"),
    "no path": ({"A": JORDAN, "B": [1, 0], "C": [0, 1]}, r"\mathcal{K} = 0"),
    "sparse": ({"A": scipy.sparse.block_diag([JORDAN, -scipy.sparse.eye(500)])}, r"\geq 5.0"),
}


@pytest.mark.parametrize("case", HARD)
def test_a_sheet_claims_only_what_is_known(case):
    arguments, claim = HARD[case]
    figure = Figure()
    axes = plots.plot_analysis(**arguments, axes=figure.subplots(1, 3))
    figure.draw_without_rendering()
    assert claim in labels(axes[1])
    assert ("upper bound" in labels(axes[2])) == (case in ("zero", "tiny", "nilpotent"))


def test_before_and_after_on_a_new_figure():
    plant, gain = Plant([[0.1, 5], [0, -1]], [0, 1], [1, 0]), -0.5
    growth, poles = plots.plot_design(plant, Controller.static(gain))
    loop = plant.A + gain * plant.B @ plant.C
    times, norms = line(growth, "closed loop")[:, ::20]
    assert_allclose(norms, [svdvals(expm(loop * t))[0] for t in times], rtol=1e-8)
    assert "open loop, unstable" in labels(growth)
    assert_allclose(np.poly([1, 1j] @ line(poles, "closed loop")), np.poly(loop))
    assert growth.figure is pyplot.gcf()
    pyplot.close()


@pytest.mark.parametrize("gain", [-0.1, 0.01], ids=["complex poles", "real poles"])
def test_the_region_is_drawn_to_its_limits(ax, gain):
    plant = Plant(JORDAN, [0, 1], [1, 0])
    plots.plot_poles(plant, Controller.static(gain), region=Region(0.01, 30), ax=ax)
    edge = ax.collections[0].get_paths()[0].vertices @ [1, 1j]
    assert (edge.real.max(), abs(edge).max()) == approx((-0.01, 30))


@pytest.mark.parametrize(
    ("plot", "arguments"),
    [
        (plots.plot_growth, {"ax": "left"}),
        (plots.plot_growth, {"growth": 7.4}),
        (plots.plot_pseudospectra, {"window": (1, 0, 0, 1)}),
        (plots.plot_pseudospectra, {"resolution": 1}),
        (plots.plot_analysis, {"axes": []}),
    ],
)
def test_a_malformed_argument_is_named(plot, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        plot(JORDAN, **arguments)
    assert not pyplot.get_fignums()


def test_a_figure_that_fails_to_render_leaves_the_old_file(ax, tmp_path):
    (path := tmp_path / "old.png").write_text("old")
    ax.set_title(r"$\frac$")
    with pytest.raises(ValueError, match="frac"):
        plots.save_figure(ax.figure, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
