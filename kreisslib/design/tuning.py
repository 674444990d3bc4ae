"""The state of one start, and the work behind each step of Algorithm 1."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from kreisslib._core.plants import Controller
from kreisslib._core.types import Matrix
from kreisslib.design.barrier import safely_inside
from kreisslib.design.bfgs import BFGS
from kreisslib.design.incumbents import Incumbents
from kreisslib.design.merit import MAX_PENALTY, Bound, Merit
from kreisslib.design.objectives import Objective, WorstPlant
from kreisslib.design.objectives.base import CHECK_RTOL, WorstCase
from kreisslib.design.region import Region, exponents
from kreisslib.design.results import Round
from kreisslib.design.structures.space import Space

STEPS_PER_ROUND = 20
# A round is undone if its new scenarios show it to have lost this, in units of 1 / sharpness.
SETBACK = 0.01
# A search that ends this much above a controller that it met on the way resumes from that one.
STRAYED = 1e-2
# A start gives up on a bound that it misses by this relative amount under a penalty this steep.
OUT_OF_REACH, STEEP = 0.1, 500.0
# The optimiser's region is narrower by this relative amount, which a simple pole's rounding
# cannot cross.
MARGIN = 1e-9


class OutOfTime(Exception):
    """Unwinds a search when the time limit has passed."""


@dataclass(frozen=True)
class Specification:
    """What is asked, the same for every start.

    Attributes:
        target: A value of the objective at which a start stops.
        enough: A value that no other start could beat by more than a start's accuracy.
        rooms: For some bounds, a relative room other than the usual one.
        polishing: Whether the first point is a finished design, to which it is no use returning.
    """

    region: Region
    objective: str | Objective
    bounds: Mapping[str | Objective, float]
    stable: bool = False
    target: float = -np.inf
    enough: float = -np.inf
    rooms: Mapping[str | Objective, float] = field(default_factory=dict)
    polishing: bool = False


class Tuning:
    """The state of one start. Its ``incumbents`` stay usable if the search is interrupted.

    ``tick`` is called at every evaluation, and ``report`` with the stage after every round.
    """

    def __init__(
        self,
        spec: Specification,
        space: Space,
        tick: Callable[[], None],
        report: Callable[[str, float], None],
    ) -> None:
        self.spec, self.space, self.report = spec, space, report
        self.region = Region(spec.region.decay * (1 + MARGIN), spec.region.radius * (1 - MARGIN))
        self.objective = WorstPlant(spec.objective, space, tick)
        if spec.objective == "numerical_abscissa":
            # A dynamic controller may lower Ω without end, by gains that its own states cancel at
            # once. So the search stops where the initial decay outruns every pole allowed.
            self.objective.floor = -spec.region.radius
            for part in self.objective.parts:
                part.floor = -spec.region.radius
        self.objective.floor = max(self.objective.floor, spec.target)
        self.bounds = [
            Bound(WorstPlant(key, space, tick), limit, spec.rooms.get(key, CHECK_RTOL))
            for key, limit in spec.bounds.items()
        ]
        self.criteria = [self.objective, *(bound.criterion for bound in self.bounds)]
        self.merit = Merit(space, self.region, self.objective, self.bounds, tick)
        self.incumbents = Incumbents(self.objective, self.bounds, spec.region)
        self.optimizer = BFGS()
        self.history: list[Round] = []

    def initialize(self, x: Matrix, sharpness: float, afresh: bool) -> None:
        """Step 1: take the peaks at ``x`` as scenarios or, ``afresh``, the objective's first."""
        self.examine(x, sharpness)
        if afresh and (loops := self.space.loops(x)) is not None:
            self.objective.begin(loops)

    def multi_model(self, x: Matrix, sharpness: float) -> tuple[Matrix, float]:
        """Step 2: descend over the present scenarios; return the point and the decrease."""
        merit = partial(self.merit.stage, sharpness)
        self.optimizer.measure(merit, x)
        self.curvature = self.optimizer.inverse
        return self.optimizer.descend(merit, x, STEPS_PER_ROUND)

    def destabilize(self, x: Matrix) -> float:
        """Step 3: return the loop's spectral abscissa, which has the sign of α^*.

        Scenario δ has the poles ``λ (1 - δ) / (1 + δ) - 1``, so all are stable when the loop is.
        The pole barrier keeps it so, and only rounding can make this step fail.
        """
        if (loops := self.space.loops(x)) is None:
            return np.inf
        return max(float(exponents(loop.poles, loop.dt).real.max()) for loop in loops)

    def degrade(
        self, x: Matrix, sharpness: float, record: bool = False, given: Controller | None = None
    ) -> float:
        """Step 4: find the worst cases of objective and bounds; return the largest degradation.

        The controller is kept if it is feasible, as judged on the matrices that the user would
        get, or on ``given``. With ``record`` this closes a round of the history.
        """
        loops = self.space.loops(x)
        assert loops is not None
        try:
            cases = [each.worst_case(loops, sharpness) for each in self.criteria]
        except np.linalg.LinAlgError:
            return np.inf
        except (OutOfTime, KeyboardInterrupt):
            if not self.incumbents.candidates:
                # A search that is cut short in its first scan still has a controller to check.
                self._keep(x, WorstCase(np.inf, np.inf), None, False, given)
            raise
        self.values = [case.worst for case in cases]
        self._keep(x, cases[0], self.values[1:], record, given)
        self.report("optimize", self.incumbents.value)
        return max(case.degradation for case in cases)

    def _keep(
        self,
        x: Matrix,
        case: WorstCase,
        bounded: list[float] | None,
        record: bool,
        given: Controller | None,
    ) -> None:
        controller = given or self.space.controller(x)
        if controller is None or (final := self.space.close(controller)) is None:
            return
        found = case.designed, case.worst, case.worst_scenario, case.added
        rounds = [*self.history, Round(case.scenarios, *found, controller)]
        if record:
            self.history = rounds
        if not all(safely_inside(loop, self.spec.region) for loop in final):
            self.incumbents.note_poles(final)
        elif self.spec.stable and not controller.stable:
            self.incumbents.note_unstable()
        else:
            self.incumbents.offer(x, final, rounds, bounded)

    def examine(self, x: Matrix, sharpness: float, given: Controller | None = None) -> None:
        """Take steps 3 and 4 at a point that no round led to."""
        self.values = [np.inf] * len(self.criteria)
        if self.destabilize(x) < 0:
            self.degrade(x, sharpness, given=given)

    def keep_or_undo(self, origin: Matrix, trial: Matrix, sharpness: float) -> Matrix:
        """Step 5: return ``trial``, or ``origin`` if the new scenarios show the round as a loss."""
        before, after = (self.merit.stage(sharpness, x) for x in (origin, trial))
        if before and (not after or after[0] > before[0] + SETBACK / sharpness):
            self.optimizer.inverse = self.curvature
            return origin
        return trial

    def enforce_bounds(self) -> bool:
        """Raise the penalty of each bound that a stage broke; tell whether there is still hope."""
        pairs = zip(self.bounds, self.values[1:], strict=True)
        self.broken = [bound for bound, value in pairs if bound.excess(value) > 0]
        for bound in self.broken:
            bound.penalty = min(4 * bound.penalty, MAX_PENALTY)
        far = not self.incumbents.candidates and self.incumbents.violation.size > OUT_OF_REACH
        return not (far and any(bound.penalty >= STEEP for bound in self.bounds))

    def certify(self, x: Matrix, sharpness: float, accuracy: float) -> Matrix | None:
        """Step 6: check the best controller globally; return a point to resume from, or None."""
        believed, best = self.incumbents.value, self.incumbents.best()
        if self.incumbents.worse(self.incumbents.value, believed):
            return x
        if self.spec.polishing:
            # A better value just beyond a bound may come within it under the steeper penalty.
            better = self.incumbents.worse(self.incumbents.value, self.values[0], accuracy)
            return x if self.broken and better else None
        reached = np.inf if self.broken else self.values[0]
        if best and not best.resumed and self.incumbents.worse(reached, best.value, STRAYED):
            x, best.resumed, self.optimizer = self.space.inside(best.x), True, BFGS()
            self.examine(x, sharpness)
            return x
        return None
