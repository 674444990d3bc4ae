"""The example's linear measures, its threshold, the eight simulations, and the attracted states."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

from experiments.common.csvfile import write_quantities, write_rows, write_table
from experiments.nonlinear.design import PROBLEM
from experiments.nonlinear.flow import ELSEWHERE, ORIGIN, UNDECIDED, Flow
from experiments.paper import systems
from experiments.paper.controllers import NONLINEAR, NONLINEAR_CLOSED_LOOP, as_controller
from kreisslib import load_controller
from kreisslib._core.types import Matrix
from kreisslib.design import Controller

MEASURES = ["kreiss", "kreiss_upper", "transient_growth", "transient_growth_upper"]
MEASURES += ["numerical_abscissa", "gain", "decay", "controller_stable"]
THRESHOLD_RTOL = 1e-7
TIMES = np.union1d(np.linspace(0, 250, 1001), np.geomspace(1e-2, 250, 300))
PORTRAIT_TIMES = np.linspace(0, 400, 4001)
# A norm counts as rising if it gains this fraction of its start, well above the integrator's error.
RISE = 1e-8
# The polar grid of initial states spans these norms.
RADII = 1e-4, 3.0
# Only the side of the boundary matters, and grid points are far apart.
RTOL = 1e-7
# Bounds the work on states that end on a cycle; the open loop settles well within it.
HORIZON = 800.0


def controllers(ours: Path) -> dict[str, Controller | None]:
    """Return the feedback of each loop that is compared."""
    return {"open": None, "printed": as_controller(NONLINEAR), "ours": load_controller(ours)}


def start(flow: Flow, amplitudes: Matrix | tuple[float, ...]) -> Matrix:
    """Return the paper's initial states ``x = (0, amplitude)``."""
    return flow.embed(np.outer(amplitudes, [0.0, 1.0]))


def threshold(flow: Flow, low: float, high: float) -> float:
    """Bisect between an amplitude that returns to the origin and one that does not."""
    while high > low * (1 + THRESHOLD_RTOL):
        middle = float(np.sqrt(low * high))
        (outcome,), _ = flow.outcomes(start(flow, (middle,)))
        low, high = (middle, high) if outcome == ORIGIN else (low, middle)
    return float(np.sqrt(low * high))


def escape(flow: Flow) -> dict[str, float]:
    """Return the open loop's threshold, and the equilibrium that the portrait's state reaches."""
    low, high = min(systems.AMPLITUDES), systems.PORTRAIT_AMPLITUDE
    outcomes, ends = flow.outcomes(start(flow, (low, high)))
    if list(outcomes) != [ORIGIN, ELSEWHERE]:
        raise RuntimeError(f"amplitudes {low} and {high} do not enclose the threshold: {outcomes}")
    remote = optimize.fsolve(lambda x: flow.velocity(x[None])[0], ends[1], xtol=1e-12)
    return {
        "threshold": threshold(flow, low, high),
        "equilibrium_x1": remote[0],
        "equilibrium_x2": remote[1],
    }


def main(controller: Path, quantities: Path, trajectories: Path, portrait: Path) -> None:
    """Measure and simulate the open loop, the printed controller and ours."""
    loops, found, curves = controllers(controller), escape(Flow()), []
    difference = Flow(loops["printed"]).A - NONLINEAR_CLOSED_LOOP
    found["printed_matrix_error"] = np.abs(difference).max()
    for source, feedback in loops.items():
        flow, score = Flow(feedback), PROBLEM.score(feedback)
        states = start(flow, systems.AMPLITUDES)
        outcomes, _ = flow.outcomes(states)
        norms = np.linalg.norm(flow.simulate(states, TIMES)[:, :, :2], axis=2)
        found |= {f"{source}_{name}": score[name] for name in MEASURES}
        found[f"{source}_converged"] = np.sum(outcomes == ORIGIN)
        found[f"{source}_monotone"] = np.sum(np.diff(norms, axis=0).max(axis=0) < RISE * norms[0])
        for amplitude, outcome, norm in zip(systems.AMPLITUDES, outcomes, norms.T, strict=True):
            key = {"source": source, "amplitude": amplitude, "outcome": outcome}
            curves.append(pd.DataFrame(key | {"time": TIMES, "norm": norm}))
    write_quantities(quantities, found)
    write_table(trajectories, pd.concat(curves))

    flow = Flow()
    x1, x2 = flow.simulate(start(flow, (systems.PORTRAIT_AMPLITUDE,)), PORTRAIT_TIMES)[:, 0].T
    write_table(portrait, pd.DataFrame({"time": PORTRAIT_TIMES, "x1": x1, "x2": x2}))


def attraction(directions: int, radii: int, controller: Path, grid: Path, summary: Path) -> None:
    """Classify each state of the grid. The system is odd, so half the directions stand for all."""
    axes = np.linspace(-90, 90, directions, endpoint=False), np.geomspace(*RADII, radii)
    angle, radius = map(np.ravel, np.meshgrid(*axes))
    x = radius[:, None] * np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    points, totals = [], []
    for source, feedback in controllers(controller).items():
        flow, key = Flow(feedback), {"source": source}
        outcomes, _ = flow.outcomes(flow.embed(x), RTOL, HORIZON)
        points.append(pd.DataFrame(key | {"angle": angle, "radius": radius, "outcome": outcomes}))
        # The largest circle of the grid on and within which every state converged.
        safe = radius[radius < radius[outcomes != ORIGIN].min(initial=np.inf)].max(initial=0.0)
        counts = {"points": len(x), "converged_share": np.mean(outcomes == ORIGIN)}
        totals.append(key | counts | {"undecided": sum(outcomes == UNDECIDED), "safe_radius": safe})
    write_table(grid, pd.concat(points))
    write_rows(summary, totals)
