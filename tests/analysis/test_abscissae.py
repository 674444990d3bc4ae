"""The three abscissae, the sampled curves and the eigenvalue routine under them."""

import math

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import linear_sum_assignment

import kreisslib
from kreisslib import gallery, pseudospectral_abscissa
from kreisslib._core.eigenvalues import eigenvalues
from tests.analysis.oracles import ratio, rotated, shear


def shear_abscissa(a, c, epsilon):
    """The pseudospectrum of the shear is a disk."""
    return -a + math.sqrt(epsilon**2 + 2 * a * c * epsilon)


def test_spectral_and_numerical_abscissa():
    assert kreisslib.spectral_abscissa(shear(2, 5)) == -2
    assert kreisslib.numerical_abscissa(rotated(shear(2, 5), is_complex=True)) == pytest.approx(8)


@pytest.mark.parametrize("epsilon", [1e-8, 1e-2, 1, 1e6])
def test_pseudospectral_closed_form(epsilon):
    expected = shear_abscissa(2, 5, epsilon)
    assert pseudospectral_abscissa(rotated(shear(2, 5)), epsilon) == pytest.approx(expected, 1e-9)


def test_pseudospectrum_reaches_furthest_far_from_the_rightmost_eigenvalue():
    A = rotated(scipy.linalg.block_diag([[-0.1]], shear(1, 200) + 40j * np.eye(2)))
    assert pseudospectral_abscissa(A, 0.01) == pytest.approx(shear_abscissa(1, 200, 0.01))


def test_pseudospectral_abscissa_gives_the_kreiss_constant():
    A = gallery.grcar(20)
    result = kreisslib.kreiss_constant(A)
    epsilon = result.point.real / result.value
    assert pseudospectral_abscissa(A, epsilon) / epsilon == pytest.approx(result.value, rel=1e-9)


def test_epsilon_zero_and_negative():
    assert pseudospectral_abscissa(shear(2, 5), 0) == -2
    with pytest.raises(ValueError, match="epsilon"):
        pseudospectral_abscissa(shear(2, 5), -1)


def test_curves_agree_with_direct_evaluation():
    A, identity, x = gallery.grcar(8), np.eye(8), np.array([0.1, 1.0, 5.0])
    points = x[:, None] + 1j * np.linspace(0, 4, 2001)
    ratios = ratio(A, identity, identity, points)
    norms = kreisslib.resolvent_norm(A, points[:, ::500])
    np.testing.assert_allclose(x[:, None] * norms, ratios[:, ::500], rtol=1e-12)
    np.testing.assert_allclose(kreisslib.kreiss_curve(A, x), ratios.max(axis=1), rtol=1e-5)
    responses = [np.linalg.norm(scipy.linalg.expm(A * t), 2) for t in x]
    np.testing.assert_allclose(kreisslib.growth_curve(A, x), responses, rtol=1e-12)


def test_growth_curve_keeps_its_digits_in_the_tail():
    t = np.array([20.0, 100.0, 600.0])
    expected = np.exp(-t) * (5 * t + np.hypot(1, 5 * t))
    np.testing.assert_allclose(kreisslib.growth_curve(shear(1, 5), t), expected, rtol=1e-11)
    assert kreisslib.growth_curve(shear(1, 5), 1e300) == 0


@pytest.mark.parametrize("n", [10, 76, 260])
@pytest.mark.parametrize("scale", [1, 1e200])
def test_eigenvalues_agree_with_numpy(n, scale):
    M = np.random.default_rng(n).normal(size=(n, n))
    distances = abs(eigenvalues(scale * M) / scale - np.linalg.eigvals(M)[:, None])
    assert distances[linear_sum_assignment(distances)].max() < 1e-10
