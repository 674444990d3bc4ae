"""Lead the poles into the region, by the method of centres.

A wider region is drawn around the poles, its barrier pushes them inwards, and the region closes
in behind them. The barrier is smooth where the spectral abscissa is not.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.barrier import pole_barrier
from kreisslib.design.bfgs import BFGS, Evaluation
from kreisslib.design.region import Region
from kreisslib.design.space import Space

MAX_CONTRACTIONS = 60
STEPS = 10
# Each contraction leaves this fraction of the gap between the poles and the wider region.
KEPT_GAP = 0.3
# A gap this small beside the distance still to go means a local minimum outside the region.
STUCK = 1e-4
# The weight of log(1 + ‖x‖²), which keeps gains that move no pole from drifting off.
RESTRAINT = 0.1


def reach_region(
    space: Space, region: Region, x: Matrix, tick: Callable[[], None], gap: float = 1.0
) -> tuple[Matrix, Matrix | None]:
    """Return a point with its poles: inside the region if that was reached, else the last tried.

    The first region leaves ``gap`` times the poles' excess free. ``tick`` is called at each
    evaluation. The poles are None if the loop at ``x`` is ill-posed.
    """
    target = np.array([-region.decay, region.radius])

    def extent(x: Matrix) -> tuple[Matrix, Matrix | None]:
        loop = space.loop(x)
        if loop is None:
            return np.full(2, np.inf), None
        poles = np.linalg.eigvals(loop.A)
        return np.array([poles.real.max(), np.abs(poles).max()]), poles

    def merit(limits: Matrix, x: Matrix) -> Evaluation:
        tick()
        walls, loop = space.limit_barrier(x), space.loop(x)
        if walls is None or loop is None:
            return None
        poles = pole_barrier(loop.A, -limits[0], limits[1], space.rate)
        if poles is None:
            return None
        size, weight = 1 + x @ x, 1 / len(loop.A)
        gradient = space.gradient(x, loop, space.wiring.through_state(poles[1]))
        gradient += weight * (walls[1] + RESTRAINT * 2 * x / size)
        return poles[0] + weight * (walls[0] + RESTRAINT * np.log(size)), gradient

    def arrived(x: Matrix) -> bool:
        return bool((extent(x)[0] < target).all())

    reached, poles = extent(x)
    if poles is None:
        return x, None
    # A pole exactly on the boundary has no excess to take a fraction of.
    least = 1e-6 * space.rate
    limits = np.where(reached < target, target, reached + gap * (reached - target) + least)
    optimizer = BFGS()
    for _ in range(MAX_CONTRACTIONS):
        outside = reached >= target
        if not outside.any() or (limits - reached < STUCK * (reached - target))[outside].all():
            break
        x, _ = optimizer.descend(partial(merit, limits), x, STEPS, arrived)
        reached, poles = extent(x)
        limits = np.maximum(target, reached + KEPT_GAP * (limits - reached))
    return x, poles
