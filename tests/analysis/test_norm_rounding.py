"""The norms and the programs where double precision runs out."""

import math

import numpy as np
import pytest
from scipy import linalg

from kreisslib import energy_sdp, h2_norm, hinf_norm, kreiss_sdp, worst_case_energy

pytestmark = pytest.mark.filterwarnings("error")


def hidden_chain(coupling):
    """Return A, B and C, exact in doubles, of ``coupling³ / (s + 1)⁴`` in a full basis."""
    Q = linalg.hadamard(4) / 2
    return Q @ (coupling * np.eye(4, k=1) - np.eye(4)) @ Q, Q[:, 3:], Q[:1]


@pytest.mark.parametrize("rate", [1e6, 1e12, 1e15])
def test_fast_exchange_beside_a_slow_leak(rate):
    # Both are symmetric, so the squared H₂ norm is trace(-A⁻¹) / 2 and the H∞ norm is ‖A⁻¹‖.
    A = [[-rate, rate], [rate, -rate - 1]]
    assert h2_norm(A) == pytest.approx(math.sqrt(1 + 0.5 / rate), rel=1e-6)
    assert hinf_norm(A).value == pytest.approx(2, rel=1e-6)
    result = worst_case_energy(A)
    assert result.certified and result.value <= math.sqrt(2 + 0.5 / rate) <= result.upper


@pytest.mark.parametrize("slow", [1, 100])
@pytest.mark.parametrize("rate", [1e16, 1e100])
def test_a_huge_rate_does_not_hide_the_slow_ones(slow, rate):
    A = -np.diag([*np.ones(slow), rate])
    result = worst_case_energy(A)
    assert result.certified and result.value == pytest.approx(math.sqrt(slow / 2))
    assert h2_norm(A) == pytest.approx(math.sqrt(slow / 2), rel=1e-12)
    assert hinf_norm(A).value == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("coupling", [2.0**10, 2.0**20])
def test_an_ill_conditioned_chain(coupling):
    system = hidden_chain(coupling)
    assert h2_norm(*system) == pytest.approx(coupling**3 * math.sqrt(5 / 32), rel=1e-12)
    assert hinf_norm(*system).value == pytest.approx(coupling**3, rel=1e-6)


def test_poles_at_the_edge_of_the_unit_circle():
    gap = 2.0**-45
    A = (1 - gap) * np.array([[0, 1.0], [1, 0]])
    assert h2_norm(A, discrete=True) == pytest.approx(math.sqrt(2 / (gap * (2 - gap))), rel=1e-9)
    assert hinf_norm(A, discrete=True).value == pytest.approx(1 / gap, rel=1e-6)


@pytest.mark.parametrize("gap", [0, 2.0**-40])
def test_the_difference_of_two_close_systems(gap):
    norm = h2_norm(np.diag([-1, -1 - gap]), [1, 1], [1, -1])
    assert norm == pytest.approx(gap / 2, rel=1e-9, abs=1e-70)


def test_a_large_system_that_has_lost_its_digits_warns():
    rates = np.tile(np.arange(1.0, 41), 2)
    with pytest.warns(RuntimeWarning, match="in doubt"):
        h2_norm(-np.diag(rates), np.ones(80), np.repeat([1, 1e-12 - 1], 40))


@pytest.mark.parametrize("coupling", 2.0 ** np.array([8, 13, 20]))
def test_the_programs_keep_a_true_bracket_or_say_why_not(coupling):
    A, B, C = hidden_chain(coupling)
    # On the real axis x / (x + 1)⁴ peaks at x = 1/3.
    for routine, factor in ((kreiss_sdp, 27 / 256), (energy_sdp, math.sqrt(5 / 32))):
        result = routine(A, B, C)
        assert result.value <= factor * coupling**3 * (1 + 1e-12)
        assert result.upper >= factor * coupling**3 and result.certified != bool(result.reason)
        assert routine(A).value < math.inf


@pytest.mark.parametrize("routine", [kreiss_sdp, energy_sdp])
@pytest.mark.parametrize("A", [[[-1, 1e200], [0, -1]], np.diag([-1e-150, -1e150])])
def test_overflow_inside_a_program_is_a_reason(routine, A):
    result = routine(A)
    assert result.value <= result.upper and result.certified != bool(result.reason)


def test_a_pole_exactly_on_the_axis_is_infinite_without_doubt():
    A = [[-1, 1], [1, -1]]
    assert h2_norm(A) == hinf_norm(A).value == worst_case_energy(A).value == math.inf


def test_a_pole_that_cannot_be_placed_is_named():
    A = np.ones((64, 64)) - 64 * np.eye(64)
    with pytest.warns(RuntimeWarning, match="to within rounding"):
        assert h2_norm(A) == math.inf
    assert "to within rounding" in hinf_norm(A).reason
    result = worst_case_energy(A)
    assert (result.value, result.upper) == (0, math.inf) and "to within rounding" in result.reason


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pole_whose_modulus_rounds_to_one(sign):
    A = sign * np.array([[0.5, 0.5], [0.5, 0.5 - 2.0**-54]])
    assert h2_norm(A, discrete=True) == pytest.approx(2.0**27)
    assert "to within rounding" in hinf_norm(A, discrete=True).reason


@pytest.mark.parametrize("seed", range(3))
def test_an_oscillator_that_is_damped_by_its_last_digits(seed):
    # To 1e-15, the squared norm of such a matrix is -2 / trace(A).
    for w, a, share in np.random.default_rng(seed).uniform([1, 1e-16, 1], [3, 1e-15, 1.1], (30, 3)):
        A = np.array([[-a * share, -w], [w, a]])
        assert h2_norm(A) == pytest.approx(math.sqrt(-2 / A.trace()), rel=1e-6)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_huge_coupling(discrete):
    result = hinf_norm([[discrete - 1, 1e150], [0, discrete - 1]], discrete=discrete)
    assert result.value == pytest.approx(1e150) and not result.reason


def test_poles_that_span_the_range_of_doubles():
    assert hinf_norm(np.diag([-1e-100, -1e100])).value == pytest.approx(1e100)


def test_an_overflow_is_not_taken_for_instability():
    assert hinf_norm([[0, 1e200], [0, 0]], discrete=True).reason
    with pytest.warns(RuntimeWarning, match="in doubt"):
        h2_norm([[0, 1e200], [0, 0]], discrete=True)


@pytest.mark.parametrize("coupling", 2.0 ** np.arange(4, 14))
def test_an_ill_conditioned_chain_in_discrete_time(coupling):
    A, B, C = hidden_chain(coupling)
    # The poles move to -3/8, so the gain is largest at z = -1.
    result = hinf_norm(A + 0.625 * np.eye(4), B, C, discrete=True)
    assert result.value == pytest.approx(coupling**3 / 0.625**4, rel=1e-6)
