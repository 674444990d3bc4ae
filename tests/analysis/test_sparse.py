"""The sparse solvers against the dense ones, and on large matrices whose answers are known."""

import math
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

import kreisslib
from kreisslib import gallery, kreiss_constant, transient_growth
from tests.analysis.oracles import gaussian, shear, shear_growth, shear_kreiss

SOLVERS = pytest.mark.parametrize("solve", [kreiss_constant, transient_growth])
GRCAR = gallery.grcar(20)
BAND = scipy.sparse.diags_array([1 + 0.5j, 4, 1 - 0.5j], offsets=[-1, 0, 1], shape=(20, 20))


def convection_in_a_square(reaction):
    """Return a matrix of 576 states, and the one whose Kronecker sum with itself it is."""
    line = gallery.convection_diffusion(24, reaction=reaction)
    return scipy.sparse.kronsum(*[scipy.sparse.csr_array(line)] * 2), line


@SOLVERS
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"shift": -0.1},
        {"weight": np.arange(1, 21)},
        {"weight": BAND},
        {"B": gaussian(np.random.default_rng(0), (20, 2), True), "C": np.eye(3, 20)},
        {"A": np.eye(20) + GRCAR / 10, "discrete": True},
    ],
)
def test_agrees_with_the_dense_solver(solve, arguments):
    sparse, dense = (solve(**{"A": GRCAR, **arguments}, sparse=way) for way in (True, False))
    assert sparse.value == pytest.approx(dense.value, rel=1e-7)
    assert (sparse.upper, sparse.certified) == (math.inf, False)
    assert "sparse" in sparse.reason


@pytest.mark.parametrize(
    ("solve", "truth"), [(kreiss_constant, shear_kreiss), (transient_growth, shear_growth)]
)
def test_large_matrix_is_never_dense(solve, truth):
    blocks = [shear(a, 2) for a in np.geomspace(0.1, 10, 999)]
    A = scipy.sparse.block_diag([*blocks[:500], shear(3, 9), *blocks[500:]])
    tracemalloc.start()
    result = solve(A)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.value == pytest.approx(truth(9), rel=1e-7)
    assert peak < 8 * A.shape[0] ** 2 / 4


def test_growth_of_a_kronecker_sum_is_a_square():
    A, line = convection_in_a_square(4)
    assert transient_growth(A).value == pytest.approx(transient_growth(line).value ** 2, rel=1e-7)


def test_abscissae_of_a_kronecker_sum():
    A, line = convection_in_a_square(4)
    assert kreisslib.numerical_abscissa(A) == pytest.approx(2 * kreisslib.numerical_abscissa(line))
    with pytest.warns(RuntimeWarning, match="may have been missed"):
        found = kreisslib.spectral_abscissa(A)
    assert found == pytest.approx(2 * kreisslib.spectral_abscissa(line))


@SOLVERS
def test_unstable_matrix_is_infinite(solve):
    result = solve(convection_in_a_square(6.5)[0])
    assert result.value == math.inf
    assert "unstable" in result.reason


@SOLVERS
def test_contraction_is_exactly_one(solve):
    result = solve(convection_in_a_square(0.3)[0])
    assert (result.value, result.upper, result.certified) == (1, 1, True)


def test_curves_agree_with_the_dense_ones():
    A = scipy.sparse.block_diag([GRCAR, -scipy.sparse.eye_array(500)])
    for curve, places in [
        (kreisslib.resolvent_norm, [0.2, 0.1 + 1j]),
        (kreisslib.growth_curve, [0, 1, 4]),
    ]:
        np.testing.assert_allclose(curve(A, places), curve(GRCAR, places), rtol=1e-4)
