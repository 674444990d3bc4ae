"""One start: reach the pole region, warm up, then run the scenario algorithm of section 4.

A round is a leg of BFGS over the present scenarios (step 2) and a review that finds new ones
(steps 3 to 5). Rounds repeat until the stopping test holds; then the maxima are sharpened, and
rounds begin again. A global method has the last word (step 6).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from kreisslib._core.plants import Controller, Plant
from kreisslib._core.types import Matrix
from kreisslib.design.archive import BOUNDS, Archive
from kreisslib.design.barrier import safely_inside
from kreisslib.design.bfgs import BFGS
from kreisslib.design.merit import Bound, Merit
from kreisslib.design.objectives import Objective, criterion
from kreisslib.design.objectives.base import Review
from kreisslib.design.region import Region
from kreisslib.design.results import Round
from kreisslib.design.space import Space
from kreisslib.design.stabilize import reach_region

# The last sharpness leaves the objective within about 1e-4 of a local minimum.
SHARPNESS = (15.0, 60.0, 240.0, 1e3, 4e3, 1.6e4, 6.4e4)
# A good controller is refined without the blunt stages, which would forget it.
REFINING = SHARPNESS[2:]
STEPS_PER_ROUND = 20
ROUNDS_PER_STAGE = 40
# The warm-up ends after this many legs, or with one that gains less than this in log H₂.
WARM_UP_LEGS = 20
WARMED_UP = 5e-4
# A stage ends once a round gains less than this, and no scenario is worse than those designed
# for by more than that (the paper's stopping test), both in units of 1 / sharpness.
STALLED = 0.05
DEGRADATION = 0.5
# No round is spent on a relative change below this.
ACCURACY = 3e-5
# A leg is undone if its new scenarios show it to have lost more than this, in the same units.
SETBACK = 0.01
# The sizes of the random draws, in typical sizes, tried in turn until one reaches the region.
AMPLITUDES = (0.1, 0.01, 1.0, 1e-3, 0.3, 3.0, 0.03, 1e-4)
# The radius that a random start tries first, in units of the plant's rate.
GENTLE = 1.5
# The search resumes, at most this often, if step 6 finds a peak that the reviews missed, or if it
# has ended more than this much above a controller that it met on the way.
MAX_CORRECTIONS = 4
STRAYED = 1e-2
# A start gives up on a bound that it misses by this relative amount under a penalty this steep.
OUT_OF_REACH = 0.1
STEEP = 500.0
# The optimiser's region is narrower by this relative amount, which a simple pole's rounding
# cannot cross.
MARGIN = 1e-9


@dataclass(frozen=True)
class Problem:
    """What is asked, the same for every start."""

    plant: Plant
    region: Region
    objective: str | Objective
    bounds: Mapping[str | Objective, float]


class Search:
    """The state of one start. Its ``archive`` stays usable if :meth:`run` is interrupted.

    ``tick`` is called at every evaluation, and ``report`` with the stage after every round.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        tick: Callable[[], None],
        report: Callable[[str, float], None],
    ) -> None:
        self.problem, self.space, self.tick, self.report = problem, space, tick, report
        region = problem.region
        self.region = Region(region.decay * (1 + MARGIN), region.radius * (1 - MARGIN))
        self.objective = criterion(problem.objective, space.wiring, space.rate)
        self.objective.aim(region)
        self.bounds = [
            Bound(getattr(key, "name", str(key)), criterion(key, space.wiring, space.rate), limit)
            for key, limit in problem.bounds.items()
        ]
        self.merit = Merit(space, self.region, self.objective, self.bounds, self._count)
        self.archive = Archive(self.objective, self.bounds, region)
        self.optimizer = BFGS()
        self.history: list[Round] = []
        self.evaluations = 0

    def run(
        self, generator: np.random.Generator, initial: tuple[Controller, Matrix] | None, warm: bool
    ) -> bool:
        """Search from a random point or a starting controller; tell whether it converged.

        With ``warm`` the mean energy is minimised first.
        """
        x = None
        if initial is not None:
            self._review(initial[1], REFINING[0], given=initial[0])
            inside = bool(self.archive.candidates) or self.archive.miss.kind == BOUNDS
            x = self._enter(self.space.inside(initial[1]), gap=0.3)
            if x is not None and inside:
                converged = self._converge(x, REFINING)
                if self.archive.candidates:
                    return converged
                # It cannot be led within the bounds, so the start goes on like any other.
                x, self.optimizer = None, BFGS()
        # The centre is the open loop for most structures, and no design should be worse.
        center = self.space.inside(self.space.center)
        loop = self.space.loop(center)
        if loop is not None and safely_inside(loop.A, self.region):
            self._review(center, SHARPNESS[0])
        for amplitude in AMPLITUDES:
            if x is None:
                x = self._enter(self.space.draw(generator, amplitude), gap=1.0, gently=True)
            if x is None and (guess := self.space.guess(generator, self.region)) is not None:
                x = self._enter(guess, gap=0.3)
        if x is None and self.archive.candidates:
            x = center
        return x is not None and self._converge(self._warm_up(x) if warm else x, SHARPNESS)

    def _count(self) -> None:
        self.evaluations += 1
        self.tick()

    def _enter(self, x: Matrix, gap: float, gently: bool = False) -> Matrix | None:
        """Return a point inside the region, reached from ``x``, or None.

        ``gently`` tries a disc of the plant's own size first, which keeps the gains low.
        """
        self.report("stabilize", self.archive.value)
        if gently and GENTLE * self.space.rate < self.region.radius:
            narrow = Region(self.region.decay, GENTLE * self.space.rate)
            x, _ = reach_region(self.space, narrow, x, self._count, gap)
        x, poles = reach_region(self.space, self.region, x, self._count, gap)
        if self.merit.warm_up(x) is not None:
            return x
        if poles is not None:
            self.archive.note_poles(poles)
        return None

    def _warm_up(self, x: Matrix) -> Matrix:
        self._review(x, SHARPNESS[0])
        for _ in range(WARM_UP_LEGS):
            self.optimizer.measure(self.merit.warm_up, x)
            x, gain = self.optimizer.descend(self.merit.warm_up, x, STEPS_PER_ROUND)
            if gain < WARMED_UP:
                break
        return x

    def _converge(self, x: Matrix, stages: tuple[float, ...]) -> bool:
        """Run the stages from ``x``, and again while step 6 or the archive shows cause."""
        self._review(x, stages[0])
        loop = self.space.loop(x)
        if loop is not None and stages is SHARPNESS:
            self.objective.begin(loop)
        for _ in range(1 + MAX_CORRECTIONS):
            for sharpness in stages:
                if self.objective.at_floor(self.archive.value):
                    ended, converged = self.archive.value, True
                    break
                x, ended, converged = self._stage(x, sharpness)
                if self._hopeless():
                    return False
            stages, believed, best = REFINING, self.archive.value, self.archive.best()
            if self.archive.worse(self.archive.value, believed):
                continue
            if best is None or best.resumed or not self.archive.worse(ended, best.value, STRAYED):
                break
            x, best.resumed, self.optimizer = self.space.inside(best.x), True, BFGS()
            self._review(x, stages[0])
        return converged

    def _hopeless(self) -> bool:
        """Tell whether the bounds are still far off, although their penalty has grown steep."""
        steep = any(bound.penalty >= STEEP for bound in self.bounds)
        return steep and not self.archive.candidates and self.archive.miss.size > OUT_OF_REACH

    def _stage(self, x: Matrix, sharpness: float) -> tuple[Matrix, float, bool]:
        """Run rounds at one sharpness.

        Returns the last point, its objective (``inf`` if it breaks a bound), and whether the
        stopping test held.
        """
        merit = partial(self.merit.stage, sharpness)
        for _ in range(ROUNDS_PER_STAGE):
            self.optimizer.measure(merit, x)
            origin, curvature = x, self.optimizer.inverse
            x, gain = self.optimizer.descend(merit, x, STEPS_PER_ROUND)
            reviews = self._review(x, sharpness, record=True)
            degradation = max(review.degradation for review in reviews)
            stalled = gain < max(STALLED / sharpness, ACCURACY)
            converged = stalled and degradation < max(DEGRADATION / sharpness, ACCURACY)
            if converged or self.objective.at_floor(self.archive.value):
                break
            before, after = merit(origin), merit(x)
            if before and (not after or after[0] > before[0] + SETBACK / sharpness):
                x, self.optimizer.inverse = origin, curvature
        value = reviews[0].worst
        for bound, review in zip(self.bounds, reviews[1:], strict=True):
            if bound.excess(review.worst) > 0:
                bound.stiffen()
                value = np.inf
        return x, value, converged

    def _review(
        self, x: Matrix, sharpness: float, record: bool = False, given: Controller | None = None
    ) -> list[Review]:
        """Review the objective and the bounds at ``x``, and keep the controller if it is feasible.

        Feasibility is judged on the matrices that the user would get, or on ``given``. With
        ``record`` the review closes a round of the history.
        """
        criteria = [self.objective, *(bound.criterion for bound in self.bounds)]
        failed = [Review(np.inf, np.inf)] * len(criteria)
        loop = self.space.loop(x)
        if loop is None or np.linalg.eigvals(loop.A).real.max() >= 0:
            return failed
        try:
            first, *others = reviews = [each.review(loop, sharpness) for each in criteria]
        except np.linalg.LinAlgError:
            return failed
        controller = given or self.space.controller(x)
        final = None if controller is None else self.space.close(controller)
        if controller is None or final is None:
            return reviews
        found = first.designed, first.worst, first.worst_scenario, first.added
        rounds = [*self.history, Round(first.scenarios, *found, controller)]
        if record:
            self.history = rounds
        if safely_inside(final.A, self.problem.region):
            self.archive.offer(x, final, rounds, [review.worst for review in others])
        else:
            self.archive.note_poles(np.linalg.eigvals(final.A))
        self.report("optimize", self.archive.value)
        return reviews
