"""What the analysis routines return."""

import math
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from kreisslib._core.types import Matrix

#: The ``point`` of a Kreiss ratio that is reached only in the limit.
AT_INFINITY = complex(math.inf, 0.0)
# Modes whose imaginary parts are smaller than this are real but for rounding.
_REAL_RTOL = 1e-13
#: How the ``reason`` begins if more work would have narrowed the bracket.
OUT_OF_BUDGET = "the work budget"


def describe_bracket(value: float, upper: float, certified: bool, reason: str) -> str:
    """Return the part of a ``repr`` that all brackets share."""
    text = f"value={value:.10g}, upper={upper:.10g}, certified={certified}"
    return f"{text}, reason={reason!r}" if reason else text


@dataclass(frozen=True, repr=False)
class KreissResult:
    """A bracket ``value <= K <= upper`` on a Kreiss constant.

    Attributes:
        value: The Kreiss ratio at ``point``; ``inf`` for an unstable matrix.
        upper: An upper bound, or ``inf`` where none was established.
        certified: Whether ``upper <= value * (1 + rtol)`` was established.
        point: Where ``value`` is attained. It is ``inf`` when the value is the limit at
            infinity, and the offending eigenvalue when the matrix is unstable.
        reason: Why the result is uncertified or infinite; otherwise empty.
        method: ``"hinf"``, ``"mu"`` or ``"sparse"``.
        eigenproblems: The number of level-set eigenproblems solved.
        evaluations: The number of resolvent norms computed.
        input, output: Unit vectors, in the caller's coordinates and weight. The distance of
            ``point`` from the boundary times the resolvent there maps ``input`` to ``value`` times
            ``output``. They are None where the value is only a limit, or infinite.
    """

    value: float
    upper: float
    certified: bool
    point: complex
    reason: str = ""
    method: str = "hinf"
    eigenproblems: int = 0
    evaluations: int = 0
    input: Matrix | None = field(default=None, compare=False)
    output: Matrix | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        bracket = describe_bracket(self.value, self.upper, self.certified, self.reason)
        return (
            f"KreissResult({bracket}, point={self.point:.10g}, method={self.method!r}, "
            f"eigenproblems={self.eigenproblems}, evaluations={self.evaluations})"
        )


@dataclass(frozen=True, repr=False)
class GrowthResult:
    """A bracket ``value <= M0 <= upper`` on the transient growth.

    Attributes:
        value: The norm of the response at ``time``; ``inf`` for an unstable matrix.
        upper: An upper bound over all times, or ``inf`` where none was established.
        certified: Whether ``upper <= value * (1 + rtol)`` was established.
        time: When ``value`` is attained; a whole number of steps in discrete time.
        reason: Why the result is uncertified or infinite; otherwise empty.
        evaluations: The number of times at which the response was computed.
        input, output: The optimal disturbance, and the direction of its response at ``time``: unit
            vectors in the caller's coordinates and weight. They are None where the value is only
            a limit, or infinite.
    """

    value: float
    upper: float
    certified: bool
    time: float
    reason: str = ""
    evaluations: int = 0
    input: Matrix | None = field(default=None, compare=False)
    output: Matrix | None = field(default=None, compare=False)

    @property
    def energy(self) -> float:
        """The growth of energy, ``value`` squared: the G of fluid dynamics."""
        return self.value * self.value

    def __repr__(self) -> str:
        bracket = describe_bracket(self.value, self.upper, self.certified, self.reason)
        return f"GrowthResult({bracket}, time={self.time:.6g}, evaluations={self.evaluations})"


@dataclass(frozen=True, repr=False, eq=False)
class Modes:
    """Leading singular triplets: the operator maps each input to its gain times its output.

    Attributes:
        gains: The gains, the largest first.
        inputs, outputs: A column for each gain, orthonormal in the caller's weight.
    """

    gains: Matrix
    inputs: Matrix
    outputs: Matrix

    def __post_init__(self) -> None:
        # A mode's phase is free. Making its largest input positive keeps real modes real.
        largest = self.inputs[abs(self.inputs).argmax(axis=0), np.arange(len(self.gains))]
        phase = largest / np.where(largest, abs(largest), 1) + (largest == 0)
        inputs, outputs = self.inputs / phase, self.outputs / phase
        if all(abs(M.imag).max() <= _REAL_RTOL * abs(M).max() for M in (inputs, outputs)):
            inputs, outputs = inputs.real, outputs.real
        object.__setattr__(self, "inputs", inputs)
        object.__setattr__(self, "outputs", outputs)

    def __repr__(self) -> str:
        return f"Modes(gains=[{', '.join(f'{gain:.10g}' for gain in self.gains)}])"


Result = TypeVar("Result", KreissResult, GrowthResult)


def is_closed(value: float, upper: float, rtol: float) -> bool:
    """Tell whether a bracket is finite and within ``rtol``."""
    return bool(upper <= value * (1 + rtol) and upper < math.inf)


def widened(result: Result, error: float, offset: float, least: float, rtol: float) -> Result:
    """Widen a bracket by a relative ``error`` and an ``offset`` that its system's entries carry.

    ``least`` is known exactly.
    """
    if not (error or offset) or result.value == math.inf:
        return result
    value = max(result.value * (1 - min(error, 1.0)), least)
    upper = max((result.upper + offset) / (1 - error), value) if error < 1 else math.inf
    certified = is_closed(value, upper, rtol)
    reason = (
        "the weight, E or the split of the marginal modes is so ill-conditioned that rounding "
        f"leaves the norm known only to {error + offset / (value or 1.0):.1e}"
    )
    reason = "" if certified else result.reason or reason
    return replace(result, value=value, upper=upper, certified=certified, reason=reason)


def with_modes(result: Result, modes: Modes) -> Result:
    """Attach the leading mode to a result."""
    return replace(result, input=modes.inputs[:, 0], output=modes.outputs[:, 0])


def intersection(first: Result, second: Result, rtol: float) -> Result:
    """Return what two brackets on the same quantity establish together."""
    best = second if second.value >= first.value else first
    upper = max(min(first.upper, second.upper), best.value)
    certified = is_closed(best.value, upper, rtol)
    reason = "" if certified else second.reason or first.reason
    evaluations = first.evaluations + second.evaluations
    return replace(best, upper=upper, certified=certified, reason=reason, evaluations=evaluations)


def tightened(rtol: float, error: float) -> float:
    """Return the tolerance to work to, so that ``widened`` can still meet ``rtol``."""
    return max(rtol - 2 * error, rtol / 10)


@dataclass(frozen=True, repr=False)
class HinfResult:
    """An H∞ norm.

    Attributes:
        value: The gain at ``frequency``; ``inf`` for an unstable system.
        frequency: Where the gain peaks, in radians per unit time; it may be ``inf``.
        reason: Why the value is infinite or in doubt; otherwise empty.
        eigenproblems: The number of level-set eigenproblems solved.
        evaluations: The number of gains computed.
    """

    value: float
    frequency: float
    reason: str = ""
    eigenproblems: int = 0
    evaluations: int = 0

    def __repr__(self) -> str:
        reason = f", reason={self.reason!r}" if self.reason else ""
        return (
            f"HinfResult(value={self.value:.10g}, frequency={self.frequency:.6g}{reason}, "
            f"eigenproblems={self.eigenproblems}, evaluations={self.evaluations})"
        )
