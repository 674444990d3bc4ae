"""One start: lead a point into the pole region, warm up, and hand it to Algorithm 1.

The region is reached by the method of centres. A wider region is drawn around the poles, its
barrier, which is smooth where the spectral abscissa is not, pushes them inwards, and the region
closes in behind them.
"""

from functools import partial

import numpy as np

from kreisslib._core.plants import Controller
from kreisslib._core.types import Matrix
from kreisslib.design.algorithm1 import REFINING, SHARPNESS, algorithm1
from kreisslib.design.barrier import safely_inside
from kreisslib.design.bfgs import BFGS
from kreisslib.design.incumbents import BOUNDS
from kreisslib.design.merit import Merit
from kreisslib.design.region import Region
from kreisslib.design.tuning import STEPS_PER_ROUND, Tuning

# The sizes of the random draws, in typical sizes, tried in turn until one reaches the region.
AMPLITUDES = (0.1, 0.01, 1.0, 1e-3, 0.3, 3.0, 0.03, 1e-4)
# The radius that a random start tries first, in units of the plant's rate; it keeps gains low.
GENTLE = 1.5
# The warm-up ends after this many rounds, or with one that gains less than this in log H₂.
WARM_UP_ROUNDS, WARMED_UP = 20, 5e-4
MAX_CONTRACTIONS, STEPS_PER_CONTRACTION = 60, 10
# Each contraction leaves this fraction of the gap between the poles and the wider region.
KEPT_GAP = 0.3
# A gap this small beside the distance still to go means a local minimum outside the region.
STUCK = 1e-4


def run_start(
    tuning: Tuning,
    generator: np.random.Generator,
    initial: tuple[Controller, Matrix] | None,
    warm: bool,
) -> bool:
    """Search from a random point or a starting controller; tell whether it converged.

    With ``warm`` the mean energy is minimised first.
    """
    space, incumbents, x = tuning.space, tuning.incumbents, None
    if initial is not None:
        tuning.examine(initial[1], REFINING[0], given=initial[0])
        inside = bool(incumbents.candidates) or incumbents.violation.kind == BOUNDS
        x = enter(tuning, space.inside(initial[1]), gap=0.3)
        if x is not None and inside:
            converged = algorithm1(tuning, x, REFINING)
            if incumbents.candidates:
                return converged
            # It cannot be led within the bounds, so the start goes on like any other.
            x, tuning.optimizer = None, BFGS()
    # The centre is the open loop for most structures, and no design should be worse.
    center = space.inside(space.center)
    loops = space.loops(center) or []
    if loops and all(safely_inside(loop, tuning.region) for loop in loops[: len(space.outer)]):
        tuning.examine(center, SHARPNESS[0])
    for amplitude in AMPLITUDES:
        if x is None:
            x = enter(tuning, space.draw(generator, amplitude), gap=1.0, gently=True)
        if x is None and (guess := space.guess(generator, tuning.region)) is not None:
            x = enter(tuning, guess, gap=0.3)
    if x is None and incumbents.candidates:
        x = center
    return x is not None and algorithm1(tuning, _warm_up(tuning, x) if warm else x)


def enter(tuning: Tuning, x: Matrix, gap: float, gently: bool = False) -> Matrix | None:
    """Return a point inside the region, reached from ``x``, or None."""
    tuning.report("stabilize", tuning.incumbents.value)
    radius = GENTLE * tuning.space.rate
    if gently and radius < tuning.region.radius and not tuning.space.dt:
        x = reach_region(tuning.merit, Region(tuning.region.decay, radius), x, gap)
    x = reach_region(tuning.merit, tuning.region, x, gap)
    if tuning.merit.warm_up(x) is not None:
        return x
    if loops := (tuning.space.loops(x) or [])[: len(tuning.space.outer)]:
        if tuning.spec.stable and all(safely_inside(loop, tuning.region) for loop in loops):
            tuning.incumbents.note_unstable()
        else:
            tuning.incumbents.note_poles(loops)
    return None


def reach_region(merit: Merit, region: Region, x: Matrix, gap: float = 1.0) -> Matrix:
    """Return a point inside the region if that was reached, else the last one tried.

    The first region leaves ``gap`` times the poles' excess free.
    """
    target, extent = np.array([-region.decay, region.radius]), merit.space.extent
    if not np.isfinite(reached := extent(x)).all():
        return x
    # A pole exactly on the boundary has no excess to take a fraction of.
    least = 1e-6 * merit.space.rate / (merit.space.dt or 1.0)
    limits = np.where(reached < target, target, reached + gap * (reached - target) + least)
    optimizer = BFGS()
    for _ in range(MAX_CONTRACTIONS):
        outside = reached >= target
        if not outside.any() or (limits - reached < STUCK * (reached - target))[outside].all():
            break
        centering = partial(merit.centering, limits)
        x, _ = optimizer.descend(
            centering, x, STEPS_PER_CONTRACTION, lambda x: bool((extent(x) < target).all())
        )
        reached = extent(x)
        limits = np.maximum(target, reached + KEPT_GAP * (limits - reached))
    return x


def _warm_up(tuning: Tuning, x: Matrix) -> Matrix:
    tuning.examine(x, SHARPNESS[0])
    for _ in range(WARM_UP_ROUNDS):
        tuning.optimizer.measure(tuning.merit.warm_up, x)
        x, decrease = tuning.optimizer.descend(tuning.merit.warm_up, x, STEPS_PER_ROUND)
        if decrease < WARMED_UP:
            break
    return x
