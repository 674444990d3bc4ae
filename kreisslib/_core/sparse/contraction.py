"""Whether a sparse matrix is a contraction, with an allowance for every rounding on the way."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from kreisslib._core.linalg import EPS, adjoint, one_norm
from kreisslib._core.sparse.linalg import factor_definite, identity_like

_DIGITS = 53


def _quantum(M: Any) -> float:
    """Return the largest power of two of which all entries are whole multiples."""
    parts = np.r_[M.data.real, M.data.imag]
    mantissas, exponents = np.frexp(parts[parts != 0])
    whole = np.ldexp(mantissas, _DIGITS).astype(np.int64)
    return float(np.ldexp((whole & -whole).astype(float), exponents - _DIGITS).min(initial=1.0))


def _loss(A: Any, W: Any, discrete: bool) -> tuple[Any, Any]:
    """Return the matrix of the loss of energy, and a bound on the error of each entry."""
    if not discrete and not (W - identity_like(W)).count_nonzero():
        # Knuth's two-sum gives the error of an addition exactly.
        total = A + adjoint(A)
        second = total - A
        error = (A - (total - second)) + (adjoint(A) - second)
        return -total, abs(error.real) + abs(error.imag)
    if discrete:
        loss, terms = W - adjoint(A) @ W @ A, abs(W) + abs(A).T @ abs(W) @ abs(A)
    else:
        loss, terms = -(W @ A + adjoint(A) @ W), abs(W) @ abs(A) + abs(A).T @ abs(W)
    # Sums of small multiples of one power of two are exact, as they are for a permutation.
    quantum = _quantum(W) * _quantum(A) * (_quantum(A) if discrete else 1)
    is_exact = terms.max() < quantum * 2.0 ** (_DIGITS - 2)
    longest = sum(np.diff(M.tocsc().indptr).max() for M in (A, A, W))
    return loss, terms * (0 if is_exact else (longest + 4) * EPS)


def _is_dominant(loss: Any, error: Any) -> bool:
    """Tell whether Gershgorin's disks lie right of zero, whatever the errors are."""
    diagonal = loss.diagonal().real
    others = (loss - scipy.sparse.diags_array(loss.diagonal())).tocsr()
    is_rounded = (others.data.real != 0) & (others.data.imag != 0)
    others.data = abs(others.data) * (1 + 4 * EPS * is_rounded)
    rows = scipy.sparse.hstack([others, error], format="csr")
    radii, counts = rows.sum(axis=1), np.diff(rows.indptr)
    if not (diagonal >= radii * (1 - counts * EPS)).all():
        return False
    # Where a disk touches zero, only the exact sum can tell.
    return all(
        math.fsum([-diagonal[k], *rows.data[rows.indptr[k] : rows.indptr[k + 1]]]) <= 0
        for k in np.flatnonzero(diagonal < radii * (1 + counts * EPS))
    )


def is_contraction(A: Any, W: Any, discrete: bool) -> bool:
    """Tell whether it is established that no state can grow in the norm √(xᴴWx)."""
    loss, error = _loss(A, W, discrete)
    if not np.isfinite(loss.data).all() or (loss.diagonal().real < 0).any():
        return False
    if _is_dominant(loss, error):
        return True
    # The second term allows for the errors of Cholesky's method.
    rounding = one_norm(error) + 4 * math.sqrt(A.shape[0]) * EPS * one_norm(loss)
    return factor_definite(loss - rounding * identity_like(A)) is not None
