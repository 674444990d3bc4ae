"""Lanczos's and Arnoldi's methods, which need only products with vectors."""

import math

import numpy as np

from kreisslib._core.linalg import EPS, length
from kreisslib._core.types import Apply, Matrix

#: The relative gain in a step, and the number of steps, at which Lanczos's method stops.
Effort = tuple[float, int]

_RESTARTS, _CANCELLED = 10, 1e-3


def noise(size: int, seed: int = 0) -> Matrix:
    """Return a unit vector with no structure, the same at every call."""
    v = np.random.default_rng(seed).standard_normal(size)
    return v / length(v)


def _orthogonalised(w: Matrix, basis: list[Matrix]) -> Matrix:
    for _ in range(2):
        before = length(w)
        for column in basis:
            w = w - np.vdot(column, w) * column
        # What is left after heavy cancellation is mostly rounding, in no particular direction.
        if length(w) > _CANCELLED * before:
            break
    return w


def _bidiagonalise(
    apply: Apply, back: Apply, start: Matrix, effort: Effort, count: int, known: list[Matrix]
) -> tuple[float, Matrix, bool]:
    """Run Golub and Kahan's recurrence orthogonally to ``known``; tell also if it has converged."""
    rtol, steps = effort
    start = _orthogonalised(start, known)
    right, left = [start / length(start)], list[Matrix]()
    bidiagonal = np.zeros((steps, steps + 1))
    estimate, weights, has_converged = 0.0, np.ones((1, 1)), True
    rounding = 16 * EPS * length(apply(known[0])) if known else 0.0
    for k in range(steps):
        u = _orthogonalised(apply(right[-1]), left[::-1])
        alpha = length(u)
        if not math.isfinite(alpha):
            return math.inf, right[0][:, None], True
        if alpha <= max(EPS * estimate, rounding):
            break
        left.append(u / alpha)
        # The largest component goes first, since its rounding spoils the others.
        v = _orthogonalised(back(left[-1]), right[::-1] + known)
        beta = length(v)
        if not math.isfinite(beta):
            return math.inf, right[0][:, None], True
        bidiagonal[k, k : k + 2] = alpha, beta
        right.append(v / beta if beta else v)
        _, sigma, Vh = np.linalg.svd(bidiagonal[: k + 1, : k + 2], full_matrices=False)
        previous, estimate, weights = estimate, float(sigma[0]), Vh[:count]
        if min(estimate - previous, beta) <= max(rtol, 4 * EPS) * estimate + rounding:
            break
    else:
        has_converged = False
    inputs = np.transpose(right) @ weights.T
    return estimate, inputs / np.linalg.norm(inputs, axis=0), has_converged


def lanczos(
    apply: Apply, apply_adjoint: Apply, start: Matrix, effort: Effort, count: int = 1
) -> tuple[float, Matrix]:
    """Estimate an operator's norm from below; return it with up to ``count`` leading inputs.

    The inputs are columns, and the first attains the estimate. Unlike ARPACK the method has an
    answer however early it stops, and needs two steps from a good start. Overflow gives ``inf``.
    """
    return _bidiagonalise(apply, apply_adjoint, start, effort, count, [])[:2]


def lanczos_norm(
    apply: Apply, apply_adjoint: Apply, start: Matrix, rtol: float, steps: int
) -> tuple[float, Matrix]:
    """Return the estimate of ``lanczos`` with the one unit vector that attains it."""
    estimate, inputs = lanczos(apply, apply_adjoint, start, (rtol, steps))
    return estimate, inputs[:, 0]


def next_input(
    apply: Apply, apply_adjoint: Apply, start: Matrix, effort: Effort, known: list[Matrix]
) -> Matrix:
    """Return the unit vector that is amplified most, of those orthogonal to the ``known`` ones.

    Finding singular vectors one at a time shows a repeated gain as often as it occurs.
    """
    v = start
    for _ in range(_RESTARTS):
        _, inputs, has_converged = _bidiagonalise(apply, apply_adjoint, v, effort, 1, known)
        v = inputs[:, 0]
        if has_converged:
            break
    v = _orthogonalised(v, known)
    return v / length(v)


def arnoldi(apply: Apply, start: Matrix, steps: int) -> tuple[Matrix, Matrix]:
    """Return orthonormal rows V that span a Krylov space, and the operator's matrix H on them.

    H has one more row than V, which holds the length of the residual.
    """
    first = start / length(start)
    w = apply(first)
    V = np.empty((steps, len(start)), dtype=np.result_type(first, w))
    H = np.zeros((steps + 1, steps), dtype=V.dtype)
    V[0] = first
    for k in range(1, steps + 1):
        size = length(w)
        # Gram and Schmidt's method is orthogonal to rounding only after a second pass.
        for _ in range(2):
            shares = (V[:k] @ w.conj()).conj()
            w = w - shares @ V[:k]
            H[:k, k - 1] += shares
        H[k, k - 1] = rest = length(w)
        if k == steps or not rest > 8 * EPS * size:
            break
        V[k] = w / rest
        w = apply(V[k])
    return V[:k], H[: k + 1, :k]
