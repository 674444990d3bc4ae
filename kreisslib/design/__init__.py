"""Feedback that reduces transient growth: plants, controller structures and synthesis."""

from kreisslib._core.plants import Controller, Plant
from kreisslib.design.assessment import Assessment, assess
from kreisslib.design.limit import FeedbackLimit, feedback_limit
from kreisslib.design.loop import ClosedLoop, closed_loop
from kreisslib.design.objectives import OBJECTIVES, Objective
from kreisslib.design.region import Region
from kreisslib.design.results import Design, DesignError, Progress, Round, Start
from kreisslib.design.structures import STRUCTURES
from kreisslib.design.structures.classical import PID, ObserverBased
from kreisslib.design.structures.patterns import Decentralized, FixedOrder, Pattern
from kreisslib.design.structures.space import Parametrization, Structure
from kreisslib.design.synthesis import synthesize

__all__ = [
    "OBJECTIVES", "PID", "STRUCTURES", "Assessment", "ClosedLoop", "Controller", "Decentralized",
    "Design", "DesignError", "FeedbackLimit", "FixedOrder", "Objective", "ObserverBased",
    "Parametrization", "Pattern", "Plant", "Progress", "Region", "Round", "Start", "Structure",
    "assess", "closed_loop", "feedback_limit", "synthesize",
]  # fmt: skip
