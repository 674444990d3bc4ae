import math
import os
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from experiments.common.csvfile import read_rows, read_table, write_rows
from experiments.settings import load_settings
from experiments.sweeps import compute, figure, panels, point
from experiments.sweeps.settings import COLUMNS, split
from experiments.sweeps.source import describe

FLOW = """
import os, sys
from pathlib import Path
from shear_block import block

def operator(a, c):
    if c == 0:
        raise RuntimeError("no mesh")
    if c == -1:
        os._exit(3)
    if c == -2:
        sys.exit("gave up")
    return block(a, c * float(Path("scale.txt").read_text()))
"""


@pytest.fixture
def study(tmp_path):
    """A user's folder: a function that imports a module and reads a file, both beside it."""
    folder = tmp_path / "my study"
    folder.mkdir()
    (folder / "flow.py").write_text(FLOW)
    (folder / "shear_block.py").write_text("def block(a, c): return [[-a, 2 * a * c], [0, -a]]")
    (folder / "scale.txt").write_text("1")
    return folder


def sweep(**changes):
    entry = {"name": "s", "function": "flow.py:operator", "grid": {"c": [1, 2]}} | changes
    return load_settings({"sweeps": [entry]}).sweeps[0]


def test_numbers_that_arrive_as_text_are_read():
    found = sweep(fixed={"n": "60", "on": "true", "x": "couette"}, grid={"c": ["1e3", 2, "007"]})
    assert repr(found.fixed) == repr({"n": 60, "on": True, "x": "couette"})
    assert repr(found.grid["c"]) == repr([1000.0, 2, "007"])


def test_ranges_have_round_values():
    even, log = {"start": -0.1, "stop": 0.3, "count": 5}, {"start": 1, "stop": "1e3", "count": 4}
    grid = sweep(grid={"a": even, "b": log | {"log": True}}).grid
    assert grid == {"a": [-0.1, 0, 0.1, 0.2, 0.3], "b": [1, 10, 100, 1000]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "../up"}, "names the files"),
        ({"function": "flow.py"}, "FILE.py:FUNCTION"),
        ({"function": "models/flow:operator"}, "FILE.py:FUNCTION"),
        ({"gird": {}}, "did you mean 'grid'"),
        ({"grid": {}}, "at least 1"),
        ({"grid": {"c": 3}}, "grid.c: must be a list"),
        ({"grid": {"c": []}}, "grid.c: must be a list"),
        ({"grid": {"c": [1, 1.0]}}, "twice"),
        ({"grid": {"c": [math.nan]}}, "no finite number"),
        ({"grid": {"c": [[1, 2]]}}, "no finite number"),
        ({"grid": {"c": {"start": 0, "stop": 1}}}, "count"),
        ({"grid": {"c": {"start": 0, "stop": 1, "count": 3, "log": True}}}, "positive"),
        ({"grid": {"time": [1]}}, "column of the results"),
        ({"grid": {key: [*range(100)] for key in "abc"}}, "1,000,000 points"),
        ({"fixed": {"c": 1}}, "both in fixed and in grid"),
        ({"chunk": 0}, "chunk"),
        ({"grid": {"c": {"start": 0, "stop": 1, "count": 9000}}}, "several sweeps"),
        ({"fixed": {"mesh": [0.125] * 20_000}}, "from a file"),
        ({"grid": {key: [*range(100)] for key in "ab"}, "chunk": 10_000}, "lower chunk"),
    ],
)
def test_a_bad_sweep_is_refused_by_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        sweep(**changes)


def test_two_sweeps_cannot_share_their_files():
    entries = [{"name": name, "function": "a:b", "grid": {"c": [1]}} for name in ("s", "S")]
    with pytest.raises(ValueError, match="share the name"):
        load_settings({"sweeps": entries})


@pytest.mark.parametrize("chunk", [None, 1, 7, 1000])
@pytest.mark.parametrize("lengths", [(1,), (60,), (3, 2), (2, 30, 3)])
def test_chunks_hold_each_point_once(lengths, chunk):
    grid = {f"p{i}": [*range(length)] for i, length in enumerate(lengths)}
    parts = split(grid, chunk).values()
    found = sorted((row, tuple(at.values())) for part in parts for row, at in part.items())
    assert found == list(enumerate(product(*grid.values())))
    assert max(map(len, parts)) <= (chunk or 25)


def test_a_further_line_leaves_the_other_chunks():
    before, after = (split({"a": [1, 2, 3, 4], "b": b}, None) for b in ([1, 3], [1, 2, 3]))
    assert set(before) < set(after) and len(after) == 3


@pytest.mark.parametrize("function", ["flow.py:operator", "flow:operator"])
def test_the_hash_follows_what_the_function_depends_on(function, study, tmp_path):
    def changes(name):
        before = describe(function, ["scale.txt"], [tmp_path, study])
        with (study / name).open("a") as file:
            file.write("\n")
        return describe(function, ["scale.txt"], [tmp_path, study]) != before

    assert all(map(changes, ["flow.py", "shear_block.py", "scale.txt"]))
    assert not changes("plot.py")


@pytest.mark.parametrize(
    ("function", "message"),
    [("gone.py:f", "no file 'gone.py'"), ("gone:f", "no module"), ("bad.py:f", "bad.py, line 1")],
)
def test_a_missing_or_broken_source_is_named(function, message, study):
    (study / "bad.py").write_text("def f(:")
    with pytest.raises(ValueError, match=message):
        describe(function, [], [study])


@pytest.mark.parametrize(
    ("name", "message"), [("jordan", "has no function 'jordan'"), ("grcar", r"grcar\(n\).*'size'")]
)
def test_a_call_that_cannot_work_stops_the_job(name, message, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", sys.dont_write_bytecode)
    with pytest.raises(ValueError, match=message):
        point.check_call("kreisslib.gallery", name, {"size": 3})


@pytest.fixture
def analyse(monkeypatch):
    monkeypatch.setattr(point, "_load", lambda source, name: lambda system: system)
    return lambda system: point.analyse("", "", {"system": system})


SHEAR = np.array([[-1.0, 10], [0, -1]])


@pytest.mark.parametrize(
    "system",
    [
        SHEAR,
        {"A": SHEAR + 3 * np.eye(2), "shift": 3, "method": "mu", "max_evaluations": 5000},
        {"A": [[-1, 1], [0, -1]], "weight": [100, 1]},
        {"A": [[0.5, 5], [0, 0.5]], "discrete": True},
        {"A": SHEAR, "B": 2 * np.eye(2), "C": np.eye(2) / 2},
        {"A": np.diag([2, 3]) @ SHEAR, "E": np.diag([2, 3]), "horizon": 5},
        {"A": [[-1, 10, 0], [0, -1, 0], [1, 0, -1]], "E": np.diag([1, 1, 0])},
    ],
)
def test_each_analysis_gets_the_arguments_that_it_takes(system, analyse):
    row = analyse(system)
    assert (row["status"], row["reason"]) == ("certified", "")
    assert row["kreiss"] == pytest.approx(2.6) and row["growth"] > 2.6


@pytest.mark.parametrize(
    ("system", "status", "reason"),
    [
        (-SHEAR, "unstable", "A is unstable"),
        ({"A": SHEAR, "sparse": True}, "uncertified", "local"),
        (None, "failed", "returned None"),
        ({"A": SHEAR, "wieght": [1, 2]}, "failed", "no analysis takes 'wieght'"),
        ({"B": SHEAR}, "failed", "no 'A'"),
        (np.ones((2, 3)), "failed", "square"),
    ],
)
def test_a_point_says_what_became_of_it(system, status, reason, analyse):
    row = analyse(system)
    assert row["status"] == status and reason in row["reason"]


def test_a_horizon_keeps_the_growth_of_an_unstable_point(analyse):
    row = analyse({"A": [[0.5]], "horizon": 4})
    assert (row["status"], row["kreiss"], row["time"]) == ("unstable", math.inf, 4)
    assert row["growth"] == pytest.approx(math.exp(2))


def test_a_cause_of_both_results_is_given_once(analyse):
    assert analyse(-SHEAR)["reason"].count("unstable") == 1


def test_one_analysis_that_fails_leaves_the_other(analyse):
    row = analyse({"A": SHEAR, "max_evaluations": -1})
    assert row["kreiss"] == pytest.approx(2.6) and "growth" not in row
    assert row["status"] == "failed" and row["reason"].startswith("growth: ValueError")


def test_an_error_an_exit_and_a_crash_each_cost_one_point(study, tmp_path):
    points = [{"c": c} for c in (2, 0, -2, -1, 5)]
    compute.chunk(describe("flow:operator", [], [study]), {"a": 1}, points, tmp_path / "t.csv")
    table = read_table(tmp_path / "t.csv")
    assert list(table.kreiss) == pytest.approx([1.25, *[math.nan] * 3, 2.6], nan_ok=True)
    reasons = ["RuntimeError: no mesh", "SystemExit: gave up", compute.CRASHED["reason"]]
    assert list(table.reason[table.status == "failed"]) == reasons


def results(grid):
    """A table whose values are the row's number; row 1 is unstable and row 2 failed."""
    values = np.arange(1.0, 1 + math.prod(map(len, grid.values())))
    values[1:2], values[2:3] = np.inf, np.nan
    status = np.select([np.isinf(values), np.isnan(values)], ["unstable", "failed"], "certified")
    return pd.DataFrame({"kreiss": values, "growth": values, "status": status, "reason": "why"})


@pytest.mark.parametrize(
    ("grid", "along", "labels"),
    [
        ({"a": [1]}, "a", [""]),
        ({"k": ["x", "$y", 3], "a": [1]}, "k", [""]),
        ({"k": [True, False], "a": [100, 1, 10]}, "a", ["k = True", "k = False"]),
        ({"a": [1, 2, 3], "k": [0.5, 1], "b": [3, 2, 1]}, "ab", ["k = 0.5", "k = 1"]),
        ({key: [1, 2, 3] for key in "abcd"}, "ab", ["largest over c, d"]),
    ],
)
def test_any_grid_gets_a_figure(grid, along, labels, tmp_path, monkeypatch):
    assert figure.choose_axes(grid) == list(along)
    assert list(figure.list_cases(results(grid), grid, list(along))) == labels
    drawn = []
    monkeypatch.setattr("experiments.report.style.save_figure", lambda f, *paths: drawn.append(f))
    write_rows(tmp_path / "t.csv", results(grid).to_dict("records"))
    figure.main(list(grid.items()), tmp_path / "t.csv", None, None, "sweeps/s")
    legend = [text.get_text() for each in drawn[0].legends for text in each.texts]
    assert ("unstable" in legend) == (len(results(grid)) > 1)


def test_the_worst_case_is_unknown_where_a_point_failed():
    grid = {"a": [1, 2, 3], "k": list("abcdefg")}
    table = results(grid)
    table.loc[8, ["kreiss", "status"]] = np.nan, "failed"
    (worst,) = figure.list_cases(table, grid, ["a"]).values()
    assert list(worst.kreiss) == pytest.approx([np.inf, np.nan, 21], nan_ok=True)
    assert list(worst.status) == ["unstable", "failed", "certified"]


def test_the_hatching_covers_the_unstable_points_alone():
    table = pd.DataFrame(product(range(4), range(3)), columns=["x", "y"]).assign(growth=2.0)
    table["status"] = np.where(table.x + table.y > 3, "unstable", "certified")
    axes = Figure().subplots()
    panels.draw_map(axes, table, "x", "y", "growth", table)
    (region,) = (c.get_paths()[0] for c in axes.collections if any(getattr(c, "hatches", ())))
    inside = region.contains_points(table[["x", "y"]] * 0.98 + 0.02)
    assert list(inside) == list(table.status == "unstable")


@pytest.mark.parametrize("ends", [(1, 9900), (0.011, 0.9), (1, 1), (3, 7), (1, 3e12)])
def test_the_contours_span_the_values(ends):
    levels = panels._levels(np.array(ends, float))
    assert levels[0] <= ends[0] and ends[1] <= levels[-1] and 2 < len(levels) < 22


def test_a_sweep_with_no_value_is_an_error(tmp_path):
    write_rows(tmp_path / "t.csv", [{"status": "failed", "reason": "no mesh"}], header=COLUMNS)
    with pytest.raises(ValueError, match=r"every point .* no mesh"):
        figure.main([("a", [1])], tmp_path / "t.csv", None, None, "sweeps/s")


def test_the_target_runs_from_elsewhere_and_repeats_only_what_changed(study, tmp_path, request):
    def run(a, *options):
        entry = f"{{name: my flow, function: 'flow.py:operator', grid: {{c: [5, 0, 2], a: {a}}}}}"
        (study / "sweep.yaml").write_text(f"sweeps: [{entry}]")
        given = ["--cores=1", *options, "--configfile", "my study/sweep.yaml", "--", "sweeps"]
        done = subprocess.run(
            [sys.executable, "-m", "kreisslib", "reproduce", "run", *given],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(request.config.rootpath)},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return (done.stdout + done.stderr).count("rule sweep_chunk:")

    assert run([1, -1]) == 2
    rows = read_rows(tmp_path / "run/results/sweeps/my flow.csv")
    assert list(rows[0]) == ["c", "a", *COLUMNS]
    assert [(row["c"], row["a"]) for row in rows] == list(product([5, 0, 2], [1, -1]))
    statuses = ["certified", "unstable", "failed", "failed", "certified", "unstable"]
    assert [row["status"] for row in rows] == statuses
    u = math.sqrt(1 - 1 / 25)
    assert rows[0]["growth"] == pytest.approx(5 * (1 + u) * math.exp(-u))
    assert {path.name for path in tmp_path.glob("run/figures/*/*")} == {
        "my flow.pdf",
        "my flow.png",
    }
    assert run([1, 3], "--dry-run") == 1
    (study / "shear_block.py").write_text("block = None")
    assert run([1, -1], "--dry-run") == 2
