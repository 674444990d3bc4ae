"""The chord bound between two tested curves, and where to put the next curve."""

import math
from dataclasses import dataclass

from kreisslib.analysis.kreiss.ascent import Peak
from kreisslib.analysis.kreiss.family import Family

# Steps are planned this much shorter than the model allows, so that most succeed at once.
_CAUTION = 0.93
# The model's curvature is kept above this share of the weight's, so that it can be refitted.
_LEAST_CURVATURE = 1e-3


@dataclass(frozen=True, slots=True)
class Node:
    """A curve on which log gain is at most ``bound``; ``peak`` is its peak, if it was tested."""

    t: float
    bound: float
    peak: Peak | None = None


def chord_bound(family: Family, a: Node, b: Node) -> float:
    """Bound the log of the Kreiss ratio between two curves, by the convexity of log gain."""
    if a.bound == math.inf or b.bound == math.inf:
        return math.inf
    slope = (b.bound - a.bound) / (b.t - a.t)
    t = min(max(family.maximiser(slope), min(a.t, b.t)), max(a.t, b.t))
    return family.log_weight(t) + a.bound + slope * (t - a.t)


class Forecast:
    """A guess at log gain near a tested curve. It places curves, and proves nothing."""

    def __init__(self, family: Family, node: Node, peak: Peak) -> None:
        self._family, self._node = family, node
        flat = peak.log_gain <= family.floor
        self._slope = 0.0 if flat else peak.first.real
        least = -_LEAST_CURVATURE * family.weight_slopes(node.t)[1]
        self._curvature = least if flat else max(peak.curvature, least)
        self._fit = 1.0

    def refit(self, t: float, bound: float) -> None:
        """Make the forecast agree with what was found on curve ``t``."""
        step = t - self._node.t
        if (bend := self._curvature * step * step / 2) > 0 and math.isfinite(bound):
            self._fit = max((bound - self._node.bound - self._slope * step) / bend, 1e-3)

    def reach(self, end: float, target: float) -> float:
        """Return the share of the way to ``end`` that one chord is expected to cover."""
        node = self._node

        def covers(share: float) -> bool:
            step = share * (end - node.t)
            bound = node.bound + self._slope * step + self._fit * self._curvature * step**2 / 2
            t = node.t + step
            return t == node.t or chord_bound(self._family, node, Node(t, bound)) <= target

        if covers(1.0):
            return 1.0
        short, long = 1e-18, 1.0
        for _ in range(12):
            middle = math.sqrt(short * long)
            short, long = (middle, long) if covers(middle) else (short, middle)
        return _CAUTION * short
