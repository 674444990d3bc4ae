import math

import pytest

from experiments.common.csvfile import read_rows, write_rows
from experiments.report import scorecard, verdicts
from experiments.settings import load_settings


def judge(results, **effort):
    """Return the scorecard and the summary for the given results."""
    files = {
        name: results / f"{name}.csv" for name in (*scorecard.JUDGED, "scorecard", "unchecked")
    }
    scorecard.main(load_settings({"design": effort}).model_dump(mode="json"), **files)
    write_rows(results / "regression.csv", [], header=["status"])
    text = results / "summary.txt"
    scorecard.summarise(files["scorecard"], files["unchecked"], results / "regression.csv", text)
    return read_rows(files["scorecard"]), text.read_text()


def test_the_baseline_gives_its_own_scorecard(results):
    stored = read_rows(results / "scorecard.csv")
    rows, text = judge(results)
    assert rows == stored
    assert {row["verdict"] for row in rows} == {"reproduced", "improved", "erratum"}
    assert len({row["claim"] for row in rows}) == len(rows)
    assert "PARTIAL" not in text


@pytest.mark.parametrize(
    ("file", "column", "factor", "key", "claim"),
    [
        ("grcar_table.csv", "value", 1.001, {"n": 30, "method": "hinf"}, "Grcar 30, Theorem 1"),
        # Agreeing with a misprint is a failure too.
        ("grcar_table.csv", "value", 1.00565, {"n": 100, "method": "hinf"}, "Grcar 100"),
        ("grcar_table.csv", "upper", 1.01, {"n": 20, "method": "sdp"}, "Grcar 20, Theorem 3 by"),
        ("comparison_table.csv", "kreiss_upper", 1.05, {"objective": "kreiss"}, "Our design"),
        ("comparison_table.csv", "in_region", 0, {"objective": "h2_matching"}, "Our design"),
        ("comparison_table.csv", "gain", 100, {"objective": "kreiss_polished"}, "design, gain"),
        ("comparison_table.csv", "limit", 1.02, {"objective": "kreiss"}, "Limit of feedback"),
        ("comparison_table.csv", "limit", 0.999, {"objective": "numerical_abscissa"}, "optimal"),
        ("attraction.csv", "converged_share", 0.9, {"source": "ours"}, "grid attracted"),
        ("nonlinear.csv", "value", 7 / 8, {"quantity": "ours_converged"}, "our controller"),
    ],
)
def test_a_wrong_result_fails_its_claim_and_the_run(
    results, alter, file, column, factor, key, claim
):
    alter(file, column, factor, **key)
    rows, text = judge(results)
    (failed,) = [row for row in rows if row["verdict"] == "failed"]
    assert claim in failed["claim"]
    assert f"FAILED  {failed['claim']}" in text
    with pytest.raises(RuntimeError, match=claim):
        scorecard.check(
            results / "scorecard.csv", results / "regression.csv", [], results / "stamp"
        )


@pytest.mark.parametrize("effort", [{"starts": 2}, {"time_limit": 1.0}])
def test_a_short_search_is_not_judged_and_the_run_says_so(results, alter, effort):
    alter("comparison_table.csv", "kreiss_upper", 3, objective="kreiss")
    rows, text = judge(results, **effort)
    assert not [row for row in rows if "Our design" in row["claim"] or row["verdict"] == "failed"]
    assert {row["run"] for row in rows} == {"partial"}
    assert "Our design (Kreiss constant)" in (results / "unchecked.csv").read_text()
    assert "PARTIAL RUN" in text


def test_printed_digits_set_the_tolerance():
    assert verdicts.as_printed("", "4.22e-4", 4.229e-4).verdict == "reproduced"
    assert verdicts.as_printed("", "4.22e-4", 4.231e-4).verdict == "failed"
    assert verdicts.as_printed("", "10.90", 10.92).verdict == "failed"


def test_beating_a_loose_printed_bound_is_no_improvement():
    judged = [verdicts.design("", 10.91, v, 10.91, 10.891).verdict for v in (10.8, 10.9, 10.92)]
    assert judged == ["improved", "reproduced", "failed"]


def test_nan_fails_every_rule():
    judged = [
        verdicts.as_printed("", "1", math.nan),
        verdicts.as_bound("", "1", math.nan),
        verdicts.within("", 1, math.nan, 1),
        verdicts.at_most("", 1, math.nan),
        verdicts.above("", 1, math.nan),
        verdicts.erratum("", 2, math.nan, 1, "", refuted=True),
        verdicts.design("", 1, math.nan, 1, 1),
    ]
    assert {each.verdict for each in judged} == {"failed"}
