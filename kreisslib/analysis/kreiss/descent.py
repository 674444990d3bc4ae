"""An attained Kreiss ratio, for a system too large for level-set tests.

Far from the boundary the resolvent norm is smooth, and its features shrink with the distance. So
the search starts far out and halves the distance again and again, keeping the best few points of
each curve. The best points of all, and the mirror images of eigenvalues, are then climbed.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kreisslib._core.progress import report
from kreisslib._core.resolvent import RANK, REPORT, STEER
from kreisslib._core.results import AT_INFINITY, KreissResult, with_modes
from kreisslib._core.stability import excess
from kreisslib._core.system import System
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.ascent import Peak, log_ratio, visit
from kreisslib.analysis.kreiss.circles import Circles
from kreisslib.analysis.kreiss.family import Family, safe_log
from kreisslib.analysis.kreiss.seeds import best_of, clearance, distance, starting_points
from kreisslib.analysis.kreiss.theorem1 import Lines

_NEAREST_RTOL = 1e-13
_FARTHEST = 1e6
_CLIMB_ROUNDS = 8
# Points of neighbouring curves that follow one ridge lie this near, in units of their distance.
_NEXT_CURVE = 1.0
_BFGS = {"ftol": 1e-12, "gtol": 1e-7, "maxls": 8, "maxfun": 80}
# A climb ends this near a higher maximum, and moves onto the real axis from this near it.
_SAME_PEAK, _SNAP = 0.05, 1e-4
# A maximum counts as having moved if a fresh start vector raises it by more than this.
_MOVED_RTOL = 1e-9
# Around a point where the ratio of whole states is under this, it nowhere exceeds 1.
_EMPTY = 0.72
# Heights, relative to the distance, at which a maximum on the real axis is checked.
_OFF_AXIS = (1 / 4, 1 / 16, 1 / 64)
# A ratio within this share of that at infinity shows a growth that is under this multiple of it.
_IDLE_RTOL, _IDLE_GROWTH = 0.02, 1.5
# So many curves with the same ratio, to that share, make a plateau.
_PLATEAU_LEVELS = 3


class _Breadth(NamedTuple):
    """How widely a search looks.

    Attributes:
        beam: The points that are kept of each curve.
        rise, levels: The descent ends once halving the distance has raised the gain by less than
            ``rise``, in logarithm, ``levels`` times running. From there on the ratio only falls.
        poles: The least damped eigenvalues whose mirror images are visited.
        share: A point is worth a closer look if its ratio has this share of the highest...
        apart: ...and no higher one lies this near, in units of the distance from the boundary.
        rival: A point is climbed if its ratio has this share of the highest maximum so far.
        climbs, hints: The most points that are climbed, and that direct the search in time.
    """

    beam: int
    rise: float
    levels: int
    poles: int
    share: float
    apart: float
    rival: float
    climbs: int
    hints: int


_WIDE = _Breadth(
    beam=3, rise=0.03, levels=3, poles=24, share=0.125, apart=0.3, rival=0.5, climbs=6, hints=40
)
_NARROW = _Breadth(
    beam=2, rise=0.25, levels=2, poles=2, share=0.7, apart=1.2, rival=0.9, climbs=3, hints=4
)


def _descend(system: Any, family: Family, breadth: _Breadth, far: float, near: float) -> list[Peak]:
    """Return the best point of each curve, from distance ``far`` in to distance ``near``."""
    best: list[Peak] = []
    beam, x, saturated, empty = [0.0], far, 0, safe_log(_EMPTY if system.plain else 0.0)
    fastest = math.inf if system.discrete else max(map(abs, system.pencil.frequencies))
    while x >= near and saturated < breadth.levels:
        report("surveying the plane", math.log(far / x) / math.log(2 * far / near))
        t = family.at_distance(x)
        step = min(t, family.stride)
        # Seen from far beyond the highest frequency, all frequencies are one.
        reach = (0,) if x > 2 * fastest else (-1, 0, 1) if best else range(-3, 4)
        places = {round(y / step) + k for y in beam for k in reach}
        peaks = [visit(family, t, k * step) for k in sorted(places) if k >= 0 or not family.even]
        peaks.sort(key=lambda peak: -peak.log_gain)
        flat = bool(best) and not peaks[0].log_gain > best[-1].log_gain + breadth.rise
        saturated = saturated + 1 if flat else 0
        best.append(peaks[0])
        others = [p for p in peaks[1 : breadth.beam] if not log_ratio(family, p) < empty]
        beam, x = [peak.y for peak in [peaks[0], *others]], x / 2
    return best


def _is_near(first: Peak, second: Peak, apart: float) -> bool:
    """Tell whether two points lie on one feature, given that features shrink with ``t``."""
    across = abs(first.y - second.y) / max(first.t, second.t)
    return math.hypot(math.log(first.t / second.t), across) < apart


def _ascend(family: Family, start: Peak, low: float, tops: list[Peak]) -> Peak | None:
    """Return the local maximum above ``start``; None if that is one of the ``tops``.

    Each point costs a factorisation, and among clustered singular values Newton's model is so poor
    that BFGS needs a third as many.
    """
    from scipy.optimize import minimize

    high = family.at_distance(_FARTHEST * max(family.resolvent.size, abs(start.sample.point)))
    unit, best = min(start.width, family.stride), start
    origin = np.array([family.stretch(start.t), start.y / unit])

    def loss(z: Matrix) -> tuple[float, Matrix]:
        nonlocal best
        t, rate, _ = family.unstretch(z[0])
        y = 0.0 if family.even and abs(z[1]) < _SNAP else z[1] * unit
        peak = start if (z == origin).all() else visit(family, t, y)
        if peak.log_gain == -math.inf:
            return 1 - log_ratio(family, start), np.zeros(2)
        best = max(best, peak, key=lambda peak: log_ratio(family, peak))
        slopes = (family.weight_slopes(t)[0] + peak.first.real) * rate, -peak.first.imag * unit
        return -log_ratio(family, peak), -np.array(slopes)

    def is_known() -> bool:
        higher = (
            top for top in tops if log_ratio(family, top) + _MOVED_RTOL > log_ratio(family, best)
        )
        return any(_is_near(best, top, _SAME_PEAK) for top in higher)

    def stop_if_known(_: Matrix) -> None:
        if is_known():
            raise StopIteration

    bounds = [(family.stretch(low), family.stretch(high)), (None, None)]
    minimize(
        loss,
        origin,
        method="L-BFGS-B",
        jac=True,
        bounds=bounds,
        callback=stop_if_known,
        options=_BFGS,
    )
    return None if is_known() else best


def _climb(family: Family, peak: Peak, low: float, tops: list[Peak]) -> None:
    """Add to ``tops`` the maximum of one singular value, and of any other that overtakes it."""
    resolvent, height = family.resolvent, -math.inf
    for _ in range(_CLIMB_ROUNDS):
        resolvent.effort, resolvent.warm = REPORT, False
        fresh = visit(family, peak.t, peak.y)
        resolvent.effort, resolvent.warm = STEER, True
        # Mirror-image branches of a real system cross on the axis, where no slope shows them.
        for share in _OFF_AXIS if family.even and peak.y == 0 and height > -math.inf else ():
            if not log_ratio(family, fresh) > height + _MOVED_RTOL:
                fresh = visit(family, peak.t, share * min(peak.t, family.stride))
        if not log_ratio(family, fresh) > height + _MOVED_RTOL:
            return
        if (top := _ascend(family, fresh, low, tops)) is None:
            return
        tops.append(top)
        peak, height = top, log_ratio(family, top)


@dataclass(frozen=True)
class Hint:
    """A distance from the boundary and a frequency at which the ratio is high, and its input."""

    distance: float
    frequency: float
    input: Any


class Survey:
    """A rough map of the Kreiss ratio of a large system, no nearer the boundary than ``nearest``.

    Attributes:
        ratio: The highest ratio on the map.
    """

    def __init__(self, system: Any, nearest: float = 0.0) -> None:
        self._system = system
        self._resolvent = resolvent = system.resolvent()
        self._family = family = (Circles if system.discrete else Lines)(resolvent)
        size = max(system.norm, system.discrete) or 1.0
        self._least = least = max(clearance(system.stability, size), _NEAREST_RTOL * size, nearest)
        self._breadth = breadth = _WIDE if system.is_cheap else _NARROW
        resolvent.effort = RANK
        self._path = _descend(system, family, breadth, max(size, least), least)
        starts = [peak for peak in self._path if not self._is_on_slope(peak, _NEXT_CURVE)]
        starts += [visit(family, *family.coordinates(point)) for point in self._near_poles()]
        self._starts = self._ranked(starts)
        self.ratio = max(map(self._ratio, self._starts), default=0.0)

    def _near_poles(self) -> list[complex]:
        """Return points beside known eigenvalues, where the descent may miss a narrow peak."""
        discrete, real, least = self._system.discrete, self._system.real, self._least
        if not (spectrum := self._system.eigenvalues()).size:
            return []
        points = starting_points(spectrum, discrete, real, least)
        most = len(points) + self._breadth.poles
        for k in np.argsort(-excess(spectrum, discrete))[: 8 * self._breadth.poles]:
            mirror = starting_points(spectrum[k : k + 1], discrete, real, least)[0]
            if all(abs(mirror - point) > distance(mirror, discrete) / 2 for point in points):
                points.append(mirror)
        return points[:most]

    def _ratio(self, peak: Peak) -> float:
        return math.exp(log_ratio(self._family, peak))

    def _ranked(self, peaks: list[Peak]) -> list[Peak]:
        return sorted((p for p in peaks if p.log_gain > -math.inf), key=self._ratio, reverse=True)

    def _worthwhile(self, peaks: list[Peak]) -> list[Peak]:
        """Drop the points that are low, or near an earlier one."""
        kept, (share, apart) = list[Peak](), (self._breadth.share, self._breadth.apart)
        for peak in peaks:
            is_high = self._ratio(peak) >= share * self.ratio
            if is_high and not any(_is_near(peak, other, apart) for other in kept):
                kept.append(peak)
        return kept

    def _is_on_slope(self, peak: Peak, apart: float) -> bool:
        higher = (other for other in self._path if self._ratio(other) > self._ratio(peak))
        return any(_is_near(peak, other, apart) for other in higher)

    def _is_on_plateau(self, peak: Peak) -> bool:
        """Tell whether the ratio is the same further out: the response has settled by this time."""
        outer = [other for other in self._path if other.t > peak.t][-_PLATEAU_LEVELS:]
        return len(outer) == _PLATEAU_LEVELS and all(
            abs(other.y - peak.y) <= other.t
            and abs(self._ratio(other) / self._ratio(peak) - 1) < _IDLE_RTOL
            for other in outer
        )

    def hints(self) -> list[Hint]:
        """Return the places whose times and frequencies are worth a look, the likeliest first."""
        peaks, direct = self._ranked(self._starts + self._path), self._system.direct_gain
        idle = [p for p in peaks if abs(self._ratio(p) - direct) < _IDLE_RTOL * direct]
        peaks = [p for p in peaks if not (any(p is q for q in idle) or self._is_on_plateau(p))]
        if self.ratio < _IDLE_GROWTH * direct:
            # The ratio averages over time, so a slight growth peaks where it has begun to fall.
            rising = sum(self._ratio(p) > direct for p in peaks)
            idle.sort(key=lambda peak: peak.t)
            peaks = peaks[:rising] + idle[:1] + peaks[rising:] + idle[1:]
        peaks, discrete = self._worthwhile(peaks)[: self._breadth.hints], self._system.discrete
        return [Hint(distance(p.sample.point, discrete), p.y, p.sample.input) for p in peaks]

    def climb(self) -> KreissResult:
        """Climb from the best points of the map, and return the highest ratio."""
        system, family, tops = self._system, self._family, list[Peak]()
        breadth, starts = self._breadth, self._worthwhile(self._starts)
        starts = [peak for peak in starts if not self._is_on_slope(peak, breadth.apart)]
        for k, start in enumerate(starts := starts[: breadth.climbs]):
            report("climbing to a peak of the Kreiss ratio", k / len(starts))
            if not tops or self._ratio(start) >= breadth.rival * max(map(self._ratio, tops)):
                _climb(family, start, family.at_distance(self._least), tops)
        samples = [top.sample for top in self._ranked(tops)]
        # A climb that has run into a pole ends beside the eigenvalue.
        system.eigenvalues(near=[top.point for top in samples[:1]])
        value, point = best_of(samples, system.direct_gain, system.discrete, system.real)
        reason, evaluations = system.caveat, family.resolvent.evaluations
        result = KreissResult(value, math.inf, False, point, reason, "sparse", 0, evaluations)
        if point == AT_INFINITY:
            return result
        top = max(samples, key=lambda top: distance(top.point, system.discrete) * top.gain)
        if system.marginal:
            # So near an eigenvalue, the rounding that has moved it off the boundary shows.
            lost = self._resolvent.sensitivity(top)
            result = replace(result, value=value * max(1 - lost, 0.0))
        vectors: Any = top.input, top.state
        v, state = map(np.conj, vectors) if top.point.imag * point.imag < 0 else vectors
        return with_modes(result, system.ports.modes([v], [state]))


def search_plane(system: System) -> KreissResult:
    """Search for the largest Kreiss ratio of a system that is not known to be unstable."""
    return Survey(system).climb()
