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
from kreisslib.design.objectives import WorstPlant
from kreisslib.design.objectives.base import CHECK_RTOL
from kreisslib.design.region import Region
from kreisslib.design.structures.space import Loops, Space

# The weights of the three terms that vanish, in units of 1 / sharpness.
BARRIER = 0.3
ENERGY = 1.0
RESTRAINT = 1.0
# The weights of the barriers and of log ‖x‖ in the warm-up, beside 1 for log H₂.
WARM_UP_BARRIER = 0.1
WARM_UP_RESTRAINT = 0.1
# The weight of log(1 + ‖x‖²) while centering, which keeps gains that move no pole from drifting.
CENTERING_RESTRAINT = 0.1
# At this sharpness the soft maximum of the plants' H₂ norms is the root of their summed squares.
SQUARES = 2.0
# The first slope of the penalty beyond a bound, and the most that it may grow to.
PENALTY, MAX_PENALTY = 10.0, 1e4


@dataclass
class Bound:
    """An upper limit on a criterion, enforced by a softened exact penalty."""

    criterion: WorstPlant
    limit: float
    #: The relative width of the bracket that checks it, and the room left for that.
    room: float = CHECK_RTOL
    penalty: float = PENALTY

    def excess(self, value: float) -> float:
        """Return the violation on the optimiser's scale, leaving room for the bracket's width."""
        if self.criterion.at_floor(value) and self.limit >= self.criterion.floor:
            return 0.0
        return self.criterion.level(value) - self.criterion.level(self.limit) + self.room


@dataclass
class Merit:
    """Values and gradients in the variables of ``space``; None outside the domain.

    ``tick`` is called at every evaluation.
    """

    space: Space
    region: Region
    objective: WorstPlant
    bounds: Sequence[Bound]
    tick: Callable[[], None]

    def __post_init__(self) -> None:
        self.energy, self.evaluations = WorstPlant("mean_energy", self.space), 0

    def centering(self, limits: Matrix, x: Matrix) -> Evaluation:
        """Evaluate the barrier of the region whose largest real part and modulus are ``limits``."""
        if (found := self._barriers(x, -limits[0], limits[1])) is None:
            return None
        (loops, poles, walls), size = found, 1 + x @ x
        weight = 1 / len(loops[0].A)
        gradient = self.space.gradient(x, loops, poles[1])
        gradient += weight * (walls[1] + CENTERING_RESTRAINT * 2 * x / size)
        return poles[0] + weight * (walls[0] + CENTERING_RESTRAINT * np.log(size)), gradient

    def warm_up(self, x: Matrix) -> Evaluation:
        """Evaluate the mean energy, which is smooth and leads away from poor local minima."""
        terms = [(1.0, self.energy, SQUARES)]
        return self._total(x, terms, [], np.inf, WARM_UP_BARRIER, WARM_UP_RESTRAINT)

    def stage(self, sharpness: float, x: Matrix) -> Evaluation:
        """Evaluate the objective and the bounds over their present scenarios."""
        terms = [(1.0, self.objective, sharpness), (ENERGY / sharpness, self.energy, SQUARES)]
        weights = BARRIER / sharpness, RESTRAINT / sharpness
        return self._total(x, terms, self.bounds, sharpness, *weights)

    def _barriers(
        self, x: Matrix, decay: float, radius: float
    ) -> tuple[Loops, tuple[float, Matrix], tuple[float, Matrix]] | None:
        """Return the loops, and the barriers of their poles and of the parameters' limits."""
        self.evaluations += 1
        self.tick()
        space, value, slopes = self.space, 0.0, []
        if (walls := space.limit_barrier(x)) is None or (loops := space.loops(x)) is None:
            return None
        for loop, wiring, (less, larger) in zip(loops, space.wirings, space.leeway, strict=True):
            poles = pole_barrier(loop.A, decay - less, radius * larger, space.rate, space.dt)
            if poles is None:
                return None
            value += poles[0]
            slopes.append(wiring.through_state(poles[1]))
        return loops, (value, np.array(slopes)), walls

    def _total(
        self,
        x: Matrix,
        terms: Sequence[tuple[float, WorstPlant, float]],
        bounds: Sequence[Bound],
        sharpness: float,
        barrier: float,
        restraint: float,
    ) -> Evaluation:
        if (found := self._barriers(x, self.region.decay, self.region.radius)) is None:
            return None
        (loops, poles, walls), space, size = found, self.space, 1 + x @ x
        value = barrier * (poles[0] + walls[0]) + restraint * np.log(size) / 2
        gradient = barrier * poles[1]
        try:
            for weight, term, own_sharpness in terms:
                level, slope = term.smooth(loops, own_sharpness)
                value += weight * level
                gradient[: len(slope)] += weight * slope
            for bound in bounds:
                level, slope = bound.criterion.smooth(loops, sharpness)
                # It aims as far inside the limit again as the check demands.
                excess = sharpness * (level - bound.criterion.level(bound.limit) + 2 * bound.room)
                ramp = np.logaddexp(0, excess)
                value += bound.penalty * ramp / sharpness
                gradient[: len(slope)] += bound.penalty * np.exp(excess - ramp) * slope
        except np.linalg.LinAlgError:
            # A trial step may be so wild that a factorisation breaks down.
            return None
        gradient = space.gradient(x, loops, gradient) + barrier * walls[1] + restraint * x / size
        return (value, gradient) if np.isfinite(value + gradient.sum()) else None
