"""Our second-order Kreiss design for the linear part of the nonlinear example."""

from pathlib import Path

from experiments.nonlinear.flow import PLANT
from experiments.paper import systems
from experiments.table2_designs.problem import Problem
from kreisslib import save_controller
from kreisslib.design import Region

PROBLEM = Problem(PLANT, systems.NONLINEAR_ORDER, Region(systems.DECAY, systems.RADIUS))


def main(starts: int, seed: int, time_limit: float | None, controller: Path) -> None:
    """Design from random starts, in the paper's pole region. The problem is small: one job."""
    time_limit = time_limit and time_limit * starts
    design = PROBLEM.design("kreiss", starts=starts, seed=seed, time_limit=time_limit)
    print(design)
    save_controller(controller, design.controller)
