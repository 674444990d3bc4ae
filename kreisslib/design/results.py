"""What a synthesis reports, while it runs and when it ends."""

import math
from dataclasses import dataclass, field
from typing import Any

from kreisslib._core.plants import Controller
from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib.design.region import Region


class DesignError(ValueError):
    """No controller meets the request. The message names the cause, or how close the best came."""


@dataclass(frozen=True)
class Round:
    """One pass through steps 2 to 5 of Algorithm 1.

    Attributes:
        scenarios: The set designed for: values of δ for the Kreiss objective, times for
            ``peak_growth``, and empty for the other objectives.
        designed: ``h_*``, the value of ``controller`` over ``scenarios``.
        worst: ``h^*``, the largest value found over all scenarios.
        worst_scenario: Where ``worst`` was found; ``nan`` for objectives without scenarios.
        added: The scenarios that join the set after this round; empty in the last.
        controller: The controller of this round.
    """

    scenarios: tuple[float, ...]
    designed: float
    worst: float
    worst_scenario: float
    added: tuple[float, ...]
    controller: Controller


@dataclass(frozen=True)
class Start:
    """The outcome of one start.

    Attributes:
        index: The start's number, which with the seed fixes its random point.
        value: The objective of ``controller``; ``inf`` if the start found no feasible one.
        seconds: The processor time of the whole start, warm-up included.
        evaluations: The number of values and gradients computed.
        status: ``"converged"``, ``"budget"`` (still improving when its iterations ran out),
            ``"infeasible"``, ``"time limit"``, ``"interrupted"``, or ``"not needed"`` if it was
            not run because an earlier start met the limit of feedback.
        controller: The best feasible controller of this start, before polishing, or None.
        history: Its rounds.
    """

    index: int
    value: float
    seconds: float
    evaluations: int
    status: str
    controller: Controller | None
    history: tuple[Round, ...] = field(repr=False)


class Starts(tuple[Start, ...]):
    """The outcomes of the starts, as a tuple."""

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each start, labelled by its index."""
        import pandas as pd

        columns = ["index", "value", "seconds", "evaluations", "status"]
        rows = [[getattr(start, column) for column in columns] for start in self]
        return pd.DataFrame(rows, columns=columns).set_index("index")


@dataclass(frozen=True)
class Progress:
    """What the callback receives, several times a start.

    Attributes:
        start: The index of the running start.
        finished: How many starts have ended.
        total: How many starts were asked for.
        stage: ``"stabilize"``, ``"optimize"``, ``"done"`` once as each start ends, or
            ``"polish"`` after the last.
        value: The best feasible objective of this start so far, or ``inf``.
        best: The same over all starts.
        seconds: The wall time since the call began.
        controller: The best feasible controller so far, or None.
    """

    start: int
    finished: int
    total: int
    stage: str
    value: float
    best: float
    seconds: float
    controller: Controller | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Design:
    """The best controller over all starts, with its certificates.

    Attributes:
        controller: The controller, for ``u = +K y``.
        objective: The name of what was minimised.
        objective_value: Its value for ``controller``.
        kreiss: The bracket on the Kreiss constant of the plant's states; for a list of plants, on
            the largest.
        growth: The bracket on their transient growth, likewise.
        region: The region that holds every closed-loop pole.
        stopped: ``"time limit"`` or ``"interrupted"`` if the search was cut short, else empty.
        parameters: The controller's parameters in its structure.
        history: The rounds of the winning start, before polishing.
        starts: The outcome of every start that ran or was not needed.
        limit: A lower bound on the objective over all controllers of every order, or None if the
            objective has none or a time limit left no time to find one.
        limit_side: ``"inputs"`` or ``"outputs"`` if the actuators or the sensors set the limit on
            the Kreiss constant or the growth, else empty.
        unpolished: The objective before polishing.
        polished: Whether polishing replaced the winning start's controller.
        weight: The weight of the states' norm, as it was given.
        controller_stable: Whether the controller is stable by itself, as the loop always is.
    """

    controller: Controller
    objective: str
    objective_value: float
    kreiss: KreissResult
    growth: GrowthResult
    region: Region
    stopped: str
    parameters: tuple[float, ...] = field(repr=False)
    history: tuple[Round, ...] = field(repr=False)
    starts: Starts = field(repr=False)
    limit: float | None = None
    limit_side: str = ""
    unpolished: float = math.inf
    polished: bool = False
    weight: Any = field(default=None, repr=False, compare=False)
    controller_stable: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "controller_stable", self.controller.stable)
