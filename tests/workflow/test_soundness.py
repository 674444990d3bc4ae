"""The judge against closed forms, and a slice of the campaign."""

import math

import numpy as np
import pytest
from scipy import linalg

from experiments.common.csvfile import write_rows
from experiments.soundness import campaign, summary
from experiments.soundness.families import FAMILIES, make_case
from experiments.soundness.judge import Judge


def judge(A, discrete=False, **options):
    return Judge({"A": np.array(A, dtype=float), "discrete": discrete, **options})


@pytest.mark.parametrize("c", [1.5, 1e3, 1e9])
def test_the_judge_finds_the_peaks_of_a_jordan_block_unaided(c):
    u, shear = math.sqrt(1 - 1 / c**2), judge([[-1, 2 * c], [0, -1]])
    assert shear.kreiss(math.inf) == pytest.approx((c + 1 / c) / 2, rel=1e-11)
    assert shear.growth(math.inf) == pytest.approx(c * (1 + u) * math.exp(-u), rel=1e-11)
    assert shear.h2() == pytest.approx(math.hypot(1, c), rel=1e-13)
    assert shear.hinf(math.inf) == pytest.approx(c + math.hypot(1, c), rel=1e-11)
    sampled = judge([[0.75, c / 2], [0, 0.75]], discrete=True)
    assert sampled.kreiss(math.inf) == pytest.approx((c + 1 / c) / 2, rel=1e-11)


def test_the_judge_honours_every_option():
    A, E = np.array([[-1, 4.0], [0, -1]]), np.array([[2, 1.0], [1, 3]])
    assert judge(E @ A, E=E).kreiss(math.inf) == pytest.approx(1.25)
    assert judge(A, weight=np.array([4, 1.0])).kreiss(math.inf) == pytest.approx(2.125)
    F = linalg.cholesky(E)
    expected = np.linalg.norm(F @ linalg.expm(0.3 * (A + 2 * np.eye(2))) @ linalg.inv(F), 2)
    assert judge(A + 2 * np.eye(2), weight=E, horizon=0.3).growth(0) == pytest.approx(expected)
    assert judge([[1e-17, 1], [0, -1]], marginal=True).growth(0) == pytest.approx(math.sqrt(2))
    assert judge([[1e-17, 1], [0, -1]]).growth(0) == math.inf
    constrained = [[-1, 4, 7, 0], [0, -1, 2, 0], [5, 3, 9, 1], [0, 0, 1, 0]]
    assert judge(constrained, E=np.diag([1.0, 1, 1, 0])).kreiss(math.inf) == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("value", "upper", "expected"),
    [
        (1 + 1e-9, 2, "value_above"),
        (math.nan, 2, "value_above"),
        (0.5, 1 - 1e-9, "upper_below"),
        (1 + 1e-11, 1 - 1e-11, "sound"),
    ],
)
def test_a_bracket_that_misses_is_named(value, upper, expected):
    assert campaign.verdict(value, upper, 1.0) == expected


def summarise(folder):
    files = {name: folder / f"{name}.csv" for name in ("summary", "violations")}
    summary.main([folder / "cases.csv"], **files)
    summary.check(**files, stamp=folder / "passed.txt")
    return (folder / "passed.txt").read_text()


def test_two_cases_of_each_family(tmp_path):
    campaign.main(1, "0", str(2 * len(FAMILIES) - 1), tmp_path / "cases.csv")
    assert "0 value_above, 0 upper_below, 0 exception" in summarise(tmp_path)


@pytest.mark.parametrize("change", [{"verdict": "upper_below"}, {"certified": False}])
def test_a_violation_or_an_open_bracket_fails_the_target(tmp_path, change):
    row, *rest = campaign.try_case(0, 0)
    write_rows(tmp_path / "cases.csv", [row | change, *rest])
    with pytest.raises(ValueError, match="of ordinary brackets certified"):
        summarise(tmp_path)


def test_a_step_that_is_singular_to_rounding_still_gives_a_case():
    assert np.isfinite(make_case(0, 3447)[1]["A"]).all()
