"""The peak of a dense system's response, and a bound over all times, by bisecting time."""

import heapq
import math

from kreisslib._core.dense import DenseSystem
from kreisslib._core.progress import report
from kreisslib._core.propagator import Propagator
from kreisslib.analysis.growth.curvature import CurvatureBound
from kreisslib.analysis.growth.late import LateTimes

# Doublings of time past 1/‖A‖. With an eigenvalue on the boundary, the rounding of A's own entries
# would show in the seventh digit after the first number; a stable system gets the second.
_BOUNDARY_DOUBLINGS = 30
_STABLE_DOUBLINGS = 200
# A span of time that has cost this many evaluations is worth an attempt at an envelope.
_SPLITS_BEFORE_ENVELOPE = 12
# The second bound between samples doubles their cost, so it waits until the first is struggling.
_EVALUATIONS_BEFORE_ENERGY = 150
_POLISH_RTOL = 1e-13


class Bisection:
    """Covers time by spans that double in length, and bisects each until it is under the target.

    Attributes:
        peak, value: The best time so far, in ticks, and the norm there.
        end: The last time that was covered.
    """

    def __init__(
        self,
        system: DenseSystem,
        rtol: float,
        budget: int,
        horizon: float,
        late: LateTimes,
        attained: float,
    ) -> None:
        """Nothing under ``attained``, which was reached elsewhere, needs to be resolved."""
        self.flow = flow = Propagator(system, horizon)
        self.peak, self.value, self.end = 0, flow.norm(0), 0
        self._rtol, self._budget, self._late = rtol, budget, late
        self._attained = max(attained, late.value)
        self._shrinks = system.plain and late.is_bounded and not late.upper
        self._curvature = CurvatureBound(flow)
        self._width = 0

    @property
    def _target(self) -> float:
        # Half of the tolerance is kept for rounding.
        return max(self.value, self._attained) * (1 + self._rtol / 2)

    def _visit(self, ticks: int, level: int) -> float:
        norm = self.flow.norm(ticks)
        if self.value < norm < math.inf:
            self.peak, self.value, self._width = ticks, norm, level
        return norm

    def _ceiling(self, ticks: int) -> float:
        """Bound the response at all times from ``ticks`` on."""
        return self._late.bound(self.flow, ticks, self._target)

    def _horizon(self) -> tuple[int, float]:
        """Double the time until the rest is bounded; return that time and the bound."""
        first, end, late = self.flow.first, self.flow.last, self._late
        is_finite = late.is_bounded or end < math.inf
        last = first + (_STABLE_DOUBLINGS if is_finite else _BOUNDARY_DOUBLINGS)
        for level in range(first, last + 1):
            ticks = int(min(2**level, end))
            norm = self._visit(ticks, level)
            if norm == math.inf:
                return 2 ** max(level - 1, first), math.inf
            if ticks == end:
                return ticks, 0.0
            if self._shrinks and norm < 1 - self._rtol:
                # The flow is a semigroup, so from here on it only repeats itself, smaller.
                return ticks, 0.0
            decayed = late.decay * self.flow.tick * ticks
            if decayed >= 1 and norm <= self._target:
                ceiling = self._ceiling(ticks)
                if ceiling <= max(self._target, late.upper * (1 + self._rtol / 4)) or decayed > 1e4:
                    return ticks, ceiling
        return 2**last, math.inf

    def _interval(self, start: int, level: int) -> tuple[float, int, int]:
        ends = max(self._visit(start, level), self._visit(start + 2**level, level))
        bound = self._curvature.by_response(start, level, ends)
        if bound > self._target and self.flow.evaluations > _EVALUATIONS_BEFORE_ENERGY:
            bound = min(bound, self._curvature.by_energy(start, level, ends))
        return -bound, start, level

    def _cover(self, start: int, level: int) -> tuple[float, bool]:
        """Bound one span of time. The flag says that the bound holds for all later times too."""
        queue = [self._interval(start, level)]
        splits = 0
        while -queue[0][0] > self._target and queue[0][2] > 0:
            report(f"transient growth: evaluation {self.flow.evaluations}")
            exhausted = self.flow.evaluations >= self._budget
            if exhausted or splits == _SPLITS_BEFORE_ENVELOPE:
                holds_peak = self.peak >= start and not exhausted
                ceiling = math.inf if holds_peak else self._ceiling(start)
                if ceiling <= self._target or exhausted:
                    return min(ceiling, -queue[0][0]), ceiling <= -queue[0][0]
            _, left, level = heapq.heappop(queue)
            heapq.heappush(queue, self._interval(left, level - 1))
            heapq.heappush(queue, self._interval(left + 2 ** (level - 1), level - 1))
            splits += 1
        return -queue[0][0], False

    def _polish(self) -> None:
        """Climb from the best time by ever shorter steps."""
        for level in range(self._width, -1, -1):
            centre, value = self.peak, self.value
            sides = [
                self._visit(t, level)
                for t in (centre - 2**level, centre + 2**level)
                if 0 <= t <= self.flow.last
            ]
            is_flat = sides and max(abs(side - value) for side in sides) < _POLISH_RTOL * value
            if centre == 0 or is_flat:
                return

    def run(self) -> float:
        """Find the peak, and return an upper bound over all times."""
        last, tail = self._horizon()
        bound = 0.0
        while (start := self.end) < last:
            # Each span is as long as all before it, unless it would pass the last time.
            level = min(max(start, 2**self.flow.first), last - start).bit_length() - 1
            span, final = self._cover(start, level)
            bound, self.end = max(bound, span), start + 2**level
            if final:
                tail = 0.0
                break
        self._polish()
        return max(bound, tail, self.value)
