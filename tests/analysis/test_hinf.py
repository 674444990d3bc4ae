"""The H∞ norm against closed forms and against Slycot."""

import math

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from kreisslib import hinf_norm
from tests.analysis.oracles import gaussian


def resonance(damping):
    """The peak of 1 / (s² + 2·damping·s + 1)."""
    return 1 / (2 * damping * math.sqrt(1 - damping**2))


def test_pole_very_near_the_axis():
    result = hinf_norm([[-1e-9]], [[1e-9]], [[1]])
    assert (result.value, result.frequency) == (pytest.approx(1, rel=1e-12), 0)


def test_slow_pole_beside_a_fast_one():
    result = hinf_norm(np.diag([-1e-9, -1e3]), [1e-9, 1], [1, 1])
    assert result.value == pytest.approx(1.001, rel=1e-10)


@pytest.mark.parametrize("damping", [0.5, 1e-3, 1e-8])
def test_resonance(damping):
    result = hinf_norm([[0, 1], [-1, -2 * damping]], [0, 1], [1, 0])
    assert result.value == pytest.approx(resonance(damping), rel=1e-9)
    assert result.frequency == pytest.approx(math.sqrt(1 - 2 * damping**2), rel=1e-5)


def test_peak_at_infinity():
    # (s + 1/2) / (s + 1)
    result = hinf_norm([[-1]], [[1]], [[-0.5]], [[1]])
    assert (result.value, result.frequency) == (1, math.inf)


@pytest.mark.parametrize("excess", [1e-3, 1e-6, 1e-9])
def test_norm_just_above_the_feedthrough(excess):
    # 1 + excess·s / (s² + s + 1) peaks at frequency 1.
    result = hinf_norm([[0, 1], [-1, -1]], [0, 1], [0, excess], 1)
    assert result.value == pytest.approx(1 + excess, rel=1e-10)
    assert result.frequency < math.inf


def test_nearly_cancelling_poles():
    # 1/(s + 1) - 1/(s + 1 + gap) peaks at frequency 0.
    gap = 2.0**-24
    result = hinf_norm(np.diag([-1, -1 - gap]), [1, 1], [1, -1])
    assert result.value == pytest.approx(gap / (1 + gap), rel=1e-7)


def test_companion_form_with_huge_entries():
    numerator, denominator = scipy.signal.cheby1(5, 3, 100, analog=True)
    A, B, C, D = scipy.signal.tf2ss(numerator, denominator * 1.0)
    A, B = 1.8 * A, 1.8 * B
    assert np.linalg.norm(A) > 1e9
    assert hinf_norm(A, B, C, D).value == pytest.approx(1, rel=1e-9)


def test_narrow_peak_above_a_broad_one():
    modes = [([[0, 1], [-1, -0.6]], 1.0), (37 * np.array([[0, 1], [-1, -2e-6]]), 37 * 3.6e-6)]
    A = scipy.linalg.block_diag(*(mode for mode, _ in modes))
    B = scipy.linalg.block_diag(*([[0], [gain]] for _, gain in modes))
    C = scipy.linalg.block_diag([1, 0], [1, 0])
    assert hinf_norm(A, B, C).value == pytest.approx(3.6e-6 * resonance(1e-6), rel=1e-9)


def test_complex_system_peaks_at_a_negative_frequency():
    result = hinf_norm([[-0.1 - 3j]], [[1]], [[1]])
    assert (result.value, result.frequency) == pytest.approx((10, -3))


def test_discrete_state_space_object():
    result = hinf_norm(control.ss([[-0.9]], [[1]], [[1]], 0, True))
    assert (result.value, result.frequency) == pytest.approx((10, math.pi))


@pytest.mark.parametrize("pole", [0.0, 0.5])
def test_pole_on_or_beyond_the_axis(pole):
    result = hinf_norm([[pole]], [[1]], [[1]])
    assert result.value == math.inf
    assert result.reason


def test_feedthrough_of_the_wrong_shape():
    with pytest.raises(ValueError, match=r"D must have shape \(1, 2\)"):
        hinf_norm([[-1]], [[1, 2]], [[1]], np.ones((2, 2)))


@pytest.mark.parametrize("seed", range(40))
def test_against_slycot(seed):
    slycot = pytest.importorskip("slycot")
    rng = np.random.default_rng(seed)
    n, inputs, outputs = (int(size) for size in rng.integers(1, [16, 5, 5]))
    A, B, C, D = (
        gaussian(rng, shape) for shape in [(n, n), (n, inputs), (outputs, n), (outputs, inputs)]
    )
    A -= (np.linalg.eigvals(A).real.max() + 10 ** rng.uniform(-3, 1)) * np.eye(n)
    D *= seed % 3
    expected = slycot.ab13dd("C", "I", "S", "D", n, inputs, outputs, A, np.eye(n), B, C, D, 1e-12)
    assert hinf_norm(A, B, C, D).value == pytest.approx(expected[0], rel=1e-9)
