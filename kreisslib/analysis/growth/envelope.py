"""Bounds on the response for all later times.

If A is a contraction in the coordinates x = Tz, then from a state X onwards the response never
exceeds ‖CT‖·‖T⁻¹X‖. Any T is sound once that is checked; the craft is to fit T to X.
"""

import math
from functools import cached_property

import numpy as np

from kreisslib._core.contraction import initial_rate
from kreisslib._core.linalg import EPS, adjoint, spectral_norm
from kreisslib._core.lyapunov import Lyapunov
from kreisslib._core.types import Matrix

# Directions that the state has left keep this share of the largest, so that T stays invertible.
_FLOORS = (1e-5, 1e-2, 1.0)
# Beyond this condition number, T⁻¹AT is too inaccurate for the check to mean anything.
_CONDITION_LIMIT = 1e12


class Envelope:
    """Tail bounds for one stable system, whose slowest mode lies ``margin`` inside the boundary."""

    def __init__(self, A: Matrix, C: Matrix, discrete: bool, margin: float) -> None:
        self._A, self._C, self._discrete, self._margin = A, C, discrete, margin

    @cached_property
    def _modes(self) -> Matrix:
        return np.linalg.eig(self._A)[1]

    @cached_property
    def _equation(self) -> Lyapunov:
        """The equation of a continuous-time matrix with A's Lyapunov functions, to spare."""
        identity = np.eye(len(self._A))
        # Giving up half the margin makes the contraction strict, so that the check can see it.
        if self._discrete:
            A = self._A / (1 - self._margin / 2)
            return Lyapunov(np.linalg.solve(A + identity, A - identity))
        return Lyapunov(self._A + self._margin / 2 * identity)

    def _modal(self, X: Matrix, floor: float) -> Matrix:
        """Scaled eigenvectors: nearly sharp for lightly damped modes."""
        V = self._modes
        excited = np.linalg.norm(np.linalg.solve(V, X), axis=1)
        seen = np.linalg.norm(self._C @ V, axis=0)
        scales = np.sqrt(excited / np.maximum(seen, EPS * seen.max()))
        return V * np.maximum(scales, floor * scales.max())

    def _lyapunov(self, X: Matrix, floor: float) -> Matrix:
        """An invariant ellipsoid around X: it exists for defective matrices too."""
        U = self._equation.U
        Z = adjoint(U) @ X / spectral_norm(X)
        source = Z @ adjoint(Z) + floor**2 * np.eye(len(Z))
        Q = self._equation.triangular(source if np.iscomplexobj(U) else source.real)
        return U @ np.linalg.cholesky(Q / 2 + adjoint(Q) / 2)

    def _bound_with(self, T: Matrix, X: Matrix) -> float:
        """Return ‖CT‖·‖T⁻¹X‖, or ``inf`` unless A is a contraction in these coordinates."""
        moved, inverse = np.hsplit(np.linalg.solve(T, np.hstack([self._A @ T, np.eye(len(T))])), 2)
        if not np.isfinite(moved).all() or initial_rate(moved, self._discrete) > 0:
            return math.inf
        condition = float((abs(inverse) @ abs(T).sum(axis=1)).max())
        if not condition < _CONDITION_LIMIT:
            return math.inf
        return spectral_norm(self._C @ T) * spectral_norm(inverse @ X) * (1 + 4 * EPS * condition)

    def bound(self, X: Matrix, enough: float) -> float:
        """Bound the response from the state ``X`` on; stop trying at a bound under ``enough``."""
        if not X.any():
            return 0.0
        best = math.inf
        for coordinates in (self._modal, self._lyapunov):
            for floor in _FLOORS:
                try:
                    bound = self._bound_with(coordinates(X, floor), X)
                except np.linalg.LinAlgError:
                    continue
                best = min(best, bound)
                if best <= enough:
                    return best
                if bound < math.inf:
                    break
        return best
