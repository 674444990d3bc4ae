"""The smooth function that a stage of the search minimises.

With every maximum softened by ``1 / sharpness``, it is

    objective + Σ penalties for bounds + (barriers + log H₂ + log ‖x‖) / sharpness.

The last two terms vanish with the softening. Until then they choose, among controllers that are
about equally good, one that settles quickly and has small parameters. Large parameters make the
poles so sensitive that rounding stops the descent.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.barrier import pole_barrier
from kreisslib.design.bfgs import Evaluation
from kreisslib.design.objectives.base import CHECK_RTOL, Criterion
from kreisslib.design.objectives.energy import MeanEnergy
from kreisslib.design.region import Region
from kreisslib.design.space import Space

# The weights of the three terms that vanish, in units of 1 / sharpness.
BARRIER = 0.3
ENERGY = 1.0
RESTRAINT = 1.0
# The weights of the barriers and of log ‖x‖ in the warm-up, beside 1 for log H₂.
WARM_UP_BARRIER = 0.1
WARM_UP_RESTRAINT = 0.1
# The first slope of the penalty beyond a bound, and the most that it may grow to.
PENALTY = 10.0
MAX_PENALTY = 1e4


@dataclass
class Bound:
    """An upper limit on a criterion, enforced by a softened exact penalty."""

    name: str
    criterion: Criterion
    limit: float
    penalty: float = PENALTY

    def excess(self, value: float) -> float:
        """Return the violation on the optimiser's scale, leaving room for the bracket's width."""
        if self.criterion.at_floor(value) and self.limit >= self.criterion.floor:
            return 0.0
        return self.criterion.level(value) - self.criterion.level(self.limit) + CHECK_RTOL

    def stiffen(self) -> None:
        """Raise the penalty, after a stage that ended in violation."""
        self.penalty = min(4 * self.penalty, MAX_PENALTY)


class Merit:
    """Values and gradients in the variables of ``space``; None outside the domain.

    ``tick`` is called at every evaluation.
    """

    def __init__(
        self,
        space: Space,
        region: Region,
        objective: Criterion,
        bounds: Sequence[Bound],
        tick: Callable[[], None],
    ) -> None:
        self.space, self.region, self.tick = space, region, tick
        self.objective, self.bounds = objective, bounds
        self.energy = MeanEnergy(space.wiring, space.rate)

    def warm_up(self, x: Matrix) -> Evaluation:
        """Evaluate the mean energy, which is smooth and leads away from poor local minima."""
        return self._total(x, [(1.0, self.energy)], [], np.inf, WARM_UP_BARRIER, WARM_UP_RESTRAINT)

    def stage(self, sharpness: float, x: Matrix) -> Evaluation:
        """Evaluate the objective and the bounds over their present scenarios."""
        terms = [(1.0, self.objective), (ENERGY / sharpness, self.energy)]
        weights = BARRIER / sharpness, RESTRAINT / sharpness
        return self._total(x, terms, self.bounds, sharpness, *weights)

    def _total(
        self,
        x: Matrix,
        terms: Sequence[tuple[float, Criterion]],
        bounds: Sequence[Bound],
        sharpness: float,
        barrier: float,
        restraint: float,
    ) -> Evaluation:
        self.tick()
        space = self.space
        walls = space.limit_barrier(x)
        loop = None if walls is None else space.loop(x)
        if walls is None or loop is None:
            return None
        poles = pole_barrier(loop.A, self.region.decay, self.region.radius, space.rate)
        if poles is None:
            return None
        size = 1 + x @ x
        value = barrier * (poles[0] + walls[0]) + restraint * np.log(size) / 2
        gradient = barrier * space.wiring.through_state(poles[1])
        try:
            for weight, term in terms:
                level, slope = term.smooth(loop, sharpness)
                value += weight * level
                gradient += weight * slope
            for bound in bounds:
                level, slope = bound.criterion.smooth(loop, sharpness)
                # It aims as far inside the limit again as the check demands.
                excess = sharpness * (level - bound.criterion.level(bound.limit) + 2 * CHECK_RTOL)
                ramp = np.logaddexp(0, excess)
                value += bound.penalty * ramp / sharpness
                gradient += bound.penalty * np.exp(excess - ramp) * slope
        except np.linalg.LinAlgError:
            # A trial step may be so wild that a factorisation breaks down.
            return None
        gradient = space.gradient(x, loop, gradient) + barrier * walls[1] + restraint * x / size
        return (value, gradient) if np.isfinite(value + gradient.sum()) else None
