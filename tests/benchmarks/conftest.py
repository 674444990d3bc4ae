"""Collects the benchmarks' times, and prints ours beside the baseline's."""

import resource
import sys
import time
from collections import defaultdict
from statistics import geometric_mean

import pytest

from experiments.report.markup import Column, Table
from kreisslib import load_matrix
from kreisslib.gallery import grcar

ROWS, READ = defaultdict(dict), set()
SCALING = ("convection 2000, growth", "convection 20000, growth")
MEAN_OF = ("grcar50", "grcar100", "boeing_s", "building")
COLUMNS = (
    Column("case", "Case"),
    Column("value", "Value", ".9g"),
    Column("certified", "Certified"),
    Column("ours", "kreisslib, s", "#.3g"),
    Column("baseline", "Baseline, s", "#.3g"),
    Column("ratio", "Speed-up", ".1f"),
)


@pytest.fixture
def matrix(request):
    """Return a Grcar matrix or one of the corpus, by name; skip the case if that is absent."""

    def matrix(name):
        if name.startswith("grcar"):
            return grcar(int(name.removeprefix("grcar")))
        folder = request.getfixturevalue("corpus") / "matrices"
        if not (files := sorted(folder.glob(f"{name}.*"))):
            pytest.skip(f"{folder} has no matrix {name}")
        READ.add(name)
        return load_matrix(files[0])

    return matrix


@pytest.fixture
def measure(benchmark):
    """Time ``solve(A, **options)`` after a warm-up, and enter the least time in the table."""

    def measure(case, side, solve, A, rounds, **options):
        solve(grcar(5))
        result = benchmark.pedantic(solve, (A,), options, rounds=rounds)
        if benchmark.stats:
            ROWS[case][side] = benchmark.stats.stats.min
            if side == "ours":
                ROWS[case] |= {"value": result.value, "certified": result.certified}
        return result

    return measure


def pytest_collection_modifyitems(items):
    for item in items:
        if "measure" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.benchmark(timer=time.process_time))


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter):
    for skipped in terminalreporter.stats.get("skipped", ()):
        terminalreporter.line(f"NOT MEASURED: {skipped.nodeid}: {skipped.longrepr[2]}")
    if not ROWS:
        return
    ratios = {
        case: row["baseline"] / row["ours"]
        for case, row in ROWS.items()
        if {"baseline", "ours"} <= set(row)
    }
    rows = [{"case": case, "ratio": ratios.get(case)} | row for case, row in ROWS.items()]
    terminalreporter.section("least CPU seconds, on one thread")
    terminalreporter.line(Table(COLUMNS, rows).markdown())
    if set(MEAN_OF) <= set(ratios):
        mean = geometric_mean(ratios[case] for case in MEAN_OF)
        terminalreporter.line(f"Geometric mean speed-up on {', '.join(MEAN_OF)}: {mean:.1f}")
    if set(SCALING) <= set(ROWS):
        small, large = (ROWS[case]["ours"] for case in SCALING)
        terminalreporter.line(
            f"Sparse growth at ten times the states: {large / small:.1f} times the time"
        )
    if READ:
        terminalreporter.line(f"Read from the corpus: {', '.join(sorted(READ))}")
    # macOS counts bytes, and Linux kibibytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    terminalreporter.line(f"Peak memory of the whole run: {megabytes:.0f} MB")
