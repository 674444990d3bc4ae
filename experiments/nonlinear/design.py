"""Our second-order Kreiss design for the linear part of the nonlinear example."""

from pathlib import Path

from experiments.nonlinear.flow import PLANT
from experiments.paper import systems
from experiments.table2_designs.problem import Problem
from kreisslib import save_controller
from kreisslib.design import Region

# Many controllers reach K = 1. In this part of the paper's region every pole has a damping ratio of
# 0.8 or more, against overshoot. Its limits were chosen by trial; see docs/results.md.
REGION = Region(decay=1.2, radius=1.5)
PROBLEM = Problem([PLANT], systems.NONLINEAR_ORDER, REGION, stable=True)
# The region is small, so a start can miss it. None runs once another has reached K = 1.
LEAST_STARTS = 10
SLACK = 1e-4


def main(starts: int, seed: int, time_limit: float | None, controller: Path) -> None:
    """Design a stable controller from random starts, and polish it. It is small: one job."""
    starts = max(starts, LEAST_STARTS)
    time_limit = time_limit and time_limit * starts
    design = PROBLEM.design("kreiss", SLACK, starts=starts, seed=seed, time_limit=time_limit)
    print(design)
    save_controller(controller, design.controller)
