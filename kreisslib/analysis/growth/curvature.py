"""How far the norm of the response can rise between two samples.

A function's distance from its chord is its second derivative integrated against Green's function.
The integrals are Gramians, so modes that have died out do not count, however fast they are.
"""

import math
from functools import cached_property

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import EPS, adjoint, one_norm
from kreisslib._core.propagator import Propagator, increment
from kreisslib._core.types import Matrix

# Over a step that the propagator computes directly, two Gauss points are exact to rounding.
_GAUSS_POINTS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


class _Gramian:
    """Integrates ‖F exp(At) x‖² over dyadic spans of time, or sums it in discrete time."""

    def __init__(self, flow: Propagator, F: Matrix) -> None:
        self._flow, self._F = flow, F
        self._factors: dict[int, Matrix] = {}

    def _factor(self, level: int) -> Matrix:
        """Return L such that ‖Lx‖² is the integral over 2^level ticks."""
        flow, F, n = self._flow, self._F, len(self._flow.A)
        if level not in self._factors:
            if level > flow.direct:
                half = self._factor(level - 1)
                moved = half @ flow.step(level - 1)
                rows = np.vstack([half, moved if flow.discrete else half + moved])
            elif flow.discrete:
                rows = F
            else:
                time = flow.duration(level)
                nodes = [F + F @ increment(flow.A, time * s) for s in _GAUSS_POINTS]
                rows = math.sqrt(time / 2) * np.vstack(nodes)
            if len(rows) > n:
                rows = scipy.linalg.qr(rows, mode="r", check_finite=False)[0][:n].copy()
            self._factors[level] = rows
        return self._factors[level]

    def root(self, start: int, level: int) -> float:
        """Bound the root of the integral over the 2^level ticks after ``start``, for any input."""
        M = self._factor(level) @ self._flow.state(start)
        size = float(abs(M).max())
        if not 0 < size < math.inf:
            return 0.0 if size == 0 else math.inf
        # The Schatten 4-norm is never below the spectral norm, and costs one product.
        M = M / size
        gram = adjoint(M) @ M if len(M) >= M.shape[1] else M @ adjoint(M)
        return size * math.sqrt(np.linalg.norm(gram))


class CurvatureBound:
    """Two bounds on the norm over the 2^level ticks after ``start``, from its larger end."""

    def __init__(self, flow: Propagator) -> None:
        self._flow = flow
        change = flow.A - np.eye(len(flow.A)) if flow.discrete else flow.A
        self._acceleration = _Gramian(flow, flow.C @ change @ change)

    def by_response(self, start: int, level: int, ends: float) -> float:
        """Follow the response itself, by Cauchy-Schwarz. This suits stiff systems."""
        flow, time = self._flow, self._flow.duration(level)
        if flow.discrete and level == 0:
            return ends
        green = math.sqrt(time**3 / 48 + (time / 24 if flow.discrete else 0))
        return ends + green * self._acceleration.root(start, level)

    @cached_property
    def _deceleration(self) -> _Gramian:
        """The Gramian of the negative part of S, where xᴴSx is the energy's second derivative."""
        A, C, discrete = self._flow.A, self._flow.C, self._flow.discrete
        S = adjoint(C) @ C
        size = one_norm(S)
        for _ in range(2):
            S = adjoint(A) @ S @ A - S if discrete else adjoint(A) @ S + S @ A
            size *= 1 + one_norm(A) ** 2 if discrete else 2 * one_norm(A)
        if not math.isfinite(size):
            return _Gramian(self._flow, np.full_like(A, math.inf))
        values, vectors = np.linalg.eigh(S)
        roots = np.sqrt(np.maximum(-values, 0) + 4 * len(A) * EPS * size)
        return _Gramian(self._flow, adjoint(vectors * roots))

    def by_energy(self, start: int, level: int, ends: float) -> float:
        """Follow the output's energy, to which a lossless rotation adds no curvature."""
        green = self._flow.duration(level) / 4
        return math.hypot(ends, math.sqrt(green) * self._deceleration.root(start, level))
