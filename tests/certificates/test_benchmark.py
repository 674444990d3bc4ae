"""The scripts of the optional benchmark target."""

import json
from typing import get_args

import numpy as np
import pytest

from experiments.benchmark import figure, measure, table
from experiments.benchmark.rivals import plain_grid, slycot_baseline
from experiments.benchmark.scorer import ratio, reference_value
from experiments.benchmark.settings import METHODS, Benchmark, Family, list_cases
from experiments.common.csvfile import read_table, select
from kreisslib.gallery import FAMILIES

# K = (c + 1/c) / 2 with c = 5, whatever the imaginary shift.
JORDAN, K = np.array([[-1.0, 10], [0, -1]]), 2.6


def run(folder, **settings):
    """Run the target's three scripts, and return the rows of its table."""
    settings = Benchmark(**{"sizes": [], "gallery": {}, "grid_points": 8} | settings)
    parts = []
    for case, source in list_cases(settings, lambda name: str(folder / name)).items():
        parts.append(folder / f"{case}.csv")
        measure.main(case, source, settings.methods, settings.grid_points, parts[-1])
    table.main(parts, folder / "all.csv", folder / "all.md", folder / "all.tex")
    figure.main(folder / "all.csv", folder / "all.pdf", folder / "all.png")
    return read_table(folder / "all.csv")


@pytest.mark.parametrize("shift", [0, 3j, -3j])
def test_the_rivals_and_the_scorer_meet_a_closed_form(shift):
    pytest.importorskip("slycot")
    A = JORDAN + shift * np.eye(2)
    baseline, grid = slycot_baseline(A), plain_grid(A, 40)
    assert baseline.value == pytest.approx(K, rel=1e-9)
    assert 0.95 * K < grid.value < K
    for estimate in (baseline, grid):
        assert ratio(A, estimate.point) == pytest.approx(estimate.value, rel=1e-9)
    assert reference_value(A, [grid.point]) == pytest.approx(K, rel=1e-13)


def test_gallery_and_files_reach_the_table(tmp_path):
    pytest.importorskip("slycot")
    (tmp_path / "mine.json").write_text(json.dumps(JORDAN.tolist()))
    entry = {"file": "mine.json", "name": "=$5 & up_"}
    rows = run(tmp_path, sizes=[10], gallery={"jordan_block": [6]}, matrices=[entry])
    assert len(rows) == 3 * len(METHODS)
    (ours,) = select(rows, matrix=entry["name"], method="hinf").to_dict("records")
    assert ours["reference"] == pytest.approx(K, rel=1e-13)
    assert ours["status"] == "certified" and ours["error"] <= ours["width"] <= 1e-6
    assert set(select(rows, method="baseline").speedup) == {1}
    assert r"=\$5 \& up\_" in (tmp_path / "all.tex").read_text()


def test_a_method_that_does_not_apply_is_skipped_with_the_reason(tmp_path):
    (tmp_path / "map.json").write_text("[[0.5, 5], [0, 0.5]]")
    stable = {"file": "map.json", "name": "sampled", "discrete": True}
    rows = run(tmp_path, matrices=["map.json", stable])
    assert {(row.matrix, row.reason) for row in select(rows, status="skipped").itertuples()} == {
        ("map", "not stable"),
        ("sampled", "discrete time"),
    }
    values = list(select(rows, method="hinf").value)
    assert values == pytest.approx([np.inf, K])


def test_the_target_runs_without_slycot(tmp_path, monkeypatch):
    monkeypatch.setattr(measure, "find_spec", lambda name: None)
    (baseline,) = select(run(tmp_path, sizes=[6]), method="baseline").to_dict("records")
    assert (baseline["status"], baseline["reason"]) == ("skipped", "Slycot is not installed")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"size": [10]}, "size"),
        ({"gallery": {"hilbert": [4]}}, "orr_sommerfeld"),
        ({"sizes": [], "gallery": {}}, "names no matrix"),
        ({"matrices": [__file__, __file__]}, "share the name"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        list_cases(Benchmark(**settings), str)


def test_the_schema_knows_the_whole_gallery():
    assert set(get_args(Family)) == set(FAMILIES)
