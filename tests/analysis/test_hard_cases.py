"""Inputs on which double precision alone gives a wrong or a useless answer."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import kreisslib
from kreisslib import kreiss_constant, transient_growth
from kreisslib.gallery import grcar

BOTH = pytest.mark.parametrize("measure", [kreiss_constant, transient_growth])


def encloses(result, truth, rtol=1e-12):
    return result.value <= truth * (1 + rtol) and truth <= result.upper * (1 + rtol)


@BOTH
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("gap", [1e-14, 1e-11, 1e-8])
def test_ports_that_nearly_cancel(measure, discrete, gap):
    B, C = [0.1, 0.3], [3, -1 + gap]
    truth = float(abs(sum(Fraction(b) * Fraction(c) for b, c in zip(B, C, strict=True))))
    result = measure((0.5 if discrete else -1) * np.eye(2), B, C, discrete=discrete)
    assert encloses(result, truth) and result.value == pytest.approx(truth, rel=1e-12, abs=0)


@BOTH
def test_ports_that_cancel_exactly(measure):
    assert encloses(measure([[-2, 1], [1, -2]], [1, 1], [1, -1]), 0)


@BOTH
def test_rounding_makes_no_contraction(measure):
    result = measure([[-1e16, 1e16, 1], [1e16, -1e16, 0], [1, 0, -1]])
    assert result.value == math.inf and "0.366025" in result.reason
    assert not measure([[1, 1e-8], [-1e-8, 1]], discrete=True).certified
    assert not measure([[0.6, 0.8], [-0.8, 0.6]], discrete=True).certified


@BOTH
def test_exactly_lossless_systems_stay_certified(measure):
    M = np.random.default_rng(0).standard_normal((60, 60, 2)) @ [1, 1j]
    hadamard = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) / 2
    for result in (
        measure(M - M.conj().T),
        measure(np.roll(np.eye(60), 1, axis=0), discrete=True),
        measure(hadamard, discrete=True),
        measure([[0, 1], [-3, 0]], weight=[3, 1]),
    ):
        assert (result.value, result.upper, result.certified) == (1, 1, True)


def test_a_long_product_keeps_its_digits():
    S = [
        [1.0000284707830647, -6.561083618494846e-05, 3.0730591202207604e-05],
        [1.9709032712088223e-05, 0.9999799943886671, 6.208126851586687e-05],
        [-6.486562590671369e-06, 1.3617352360047565e-05, 0.9999908614718637],
    ]
    result = transient_growth(S, discrete=True)
    assert encloses(result, 21295.35001, 1e-9) and result.value == pytest.approx(21295.35001)


def test_an_ill_conditioned_matrix_matches_its_triangular_form():
    # Integer entries and an orthogonal matrix of halves make the similarity exact.
    T = -np.eye(4) + 2.0**16 * np.eye(4, k=1)
    Q = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) / 2
    for measure in kreiss_constant, transient_growth:
        result = measure(Q @ T @ Q)
        assert result.certified and result.value == pytest.approx(measure(T).value, rel=1e-8)
    assert kreisslib.spectral_abscissa(Q @ T @ Q) == -1
    assert kreisslib.pseudospectral_radius(Q @ T @ Q, 0) == 1


def test_a_float_that_has_lost_its_digits_warns():
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((60, 60)))[0]
    with pytest.warns(RuntimeWarning, match="ill-conditioned"):
        kreisslib.spectral_abscissa(Q @ (np.eye(60, k=1) - np.eye(60)) @ Q.T)
    with pytest.warns(RuntimeWarning, match="rounding"):
        kreisslib.pseudospectral_abscissa(grcar(5), 1e-17)
    with warnings.catch_warnings(action="error"):
        kreisslib.spectral_abscissa(grcar(50))


@BOTH
@pytest.mark.parametrize(
    ("A", "discrete"),
    [
        ([[1, 1], [-1, -1]], False),
        ([[0, 1], [0, 0]], False),
        ([[1 + 2j, 1], [-1, -1 + 2j]], False),
        ([[0, 1], [-1, -2]], True),
    ],
)
def test_a_defective_eigenvalue_on_the_boundary_is_unstable(measure, A, discrete):
    result = measure(A, discrete=discrete)
    assert result.value == math.inf and "defective" in result.reason


@BOTH
@pytest.mark.parametrize("marginal", [False, True])
def test_a_stiff_matrix_with_a_zero_eigenvalue(measure, marginal):
    result = measure([[-1e9, 1e9, 0], [1e9, -1e9 - 1, 1], [0, 0, 0]], marginal=marginal)
    assert encloses(result, 3**0.5) and result.value == pytest.approx(3**0.5, rel=1e-9)
    assert result.certified == marginal


@BOTH
def test_internal_instability_counts(measure):
    assert measure(np.diag([-1, 1]), [1, 0], [1, 1]).value == math.inf
    assert "hide the mode" in " ".join(measure.__doc__.split())


@pytest.mark.parametrize("size", [1e100, 1e150, 1e200])
def test_huge_entries_in_discrete_time(size):
    assert kreiss_constant([[0, size], [0, 0]], discrete=True).value == pytest.approx(size / 4)


def test_lost_bounds_point_to_a_proof():
    assert "prove" in kreiss_constant(np.eye(50, k=1) * 3 - np.eye(50) + 1e-30).reason


def test_labels_are_matched():
    A = pd.DataFrame([[10, -1], [-1, 0]], index=["u", "v"], columns=["v", "u"])
    assert kreiss_constant(A).value == pytest.approx(2.6)
    weight = pd.Series({"v": 4.0, "u": 1.0})
    assert kreiss_constant(A, weight=weight).value == pytest.approx((2.5 + 0.4) / 2)
    B, C = pd.Series({"v": 1, "u": 0}), pd.Series({"v": 0, "u": 1})
    assert kreiss_constant(A, B, C).value == pytest.approx(2.5)
    E = pd.DataFrame([[2, 0], [0, 1]], index=["v", "u"], columns=["v", "u"])
    assert kreiss_constant(A, E=E) == kreiss_constant([[-1, 10], [0, -1]], E=np.diag([1, 2]))
    with pytest.raises(ValueError, match="labels of weight"):
        kreiss_constant(A, weight=pd.Series({"v": 4.0, "w": 1.0}))


@pytest.mark.parametrize(("module", "kind"), [("sympy", "Matrix"), ("mpmath", "matrix")])
def test_matrices_of_other_libraries(module, kind):
    library = pytest.importorskip(module)
    A = getattr(library, kind)([[-1, library.sqrt(8)], [0, -1]])
    assert kreiss_constant(A).value == pytest.approx((2**0.5 + 2**-0.5) / 2)


def test_a_weight_that_is_hermitian_to_rounding():
    A, W = [[-1, 10], [0, -1]], np.array([[2, 1], [1, 2]])
    result = kreiss_constant(A, weight=W + 1e-8 * np.array([[0, 1], [-1, 0]]))
    assert result.value == pytest.approx(kreiss_constant(A, weight=W).value, rel=1e-12)


def test_ports_too_large_to_hold_are_refused():
    with pytest.raises(ValueError, match="limit"):
        kreiss_constant([[-1]], np.broadcast_to(1.0, (1, 10**9)))
    with pytest.raises(ValueError, match="limit"):
        transient_growth([[-1]], np.ones((1, 10**5)), np.ones((10**5, 1)))


def test_threads_leave_the_process_as_it_was():
    with threadpool_limits(2):
        before = [pool["num_threads"] for pool in threadpool_info()], warnings.filters[:]
        with ThreadPoolExecutor(4) as pool:
            for measure in kreiss_constant, transient_growth:
                assert all(r.certified for r in pool.map(measure, map(grcar, range(4, 12))))
        assert ([pool["num_threads"] for pool in threadpool_info()], warnings.filters) == before
