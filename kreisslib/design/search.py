"""One start: reach the pole region, warm up, then sharpen the objective round by round.

Every stage minimises, by BFGS,

    objective + Σ penalties for bounds + (BARRIER · barrier + ENERGY · log H₂) / sharpness,

where each maximum is softened by ``1 / sharpness``. A round is a leg of BFGS over the current
scenarios (step 2 of the paper's algorithm) and a review that finds new ones (steps 3 to 5).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kreisslib.analysis.checks import Matrix
from kreisslib.design.barrier import pole_barrier, safely_inside
from kreisslib.design.bfgs import BFGS, Evaluation
from kreisslib.design.objectives import Criterion, Objective, criterion
from kreisslib.design.objectives.base import CHECK_RTOL, Review
from kreisslib.design.objectives.energy import MeanEnergy
from kreisslib.design.region import Region
from kreisslib.design.results import Round
from kreisslib.design.space import Space
from kreisslib.design.stabilize import reach_region
from kreisslib.design.systems import ClosedLoop, Controller, Interconnection, Plant

# The last sharpness leaves the objective within a few parts in 1e5 of a local minimum.
SHARPNESS = (15.0, 60.0, 240.0, 1e3, 4e3, 1.6e4, 6.4e4)
# A starting controller skips the blunt stages, which would forget it.
REFINING = 2
BARRIER = 0.3
ENERGY = 1.0
MEASURE=1
FIRST=20
WARM_UP_BARRIER = 0.1
WARM_UP_STEPS = 400
STEPS_PER_ROUND = 20
ROUNDS_PER_STAGE = 40
# A stage ends once a round gains less than this, and no scenario is worse than those designed
# for by more than that (the paper's stopping test), both in units of 1 / sharpness.
STALLED = 0.05
DEGRADATION = 0.5
# The slope of the penalty beyond a bound. It grows while a stage ends in violation.
PENALTY = 10.0
MAX_PENALTY = 1e4
# The sizes of the random draws, in typical sizes, tried in turn until one reaches the region.
AMPLITUDES = (0.1, 0.01, 1.0, 1e-3, 0.3, 3.0, 0.03, 1e-4)
# How often the global method may send the search back with a peak that it missed.
MAX_CORRECTIONS = 4
MAX_CHECKS = 6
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


@dataclass
class Candidate:
    """A controller inside the region that seems to meet the bounds."""

    value: float
    controller: Controller
    parameters: Matrix
    loop: ClosedLoop
    rounds: int
    checked: bool = False


@dataclass
class _Bound:
    name: str
    criterion: Criterion
    limit: float
    penalty: float = PENALTY

    def excess(self, value: float) -> float:
        """Return the violation on the optimiser's scale, leaving room for the bracket's width."""
        if value <= self.criterion.floor * (1 + MARGIN) and self.limit >= self.criterion.floor:
            return 0.0
        return self.criterion.level(value) - self.criterion.level(self.limit) + CHECK_RTOL


class Search:
    """The state of one start. It stays usable if ``tick`` or the user interrupts :meth:`run`.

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
        self.wiring = Interconnection(problem.plant, space.order)
        self.objective = criterion(problem.objective, space.wiring, space.rate)
        self.energy = MeanEnergy(space.wiring, space.rate)
        self.bounds = [
            _Bound(getattr(key, "name", str(key)), criterion(key, space.wiring, space.rate), limit)
            for key, limit in problem.bounds.items()
        ]
        self.optimizer = BFGS()
        self.candidates: list[Candidate] = []
        self.history: list[Round] = []
        self.evaluations = 0
        # The nearest failure, ranked by its kind and then its size, and its description.
        self.miss: tuple[int, float, str] = (3, np.inf, "no well-posed loop was found")

    def run(
        self, generator: np.random.Generator, initial: tuple[Controller, Matrix] | None
    ) -> bool:
        """Search from a random point or a starting controller; tell whether it converged."""
        x = None
        if initial is not None:
            self._review(initial[1], SHARPNESS[REFINING], initial[0])
            x = self._enter(self.space.inside(initial[1]), gap=0.3)
        stages = SHARPNESS[REFINING:] if self.candidates or self.miss[0] == 0 else SHARPNESS
        for amplitude in AMPLITUDES:
            if x is None:
                x = self._enter(self.space.draw(generator, amplitude), gap=1.0)
        if x is None:
            return False
        if stages == SHARPNESS:
            x = self._warm_up(x)
        for sharpness in stages:
            x, converged = self._stage(x, sharpness)
        for _ in range(MAX_CORRECTIONS):
            believed = self._value()
            self.best()
            if not self._worse(self._value(), believed):
                break
            # Step 6 found a peak that the reviews missed, and they now know of it.
            for sharpness in SHARPNESS[REFINING:]:
                x, converged = self._stage(x, sharpness)
        return converged

    def best(self) -> Candidate | None:
        """Return the best candidate whose value and bounds a global method confirms (step 6)."""
        checks = 0
        while self.candidates:
            self.candidates.sort(key=lambda candidate: candidate.value)
            first = self.candidates[0]
            if first.checked:
                return first
            checks += 1
            values = [bound.criterion.certify(first.loop) for bound in self.bounds]
            believed = first.value
            first.value = self.objective.certify(first.loop) if self._meets(values) else np.inf
            first.checked = True
            if self._worse(first.value, believed):
                # Its neighbours in the ranking share its flaw, so ever more of them go unchecked.
                skipped = self.candidates[1 : 2 ** min(checks, MAX_CHECKS)][:-1]
                self.candidates = [
                    other
                    for other in self.candidates
                    if other.value < np.inf
                    and (other.checked or all(other is not s for s in skipped))
                ]
        return None

    def rounds(self, candidate: Candidate) -> tuple[Round, ...]:
        """Return the rounds that led to a candidate."""
        history = self.history[: candidate.rounds]
        return (*history[:-1], *(replace(last, added=()) for last in history[-1:]))

    def _value(self) -> float:
        return min((candidate.value for candidate in self.candidates), default=np.inf)

    def _worse(self, value: float, believed: float) -> bool:
        if np.isinf(value):
            return value > believed
        return self.objective.level(value) > self.objective.level(believed) + CHECK_RTOL

    def _count(self) -> None:
        self.evaluations += 1
        self.tick()

    def _enter(self, x: Matrix, gap: float) -> Matrix | None:
        """Return a point inside the region, reached from ``x``, or None."""
        self.report("stabilize", self._value())
        x, poles = reach_region(self.space, self.region, x, self._count, gap)
        if self._merit(self.energy, [], 1.0, 1.0, x) is not None:
            return x
        if poles is not None:
            self._note_poles(poles)
        return None

    def _note_poles(self, poles: Matrix) -> None:
        excess = self.problem.region.excess(poles)
        text = (
            f"the closest had poles with real parts up to {poles.real.max():.6g} and moduli up to "
            f"{np.abs(poles).max():.6g}"
        )
        text += "" if excess > 0 else ", so sensitive that rounding may move them out"
        self.miss = min(self.miss, (2 if excess > 0 else 1, excess, text))

    def _warm_up(self, x: Matrix) -> Matrix:
        """Minimise the mean energy, which is smooth and leads away from poor local minima."""
        self._review(x, SHARPNESS[0], record=False)
        merit = partial(self._merit, self.energy, [], np.inf, WARM_UP_BARRIER)
        for _ in range(WARM_UP_STEPS // STEPS_PER_ROUND):
            if MEASURE: self.optimizer.measure(merit, x)
            x, gain = self.optimizer.descend(merit, x, STEPS_PER_ROUND)
            if gain < STALLED * WARM_UP_BARRIER / 10:
                break
        self._review(x, SHARPNESS[0], record=False)
        return x

    def _merit(
        self, objective: Criterion, bounds: list[_Bound], sharpness: float, weight: float, x: Matrix
    ) -> Evaluation:
        """Return what a stage minimises, with ``weight`` on the barriers, and its gradient."""
        self._count()
        walls = self.space.limit_barrier(x)
        loop = None if walls is None else self.space.loop(x)
        poles = loop and pole_barrier(loop.A, self.region.decay, self.region.radius)
        if walls is None or loop is None or poles is None:
            return None
        value, gradient = objective.smooth(loop, sharpness)
        value += weight * (poles[0] + walls[0])
        gradient = gradient + weight * self.space.wiring.through_state(poles[1])
        if objective is not self.energy:
            level, slope = self.energy.smooth(loop, sharpness)
            value += ENERGY / sharpness * level
            gradient += ENERGY / sharpness * slope
        for bound in bounds:
            level, slope = bound.criterion.smooth(loop, sharpness)
            excess = sharpness * (level - bound.criterion.level(bound.limit) + 2 * CHECK_RTOL)
            ramp = np.logaddexp(0, excess)
            value += bound.penalty * ramp / sharpness
            gradient += bound.penalty * np.exp(excess - ramp) * slope
        gradient = self.space.gradient(x, loop, gradient) + weight * walls[1]
        return (value, gradient) if np.isfinite(value + gradient.sum()) else None

    def _stage(self, x: Matrix, sharpness: float) -> tuple[Matrix, bool]:
        """Run rounds at one sharpness; tell whether they passed the stopping test."""
        merit = partial(self._merit, self.objective, self.bounds, sharpness, BARRIER / sharpness)
        if not self.history:
            self._review(x, sharpness, record=False)
            self.objective.begin(self.space.loop(x))
        converged = False
        for k in range(ROUNDS_PER_STAGE):
            if self._value() <= self.objective.floor * (1 + MARGIN):
                return x, True
            if MEASURE and k % MEASURE == 0: self.optimizer.measure(merit, x)
            x, gain = self.optimizer.descend(merit, x, STEPS_PER_ROUND if self.history else FIRST)
            reviews = self._review(x, sharpness)
            degradation = max(review.degradation for review in reviews)
            converged = gain < STALLED / sharpness and degradation < DEGRADATION / sharpness
            if converged:
                break
        for bound, review in zip(self.bounds, reviews[1:], strict=True):
            if bound.excess(review.worst) > 0:
                bound.penalty = min(4 * bound.penalty, MAX_PENALTY)
        return x, converged

    def _review(
        self, x: Matrix, sharpness: float, given: Controller | None = None, record: bool = True
    ) -> list[Review]:
        """Review the objective and the bounds at ``x``, and keep the controller if it is feasible.

        Feasibility is judged on the matrices that the user would get, or on ``given``.
        """
        controller = given or self.space.controller(x)
        final = controller and self.wiring.close(controller.matrix)
        loop = self.space.loop(x)
        if loop is None or np.linalg.eigvals(loop.A).real.max() >= 0:
            return [Review(np.inf, np.inf)] * (1 + len(self.bounds))
        criteria = [self.objective, *(bound.criterion for bound in self.bounds)]
        first, *others = reviews = [each.review(loop, sharpness) for each in criteria]
        if controller is None or final is None:
            return reviews
        if record and given is None:
            self.history.append(
                Round(
                    first.scenarios,
                    first.designed,
                    first.worst,
                    first.worst_scenario,
                    first.added,
                    controller,
                )
            )
        if not safely_inside(final.A, self.problem.region):
            self._note_poles(np.linalg.eigvals(final.A))
        elif self._meets([review.worst for review in others]):
            parameters = self.space.parameters(x, controller)
            self.candidates.append(
                Candidate(first.worst, controller, parameters, final, len(self.history))
            )
        self.report("optimize", self._value())
        return reviews

    def _meets(self, values: list[float]) -> bool:
        """Tell whether these values meet the bounds, and take note if they nearly do."""
        pairs = list(zip(self.bounds, values, strict=True))
        excess = max((bound.excess(value) for bound, value in pairs), default=0.0)
        if excess > 0:
            parts = (f"{bound.name} {value:.6g} (bound {bound.limit:g})" for bound, value in pairs)
            self.miss = min(self.miss, (0, excess, f"the closest had {' and '.join(parts)}"))
        return excess <= 0
