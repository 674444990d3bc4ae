"""Feedback that reduces transient growth: plants, controller structures and synthesis."""

from kreisslib.design.assessment import Assessment, assess
from kreisslib.design.region import Region
from kreisslib.design.results import Design, DesignError, Progress, Round, Start
from kreisslib.design.systems import ClosedLoop, Controller, Plant, closed_loop

__all__ = [
    "Assessment",
    "ClosedLoop",
    "Controller",
    "Design",
    "DesignError",
    "Plant",
    "Progress",
    "Region",
    "Round",
    "Start",
    "assess",
    "closed_loop",
]
