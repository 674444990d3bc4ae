"""The response exp(At) B at dyadic times."""

import math
from functools import lru_cache

import numpy as np

from kreisslib._core.linalg import balanced, one_norm, power_of_two, spectral_norm
from kreisslib._core.system import System
from kreisslib._core.types import Matrix

# Steps with ‖A‖·τ up to 2^-10 are computed directly. Six terms of the exponential series are then
# exact to rounding.
_DIRECT_BITS = 10
_TERMS = 6
# Continuous time is counted in ticks with ‖A‖·tick about 2^-40, finer than any rtol needs.
_TICK_BITS = 40
_CACHE_BYTES = 2**27
# A transition matrix with a norm under this has no mode left that is close to 1.
_DECAYED = 0.5


def increment(A: Matrix, time: float) -> Matrix:
    """Return exp(A·time) - I for a short time."""
    step = A * time
    total = step / _TERMS
    for k in range(_TERMS - 1, 0, -1):
        total = (step + step @ total) / k
    return total


def _doubled(change: Matrix) -> Matrix:
    """Square I + change without adding I, which would round a stiff system's slow modes away."""
    return 2 * change + change @ change


def response(system: System, time: float) -> Matrix:
    """Return C exp(At) B, or C Aᵗ B in discrete time."""
    A, B, C = balanced(system.A, system.B, system.C)
    if system.discrete:
        return C @ np.linalg.matrix_power(A, int(time)) @ B
    halvings = max(0, math.frexp(one_norm(A) * time)[1] + _DIRECT_BITS)
    change = increment(A, math.ldexp(time, -halvings))
    identity = np.eye(len(A))
    for left in range(halvings, 0, -1):
        if one_norm(identity + change) < _DECAYED:
            # Every mode is on its way down, and adding I at the end would cancel their digits.
            return C @ np.linalg.matrix_power(identity + change, 2**left) @ B
        change = _doubled(change)
    return C @ (B + change @ B)


class Propagator:
    """The response of one system at whole numbers of ticks.

    Attributes:
        A, B, C: The balanced system. In continuous time ``A`` is scaled to a norm of order one.
        tick: The length of a tick, in the caller's unit of time.
        first: The level (log₂ of a number of ticks) of a step that is short for this system.
        last: The horizon, in ticks.
        direct: The highest level whose step is not built from shorter ones.
    """

    def __init__(self, system: System, horizon: float = math.inf) -> None:
        A, self.B, self.C = balanced(system.A, system.B, system.C)
        self.discrete = system.discrete
        rate = 1.0 if self.discrete else 2 * power_of_two(one_norm(A))
        self._stretch, self.last = 1.0, horizon if horizon == math.inf else int(horizon)
        if horizon < math.inf and not self.discrete:
            # The ticks are shortened until a power of two of them is the horizon exactly.
            rate = max(rate, 2 / power_of_two(horizon))
            self._stretch, exponent = math.frexp(horizon)
            self.last = 2 ** (_TICK_BITS + exponent + round(math.log2(rate)))
        self.A = A / rate
        self.first = 0 if self.discrete else _TICK_BITS
        self.tick = math.ldexp(self._stretch / rate, -self.first)
        self.evaluations = 0
        self.direct = 0 if self.discrete else _TICK_BITS - _DIRECT_BITS
        self._steps: dict[int, Matrix] = {}
        self._norms: dict[int, float] = {}
        # A state that has left the cache is rebuilt by the same products, so results repeat.
        slots = min(4096, max(4, _CACHE_BYTES // (16 * self.B.size)))
        self.state = lru_cache(maxsize=slots)(self._state)

    def duration(self, level: int) -> float:
        """Return the length of 2^level ticks, in the unit of time of ``A``."""
        return math.ldexp(self._stretch, level - self.first)

    def step(self, level: int) -> Matrix:
        """Return the transition over 2^level ticks; in continuous time, less the identity."""
        if level not in self._steps:
            if level <= self.direct:
                step = self.A if self.discrete else increment(self.A, self.duration(level))
            else:
                half = self.step(level - 1)
                step = half @ half if self.discrete else _doubled(half)
            self._steps[level] = step
        return self._steps[level]

    def _state(self, ticks: int) -> Matrix:
        if ticks == 0:
            return self.B
        last = ticks & -ticks
        before = self.state(ticks - last)
        moved = self.step(last.bit_length() - 1) @ before
        return moved if self.discrete else before + moved

    def norm(self, ticks: int) -> float:
        """Return the norm of the response after this many ticks."""
        if ticks not in self._norms:
            self.evaluations += 1
            self._norms[ticks] = spectral_norm(self.C @ self.state(ticks))
        return self._norms[ticks]
