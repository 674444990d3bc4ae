"""The largest gain at one time: which stepper to use, and how far to believe it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kreisslib._core.linalg import EPS, length, times_adjoint
from kreisslib._core.sparse.krylov import Effort, next_input
from kreisslib._core.sparse.pade import CANCELLATION, WIDTH, following
from kreisslib._core.sparse.steppers import Model, Powers, Stepper
from kreisslib._core.types import Matrix

#: Work for one state, as ``Stepper.work`` counts it, at about 1e9 in a second: so little that it
#: can be spent freely, what one check may take, and the most that any state may.
CHEAP, CHECK, MOST = 5e6, 3e8, 2e9
#: The relative error of a stepper that still shows the optimal input, whose gain is stationary.
ROUGH_RTOL = 1e-4

# Whatever its size, a system may take this many times the least number of steps.
_ALLOWED_STEPS = 128
# With the most steps, a gain is still used if its discrepancy is under this share.
_USABLE_RTOL = 1e-2
# A gain under this share of the initial output is resolved no better than that share is.
_NEGLIGIBLE = 1e-2
# A discrepancy that halving the step does not reduce is rounding if it is under this, or under
# what the solves can lose.
_STALLED_RTOL = 1e-5
# A further frequency may multiply the work by this.
_WIDENING = 2.0


def complete_stepper(model: Model, time: float, least: int) -> Stepper:
    """Return a stepper for every frequency, with ``least`` or more steps."""
    if model.discrete:
        return Powers(model)
    low, high = model.pencil.frequencies
    steps = max(least, math.ceil(min(time * (high - low) / WIDTH, 1e18)))
    return following(model, time, [(low + high) / 2], steps)


def chosen_stepper(
    model: Model, time: float, least: int, wanted: Iterator[float], budget: float
) -> Stepper:
    """Follow the first ``wanted`` frequency, and as many more as ``budget`` allows."""
    frequencies = [next(wanted)]
    stepper, complete = (
        following(model, time, frequencies, least),
        complete_stepper(model, time, least),
    )
    budget = max(budget, _WIDENING * stepper.work(time))
    if complete.work(time) <= budget:
        return complete
    for frequency in wanted:
        if min(abs(frequency - known) for known in frequencies) * time > 1:
            wider = following(model, time, [*frequencies, frequency], least)
            if wider.work(time) <= budget:
                stepper, frequencies = wider, [*frequencies, frequency]
    return stepper


@dataclass(frozen=True)
class Response:
    """An input, its state at some time, the stepper that suffices, and the error of the gain."""

    input: Matrix
    state: Matrix
    stepper: Stepper
    error: float = 0.0


def settled(
    stepper: Stepper, time: float, v: Matrix, rtol: float, precise: bool = False
) -> Response | None:
    """Halve the step until the output no longer changes; None if it overflows or takes too long."""

    def state(stepper: Stepper) -> Matrix:
        return (stepper.precise() if precise else stepper).state(v, time)

    ports = stepper.ports
    floor = _NEGLIGIBLE * length(ports.C @ (ports.start @ v))
    most, previous = max(MOST, _ALLOWED_STEPS * stepper.work(time)), math.inf
    stalled = min(max(_STALLED_RTOL, CANCELLATION * EPS * stepper.pencil.norm * time), _USABLE_RTOL)
    coarse = state(stepper)
    while (finer := stepper.finer) is not None:
        fine = state(finer)
        outputs = ports.C @ coarse, ports.C @ fine
        size, change = max(length(outputs[1]), floor), length(outputs[1] - outputs[0])
        is_last = finer.work(time) > most
        limit = _USABLE_RTOL if is_last else stalled if change > previous / 4 else rtol
        if change <= limit * size < math.inf:
            return Response(v, fine, stepper, abs(length(outputs[1]) - length(outputs[0])))
        if is_last or not math.isfinite(change):
            return None
        stepper, coarse, previous = finer, fine, change
    return Response(v, coarse, stepper) if np.isfinite(coarse).all() else None


def optimum(
    steppers: Sequence[Stepper], time: float, start: Matrix, effort: Effort, known: list[Matrix]
) -> Response | None:
    """Return the response to the best input that is orthogonal to the ``known`` ones.

    The first stepper is used. The others, which follow more frequencies, take over if they differ.
    """
    stepper, *checks = steppers
    while True:
        start = next_input(*stepper.maps(time), start, effort, known)
        if (rough := settled(stepper, time, start, ROUGH_RTOL)) is None:
            return None
        if rough.stepper is stepper:
            break
        stepper = rough.stepper
    found = settled(stepper, time, start, max(1e2 * effort[0], 1e-8), precise=True)
    if found and checks and (check := settled(checks[0], time, start, ROUGH_RTOL)):
        output, other = (stepper.ports.C @ response.state for response in (found, check))
        if length(output - other) > _STALLED_RTOL / 10 * length(other) + check.error:
            return optimum([check.stepper, *checks[1:]], time, start, effort, known)
    return found


def attained(response: Response, time: float) -> float:
    """Return the gain of a response, less the stepper's error and an allowance for rounding."""
    stepper, ports = response.stepper, response.stepper.ports
    output, size = ports.C @ response.state, length(ports.measure @ (ports.source @ response.input))
    if not 0 < (gain := length(output)) < math.inf:
        return 0.0 if gain == 0 else math.inf
    costate = stepper.costate(times_adjoint(ports.C, output / gain), time)
    rounding = stepper.roundings(time) * ports.rounding(response.input, response.state, costate)
    return float(np.maximum(gain - response.error - rounding - EPS * gain, 0.0)) / size
