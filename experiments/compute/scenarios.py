"""The rounds of the winning Kreiss start, with the norm against δ for some of their controllers."""

import math
from pathlib import Path

import numpy as np

from experiments.common.csvfile import write_rows
from experiments.common.problem import Problem, read_json
from experiments.common.scenario import delta_of, distance_of, norm_against_delta
from experiments.compute.best_design import best_record
from kreisslib.design import Controller, closed_loop

SAMPLES = 160
# The curves reach this factor beyond the pole region, on both sides.
MARGIN = 10.0
# Keeps the grid finite for a region with no decay.
NARROWEST = 1e-7


def main(problem: Path, starts: list[Path], rounds: Path, curves: Path) -> None:
    """Sample the first round, the last, and one between, evenly in log Re s."""
    posed = Problem.read(problem)
    best = best_record([read_json(path) for path in starts])
    # A start that is optimal at once has no rounds, and is shown as one without scenarios.
    values = {"designed": best["value"], "worst": best["value"], "worst_scenario": None}
    history = best["history"] or [values | {"scenarios": [], "controller": best["controller"]}]
    summary = [
        {"round": number, "scenarios": len(step["scenarios"])}
        | {key: step[key] for key in ("designed", "worst", "worst_scenario")}
        for number, step in enumerate(history, start=1)
    ]
    for row in summary:
        row["gap"] = row["worst"] and row["designed"] and row["worst"] / row["designed"] - 1
    write_rows(rounds, summary)

    region = posed.region
    nearest = max(region.decay, NARROWEST * region.radius)
    grid = delta_of(np.geomspace(nearest / MARGIN, region.radius * MARGIN, SAMPLES))
    rows = []
    for index in sorted({0, math.isqrt(len(history) - 1), len(history) - 1}):
        step = history[index]
        loop = closed_loop(posed.plant, Controller(**step["controller"]))
        worst = [] if step["worst_scenario"] is None else [step["worst_scenario"]]
        for kind, points in {"curve": grid, "scenario": step["scenarios"], "worst": worst}.items():
            deltas = np.unique([*points, *step["scenarios"], *worst] if kind == "curve" else points)
            deltas = deltas[np.abs(deltas) < 1]
            if len(deltas):
                norms = norm_against_delta(loop.A, deltas, loop.J)
                rows += [
                    {"round": index + 1, "kind": kind, "delta": d, "distance": x, "norm": h}
                    for d, x, h in zip(deltas, distance_of(deltas), norms, strict=True)
                ]
    write_rows(curves, rows)
