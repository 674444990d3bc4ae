"""What Figures 3 to 6 show: growth curves, poles, and the rounds of the winning Kreiss start."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.csvfile import Row, read_rows, write_rows, write_table
from experiments.common.scenario import delta_of, distance_of, norm_against_delta
from experiments.paper.controllers import PRINTED, as_controller
from experiments.table2_designs.problem import Problem, best_record, read_json, unpack
from kreisslib import growth_curve, load_controller
from kreisslib._core.types import Matrix
from kreisslib.design import Controller
from kreisslib.design.region import exponents

Loops = list[tuple[Matrix, Matrix]]

# The curves start at this fraction of the fastest time constant, while they are still near 1,
# and end after this many of their own slowest.
FIRST_TIME = 0.05
LAST_TIME = 10.0
# A pole is on the axis if its real part is below this fraction of the largest pole.
ON_AXIS = 1e-12
# Successive samples differ by this factor in time, or by this many radians of the fastest
# oscillation if that is less.
TIME_RATIO = 1.03
PHASE_STEP = 0.2
# A mode has faded once it is exp(-FADED) of the slowest.
FADED = 5.0
# On a logarithmic time axis an oscillation soon becomes a smear, so its envelope is given from
# ENVELOPE_PHASE radians on. If it lasts beyond LONG_RINGING radians, the curve itself stops there.
ENVELOPE_PHASE = 30.0
LONG_RINGING = 400.0
# A cell of the envelope spans this factor in time, so that the first holds a whole period. Its
# samples are spaced by the golden ratio, which no oscillation can keep step with.
CELL_RATIO = 1.25
CELL_SAMPLES = np.arange(1, 90) * (np.sqrt(5) - 1) / 2 % 1
# The norm against δ has this many samples, which reach this factor beyond the pole region.
SAMPLES, MARGIN = 160, 10.0
# Keeps the grid finite for a region with no decay.
NARROWEST = 1e-7


def _poles(loops: Loops) -> Matrix:
    return np.concatenate([np.linalg.eigvals(A) for A, _ in loops])


def _frequency(poles: Matrix, time: float) -> float:
    """Return the fastest oscillation among the modes that have not faded by ``time``."""
    return float(np.abs(poles.imag[(poles.real.max() - poles.real) * time < FADED]).max())


def _grid(poles: Matrix, first: float, last: float, phase: float) -> list[float]:
    """Return times that resolve the curve, until ``last`` or until it has turned by ``phase``."""
    times = [first]
    while (time := times[-1]) < last and (turned := time * _frequency(poles, time)) < phase:
        times.append(time * min(TIME_RATIO, 1 + PHASE_STEP / max(turned, PHASE_STEP)))
    return times


def sample_growth(
    loops: Loops, first: float, last: float, peak_time: float, dt: float | None = None
) -> list[Row]:
    """Return the worst loop's growth: rows of the ``curve``, then of its ``envelope``."""

    def sample(times: Any) -> tuple[Matrix, Matrix]:
        at = np.unique(np.round(np.divide(times, dt)) if dt else times)
        norms = [growth_curve(A, at, J, J.T, discrete=bool(dt)) for A, J in loops]
        return at * (dt or 1), np.max(norms, axis=0)

    poles = exponents(_poles(loops), dt)
    early, whole = (_grid(poles, first, last, phase) for phase in (ENVELOPE_PHASE, LONG_RINGING))
    grid = whole if whole[-1] >= last else early
    samples = zip(*sample([*grid, *[peak_time] * int(first < peak_time <= grid[-1])]), strict=True)
    rows: list[Row] = [{"kind": "curve", "time": t, "growth": v} for t, v in samples]
    time = early[-1]
    while time < last:
        cell = time * CELL_RATIO**CELL_SAMPLES
        if time < peak_time <= time * CELL_RATIO:
            cell[0] = peak_time
        cell, values = sample(cell)
        limits = {"growth": values.max(), "trough": values.min()}
        rows.append({"kind": "envelope", "time": cell[values.argmax()]} | limits)
        time *= CELL_RATIO
    return rows


def responses(
    problem: Path,
    open_loop: Path,
    table: Path,
    controllers: list[Path],
    published: list[Path],
    curves: Path,
    poles: Path,
) -> None:
    """Sample the growth of each loop through its own peak, and list its poles."""
    posed = Problem.read(problem)
    found = [("open", read_rows(open_loop)[0], posed.loops(None))]
    for row, path in zip(read_rows(table), controllers, strict=True):
        found.append(("ours", row, posed.loops(load_controller(path))))
    for row in (row for path in published for row in read_rows(path)):
        found.append(("printed", row, posed.loops(as_controller(PRINTED[row["objective"]]))))

    dt, rows = posed.dt, [row for _, row, _ in found]
    first = dt or FIRST_TIME / max(
        max(abs(r["numerical_abscissa"]), r["pole_radius"]) for r in rows
    )
    region = {"region_decay": posed.region.decay, "region_radius": posed.region.radius, "dt": dt}
    samples, spectra = [], []
    for source, row, loops in found:
        key = {"design": row["objective"], "source": source}
        peak, peak_time, rate = row["transient_growth"], row["peak_time"], row["decay"]
        if source == "open" and (
            rate * (dt or 1) <= ON_AXIS * row["pole_radius"] or peak == np.inf
        ):
            # It has no peak and perhaps no time constant, so it borrows a design's.
            peak, peak_time = np.inf, 0.0
            rate = max(-rate, *(each["decay"] for each in rows))
        # A discrete loop with all poles at 0 still takes a step for each state.
        last = max(LAST_TIME / rate, TIME_RATIO * peak_time, (dt or 0) * (len(loops[0][0]) + 1))
        curve = sample_growth(loops, first, last, peak_time, dt)
        samples += [key | {"peak": peak} | sample | {"dt": dt} for sample in curve]
        spectra += [key | {"real": p.real, "imag": p.imag} | region for p in _poles(loops)]
    write_rows(curves, samples)
    write_rows(poles, spectra)


def scenarios(problem: Path, starts: list[Path], rounds: Path, curves: Path) -> None:
    """List the rounds, and sample the first, the last and one between, evenly in log Re s."""
    posed = Problem.read(problem)
    best = best_record([read_json(path) for path in starts])
    # A start that is optimal at once has no rounds, and is shown as one without scenarios.
    values = {"designed": best["value"], "worst": best["value"], "worst_scenario": None}
    history = best["history"] or [values | {"scenarios": [], "controller": best["controller"]}]
    steps = pd.DataFrame(history, index=range(1, len(history) + 1))
    summary = steps[list(values)].astype(float)
    summary.insert(0, "scenarios", steps.scenarios.map(len))
    summary["gap"] = summary.worst / summary.designed - 1
    write_table(rounds, summary.reset_index(names="round"))

    # In discrete time the distance is |z| - 1, which is a rate for each step.
    decay, radius = posed.region.decay * (posed.dt or 1), 1.0 if posed.dt else posed.region.radius
    nearest = max(decay, NARROWEST * radius)
    grid = delta_of(np.geomspace(nearest / MARGIN, radius * MARGIN, SAMPLES))
    rows = []
    for index in sorted({0, math.isqrt(len(history) - 1), len(history) - 1}):
        step = history[index]
        loops = posed.loops(unpack(Controller, step["controller"]))
        worst = [] if step["worst_scenario"] is None else [step["worst_scenario"]]
        for kind, points in {"curve": grid, "scenario": step["scenarios"], "worst": worst}.items():
            deltas = np.unique([*points, *step["scenarios"], *worst] if kind == "curve" else points)
            deltas = deltas[np.abs(deltas) < 1]
            if len(deltas):
                each = [norm_against_delta(A, deltas, J, bool(posed.dt)) for A, J in loops]
                norms = np.max(each, axis=0)
                key = {"round": index + 1, "kind": kind, "delta": deltas, "dt": posed.dt}
                rows.append(pd.DataFrame(key | {"distance": distance_of(deltas), "norm": norms}))
    write_table(curves, pd.concat(rows))
