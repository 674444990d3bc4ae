"""From the caller's sparse matrices to a system."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kreisslib._core.checks import as_matrix, is_sparse, require_mass, require_square
from kreisslib._core.sparse.blocks import UncoupledSystem, has_small_blocks
from kreisslib._core.sparse.linalg import identity_like
from kreisslib._core.sparse.pencil import Pencil
from kreisslib._core.sparse.ports import connect
from kreisslib._core.sparse.system import SparseSystem

#: The most rows or columns of a sparse matrix. Even a tridiagonal one then needs about 20 GB.
SPARSE_LIMIT = 10_000_000


def refuse_past(limit: int, kind: str, **matrices: Any) -> None:
    """Refuse a matrix with more than ``limit`` rows or columns, before any copy is made."""
    for name, M in matrices.items():
        if max(getattr(M, "shape", ()), default=0) > limit:
            raise ValueError(
                f"{name} has the shape {tuple(map(int, M.shape))}, too large for the {kind} "
                f"solvers, which stop at {limit:,} rows and columns"
            )


def as_sparse(value: Any, name: str, vector: tuple[int, int] = (1, -1)) -> Any:
    """Return a finite sparse matrix of doubles; a vector takes the shape ``vector``.

    Operators are passed through, and so is None for any matrix but A.
    """
    if (value is None and name != "A") or isinstance(value, LinearOperator):
        return value
    if not is_sparse(value):
        value = as_matrix(value, name)
    if value.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has {value.ndim} dimensions")
    M = scipy.sparse.coo_array(value.reshape(vector) if value.ndim == 1 else value)
    if (bad := np.flatnonzero(~np.isfinite(M.data))).size:
        raise ValueError(f"{name}[{M.row[bad[0]]}, {M.col[bad[0]]}] is not finite")
    M = (M.astype(complex) if M.data.imag.any() else M.real.astype(float)).tocsc()
    M.eliminate_zeros()
    return M


def _weight_matrix(weight: Any) -> Any:
    """Return the weight as a sparse matrix; a vector is its diagonal."""
    W = as_sparse(weight, "weight")
    is_vector = W is not None and np.ndim(weight) == 1
    return scipy.sparse.diags_array(W.toarray()[0], format="csc") if is_vector else W


def _is_identity(M: Any, A: Any) -> bool:
    return is_sparse(M) and M.shape == A.shape and not (M - identity_like(A)).count_nonzero()


def assemble(A: Any, B: Any, C: Any, weight: Any, shift: float, E: Any) -> dict[str, Any]:
    """Return the fields that all large systems have, but for their time base."""
    require_square(A.shape, "A")
    B, C, E = as_sparse(B, "B", (-1, 1)), as_sparse(C, "C"), as_sparse(E, "E")
    require_mass(E, A)
    E = None if _is_identity(E, A) else E
    if shift:
        offset = shift * (identity_like(A) if E is None else E)
        A = A - (offset if is_sparse(A) else aslinearoperator(offset))
    pencil = Pencil(A, E)
    ports = connect(pencil, B, C, _weight_matrix(weight))
    plain = all(M is None or (E is None and _is_identity(M, A)) for M in (B, C))
    return {"A": A, "B": ports.B, "C": ports.C, "plain": plain, "pencil": pencil, "ports": ports}


def prepare_sparse(
    A: Any, B: Any, C: Any, discrete: bool, weight: Any, shift: float, E: Any = None
) -> SparseSystem:
    """Check the matrices, and apply the shift and the weight. ``B`` and ``C`` may be operators."""
    refuse_past(SPARSE_LIMIT, "sparse", A=A, B=B, C=C, E=E, weight=weight)
    fields = assemble(as_sparse(A, "A"), B, C, weight, shift, E)
    A = fields["A"]
    energy = identity_like(A) if weight is None else _weight_matrix(weight)
    splits = fields["plain"] and fields["pencil"].E is None and energy.nnz == A.shape[0]
    kind = UncoupledSystem if splits and has_small_blocks(A) else SparseSystem
    return kind(**fields, discrete=discrete, energy=energy)
