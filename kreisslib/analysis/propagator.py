"""The response exp(At) B at dyadic times, and how far it can bend between two of them."""

import math
from functools import lru_cache

import numpy as np
import scipy.linalg

from .checks import Matrix
from .linalg import adjoint, balanced, one_norm, power_of_two, spectral_norm
from .system import System

# Steps with ‖A‖·τ up to 2^-10 are computed directly. Six terms of the exponential series and two
# Gauss points are then exact to rounding.
_DIRECT_BITS = 10
_TERMS = 6
_GAUSS_POINTS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)
# Continuous time is counted in ticks with ‖A‖·tick about 2^-40, finer than any rtol needs.
_TICK_BITS = 40
_CACHE_BYTES = 2**27


def _increment(A: Matrix, time: float) -> Matrix:
    """Return exp(A·time) - I for a short time."""
    step = A * time
    increment = step / _TERMS
    for k in range(_TERMS - 1, 0, -1):
        increment = (step + step @ increment) / k
    return increment


def _doubled(increment: Matrix) -> Matrix:
    """Square I + increment without adding I, which would round a stiff system's slow modes away."""
    return 2 * increment + increment @ increment


def response(system: System, time: float) -> Matrix:
    """Return C exp(At) B, or C Aᵗ B in discrete time."""
    A, B, C = balanced(system.A, system.B, system.C)
    if system.discrete:
        return C @ np.linalg.matrix_power(A, int(time)) @ B
    halvings = max(0, math.frexp(one_norm(A) * time)[1] + _DIRECT_BITS)
    increment = _increment(A, math.ldexp(time, -halvings))
    for _ in range(halvings):
        increment = _doubled(increment)
    return C @ (B + increment @ B)


class Propagator:
    """The response of one system at whole numbers of ticks.

    Attributes:
        A, B, C: The balanced system. In continuous time ``A`` is scaled to a norm of order one.
        tick: The length of a tick, in the caller's unit of time.
        first: The level (log₂ of a number of ticks) of a step that is short for this system.
    """

    def __init__(self, system: System) -> None:
        A, self.B, self.C = balanced(system.A, system.B, system.C)
        self.discrete = system.discrete
        rate = 1.0 if self.discrete else 2 * power_of_two(one_norm(A))
        self.A = A / rate
        self.first = 0 if self.discrete else _TICK_BITS
        self.tick = math.ldexp(1 / rate, -self.first)
        self.evaluations = 0
        self._direct = 0 if self.discrete else _TICK_BITS - _DIRECT_BITS
        self._identity = np.eye(len(A))
        change = self.A - self._identity if self.discrete else self.A
        self._acceleration = self.C @ change @ change
        self._steps: dict[int, Matrix] = {}
        self._factors: dict[int, Matrix] = {}
        self._norms: dict[int, float] = {}
        # A state that has left the cache is rebuilt by the same products, so results repeat.
        slots = min(4096, max(4, _CACHE_BYTES // (16 * self.B.size)))
        self.state = lru_cache(maxsize=slots)(self._state)

    def _duration(self, level: int) -> float:
        return math.ldexp(1.0, level - self.first)

    def _step(self, level: int) -> Matrix:
        """Return the transition over 2^level ticks; in continuous time, less the identity."""
        if level not in self._steps:
            if level <= self._direct:
                step = self.A if self.discrete else _increment(self.A, self._duration(level))
            else:
                half = self._step(level - 1)
                step = half @ half if self.discrete else _doubled(half)
            self._steps[level] = step
        return self._steps[level]

    def _state(self, ticks: int) -> Matrix:
        if ticks == 0:
            return self.B
        last = ticks & -ticks
        before = self.state(ticks - last)
        moved = self._step(last.bit_length() - 1) @ before
        return moved if self.discrete else before + moved

    def norm(self, ticks: int) -> float:
        """Return the norm of the response after this many ticks."""
        if ticks not in self._norms:
            self.evaluations += 1
            self._norms[ticks] = spectral_norm(self.C @ self.state(ticks))
        return self._norms[ticks]

    def _factor(self, level: int) -> Matrix:
        """Return L such that ‖Lx‖² integrates the squared second derivative of C exp(At) x."""
        if level not in self._factors:
            if level > self._direct:
                half = self._factor(level - 1)
                moved = half @ self._step(level - 1)
                rows = np.vstack([half, moved if self.discrete else half + moved])
            elif self.discrete:
                rows = self._acceleration
            else:
                time = self._duration(level)
                nodes = [self._identity + _increment(self.A, time * s) for s in _GAUSS_POINTS]
                rows = math.sqrt(time / 2) * np.vstack([self._acceleration @ E for E in nodes])
            if len(rows) > len(self.A):
                rows = scipy.linalg.qr(rows, mode="r", check_finite=False)[0][: len(self.A)].copy()
            self._factors[level] = rows
        return self._factors[level]

    def bend(self, start: int, level: int) -> float:
        """Bound the response's distance from its chord over the 2^level ticks after ``start``.

        That distance is the second derivative integrated against Green's function, so by
        Cauchy-Schwarz it is at most the product of their L² norms. Modes that have died out by
        ``start`` do not count, however fast they are.
        """
        if self.discrete and level == 0:
            return 0.0
        time = self._duration(level)
        green = math.sqrt(time**3 / 48 + (time / 24 if self.discrete else 0))
        M = self._factor(level) @ self.state(start)
        size = float(abs(M).max())
        if not 0 < size < math.inf:
            return 0.0 if size == 0 else math.inf
        # The Schatten 4-norm is never below the spectral norm, and costs one product.
        M = M / size
        return green * size * math.sqrt(np.linalg.norm(adjoint(M) @ M))
