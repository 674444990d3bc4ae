"""The feasible controllers that one start has met, and its least violation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kreisslib._core.plants import Controller
from kreisslib._core.types import Matrix
from kreisslib.design.merit import Bound
from kreisslib.design.objectives import WorstPlant
from kreisslib.design.objectives.base import CHECK_RTOL
from kreisslib.design.region import Region
from kreisslib.design.results import Round
from kreisslib.design.structures.space import Loops

# A failed check discards twice as many runners-up as the last did, up to this many.
MAX_SKIPPED = 64

# The kinds of violation, the mildest first.
BOUNDS, SENSITIVE, OUTSIDE, ILL_POSED = range(4)


@dataclass(frozen=True, order=True)
class Violation:
    """A controller that was not feasible: the kind of its failure, its size, and a description."""

    kind: int = ILL_POSED
    size: float = np.inf
    text: str = "no well-posed loop was found"


@dataclass
class Candidate:
    """A controller inside the region that seems to meet the bounds, with the rounds up to it."""

    value: float
    x: Matrix
    loops: Loops
    history: tuple[Round, ...] = field(repr=False)
    checked: bool = False
    resumed: bool = False

    @property
    def controller(self) -> Controller:
        return self.history[-1].controller


class Incumbents:
    """Keeps candidates on the word of a cheap search, and hands out none unchecked."""

    def __init__(self, objective: WorstPlant, bounds: Sequence[Bound], region: Region) -> None:
        self.objective, self.bounds, self.region = objective, bounds, region
        self.candidates: list[Candidate] = []
        self.violation = Violation()

    @property
    def value(self) -> float:
        """The best value so far, checked or not."""
        return min((candidate.value for candidate in self.candidates), default=np.inf)

    def offer(
        self, x: Matrix, loops: Loops, history: Sequence[Round], bounded: Sequence[float] | None
    ) -> None:
        """Keep the last round's controller if the values ``bounded`` are unknown or in bounds."""
        if bounded is None or self._meets(bounded):
            last = replace(history[-1], added=())
            # Of two with one value the later wins, since it has had more of the warm-up.
            self.candidates.insert(0, Candidate(last.worst, x, loops, (*history[:-1], last)))

    def best(self) -> Candidate | None:
        """Return the best candidate whose value and bounds a global method confirms (step 6)."""
        skipped = 0
        while self.candidates:
            self.candidates.sort(key=lambda candidate: candidate.value)
            first, *rest = self.candidates
            if first.checked:
                return first
            believed = first.value
            if self._meets(
                [bound.criterion.certify(first.loops, bound.room) for bound in self.bounds]
            ):
                found = self.objective.certify(first.loops)
                first.value = max(believed, found) if believed < np.inf else found
            else:
                first.value = np.inf
            first.checked = True
            if first.value == np.inf or self.worse(first.value, believed):
                # Its neighbours in the ranking share its flaw. The last may be the only sound one.
                rest = [c for c in rest[:skipped] if c.checked or c is rest[-1]] + rest[skipped:]
                self.candidates = [first, *rest] if first.value < np.inf else rest
                skipped = min(2 * skipped + 1, MAX_SKIPPED)
        return None

    def optimal(self) -> bool:
        """Tell whether a checked controller has the least value that any can have."""
        at_floor = self.objective.at_floor
        return at_floor(self.value) and self.best() is not None and at_floor(self.value)

    def worse(self, value: float, other: float, by: float = CHECK_RTOL) -> bool:
        """Tell whether one value of the objective exceeds another by a relative amount."""
        if np.isinf(value) or np.isinf(other):
            return value > other
        return self.objective.level(value) > self.objective.level(other) + by

    def note_poles(self, loops: Loops) -> None:
        """Take note of loops that are not safely inside the region."""
        poles, dt = np.concatenate([loop.poles for loop in loops]), loops[0].dt
        excess = self.region.excess(poles, dt)
        parts = "" if dt else f"real parts up to {poles.real.max():.6g} and "
        text = f"the closest had poles with {parts}moduli up to {np.abs(poles).max():.6g}"
        text += "" if excess > 0 else ", so sensitive that rounding may move them out"
        kind = OUTSIDE if excess > 0 else SENSITIVE
        self.violation = min(self.violation, Violation(kind, excess, text))

    def note_unstable(self) -> None:
        """Take note of a controller that is unstable by itself, where it must not be."""
        violation = Violation(SENSITIVE, np.inf, "the closest was itself unstable")
        self.violation = min(self.violation, violation)

    def _meets(self, values: Sequence[float]) -> bool:
        """Tell whether these values meet the bounds, and take note if they do not."""
        pairs = list(zip(self.bounds, values, strict=True))
        excess = max((bound.excess(value) for bound, value in pairs), default=0.0)
        if excess > 0:
            parts = (f"{b.criterion.name} {value:.6g} (bound {b.limit:g})" for b, value in pairs)
            text = f"the closest had {' and '.join(parts)}"
            self.violation = min(self.violation, Violation(BOUNDS, excess, text))
        return excess <= 0
