"""No other method finds a point above ``upper``. KREISSLIB_RANDOM sets the number of systems."""

import os

import numpy as np
import pytest

from kreisslib import kreiss_constant, transient_growth
from tests.analysis import oracles

SEEDS = range(int(os.environ.get("KREISSLIB_RANDOM", "24")))
# The oracles round their result to double precision.
LAST_DIGITS = 1e-14
# A value is computed in double precision, and corrected only if it may be off by more than this.
VALUE_RTOL = 1e-10


@pytest.mark.parametrize("seed", SEEDS)
def test_kreiss_bracket_holds(seed):
    A, B, C, discrete = oracles.random_system(seed)
    results = [kreiss_constant(A, B, C, discrete=discrete, method=m) for m in ("hinf", "mu")]
    local = kreiss_constant(A, B, C, discrete=discrete, sparse=True)
    attained = {}
    for point in [oracles.searched_point(A, B, C, discrete), *(r.point for r in [*results, local])]:
        finite = np.isfinite(point)
        attained[point] = (
            oracles.exact_ratio(A, B, C, point, discrete) if finite else np.linalg.norm(C @ B, 2)
        )
    assert local.value <= attained[local.point] * (1 + VALUE_RTOL)
    for result in results:
        assert max(attained.values()) <= result.upper * (1 + LAST_DIGITS)
        assert result.value <= attained[result.point] * (1 + VALUE_RTOL)
        assert result.certified or result.reason
        assert result.upper <= result.value * (1 + (1e-6 if result.certified else 1e-2))


@pytest.mark.parametrize("seed", SEEDS)
def test_growth_bracket_holds(seed):
    A, B, C, discrete = oracles.random_system(seed)
    result = transient_growth(A, B, C, discrete=discrete)
    ours, theirs = (
        oracles.exact_response(A, B, C, time, discrete)
        for time in (result.time, oracles.searched_time(A, B, C, discrete))
    )
    assert max(ours, theirs) <= result.upper * (1 + LAST_DIGITS)
    assert result.value <= ours * (1 + VALUE_RTOL)
    assert result.certified or result.reason
    assert result.upper <= result.value * (1 + (1e-6 if result.certified else 1e-2))
