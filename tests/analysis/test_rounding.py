"""Inputs on which rounding could put ``value`` above the truth, or ``upper`` below it."""

import numpy as np
import pytest

from kreisslib import kreiss_constant, transient_growth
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
