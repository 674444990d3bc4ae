"""The nonlinear example's region of attraction, by simulation from a polar grid."""

from pathlib import Path

import numpy as np

from experiments.common.csvfile import write_rows
from experiments.common.flow import ORIGIN, UNDECIDED, Flow
from experiments.paper.controllers import NONLINEAR, as_controller
from kreisslib import load_controller

RADII = 1e-4, 3.0
# Only the side of the boundary matters, and grid points are far apart.
RTOL = 1e-7
# Bounds the work on states that end on a cycle; the open loop settles well within it.
HORIZON = 800.0


def main(directions: int, radii: int, controller: Path, grid: Path, summary: Path) -> None:
    """Classify each initial state. The system is odd, so half the directions stand for all."""
    angle, radius = (
        values.ravel()
        for values in np.meshgrid(
            np.linspace(-90, 90, directions, endpoint=False), np.geomspace(*RADII, radii)
        )
    )
    x = radius[:, None] * np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    loops = {"open": None, "printed": as_controller(NONLINEAR), "ours": load_controller(controller)}
    points, totals = [], []
    for source, feedback in loops.items():
        flow = Flow(feedback)
        outcomes, _ = flow.outcomes(flow.embed(x), RTOL, HORIZON)
        points += [
            {"source": source, "angle": a, "radius": r, "outcome": outcome}
            for a, r, outcome in zip(angle, radius, outcomes, strict=True)
        ]
        lost = radius[outcomes != ORIGIN]
        totals.append(
            {
                "source": source,
                "points": len(x),
                "converged_share": np.mean(outcomes == ORIGIN),
                "undecided": np.sum(outcomes == UNDECIDED),
                # The largest circle of the grid on and within which every state converged.
                "safe_radius": radius[radius < lost.min(initial=np.inf)].max(initial=0.0),
            }
        )
    write_rows(grid, points)
    write_rows(summary, totals)
