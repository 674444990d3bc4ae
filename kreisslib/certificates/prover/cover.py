"""Where the curves go: as few strips as will cover the region between the boundary and the tail."""

import json
import math
import sys
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from itertools import pairwise

from kreisslib._core.advice import advice
from kreisslib._core.progress import report
from kreisslib._core.results import AT_INFINITY
from kreisslib.certificates import verify
from kreisslib.certificates.prover.evidence import Evidence, Record

# A curve's level lies above its gain by this share of the room under the bound, up to a limit.
_MARGIN_SHARE, _WIDEST_MARGIN = 0.05, 0.01
# No level stands for a ratio below this share of the bound: it would only cost precision.
_LEAST_RATIO = 1e-4
# The longest step that a strip can take is found to within this factor.
_STEP_FACTOR = 1.25


@dataclass(frozen=True)
class _Curve:
    distance: float
    gain: float
    level: float


def compact(value: object) -> str:
    """Return JSON without spaces."""
    return json.dumps(value, separators=(",", ":"))


def _require_within(count: int, limit: int, what: str) -> None:
    if count > limit:
        cure = advice("rtol", "--rtol")
        raise ValueError(f"it would take over {limit} {what}, which a wider {cure} may avoid")


def _decimal(x: Fraction, digits: int, side: int) -> Decimal:
    """Return a decimal at or just below ``x`` whose nearest double does not lie on its ``side``."""
    if x and not sys.float_info.min <= x <= sys.float_info.max:
        raise ArithmeticError("K is out of the range of doubles; scale B or C")
    context = Context(prec=digits, rounding=ROUND_FLOOR)
    value = context.divide(x.numerator, x.denominator)
    while Decimal(float(value)).compare(value) == side:
        value = context.next_minus(value)
    return value


class Cover:
    """Gathers the parts of a proof, or raises ``ArithmeticError`` if rounding defeats it.

    Attributes:
        lower, upper: The bounds.
        parts: The evidence, under the keys of the file.
    """

    def __init__(self, evidence: Evidence, rtol: float) -> None:
        self._evidence, self._rtol, self._tolerance = evidence, rtol, math.log1p(rtol)
        self.lower = self.upper = Decimal(0)
        report("proving stability")
        gain, is_zero = evidence.peak(0.0)[0], evidence.checker.is_zero()
        level = max(evidence.unit, 2 * gain) if is_zero else gain * math.exp(_WIDEST_MARGIN)
        if not 0 < level < math.inf:
            raise ArithmeticError("the gain on the boundary is lost in rounding, or out of range")
        self._first = _Curve(0.0, gain, level)
        self.parts: Record = {"witness": {}, "curves": [self._record(self._first)]}
        self._attain(AT_INFINITY)
        if not is_zero:
            self._cover()

    def _record(self, curve: _Curve) -> Record:
        P = self._evidence.curve(curve.distance, curve.gain, curve.level)
        if P is None:
            raise ArithmeticError(f"the gain at distance {curve.distance:.6g} could not be bounded")
        return {"distance": curve.distance, "level": curve.level} | P

    def _attain(self, point: complex) -> None:
        """Raise both bounds, if the ratio at ``point`` is the highest yet."""
        found = self._evidence.witness(point, self.parts["curves"][0], self._tolerance / 1000)
        if found and found[0] >= self.lower:
            digits = 5 + max(math.ceil(-math.log10(self._rtol)), 4)
            self.lower, self.parts["witness"] = _decimal(found[0], digits, 1), found[1]
            upper = Fraction(self.lower) * (1 + Fraction(self._rtol) * Fraction(999, 1000))
            self.upper = _decimal(upper, digits, -1)

    def _measure(self, distance: float) -> _Curve:
        """Estimate the gain on a curve and choose its level."""
        gain, point = self._evidence.peak(distance)
        if gain * distance > float(self.upper) * math.exp(-self._tolerance / 2):
            self._attain(point)
        most = float(self.upper) / distance
        if not gain < most * math.exp(-self._tolerance / 4):
            raise ArithmeticError(
                f"rounding spoils the estimate of the gain at distance {distance:.6g}"
            )
        base = max(gain, _LEAST_RATIO * most)
        margin = min(_MARGIN_SHARE * math.log(most / base), _WIDEST_MARGIN)
        return _Curve(distance, gain, base * math.exp(margin))

    def _tangent(self, a: _Curve, b: _Curve) -> float | None:
        """Return where the chord's bound on the ratio peaks, or None if it passes ``upper``."""
        discrete = self._evidence.discrete
        scale = math.log1p if discrete else float
        slope = math.log(b.level / a.level) / (scale(b.distance) - scale(a.distance))
        summit = -1 / (slope + discrete) if slope + discrete < 0 else math.inf
        t = min(max(summit, a.distance), b.distance)
        excess = math.log(t * a.level / float(self.upper)) + slope * (scale(t) - scale(a.distance))
        return t if excess < -self._tolerance / 100 else None

    def _next(self, last: _Curve, step: float, end: float) -> tuple[_Curve, float]:
        """Return about the farthest curve that one strip reaches, and the log of its step."""
        start = last.distance or float(self.upper) / last.level / math.e
        longest = math.log(end / start)
        found, short, long = None, 0.0, math.inf
        while found is None or (long > _STEP_FACTOR * 1.01 * short and found.distance < end):
            if step < self._tolerance / 100:
                raise ArithmeticError(f"no strip reaches beyond the distance {last.distance:.6g}")
            step = min(step, longest)
            curve = self._measure(end if step == longest else start * math.exp(step))
            if self._tangent(last, curve) is None:
                long = step
            else:
                found, short = curve, step
            step = (
                math.sqrt(short * long)
                if 0 < short < long < math.inf
                else step * (1.5 if short else 1 / 1.5)
            )
        return found, short

    def _cover(self) -> None:
        """Bound K from below at one point, and from above on strips and a tail."""
        report("finding the worst point")
        self._attain(self._evidence.summit(self._rtol / 4))
        if not self.lower:
            raise ArithmeticError("the ratio is lost in rounding errors")
        report("proving the tail")
        tail = self._evidence.tail(Fraction(self.upper), float(self.upper) / self._first.level / 2)
        if tail is None:
            raise ArithmeticError("the tail could not be bounded")
        end, self.parts["tail"] = tail
        curves, step = [self._first], 1.0
        size = len(compact(self.parts))
        while curves[-1].distance < end:
            report(f"placing curve {len(curves)}")
            curve, step = self._next(curves[-1], step, end)
            curves.append(curve)
            _require_within(len(curves), verify.MAX_CURVES, "curves")
        for k, (last, curve) in enumerate(pairwise(curves), 1):
            report(f"proving {len(curves)} curves", k / len(curves))
            record = {"tangent": self._tangent(last, curve)} | self._record(curve)
            self.parts["curves"].append(record)
            size += len(compact(record))
            _require_within(size, verify.MAX_BYTES, "bytes")
