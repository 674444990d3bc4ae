"""Plots of pencils, horizons, disturbances, and of loops with sample times, weights and lists."""

import numpy as np
import pytest
import scipy.sparse
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pytest import approx
from scipy.linalg import block_diag, expm, svdvals
from scipy.sparse.linalg import aslinearoperator

from kreisslib import (
    Controller,
    Plant,
    Region,
    assess,
    gallery,
    growth_curve,
    kreiss_constant,
    kreiss_curve,
    plots,
    resolvent_norm,
    synthesize,
    transient_growth,
)

pytestmark = pytest.mark.filterwarnings("error")

SHEAR = np.array([[-1.0, 10.0], [0.0, -1.0]])


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.get_lines()}


def test_a_pencil_has_the_curves_of_its_finite_part():
    A, E = block_diag(2 * SHEAR, 1), np.diag([2, 2, 0])
    axes = plots.plot_analysis(A, E=E, axes=Figure().subplots(2, 2))
    assert_allclose(curves(axes[0])["eigenvalues"], [[-1, -1], [0, 0]], atol=1e-6)
    assert axes[1].get_lines()[0].get_ydata().max() == approx(2.6)
    times, norms = axes[2].get_lines()[0].get_xydata().T
    assert_allclose(norms, [svdvals(expm(SHEAR * t))[0] for t in times], rtol=1e-8)
    assert len(axes[3].patches) == 6


@pytest.mark.parametrize("shift", [0, -1.5], ids=["stable", "unstable"])
def test_the_curve_ends_at_the_horizon_and_claims_no_lower_bound(ax, shift):
    plots.plot_growth(SHEAR, shift=shift, horizon=0.1, ax=ax)
    times, norms = ax.get_lines()[0].get_xydata().T
    assert (times[-1], norms[-1]) == approx(
        (0.1, svdvals(expm(0.1 * (SHEAR - shift * np.eye(2))))[0])
    )
    assert not any("lower bound" in label for label in curves(ax))


def test_a_marginal_mode_is_drawn_with_its_certified_values():
    figure = Figure()
    axes = plots.plot_analysis([[0, 3], [0, -1]], marginal=True, axes=figure.subplots(1, 3))
    figure.draw_without_rendering()
    assert any("= 3.1623" in label for label in curves(axes[2]))
    assert axes[2].get_lines()[0].get_ydata().max() == approx(10**0.5, rel=0.01)


def test_curves_keep_their_digits_where_doubles_lose_them_all():
    # Whole numbers make the similarity exact, so the response has a closed form.
    S, N = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1]]), 1e6 * np.eye(3, k=1)
    N = S @ N @ np.linalg.inv(S).round()
    A, identity = N - np.eye(3), np.eye(3)
    assert growth_curve(A, 2.0) == approx(svdvals(identity + 2 * N + 2 * N @ N)[0] / np.e**2)
    gain = svdvals(identity / 2 + N / 4 + N @ N / 8)[0]
    assert (resolvent_norm(A, 1.0), kreiss_curve(A, 1.0)) == approx((gain, gain))
    axes = plots.plot_analysis(A, axes=Figure().subplots(1, 3))
    for ax, result in (axes[1], kreiss_constant(A)), (axes[2], transient_growth(A)):
        assert ax.get_lines()[0].get_ydata().max() == approx(result.value, rel=1e-3)


def test_the_disturbance_is_the_leading_singular_pair(ax):
    growth = transient_growth(A := gallery.grcar(30))
    plots.plot_disturbance(growth, ax=ax)
    start, end = (line.get_ydata() for line in ax.get_lines()[:2])
    assert_allclose(expm(A * growth.time) @ start, growth.value * end, atol=1e-6 * growth.value)
    with pytest.raises(ValueError, match="no disturbance"):
        plots.plot_disturbance(kreiss_constant(-np.eye(2)), ax=ax)


def test_a_large_operator_has_a_growth_curve_but_no_bounds(ax):
    A = aslinearoperator(scipy.sparse.block_diag([SHEAR] * 251, format="csr"))
    plots.plot_growth(A, horizon=0.5, ax=ax)
    times, norms = ax.get_lines()[0].get_xydata().T
    assert_allclose(norms, [svdvals(expm(SHEAR * t))[0] for t in times], rtol=1e-5)
    assert not any("bound" in label for label in curves(ax))


def test_too_many_samples_are_refused_before_they_are_made(ax):
    for curve in growth_curve, kreiss_curve, resolvent_norm:
        for samples in range(10**9), np.broadcast_to(1.0, (10**5, 10**5)):
            with pytest.raises(ValueError, match="the limit is 10,000,000"):
                curve(SHEAR, samples)
    with pytest.raises(ValueError, match="the limit is 2,000"):
        plots.plot_pseudospectra(SHEAR, resolution=10**5, ax=ax)


def test_a_discrete_loop_has_whole_steps_and_a_disc():
    plant = Plant([[1.05, 0.5], [0, 0.5]], [0, 1], [1, 0], dt=0.1)
    controller, (left, right) = Controller.static(-0.2), Figure().subplots(1, 2)
    plots.plot_loop_growth(plant, controller, ax=left)
    (steps, norms), loop = left.get_lines()[1].get_xydata().T, plant.A - 0.2 * plant.B @ plant.C
    assert_allclose(norms, [svdvals(np.linalg.matrix_power(loop, int(k)))[0] for k in steps])
    plots.plot_poles(plant, controller, region=Region(1, 50), ax=right)
    assert_allclose(abs(right.patches[0].get_xy() @ [1, 1j]), np.exp(-0.1))


def test_the_worst_of_a_list_is_named_in_its_weight(ax):
    plants = [Plant([[-1, shear], [0, -1]], [0, 1], [1, 0]) for shear in (4, 20, 8)]
    plots.plot_loop_growth(plants, Controller.static(-0.1), weight=[1, 4], ax=ax)
    (label,) = (label for label in curves(ax) if label.startswith("open loop, worst of 3"))
    assert curves(ax)[label][1].max() == approx(transient_growth(SHEAR).value)


def test_a_design_lends_its_growth_to_no_other_plant(ax):
    def plant(coupling):
        return Plant([[-1, coupling], [0, -1]], [1, 0], [0, 1])

    design = synthesize(plant(30), 0, starts=1, slack=0, bounds={"gain": 4})
    plots.plot_loop_growth(plant(100), design, ax=ax)
    growth = assess(plant(100), design.controller).growth.value
    assert any(f"{growth:.5g}" in text for text in ax.get_legend_handles_labels()[1])
