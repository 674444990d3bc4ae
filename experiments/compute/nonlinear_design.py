"""Our second-order Kreiss design for the linear part of the nonlinear example."""

from pathlib import Path

from experiments.common.flow import PLANT
from experiments.common.problem import finished
from experiments.paper import systems
from kreisslib import save_controller
from kreisslib.design import Region, synthesize


def main(starts: int, seed: int, time_limit: float | None, controller: Path) -> None:
    """Design from random starts, in the paper's pole region. The problem is small: one job."""
    design = synthesize(
        PLANT,
        order=systems.NONLINEAR_ORDER,
        objective="kreiss",
        region=Region(systems.DECAY, systems.RADIUS),
        starts=starts,
        seed=seed,
        time_limit=time_limit and time_limit * starts,
    )
    print(design)
    save_controller(controller, finished(design).controller)
