"""The workflow's proofs: the jobs, and which verdicts of the scorecard they establish."""

import json

import numpy as np
import pytest

from experiments.common.csvfile import read_rows
from experiments.paper import systems
from experiments.paper.controllers import PRINTED, as_controller
from experiments.paper.tables import DESIGNS, THEOREM_1, THEOREM_3
from experiments.proofs import compute
from experiments.report import scorecard
from experiments.settings import load_settings
from experiments.table2_designs.labels import LABELS
from kreisslib import kreiss_constant, load_matrix, save_controller
from kreisslib.gallery import grcar


def proved(results, **settings):
    """Return the file that the scorecard cites for each claim that it marks as proved."""
    files = {n: results / f"{n}.csv" for n in (*scorecard.JUDGED, "scorecard", "unchecked")}
    scorecard.main(load_settings(settings).model_dump(mode="json"), **files)
    rows = read_rows(files["scorecard"])
    return {
        row["claim"]: row["proof"].removeprefix("results/proofs/") for row in rows if row["proof"]
    }


def test_every_kreiss_constant_of_the_tables_is_proved_and_nothing_else(results):
    found = proved(results)
    expected = {f"Table 1, Grcar {n}, Theorem 1": f"grcar_{n}" for n in THEOREM_1}
    expected |= {f"Table 1, Grcar {n}, Theorem 3 by level sets": f"grcar_{n}" for n in THEOREM_3}
    for name in DESIGNS:
        expected[f"Printed controller ({LABELS[name]}), Kreiss constant"] = f"printed_{name}"
    expected["Printed controller (Kreiss constant), value from the optimiser"] = "printed_kreiss"
    expected["Our design (Kreiss constant)"] = "our_kreiss"
    assert {claim: found.pop(claim) for claim in expected} == {
        claim: f"{name}.json" for claim, name in expected.items()
    }
    assert all(file.startswith("our_kreiss_") for file in found.values())


@pytest.mark.parametrize(
    ("file", "column", "factor", "key", "claim"),
    [
        # One bound leaves the printed digits, or does not beat the printed controller.
        ("proofs", "upper", 1.0001, {"name": "grcar_30"}, "Table 1, Grcar 30, Theorem 1"),
        ("proofs", "lower", 0.999, {"name": "grcar_100"}, "Table 1, Grcar 100, Theorem 1"),
        ("proofs", "upper", 1.002, {"name": "our_kreiss"}, "Our design (Kreiss constant)"),
        # The computed value has another verdict than the proof's.
        ("grcar_table", "value", 2, {"n": 30, "method": "hinf"}, "Table 1, Grcar 30, Theorem 1"),
    ],
)
def test_a_verdict_that_the_bounds_leave_open_is_not_proved(
    results, alter, file, column, factor, key, claim
):
    before = proved(results)
    alter(f"{file}.csv", column, factor, **key)
    assert before.keys() - proved(results).keys() == {claim}


def test_a_design_that_is_not_judged_is_not_proved(results):
    assert "Our design (Kreiss constant)" not in proved(results, design={"starts": 1})


def test_the_jobs_prove_the_right_systems_and_a_forged_file_fails(tmp_path):
    problem, ours, table = (tmp_path / name for name in ("problem.json", "K.json", "proofs.csv"))
    files = [tmp_path / f"{name}.json" for name in ("grcar_10", "printed_h2", "our_kreiss")]
    times = [tmp_path / f"{k}.csv" for k in range(3)]
    problem.write_text(json.dumps({name: getattr(systems, name).tolist() for name in "ABC"}))
    save_controller(ours, as_controller(PRINTED["worst_energy"]))
    compute.matrices([10], 1e-3, times[0], files[:1])
    compute.loops(["h2_matching"], 1e-3, problem, [ours], files[1:], times[1])
    compute.matrices([], 1e-3, times[2])
    compute.check(files, times, table)
    assert np.array_equal(load_matrix(files[0]), grcar(10))
    expected = kreiss_constant(grcar(10)).value, 23.41585173, 24.73400157
    for row, K in zip(read_rows(table), expected, strict=True):
        assert row["lower"] <= K * (1 + 1e-9) <= row["upper"] <= K * 1.001
    forged = json.loads(files[0].read_text()) | {"lower": "1.1", "upper": "1.18"}
    files[0].write_text(json.dumps(forged))
    with pytest.raises(ValueError, match=r"grcar_10\.json: Not proved"):
        compute.check(files, times, table)
