"""The nonlinear example: its linear measures, its threshold, and the paper's eight simulations."""

from pathlib import Path

import numpy as np
from scipy import optimize

from experiments.common.csvfile import Row, write_quantities, write_rows
from experiments.common.flow import ELSEWHERE, ORIGIN, PLANT, Flow
from experiments.common.problem import Problem
from experiments.paper import systems
from experiments.paper.controllers import NONLINEAR, NONLINEAR_CLOSED_LOOP, as_controller
from kreisslib import load_controller
from kreisslib._core.types import Matrix
from kreisslib.design import Region

THRESHOLD_RTOL = 1e-7
TIMES = np.union1d(np.linspace(0, 250, 1001), np.geomspace(1e-2, 250, 300))
PORTRAIT_TIMES = np.linspace(0, 400, 4001)
# A norm counts as rising if it gains this fraction of its start, well above the integrator's error.
RISE = 1e-8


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
    posed = Problem(PLANT, systems.NONLINEAR_ORDER, Region(systems.DECAY, systems.RADIUS))
    loops = {"open": None, "printed": as_controller(NONLINEAR), "ours": load_controller(controller)}
    found = escape(Flow())
    difference = Flow(loops["printed"]).A - NONLINEAR_CLOSED_LOOP
    found["printed_matrix_error"] = np.abs(difference).max()
    rows: list[Row] = []
    for source, feedback in loops.items():
        flow, score = Flow(feedback), posed.score(feedback)
        states = start(flow, systems.AMPLITUDES)
        outcomes, _ = flow.outcomes(states)
        norms = np.linalg.norm(flow.simulate(states, TIMES)[:, :, :2], axis=2)
        for name in ("kreiss", "kreiss_upper", "transient_growth", "numerical_abscissa", "gain"):
            found[f"{source}_{name}"] = score[name]
        found[f"{source}_converged"] = np.sum(outcomes == ORIGIN)
        found[f"{source}_monotone"] = np.sum(np.diff(norms, axis=0).max(axis=0) < RISE * norms[0])
        for amplitude, outcome, norm in zip(systems.AMPLITUDES, outcomes, norms.T, strict=True):
            key = {"source": source, "amplitude": amplitude, "outcome": outcome}
            rows += [key | {"time": t, "norm": v} for t, v in zip(TIMES, norm, strict=True)]
    write_quantities(quantities, found)
    write_rows(trajectories, rows)

    flow = Flow()
    path = flow.simulate(start(flow, (systems.PORTRAIT_AMPLITUDE,)), PORTRAIT_TIMES)[:, 0]
    samples = zip(PORTRAIT_TIMES, *path.T, strict=True)
    write_rows(portrait, ({"time": t, "x1": x1, "x2": x2} for t, x1, x2 in samples))
