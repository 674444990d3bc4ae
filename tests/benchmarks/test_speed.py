"""Run by ``make bench``. The cases check their answers, and never their times."""

import pytest

from experiments.benchmark.rivals import slycot_baseline
from kreisslib import kreiss_constant, transient_growth

COMPARED = ["grcar50", "grcar100", "boeing_s", "building"]


@pytest.mark.parametrize("side", ["ours", "baseline"])
@pytest.mark.parametrize("name", COMPARED)
def test_against_the_baseline(name, side, matrix, measure):
    A = matrix(name)
    if side == "ours":
        assert measure(name, side, kreiss_constant, A, rounds=5).certified
    else:
        pytest.importorskip("slycot")
        estimate = measure(name, side, slycot_baseline, A, rounds=5)
        # A baseline that missed the peak would not be the same work.
        assert estimate.value == pytest.approx(kreiss_constant(A).value, rel=1e-4)


def test_large_dense(matrix, measure):
    assert measure("iss", "ours", kreiss_constant, matrix("iss"), rounds=1).certified


def test_growth(matrix, measure):
    result = measure("grcar100, growth", "ours", transient_growth, matrix("grcar100"), rounds=3)
    assert result.certified


@pytest.mark.parametrize("name", ["tols1090", "tols4000"])
def test_sparse(name, matrix, measure):
    result = measure(name, "ours", kreiss_constant, matrix(name), rounds=1)
    assert result.method == "sparse" and 1 < result.value < float("inf")
