"""The gain ‖C (sI - A)⁻¹ B‖ at thousands of points at once, to the accuracy of a picture.

One Schur reduction makes every solve triangular, as in Trefethen's method for pseudospectra.
Golub-Kahan bidiagonalisation then runs for all points together, so the work is matrix products.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import adjoint, balanced, power_of_two
from kreisslib._core.system import System
from kreisslib._core.types import Matrix

# Steps of bidiagonalisation. Even amid clustered singular values they give the largest within a
# few per cent, which moves no contour visibly.
_STEPS = 8
# Entries in one batch of vectors: 16 MB.
_BATCH = 2**20


def _solve_upper(T: Matrix, shifts: Matrix, X: Matrix) -> Matrix:
    """Overwrite column k of ``X`` by the solution of (shifts[k]·I - T) x = X[:, k]."""
    if len(T) == 1:
        X /= shifts - T[0, 0]
        return X
    half = len(T) // 2
    X[:half] += T[:half, half:] @ _solve_upper(T[half:, half:], shifts, X[half:])
    _solve_upper(T[:half, :half], shifts, X[:half])
    return X


def _normalised(X: Matrix) -> tuple[Matrix, Matrix]:
    """Return the columns of ``X`` at unit length, and their lengths, free of overflow."""
    size = abs(X).max(axis=0)
    X = X / np.where(size > 0, size, 1.0)
    length = np.linalg.norm(X, axis=0)
    return X / np.where(size > 0, length, 1.0), size * length


class SchurGains:
    """Estimates the gain of one dense system from below; ``inf`` at an eigenvalue."""

    def __init__(self, A: Matrix, B: Matrix, C: Matrix) -> None:
        A, B, C = balanced(A, B, C)
        self._unit = power_of_two(float(abs(A).max()))
        self._T, U = scipy.linalg.schur(A / self._unit, output="complex")
        self._B, self._C = adjoint(U) @ B, C @ U
        # Reversing the order of the states makes the adjoint upper triangular too.
        self._T_adjoint = np.ascontiguousarray(adjoint(self._T)[::-1, ::-1])
        self._B_adjoint, self._C_adjoint = adjoint(self._B[::-1]), adjoint(self._C[:, ::-1])

    def __call__(self, points: Matrix) -> Matrix:
        shifts = np.ravel(points).astype(complex) / self._unit
        batches = np.array_split(shifts, 1 + shifts.size * len(self._T) // _BATCH)
        gains = np.concatenate([self._largest(batch) for batch in batches]) / self._unit
        return gains.reshape(np.shape(points))

    def _largest(self, shifts: Matrix) -> Matrix:
        inputs = self._B.shape[1]
        steps = min(_STEPS, inputs, len(self._C))
        # One start for all points makes the error vary smoothly, so contours do not jitter.
        start = np.random.default_rng(0).standard_normal((inputs, 2)) @ [1, 1j]
        v, beta = _normalised(np.outer(start, np.ones(shifts.size)))
        u = np.zeros((len(self._C), shifts.size))
        bidiagonal = np.zeros((shifts.size, steps, steps + 1))
        for k in range(steps):
            image = self._C @ _solve_upper(self._T, shifts, self._B @ v)
            u, alpha = _normalised(image - beta * u)
            states = _solve_upper(self._T_adjoint, shifts.conj(), self._C_adjoint @ u)
            v, beta = _normalised(self._B_adjoint @ states - alpha * v)
            bidiagonal[:, k, k], bidiagonal[:, k, k + 1] = alpha, beta
        finite = np.isfinite(bidiagonal).all(axis=(1, 2))
        gains = np.full(shifts.size, np.inf)
        gains[finite] = np.linalg.svd(bidiagonal[finite], compute_uv=False)[:, 0]
        return gains


def gain_estimator(system: System) -> Callable[[Matrix], Matrix]:
    """Return a function that estimates the gain from below at an array of points."""
    if system.explicit:
        return SchurGains(system.A, system.B, system.C)
    resolvent = system.resolvent()
    resolvent.effort = 0.0, _STEPS
    return np.vectorize(resolvent.norm, otypes=[float])
