"""From what the caller passed to a sparse system."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kreisslib._core.checks import as_matrix, is_sparse, require_ports, require_square
from kreisslib._core.linalg import EPS, adjoint, one_norm, times_adjoint
from kreisslib._core.stability import is_dominant
from kreisslib._core.types import Matrix
from kreisslib.analysis.sparse.linalg import (
    factor_definite,
    identity_like,
    lanczos_norm,
    noise,
    solver_of,
)
from kreisslib.analysis.system import check_weight

# Lanczos steps for ‖CB‖, which is only one more attained value.
_DIRECT_STEPS = 60


@dataclass(frozen=True)
class SparseSystem:
    """A sparse ``A``, with ``B`` and ``C`` as matrices or operators that include the weight.

    ``energy`` is W if the system measures whole states in the norm √(xᴴWx), and otherwise None.
    """

    A: Any
    B: Any
    C: Any
    discrete: bool
    energy: Any

    @property
    def real(self) -> bool:
        """Whether all three matrices are real."""
        return all(M.dtype.kind != "c" for M in (self.A, self.B, self.C))

    @cached_property
    def direct_gain(self) -> float:
        """‖CB‖, from below."""
        if self.energy is not None:
            return 1.0
        B, C = self.B, self.C
        return lanczos_norm(
            lambda v: C @ (B @ v),
            lambda u: times_adjoint(B, times_adjoint(C, u)),
            noise(B.shape[1]),
            EPS,
            _DIRECT_STEPS,
        )[0]

    def is_contraction(self) -> bool:
        """Tell whether whole states are measured and their energy can never grow."""
        A, W = self.A, self.energy
        if W is None:
            return False
        loss = W - adjoint(A) @ W @ A if self.discrete else -(W @ A + adjoint(A) @ W)
        if is_dominant(loss):
            return True
        rounding = 4 * np.sqrt(A.shape[0]) * EPS * (one_norm(loss) + self.discrete * one_norm(W))
        return factor_definite(loss - rounding * identity_like(A)) is not None


def _as_sparse(value: Any, name: str, vector: tuple[int, int] = (1, -1)) -> Any:
    """Return a finite sparse matrix of doubles; a vector takes the shape ``vector``."""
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


def _weight(weight: Any, inputs: int, outputs: int) -> tuple[Any, Any, Any]:
    """Return W, a factor F with W = FᴴF, and the inverse of F."""
    if not is_sparse(weight) and (weight := as_matrix(weight, "weight")).ndim == 1:
        weight = scipy.sparse.diags_array(weight)
    W = _as_sparse(weight, "weight")
    check_weight(W, inputs, outputs)
    if (lu := factor_definite(W)) is None:
        raise ValueError("weight must be positive definite")
    F = (scipy.sparse.diags_array(lu.U.diagonal().real ** -0.5) @ lu.U)[:, lu.perm_c]
    solve = solver_of(lu, not np.iscomplexobj(W))

    def divide(v: Matrix) -> Matrix:
        # F⁻¹ = W⁻¹Fᴴ, so the factors of W serve for it too. They take no extended precision.
        return solve(times_adjoint(F, v.astype(complex if np.iscomplexobj(v) else float)))

    return W, F, LinearOperator(W.shape, divide, lambda u: F @ solve(u), dtype=W.dtype)


def prepare_sparse(
    A: Any, B: Any, C: Any, discrete: bool, weight: Any, shift: float
) -> SparseSystem:
    """Check the matrices, and apply the shift and the weight."""
    A = _as_sparse(A, "A")
    require_square(A.shape, "A")
    identity = identity_like(A)
    B = identity if B is None else _as_sparse(B, "B", (-1, 1))
    C = identity if C is None else _as_sparse(C, "C")
    require_ports(A.shape[0], B.shape, C.shape)
    plain = all(M.shape == A.shape and not (M - identity).count_nonzero() for M in (B, C))
    energy = identity
    if weight is not None:
        energy, F, inverse = _weight(weight, B.shape[1], C.shape[0])
        B, C = aslinearoperator(B) @ inverse, F @ C
    return SparseSystem((A - shift * identity).tocsc(), B, C, discrete, energy if plain else None)
