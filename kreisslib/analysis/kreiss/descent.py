"""An attained Kreiss ratio, for a system too large for level-set tests.

Far from the boundary the resolvent norm is smooth, and its features shrink with the distance. So
the search starts far out and halves the distance again and again, keeping the best few points of
each curve. The best points of all, and the mirror images of eigenvalues, are then climbed.
"""

import math

import numpy as np

from kreisslib._core.peaks import local_maxima
from kreisslib._core.resolvent import RANK, REPORT, STEER
from kreisslib._core.results import KreissResult
from kreisslib._core.system import System
from kreisslib.analysis.kreiss.ascent import Peak, log_ratio, polish, visit
from kreisslib.analysis.kreiss.circles import Circles
from kreisslib.analysis.kreiss.family import Family
from kreisslib.analysis.kreiss.seeds import best_of, clearance, starting_points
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


def _descend(family: Family, far: float, near: float) -> list[Peak]:
    """Return the best point of each curve, from distance ``far`` in to distance ``near``."""
    best: list[Peak] = []
    beam, x, saturated = [0.0], far, 0
    while x >= near and saturated < _SATURATED_LEVELS:
        t = family.at_distance(x)
        step = min(t, family.stride)
        reach = (-1, 0, 1) if best else range(-3, 4)
        places = {round(y / step) + k for y in beam for k in reach}
        peaks = [visit(family, t, k * step) for k in sorted(places) if k >= 0 or not family.even]
        peaks.sort(key=lambda peak: -peak.log_gain)
        flat = bool(best) and not peaks[0].log_gain > best[-1].log_gain + _SATURATED
        saturated = saturated + 1 if flat else 0
        best.append(peaks[0])
        beam, x = [peak.y for peak in peaks[:_BEAM_WIDTH]], x / 2
    return best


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


def search_plane(system: System) -> KreissResult:
    """Search for the largest Kreiss ratio of a system that is not known to be unstable."""
    resolvent = system.resolvent()
    family = (Circles if system.discrete else Lines)(resolvent)
    size = max(system.norm, system.discrete) or 1.0
    least = max(clearance(system.stability, size), _NEAREST_RTOL * size)
    resolvent.effort = RANK
    path = _descend(family, size, least)
    heights = np.array([log_ratio(family, peak) for peak in path])
    starts = [path[k] for k in np.flatnonzero(local_maxima(heights))]
    if (spectrum := system.eigenvalues()).size:
        points = starting_points(spectrum, system.discrete, system.real, least)
        starts += [visit(family, *family.coordinates(point)) for point in points]
    starts.sort(key=lambda peak: -log_ratio(family, peak))
    usable = [peak for peak in starts[:_CLIMBS] if peak.log_gain > -math.inf]
    tops = [_maximum(family, peak, family.at_distance(least)).sample for peak in usable]
    # A climb that has run into a pole ends beside the eigenvalue.
    system.eigenvalues(near=[top.point for top in tops])
    value, point = best_of(tops, system.direct_gain, system.discrete, system.real)
    reason = system.stability.caveat
    return KreissResult(value, math.inf, False, point, reason, "sparse", 0, resolvent.evaluations)
