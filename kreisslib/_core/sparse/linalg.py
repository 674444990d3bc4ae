"""Sparse factorisations, and the norm of an operator by Lanczos bidiagonalisation."""

import math
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from kreisslib._core.linalg import EPS, length
from kreisslib._core.types import Apply, Matrix, Solver


def identity_like(A: Any) -> Any:
    """Return the sparse identity of the size of ``A``."""
    return scipy.sparse.eye_array(A.shape[0], format="csc")


def noise(size: int) -> Matrix:
    """Return a unit vector with no structure, the same at every call."""
    v = np.random.default_rng(0).standard_normal(size)
    return v / length(v)


def solver_of(lu: Any, real: bool) -> Solver:
    """Wrap SuperLU's factors, whose real form takes no complex right side."""

    def solve(right_side: Matrix, adjoint: bool = False) -> Matrix:
        form = "H" if adjoint else "N"
        if real and np.iscomplexobj(right_side):
            return lu.solve(right_side.real, form) + 1j * lu.solve(right_side.imag, form)
        return lu.solve(right_side, form)

    return solve


def factor_shifted(A: Any, point: complex) -> Solver | None:
    """Factor ``point·I - A``; return None if it is singular."""
    shifted = (point if point.imag else point.real) * identity_like(A) - A
    try:
        return solver_of(splu(shifted.tocsc()), not np.iscomplexobj(shifted))
    except RuntimeError:
        return None


def factor_definite(S: Any) -> Any:
    """Return SuperLU's factors of a Hermitian ``S`` if it is positive definite, or else None.

    With diagonal pivots LU is Cholesky's method but for a scaling, and as stable.
    """
    options = {"SymmetricMode": True, "Equil": False}
    try:
        lu = splu(S.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except RuntimeError:
        return None
    symmetric = np.array_equal(lu.perm_r, lu.perm_c)
    return lu if symmetric and (lu.U.diagonal().real > 0).all() else None


def _orthogonalised(w: Matrix, basis: list[Matrix]) -> Matrix:
    for column in basis:
        w = w - np.vdot(column, w) * column
    return w


def lanczos_norm(
    apply: Apply, apply_adjoint: Apply, start: Matrix, rtol: float, steps: int
) -> tuple[float, Matrix]:
    """Estimate an operator's norm from below; return it with a unit vector that attains it.

    The iteration ends after ``steps`` steps, or when one gains less than ``rtol``. Unlike ARPACK
    it has an answer however early it stops, and needs two steps from a good start. Overflow
    gives ``inf``.
    """
    right, left = [start / length(start)], list[Matrix]()
    bidiagonal = np.zeros((steps, steps + 1))
    estimate, weights = 0.0, np.ones(1)
    for k in range(steps):
        u = _orthogonalised(apply(right[-1]), left)
        alpha = length(u)
        if not math.isfinite(alpha):
            return math.inf, right[0]
        if alpha <= EPS * estimate:
            break
        left.append(u / alpha)
        v = _orthogonalised(apply_adjoint(left[-1]), right)
        beta = length(v)
        if not math.isfinite(beta):
            return math.inf, right[0]
        bidiagonal[k, k : k + 2] = alpha, beta
        right.append(v / beta if beta else v)
        _, sigma, Vh = np.linalg.svd(bidiagonal[: k + 1, : k + 2], full_matrices=False)
        previous, estimate, weights = estimate, float(sigma[0]), Vh[0]
        if min(estimate - previous, beta) <= max(rtol, 4 * EPS) * estimate:
            break
    v = np.transpose(right) @ weights
    return estimate, v / length(v)
