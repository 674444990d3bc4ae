"""Transient growth against closed forms and extended precision."""

import math

import numpy as np
import pytest
import scipy.linalg

from kreisslib import gallery, transient_growth
from tests.analysis.oracles import exact_response, rotated, shear, shear_growth


def assert_brackets(result, truth):
    assert result.certified, result
    assert result.value <= truth * (1 + 1e-9)
    assert truth <= result.upper * (1 + 1e-12)
    assert result.upper <= result.value * (1 + 1e-6)


@pytest.mark.parametrize("a", [1e-12, 1, 1e12])
@pytest.mark.parametrize("c", [1.0001, 2, 1e3])
def test_closed_form(a, c):
    result = transient_growth(rotated(shear(a, c)))
    assert_brackets(result, shear_growth(c))
    assert result.time == pytest.approx(math.sqrt(1 - 1 / c**2) / a, rel=1e-2)


def test_strictly_proper_closed_form():
    # exp(-t) - exp(-2t) peaks at t = log 2.
    result = transient_growth([[-1, 0], [1, -2]], [1, 0], [0, 1])
    assert_brackets(result, 0.25)
    assert result.time == pytest.approx(math.log(2), rel=1e-4)


def test_nilpotent_matrix_peaks_at_its_last_step():
    result = transient_growth(2 * np.eye(10, k=1), discrete=True)
    assert_brackets(result, 512)
    assert result.time == 9


def test_discrete_time_agrees_with_every_power():
    A = rotated(np.eye(2) + shear(0.01, 6))
    powers = [np.linalg.norm(np.linalg.matrix_power(A, k), 2) for k in range(1000)]
    result = transient_growth(A, discrete=True)
    assert_brackets(result, max(powers))
    assert result.time == np.argmax(powers)


@pytest.mark.parametrize("late", [4.996, 5.004])
def test_peaks_six_decades_apart(late):
    A = rotated(scipy.linalg.block_diag(shear(1e3, 5), shear(1e-3, late)))
    assert_brackets(transient_growth(A), shear_growth(max(5, late)))


def test_slow_peak_under_fast_rotation():
    blocks = [shear(1e-3, c) + 1j * turn * np.eye(2) for c, turn in [(4, 30), (5, -11), (3, 0)]]
    result = transient_growth(rotated(scipy.linalg.block_diag(*blocks)))
    assert_brackets(result, shear_growth(5))
    assert result.evaluations < 2000


@pytest.mark.parametrize("A", [gallery.grcar(30), gallery.orr_sommerfeld(30, 1000)])
def test_value_in_extended_precision(A):
    result, identity = transient_growth(A), np.eye(len(A))
    assert result.certified
    assert result.value == pytest.approx(exact_response(A, identity, identity, result.time), 1e-9)


def test_contraction_is_exactly_one_at_once():
    result = transient_growth(shear(1, 0.9))
    assert (result.value, result.upper, result.certified, result.time) == (1, 1, True, 0)
    assert result.evaluations == 0


def test_unstable_is_infinite():
    result = transient_growth([[0.1, 1], [0, -1]])
    assert result.value == math.inf
    assert "unstable" in result.reason


def test_undamped_mode_gives_an_attained_value():
    result = transient_growth([[0, 1], [-9, 0]])
    assert result.value == pytest.approx(3, rel=1e-6)
    assert (result.upper, result.certified) == (math.inf, False)
    assert "boundary" in result.reason


def test_budget_leaves_an_honest_bracket():
    result = transient_growth(shear(1, 5), max_evaluations=12)
    assert not result.certified
    assert "budget" in result.reason
    assert result.value <= shear_growth(5) * (1 + 1e-12) <= result.upper
