import json
import math
import os
from pathlib import Path

import pytest

from experiments import update_reference
from experiments.common.csvfile import read_rows, write_rows
from experiments.report.regression import BASELINE, FILES, SETTINGS, compare
from experiments.report.scorecard import check
from experiments.settings import load_settings


def regress(results, baseline=BASELINE, **changes):
    settings = load_settings(changes).model_dump(mode="json", include=SETTINGS)
    return compare({name: results / name for name in FILES}, baseline, settings)


def failures(rows):
    return [(row["file"], row["row"], row["column"]) for row in rows if row["status"] == "failed"]


def test_the_baseline_passes_in_full_under_the_default_settings(results):
    rows = regress(results)
    assert {row["status"] for row in rows} == {"passed"}
    assert {row["file"] for row in rows} == set(FILES)


@pytest.mark.parametrize("factor", [1 + 3e-6, 1 - 3e-6, math.nan])
def test_a_changed_number_fails_the_run(results, alter, factor):
    alter("grcar_table.csv", "value", factor, n=50, method="hinf")
    rows = regress(results)
    assert failures(rows) == [("grcar_table.csv", "50 hinf", "value")]
    write_rows(results / "regression.csv", rows)
    with pytest.raises(RuntimeError, match=r"grcar_table\.csv, 50 hinf, value"):
        check(results / "scorecard.csv", results / "regression.csv", [], results / "stamp")
    assert not (results / "stamp").exists()


def test_times_and_the_other_columns_of_a_design_are_free(results, alter):
    alter("grcar_table.csv", "seconds", 100, n=50, method="hinf")
    alter("comparison_table.csv", "seconds_per_start", 100, objective="kreiss")
    alter("comparison_table.csv", "transient_growth", 2, objective="kreiss")
    assert not failures(regress(results))


@pytest.mark.parametrize(("factor", "fails"), [(0.5, False), (1.0001, False), (1.001, True)])
def test_a_design_may_improve_but_not_worsen(results, alter, factor, fails):
    alter("comparison_table.csv", "objective_value", factor, objective="kreiss")
    assert bool(failures(regress(results))) == fails


def test_another_seed_excuses_the_designs_and_nothing_else(results, alter):
    alter("comparison_table.csv", "objective_value", 2, objective="kreiss")
    alter("published_controllers.csv", "kreiss", 1.001, objective="kreiss")
    rows = regress(results, seed=7)
    assert failures(rows) == [("published_controllers.csv", "kreiss", "kreiss")]
    (row,) = [r for r in rows if (r["column"], r["row"]) == ("objective_value", "kreiss")]
    assert (row["status"], row["note"]) == ("skipped", "the baseline has another seed")


def test_a_lost_row_fails_unless_the_configuration_dropped_it(results):
    table = results / "grcar_table.csv"
    write_rows(table, [row for row in read_rows(table) if row["n"] != 100])
    assert ("grcar_table.csv", "100 mu", "value") in failures(regress(results))
    assert not failures(regress(results, grcar={"sizes": [10, 20, 30, 40, 50]}))


def test_a_missing_baseline_fails(results, tmp_path):
    assert {row["status"] for row in regress(results, tmp_path / "nowhere")} == {"failed"}


@pytest.fixture
def finished_run(results):
    (results.parent / "figures").mkdir()
    for name in update_reference.FIGURES:
        (results.parent / "figures" / name).write_bytes(b"picture")
    return results.parent


def finish(results):
    latest = max(path.stat().st_mtime for path in results.rglob("*")) + 1
    os.utime(results / "provenance.json", (latest, latest))


def test_updating_the_baseline_accepts_a_change_and_renews_the_docs(finished_run, results, alter):
    checkout = finished_run / "checkout"
    page = checkout / "docs" / "page.md"
    page.parent.mkdir(parents=True)
    page.write_text("Before\n<!-- generated: grcar_table -->\nstale\n<!-- end -->\nAfter\n")
    alter("grcar_table.csv", "value", 2, n=50, method="hinf")
    finish(results)
    update_reference.update(finished_run, checkout)
    assert not failures(regress(results, checkout / "results" / "reference"))
    assert "| 270.9656" in page.read_text()
    assert "stale" not in page.read_text()
    assert page.read_text().endswith("<!-- end -->\nAfter\n")


def test_a_quick_or_unfinished_run_cannot_become_the_baseline(finished_run, results):
    checkout = finished_run / "checkout"
    record = json.loads((results / "provenance.json").read_text())
    record["configuration"] = load_settings({"preset": "quick"}).model_dump(mode="json")
    (results / "provenance.json").write_text(json.dumps(record))
    finish(results)
    with pytest.raises(ValueError, match="default settings"):
        update_reference.update(finished_run, checkout)
    os.utime(results / "provenance.json", (0, 0))
    with pytest.raises(ValueError, match="finish the run"):
        update_reference.update(finished_run, checkout)
    assert not checkout.exists()


def test_the_docs_show_the_baseline():
    root = Path(update_reference.ROOT)
    assert update_reference.BLOCK.search((root / "docs" / "results.md").read_text())
    for page in (*root.glob("README.md"), *root.glob("docs/*.md")):
        text = page.read_text(encoding="utf-8")
        assert update_reference.render_page(text, BASELINE) == text, page.name
