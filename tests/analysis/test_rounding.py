"""Inputs on which rounding could put ``value`` above the truth, or ``upper`` below it."""

from fractions import Fraction

import numpy as np
import pytest

from kreisslib import growth_modes, kreiss_constant, resolvent_modes, transient_growth
from kreisslib._core import extended
from tests.analysis.oracles import exact_ratio, exact_response, exact_weighted, rotated, shear

IDENTITY = np.eye(2)


@pytest.mark.parametrize("decades", [2, 6, 12, 14])
def test_ill_conditioned_weight(decades):
    A, W = shear(1, 3), rotated(np.diag([1, 10.0**decades]))
    W = (W + W.T) / 2
    truth = exact_weighted(A, W), IDENTITY, IDENTITY
    kreiss, growth = kreiss_constant(A, weight=W), transient_growth(A, weight=W)
    assert kreiss.value <= exact_ratio(*truth, kreiss.point) <= kreiss.upper
    assert growth.value <= exact_response(*truth, growth.time) <= growth.upper
    assert kreiss.certified == growth.certified == (decades < 8)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("angle", [0.3, 1.0, 2.0, 2.7])
def test_point_very_near_the_unit_circle(angle, sparse):
    A = np.exp(1j * angle) * (IDENTITY + shear(1e-11, 5))
    result = kreiss_constant(A, discrete=True, sparse=sparse)
    truth = exact_ratio(A, IDENTITY, IDENTITY, result.point, discrete=True)
    assert truth * (1 - 1e-6) <= result.value <= truth * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_input_and_output_that_nearly_cancel(seed):
    Q = np.linalg.qr(np.random.default_rng(seed).normal(size=(2, 2)))[0]
    A, B, C = Q @ np.diag([-1, -1 - 1e-11]) @ Q.T, Q @ [[1], [1]], [[1, -1]] @ Q.T
    result = kreiss_constant(A, B, C)
    truth = exact_ratio(A, B, C, result.point)
    assert truth * (1 - 1e-6) <= result.value <= truth * (1 + 1e-12)


def test_exact_products_are_the_same_in_blocks(monkeypatch):
    rng = np.random.default_rng(0)
    factors = [rng.integers(-9, 9, shape).astype(float) for shape in [(7, 4), (4, 3), (3, 5)]]
    monkeypatch.setattr(extended, "_BLOCK_ENTRIES", 6)
    assert np.array_equal(extended.product(*factors), np.linalg.multi_dot(factors))


def test_far_more_inputs_than_states():
    result = transient_growth(shear(1, 10), np.ones((2, 90_000)), [1, 1])
    assert result.value == pytest.approx(300 * transient_growth(shear(1, 10), [1, 1], [1, 1]).value)


def test_ports_that_cancel_are_no_better_in_schur_form():
    B, C = (
        [[0.8943575704436055], [-0.40202895891340124]],
        [[0.24076516410386292, 0.535608548687888]],
    )
    truth = abs(sum(Fraction(b) * Fraction(c) for (b,), c in zip(B, C[0], strict=True)))
    result = transient_growth(0.582280324161157 * IDENTITY, B, C, discrete=True)
    assert result.value <= truth * (1 + 1e-14) and truth <= result.upper * (1 + 1e-14)


def test_modes_of_an_ill_conditioned_matrix():
    V = np.array([[1, 0, 0], [3, 1, 0], [-2, 5, 1]])
    N = 2.0**21 * np.eye(3, k=1)
    N = V @ N @ np.linalg.inv(V).round()
    A, identity = N - np.eye(3), np.eye(3)
    growth = np.linalg.norm(identity + 2 * N + 2 * N @ N, 2) / np.e**2
    assert growth_modes(A, 2).gains[0] == pytest.approx(growth, rel=1e-9)
    gain = np.linalg.norm(identity / 2 + N / 4 + N @ N / 8, 2)
    assert resolvent_modes(A, 1).gains[0] == pytest.approx(gain, rel=1e-9)
