"""An attained Kreiss ratio, for a system too large for level-set tests.

Far from the boundary the resolvent norm is smooth, and its features shrink with the distance. So
the search starts far out and halves the distance again and again, keeping the best few points of
each curve. The best points of all, and the mirror images of eigenvalues, are then climbed.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kreisslib._core.peaks import local_maxima
from kreisslib._core.progress import report
from kreisslib._core.resolvent import RANK, REPORT, STEER
from kreisslib._core.results import AT_INFINITY, KreissResult, with_modes
from kreisslib._core.system import System
from kreisslib.analysis.kreiss.ascent import Peak, log_ratio, polish, visit
from kreisslib.analysis.kreiss.circles import Circles
from kreisslib.analysis.kreiss.family import Family, safe_log
from kreisslib.analysis.kreiss.seeds import best_of, clearance, distance, starting_points
from kreisslib.analysis.kreiss.theorem1 import Lines

_BEAM_WIDTH = 3
# The descent ends once halving the distance has raised the gain by less than this (in logarithm)
# several times running. From there on the ratio only falls.
_SATURATED, _SATURATED_LEVELS = 0.03, 3
_NEAREST_RTOL = 1e-13
_FARTHEST = 1e6
_CLIMBS, _CLIMB_ROUNDS = 4, 8
# A maximum counts as having moved if a fresh start vector raises it by more than this.
_MOVED_RTOL = 1e-9
# Around a point where the ratio of whole states is under this, it nowhere exceeds 1.
_EMPTY = 0.72
# The growth is sought wherever the ratio reaches this share of its highest.
_HINT_SHARE = 0.125
# For a costly system, a point may lie this share of the way from the highest ratio to that at
# infinity, and must lie this far from a higher point, in units of the distance from the boundary.
_COSTLY_SHARE, _HINTS_APART, _COSTLY_HINTS = 0.5, 1.2, 4


def _descend(family: Family, far: float, near: float, empty: float) -> list[Peak]:
    """Return the best point of each curve, from distance ``far`` in to distance ``near``."""
    best: list[Peak] = []
    beam, x, saturated = [0.0], far, 0
    while x >= near and saturated < _SATURATED_LEVELS:
        report("surveying the plane", math.log(far / x) / math.log(2 * far / near))
        t = family.at_distance(x)
        step = min(t, family.stride)
        reach = (-1, 0, 1) if best else range(-3, 4)
        places = {round(y / step) + k for y in beam for k in reach}
        peaks = [visit(family, t, k * step) for k in sorted(places) if k >= 0 or not family.even]
        peaks.sort(key=lambda peak: -peak.log_gain)
        flat = bool(best) and not peaks[0].log_gain > best[-1].log_gain + _SATURATED
        saturated = saturated + 1 if flat else 0
        best.append(peaks[0])
        others = [p for p in peaks[1:_BEAM_WIDTH] if not log_ratio(family, p) < safe_log(empty)]
        beam, x = [peak.y for peak in [peaks[0], *others]], x / 2
    return best


def _is_near(first: Peak, second: Peak, apart: float) -> bool:
    """Tell whether two points lie on one feature, given that features shrink with ``t``."""
    across = abs(first.y - second.y) / max(first.t, second.t)
    return math.hypot(math.log(first.t / second.t), across) < apart


def _maximum(family: Family, start: Peak, low: float) -> Peak:
    """Climb one singular value's branch, and go on along any other that overtakes it."""
    resolvent = family.resolvent
    high = family.at_distance(_FARTHEST * max(resolvent.size, abs(start.sample.point)))
    top, height = start, -math.inf
    for _ in range(_CLIMB_ROUNDS):
        resolvent.effort, resolvent.warm = REPORT, False
        fresh = visit(family, top.t, top.y)
        if not log_ratio(family, fresh) > height + _MOVED_RTOL:
            break
        resolvent.effort, resolvent.warm = STEER, True
        top = polish(family, fresh, low, high)
        height = log_ratio(family, top)
    return top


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
        self._system, resolvent = system, system.resolvent()
        self._family = family = (Circles if system.discrete else Lines)(resolvent)
        size = max(system.norm, system.discrete) or 1.0
        self._least = least = max(clearance(system.stability, size), _NEAREST_RTOL * size, nearest)
        resolvent.effort = RANK
        self._path = _descend(family, max(size, least), least, _EMPTY if system.plain else 0.0)
        heights = np.array([log_ratio(family, peak) for peak in self._path])
        starts = [self._path[k] for k in np.flatnonzero(local_maxima(heights))]
        if (spectrum := system.eigenvalues()).size:
            points = starting_points(spectrum, system.discrete, system.real, least)
            starts += [visit(family, *family.coordinates(point)) for point in points]
        self._starts = self._ranked(starts)
        self.ratio = max(map(self._ratio, self._starts), default=0.0)

    def _ratio(self, peak: Peak) -> float:
        return math.exp(log_ratio(self._family, peak))

    def _ranked(self, peaks: list[Peak]) -> list[Peak]:
        return sorted((p for p in peaks if p.log_gain > -math.inf), key=self._ratio, reverse=True)

    def _worthwhile(self, peaks: list[Peak], apart: float) -> list[Peak]:
        """Thin out the ranked points of a costly system: those near a higher one, and low ones."""
        direct = self._system.direct_gain
        floor = self.ratio - _COSTLY_SHARE * abs(self.ratio - direct)
        kept = peaks[:1]
        for peak in peaks[1:]:
            if self._ratio(peak) >= floor and not any(_is_near(peak, p, apart) for p in kept):
                kept.append(peak)
        return kept

    def hints(self) -> list[Hint]:
        """Return the places whose times and frequencies are worth a look, the highest first."""
        peaks = self._ranked(self._starts + self._path)
        if self._system.is_cheap:
            peaks = [peak for peak in peaks if self._ratio(peak) >= _HINT_SHARE * self.ratio]
        else:
            peaks = self._worthwhile(peaks, _HINTS_APART)[:_COSTLY_HINTS]
        discrete = self._system.discrete
        return [Hint(distance(p.sample.point, discrete), p.y, p.sample.input) for p in peaks]

    def climb(self) -> KreissResult:
        """Climb from the best points of the map, and return the highest ratio."""
        system, family, tops = self._system, self._family, list[Peak]()
        starts = self._starts if system.is_cheap else self._worthwhile(self._starts, _HINTS_APART)
        for k, start in enumerate(starts := starts[:_CLIMBS]):
            report("climbing to a peak of the Kreiss ratio", k / len(starts))
            tops.append(_maximum(family, start, family.at_distance(self._least)))
        samples = [top.sample for top in tops]
        # A climb that has run into a pole ends beside the eigenvalue.
        system.eigenvalues(near=[top.point for top in samples])
        value, point = best_of(samples, system.direct_gain, system.discrete, system.real)
        reason, evaluations = system.stability.caveat, family.resolvent.evaluations
        result = KreissResult(value, math.inf, False, point, reason, "sparse", 0, evaluations)
        if point == AT_INFINITY:
            return result
        top = max(samples, key=lambda top: distance(top.point, system.discrete) * top.gain)
        result = replace(result, point=top.point)
        return with_modes(result, system.ports.modes([top.input], [top.state]))


def search_plane(system: System) -> KreissResult:
    """Search for the largest Kreiss ratio of a system that is not known to be unstable."""
    return Survey(system).climb()
