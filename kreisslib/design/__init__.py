"""Feedback that reduces transient growth: plants, controller structures and synthesis.

Each name loads on first use, so that reading a plant from a file does not load the optimiser.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kreisslib._core.plants import ClosedLoop, Controller, Plant, closed_loop
    from kreisslib.design.assessment import Assessment, assess
    from kreisslib.design.objectives import OBJECTIVES, Objective
    from kreisslib.design.parametrization import Parametrization, Structure
    from kreisslib.design.region import Region
    from kreisslib.design.results import Design, DesignError, Progress, Round, Start
    from kreisslib.design.structures import (
        PID,
        STRUCTURES,
        Decentralized,
        FixedOrder,
        ObserverBased,
        Pattern,
    )
    from kreisslib.design.synthesis import synthesize

__all__ = [
    "OBJECTIVES",
    "PID",
    "STRUCTURES",
    "Assessment",
    "ClosedLoop",
    "Controller",
    "Decentralized",
    "Design",
    "DesignError",
    "FixedOrder",
    "Objective",
    "ObserverBased",
    "Parametrization",
    "Pattern",
    "Plant",
    "Progress",
    "Region",
    "Round",
    "Start",
    "Structure",
    "assess",
    "closed_loop",
    "synthesize",
]

# The lightest modules first.
_MODULES = ("region", "results", "assessment", "structures", "objectives", "synthesis")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in ("kreisslib._core.plants", *(f"{__name__}.{part}" for part in _MODULES)):
            names = vars(import_module(module))
            if name in names:
                return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
