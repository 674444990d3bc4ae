"""The response of a sparse system, applied to vectors.

The exponential is applied by steps of the (5, 6) Padé approximant, each a few sparse solves. It
damps the modes that a step cannot resolve, so stiffness costs nothing, and a gain is accepted
only when half the step length gives the same.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from kreisslib._core.linalg import adjoint, length, times_adjoint
from kreisslib._core.sparse.linalg import lanczos_norm, noise
from kreisslib._core.system import System
from kreisslib._core.types import Matrix, Solver

#: Relative accuracy and number of Lanczos steps: to rank times, to draw, and to report a value.
RANK, DRAW, REPORT = (1e-3, 8), (1e-6, 20), (1e-9, 30)

_DEGREE = 6
_MOST_STEPS, _MOST_DISCRETE_STEPS = 512, 2**14
# With the most steps, a gain is still used if its discrepancy is under this share.
_USABLE_RTOL = 1e-2
# A gain under this share of the one at time zero is resolved no better than that share is.
_NEGLIGIBLE = 1e-2
_LEAST_TRACE_STEPS = 64


@cache
def _partial_fractions() -> tuple[Matrix, Matrix]:
    """Return poles p and weights w such that Σ w / (p - z) approximates exp(z)."""

    def terms(degree: int, sign: int) -> Polynomial:
        shares = [math.comb(degree, k) / math.perm(2 * _DEGREE - 1, k) for k in range(degree + 1)]
        return Polynomial([share * sign**k for k, share in enumerate(shares)])

    numerator, denominator = terms(_DEGREE - 1, 1), terms(_DEGREE, -1)
    poles = denominator.roots()
    poles = poles - denominator(poles) / denominator.deriv()(poles)
    return poles, -numerator(poles) / denominator.deriv()(poles)


class Flow:
    """Applies C exp(At) B, or C Aᵗ B, and remembers the input that it amplified most recently.

    Attributes:
        work: The number of time steps taken.
        evaluations: The number of norms computed.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self.work = self.evaluations = 0
        self._noise = self._input = noise(system.B.shape[1])
        self._steps = {0.0: 1}
        self._factored: tuple[float, list[tuple[complex, Solver | None]]] = (0.0, [])

    def _terms(self, step: float) -> list[tuple[complex, Solver | None]]:
        if self._factored[0] != step:
            poles, weights = _partial_fractions()
            if self._system.real:
                # Conjugate poles give conjugate terms.
                poles, weights = poles[poles.imag > 0], 2 * weights[poles.imag > 0]
            solvers = (self._system.factor(pole / step) for pole in poles)
            self._factored = step, list(zip(weights / step, solvers, strict=True))
        return self._factored[1]

    def _march(self, x: Matrix, step: float, steps: int, back: bool = False) -> Iterator[Matrix]:
        """Yield the state after each step; ``back`` follows the adjoint system."""
        system = self._system
        self.work += steps
        A = adjoint(system.A) if back and system.discrete else system.A
        for _ in range(steps):
            if system.discrete:
                x = A @ x
            else:
                total = np.zeros(len(x), dtype=complex)
                for weight, solve in self._terms(step):
                    term = math.nan if solve is None else solve(x, back)
                    total += (weight.conjugate() if back else weight) * term
                x = total.real if system.real else total
            yield x

    def _apply(self, v: Matrix, time: float, steps: int, back: bool = False) -> Matrix:
        B, C = self._system.B, self._system.C
        start = times_adjoint(C, v) if back else B @ v
        (x,) = deque(self._march(start, time / steps, steps, back), maxlen=1)
        return times_adjoint(B, x) if back else C @ x

    def _maximise(self, time: float, steps: int, start: Matrix, effort: tuple[float, int]) -> float:
        _, self._input = lanczos_norm(
            lambda v: self._apply(v, time, steps),
            lambda u: self._apply(u, time, steps, back=True),
            start,
            *effort,
        )
        return length(self._apply(self._input, time, steps))

    def _steps_for(self, time: float) -> int:
        """Return the number of steps that sufficed at the nearest earlier time."""
        if self._system.discrete:
            return round(time)
        return self._steps[max(earlier for earlier in self._steps if earlier <= time)]

    def norm(self, time: float, effort: tuple[float, int], warm: bool = False) -> float:
        """Return the norm at ``time`` from below, or NaN if too many steps would be needed."""
        system, steps = self._system, self._steps_for(time)
        self.evaluations += 1
        if time == 0:
            return system.direct_gain
        if steps > _MOST_DISCRETE_STEPS:
            return math.nan
        coarse = self._maximise(time, steps, self._input if warm else self._noise, effort)
        if system.discrete:
            return coarse
        is_optimal = True
        while True:
            fine = length(self._apply(self._input, time, 2 * steps))
            error, size = abs(fine - coarse), max(fine, _NEGLIGIBLE * system.direct_gain)
            if error > 10 * effort[0] * size and steps < _MOST_STEPS:
                coarse, steps, is_optimal = fine, 2 * steps, False
            elif not error <= _USABLE_RTOL * size:
                return math.nan
            elif not is_optimal:
                coarse, is_optimal = self._maximise(time, steps, self._input, effort), True
            else:
                self._steps[time] = steps
                return max(fine - error, 0.0)

    def loudest(self, time: float) -> tuple[float, float]:
        """Follow the last input to twice ``time``; return when it peaks, and the step length."""
        system, steps = self._system, self._steps_for(time)
        steps = 2 * steps if system.discrete else max(4 * steps, _LEAST_TRACE_STEPS)
        step = 2 * time / steps
        outputs = [length(system.C @ x) for x in self._march(system.B @ self._input, step, steps)]
        return step * (1 + int(np.nan_to_num(outputs).argmax())), step
