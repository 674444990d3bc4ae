"""Sparse factorisations."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import LinearOperator, spilu, splu

from kreisslib._core.linalg import length
from kreisslib._core.sparse.krylov import noise
from kreisslib._core.types import Matrix, Solver

# Factors with more entries than this, and with this many for each row, are worth a second ordering.
_HEAVY, _HEAVY_ROW = 100_000, 20
# A diagonal pivot is kept while it has this share of the largest entry of its column.
_PIVOT_SHARE = 0.02
# A matrix counts as singular if iterative refinement changes a solution by this share.
_SINGULAR_RTOL = 1e-4
_SYMMETRIC = {"SymmetricMode": True, "Equil": False}


def identity_like(A: Any) -> Any:
    """Return the sparse identity of the size of ``A``."""
    return scipy.sparse.eye_array(A.shape[0], format="csc")


def solver_of(lu: Any, real: bool) -> Solver:
    """Wrap SuperLU's factors, which take no extended precision and, if real, nothing complex."""

    def solve(right_side: Matrix, adjoint: bool = False) -> Matrix:
        form = "H" if adjoint else "N"
        if real and right_side.dtype.kind == "c":
            # A call of ``solve`` itself would be a cycle, and keep the factors alive.
            x, y = (lu.solve(p.astype(float), form) for p in (right_side.real, right_side.imag))
            return x + 1j * y
        return lu.solve(right_side.astype(float if real else complex, copy=False), form)

    return solve


def as_operator(solve: Solver, M: Any) -> LinearOperator:
    """Return the inverse of ``M``, which ``solve`` applies, as an operator."""

    def back(right_side: Matrix) -> Matrix:
        return solve(right_side, adjoint=True)

    return LinearOperator(M.shape, solve, back, solve, M.dtype, back)


def _paired_ordering(M: Any) -> tuple[Matrix, Matrix, Matrix] | None:
    """Order by minimum degree, with each zero of the diagonal just after a partner that fills it.

    Returns the order, the places of the zeros and their partners; None if some have no partner.
    """
    n, pattern = M.shape[0], (M != 0).astype(float).tocsr()
    is_zero = pattern.diagonal() == 0
    zeros, others = np.flatnonzero(is_zero), np.flatnonzero(~is_zero)
    mutual = pattern.multiply(pattern.T).tocsr()[zeros][:, others]
    matched = maximum_bipartite_matching(mutual, perm_type="column")
    if (matched < 0).any():
        return None
    pair = np.empty(n, dtype=int)
    pair[others], pair[zeros] = np.arange(len(others)), matched
    merge = scipy.sparse.csr_array((np.ones(n), (np.arange(n), pair)))
    graph = merge.T @ (pattern + pattern.T) @ merge
    # SciPy gives its orderings only with factors, so these are made as cheap as can be.
    graph = (graph + graph.sum() * identity_like(graph)).tocsc()
    rank = spilu(graph, 1, 1, None, "MMD_AT_PLUS_A", 0, options=_SYMMETRIC).perm_c
    return np.lexsort((is_zero, rank[pair])), zeros, others[matched]


class Factoriser:
    """Factors matrices of one pattern, in whichever of two orderings has filled them less.

    SuperLU's own ordering allows for any pivots. One that counts on diagonal pivots takes less
    than half the time on most meshes, saddle points included, but far more if they fail.

    Attributes:
        fill: The number of entries in the latest factors.
    """

    def __init__(self) -> None:
        self.fill = self._usual_fill = 0
        self._ordering: tuple[Matrix, Matrix, Matrix] | None = None

    def __call__(self, M: Any) -> Solver | None:
        """Return a solver for ``M``, or None if a pivot is zero."""
        M = M.tocsc()
        try:
            if self._ordering is not None:
                return self._diagonally(M, *self._ordering)
            lu = splu(M)
        except RuntimeError:
            return None
        is_first = not self._usual_fill
        self.fill = self._usual_fill = lu.nnz
        if is_first and lu.nnz > max(_HEAVY, _HEAVY_ROW * M.shape[0]):
            self._ordering = _paired_ordering(M)
            return self(M)
        return solver_of(lu, M.dtype.kind != "c")

    def _diagonally(self, M: Any, order: Matrix, zeros: Matrix, partners: Matrix) -> Solver:
        scale = np.ones(M.shape[0])
        if zeros.size:
            # A constraint is scaled, exactly, to the size of its partner's pivot.
            ratio = abs(M.diagonal()[partners] / M[zeros, partners])
            scale[zeros] = np.ldexp(1.0, np.frexp(ratio)[1])
        P = scipy.sparse.diags_array(scale, format="csr")[order]
        back = P.T.tocsr()
        lu = splu((P @ M @ back).tocsc(), "NATURAL", _PIVOT_SHARE, options=_SYMMETRIC)
        self.fill, solve = lu.nnz, solver_of(lu, M.dtype.kind != "c")
        if lu.nnz > self._usual_fill:
            self._ordering = None
        return lambda right_side, adjoint=False: back @ solve(P @ right_side, adjoint)


def inverse_of(M: Any) -> LinearOperator | None:
    """Return the inverse of ``M`` as an operator, or None if it is singular to rounding."""
    if M.shape[0] != M.shape[1] or (solve := Factoriser()(M)) is None:
        return None
    right_side = abs(M).sum(axis=1) * noise(M.shape[0])
    x = solve(right_side)
    is_accurate = length(solve(right_side - M @ x)) < _SINGULAR_RTOL * length(x)
    return as_operator(solve, M) if is_accurate else None


def factor_definite(S: Any) -> Any:
    """Return SuperLU's factors of a Hermitian ``S`` if it is positive definite, or else None.

    With diagonal pivots LU is Cholesky's method but for a scaling, and as stable.
    """
    try:
        lu = splu(S.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=_SYMMETRIC)
    except RuntimeError:
        return None
    symmetric = np.array_equal(lu.perm_r, lu.perm_c)
    return lu if symmetric and (lu.U.diagonal().real > 0).all() else None
