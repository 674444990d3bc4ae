"""The global search: an attained Kreiss ratio below, and a polygon of chords above.

A local search finds a maximum. Curves are then tested outwards from it, each as far from the last
as one chord can cover, so that a curve usually costs one eigenproblem. A test that fails reveals
a higher peak, which raises the target; the chords already drawn stay valid.
"""

import bisect
import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass

from kreisslib._core.linalg import ROUNDING_LIMIT
from kreisslib._core.progress import report
from kreisslib.analysis.kreiss.ascent import (
    Peak,
    climb,
    follow,
    log_ratio,
    polish,
    try_level,
    visit,
)
from kreisslib.analysis.kreiss.chords import Forecast, Node, chord_bound
from kreisslib.analysis.kreiss.family import Family, safe_log

# A curve is tested above its peak by this share of the room under the target.
_MARGIN_SHARE = 0.03
_WIDEST_MARGIN = 0.1
# After this many steps outwards, a gap that is still many steps wide is halved instead. That
# tightens a ridge evenly, so the bracket is useful whenever the budget ends.
_STEPS_BEFORE_HALVING = 5
_HALVE_BELOW_SHARE = 0.2
_PLACEMENT_TRIES = 4
# Without an upper bound to earn, the search only looks for maxima, to this tolerance.
_SEARCH_ONLY_RTOL = 1e-3


@dataclass(frozen=True)
class Tail:
    """The bound that closes the range of lines or circles.

    At distance x from the boundary ‖R‖ <= 1 / (x - rate), and s·CRB = CB + CARB. So the ratio is
    at most ``limit + coupling / (x - rate)``. ``size`` is the norm of A.
    """

    limit: float
    coupling: float
    rate: float
    size: float

    def under(self, log_target: float) -> tuple[float, float]:
        """Return a distance, and a bound from there on that is under the target, as a log."""
        room = (math.exp(min(log_target, 700.0)) - self.limit) / 2
        x = max(self.rate + self.coupling / room, 2 * self.rate, 1e-12 * self.size, 1e-150)
        x = min(x, max(1e150, 4 * self.rate))
        return x, math.log(self.limit + self.coupling / (x - self.rate) or 1e-300)


def _same_peak(first: Peak, second: Peak) -> bool:
    """Guess whether two peaks lie on one ridge. A climb cannot leave an axis of symmetry."""
    return abs(first.y - second.y) < first.width / 2 and (first.y == 0) == (second.y == 0)


class Bracket:
    """Brackets the logarithm of the Kreiss ratio over the curves ``t >= low`` of one family.

    Attributes:
        top: The best point found, or None while the limit at infinity is the best.
        height: The log of the ratio there.
        rounding: The largest rounding error that limited the bracket, or 0.
    """

    def __init__(
        self, family: Family, rtol: float, limit: float, low: float, tail: Tail | None
    ) -> None:
        """``limit`` is the ratio at infinity; ``tail`` closes an unbounded family at a target."""
        self.family = family
        self.top: Peak | None = None
        self.height = safe_log(limit)
        self.rounding = 0.0
        self._tolerance = 0.98 * math.log1p(rtol)
        self._low, self._tail = low, tail
        self._beyond = -math.inf
        self._nodes = [Node(low, math.inf), Node(family.high, math.inf)]
        self._gaps: list[tuple[float, float, float, int]] = []
        self._untested: Peak | None = None

    @property
    def target(self) -> float:
        """The level under which every chord must come."""
        return self.height + self._tolerance

    def upper(self) -> float:
        """Return the log of the upper bound established so far."""
        if self.rounding > ROUNDING_LIMIT:
            return math.inf
        pairs = zip(self._nodes, self._nodes[1:], strict=False)
        return max(self.height, self._beyond, *(chord_bound(self.family, *pair) for pair in pairs))

    def start(self, points: Iterable[complex]) -> bool:
        """Climb from the best of ``points``; return whether the gain is usable at any of them."""
        family = self.family
        places = [family.coordinates(point) for point in points]
        seeds = [visit(family, max(t, self._low), y) for t, y in places]
        seed = max(seeds, key=lambda peak: log_ratio(family, peak))
        if seed.log_gain == -math.inf:
            return False
        self.height = max(self.height, log_ratio(family, seed) - 1e-9)
        self._close()
        self._ascend_from(seed)
        return True

    def raise_to(self, height: float) -> None:
        """Take note of a log ratio that was attained elsewhere, so that less needs proving here."""
        if height > self.height:
            self.height = height
            self._close()

    def run(self, budget: int) -> bool:
        """Refine until the target is met, or the family has solved ``budget`` eigenproblems."""
        while self.family.eigenproblems < budget:
            if self._untested is not None:
                maximum, self._untested = self._untested, None
                if maximum.t < self._nodes[-1].t:
                    self._test(maximum, 0, budget)
            elif (gap := self._worst_gap()) is None:
                return True
            elif (peak := self._place(*gap)) is None:
                heapq.heappop(self._gaps)
            elif not self._record(peak):
                self._test(peak, gap[2] + 1, budget)
        return self._untested is None and self._worst_gap() is None

    def _close(self) -> None:
        """End the range of curves where the tail bound takes over, and queue all gaps afresh."""
        if self._tail is not None:
            x, bound = self._tail.under(self.target)
            t = self.family.at_distance(x)
            if self._low < t < self._nodes[-1].t or self._beyond == -math.inf:
                end = Node(max(t, 2 * self._low), bound - math.log(x))
                self._nodes = [node for node in self._nodes if node.t < end.t] + [end]
                self._beyond = bound
        self._gaps = []
        for index in range(len(self._nodes) - 1):
            self._queue(index, 0)

    def _queue(self, index: int, steps: int) -> None:
        if 0 <= index < len(self._nodes) - 1:
            a, b = self._nodes[index : index + 2]
            if (bound := chord_bound(self.family, a, b)) > self.target:
                heapq.heappush(self._gaps, (-bound, a.t, b.t, steps))

    def _worst_gap(self) -> tuple[Node, Node, int] | None:
        """Return the gap with the highest bound above the target, leaving it in the queue."""
        while self._gaps:
            _, left, right, steps = self._gaps[0]
            index = bisect.bisect_left(self._nodes, left, key=lambda node: node.t)
            a, b = self._nodes[index : index + 2]
            if b.t == right and chord_bound(self.family, a, b) > self.target:
                return a, b, steps
            heapq.heappop(self._gaps)
        return None

    def _ascend_from(self, peak: Peak) -> None:
        maximum = polish(self.family, peak, self._low, self._nodes[-1].t)
        if (height := log_ratio(self.family, maximum)) > self.height:
            self.top, self.height = maximum, height
            self._close()
        self._untested = maximum

    def _record(self, peak: Peak) -> bool:
        """Keep a peak that is the best so far; return whether it moved the maximum."""
        rise = log_ratio(self.family, peak) - self.height
        if rise > self._tolerance / 10:
            self._ascend_from(peak)
            return True
        if rise > 0:
            self.top, self.height = peak, self.height + rise
        return False

    def _level(self, peak: Peak) -> tuple[float, float]:
        """Return the log of the level at which to test a peak's curve, and its margin."""
        log_gain = max(peak.log_gain, self.family.floor)
        room = self.target - self.family.log_weight(peak.t) - log_gain
        margin = min(_MARGIN_SHARE * max(room, self._tolerance), _WIDEST_MARGIN)
        return log_gain + margin, margin

    def _test(self, peak: Peak, steps: int, budget: int) -> None:
        """Bound the gain on one curve and add it to the polygon, unless the maximum moves."""
        family = self.family
        report(f"Kreiss constant: eigenproblem {family.eigenproblems + 1}")
        while True:
            level, margin = self._level(peak)
            if level == -math.inf:
                # Nothing is known of this curve, so it is tested at the most that it may reach.
                level = self.target - family.log_weight(peak.t) - self._tolerance / 2
            outcome = try_level(family, peak, level, margin) if level < math.inf else math.inf
            if not isinstance(outcome, Peak):
                break
            peak = outcome
            if self._record(peak) or family.eigenproblems >= budget:
                return
        if outcome > ROUNDING_LIMIT:
            self.rounding = math.inf
            self._tolerance = max(self._tolerance, _SEARCH_ONLY_RTOL)
            # No bound will be reported, so any finite stand-in that keeps the search going serves.
            level, outcome = min(level, self.target - safe_log(self._nodes[1].t)), 0.0
        node = Node(peak.t, level + outcome, peak)
        excess = family.log_weight(node.t) + node.bound - self.height
        if excess > 0.8 * self._tolerance:
            self.rounding = max(self.rounding, outcome)
            self._tolerance = 2 * excess
        index = bisect.bisect_left(self._nodes, node.t, key=lambda node: node.t)
        self._nodes[index : index + (self._nodes[index].t == node.t)] = [node]
        self._queue(index - 1, steps)
        self._queue(index, steps)

    def _estimate(self, t: float, guides: list[Peak]) -> Peak:
        """Find a peak on curve ``t`` by following the neighbours' peaks."""
        starts = [follow(self.family, guide, t) for guide in guides]
        start = max(starts or [visit(self.family, t, 0.0)], key=lambda peak: peak.log_gain)
        rough = climb(self.family, start, self._level(start)[1] / 8)
        margin = self._level(rough)[1]
        return rough if rough is start else climb(self.family, rough, margin / 8)

    def _middle(self, a: Node, b: Node) -> float:
        family = self.family
        left, right = family.stretch(a.t), family.stretch(b.t)
        # An end of the range lies at infinity in the stretched coordinate.
        if a.t == family.low and left < right - 8:
            left = right - 8
        if b.t == family.high and right > left + 8:
            right = left + 8
        return family.unstretch((left + right) / 2)[0]

    def _place(self, a: Node, b: Node, steps: int) -> Peak | None:
        """Choose the next curve in a gap, or None if floating point has none left there."""
        family = self.family
        tested = [(node, node.peak) for node in (a, b) if node.peak is not None]
        tested.sort(key=lambda pair: -family.log_weight(pair[0].t) - pair[0].bound)
        guides = [peak for _, peak in tested]
        if len(guides) == 2 and _same_peak(*guides):
            del guides[1]
        if tested and family.log_weight(tested[0][0].t) > -math.inf:
            near, peak = tested[0]
            far = b if near is a else a
            forecast = Forecast(family, near, peak)
            if far.peak is not None and forecast.reach(far.t, self.target) == 1:
                # The gap is open, so the forecast is wrong: another peak takes over on the way.
                forecast.refit(far.t, far.bound)
            early = steps < _STEPS_BEFORE_HALVING
            marching = early or forecast.reach(far.t, self.target) >= _HALVE_BELOW_SHARE
            if marching and (found := self._step(near, far, forecast, guides)):
                return found
        t = self._middle(a, b)
        if a.t < t < b.t:
            return self._estimate(t, guides)
        ends = [node.t for node in (a, b) if node.peak is None]
        return self._estimate(ends[0], guides) if ends else None

    def _step(self, near: Node, far: Node, forecast: Forecast, guides: list[Peak]) -> Peak | None:
        """Return a peak about as far towards ``far`` as one chord from ``near`` can cover."""
        family = self.family
        longest = 1.0 if far.peak is None else 0.9
        found, covered, failed = None, 0.0, math.inf
        for _ in range(_PLACEMENT_TRIES):
            share = min(forecast.reach(far.t, self.target), longest, 0.8 * failed)
            t = far.t if share == 1 else near.t + share * (far.t - near.t)
            if t == near.t or (t == far.t and share < 1) or share < min(1.3 * covered, longest):
                break
            peak = self._estimate(t, guides)
            level = self._level(peak)[0]
            if log_ratio(family, peak) > self.height or level == -math.inf:
                return peak
            if chord_bound(family, near, Node(t, level)) <= self.target:
                found, covered = peak, share
                if share == longest:
                    break
            else:
                found, failed = found if covered else peak, share
            forecast.refit(t, level)
        return found
