"""Systems with a sparse A, of which no dense copy is ever made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kreisslib._core.checks import as_matrix, check_weight, is_sparse, require_ports, require_square
from kreisslib._core.linalg import EPS, adjoint, length, one_norm, times_adjoint
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.sparse.flow import DRAW, Flow
from kreisslib._core.sparse.linalg import (
    factor_definite,
    factor_shifted,
    identity_like,
    lanczos_norm,
    noise,
    solver_of,
)
from kreisslib._core.sparse.spectrum import SparseSpectrum, sparse_numerical_abscissa
from kreisslib._core.stability import Stability, is_dominant
from kreisslib._core.system import System
from kreisslib._core.types import Matrix, Solver

# Lanczos steps for ‖CB‖, which is only one more attained value.
_DIRECT_STEPS = 60


@dataclass(frozen=True, eq=False)
class SparseSystem(System):
    """A sparse ``A``, with ``B`` and ``C`` as matrices or operators that include the weight.

    ``energy`` is the weight W, which defines the norm √(xᴴWx).
    """

    energy: Any

    @cached_property
    def direct_gain(self) -> float:
        if self.plain:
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
        A, W = self.A, self.energy
        if not self.plain:
            return False
        loss = W - adjoint(A) @ W @ A if self.discrete else -(W @ A + adjoint(A) @ W)
        if is_dominant(loss):
            return True
        rounding = 4 * np.sqrt(A.shape[0]) * EPS * (one_norm(loss) + self.discrete * one_norm(W))
        return factor_definite(loss - rounding * identity_like(A)) is not None

    @cached_property
    def _spectrum(self) -> SparseSpectrum:
        return SparseSpectrum(self.A, self.discrete)

    @property
    def stability(self) -> Stability:
        return self._spectrum.stability

    def eigenvalues(self, near: Sequence[complex] = ()) -> Matrix:
        self._spectrum.look_near(list(near))
        return self.stability.spectrum

    def spectral_abscissa(self) -> float:
        found = self.eigenvalues()
        return float(found.real.max()) if found.size else math.nan

    def numerical_abscissa(self) -> float:
        root = np.sqrt(self.energy.diagonal().real)
        if self.energy.count_nonzero() > len(root):
            return math.nan  # Only a diagonal weight keeps the scaled A sparse.
        return sparse_numerical_abscissa(self.A.multiply(root[:, None]).multiply(1 / root).tocsc())

    def factor(self, point: complex) -> Solver | None:
        return factor_shifted(self.A, point)

    def resolvent(self) -> Resolvent:
        return SparseResolvent(self)

    def response_norm(self, time: float) -> float:
        return Flow(self).norm(time, DRAW)


class SparseResolvent(Resolvent):
    """Samples a sparse transfer matrix. Each gain is that of a vector, so it is never too high."""

    def __init__(self, system: SparseSystem) -> None:
        super().__init__(system.A, system.B, system.C, system.real)
        self._noise = self._last = noise(system.B.shape[1])

    def norm(self, point: complex) -> float:
        gain = self.sample(point).gain
        return math.inf if math.isnan(gain) else gain

    def _triplet(self, point: complex) -> tuple[Solver, float, Matrix, Matrix, Matrix] | None:
        self.evaluations += 1
        if (solve := factor_shifted(self.A, point)) is None:
            return None
        B, C = self.B, self.C
        estimate, v = lanczos_norm(
            lambda v: C @ solve(B @ v),
            lambda u: times_adjoint(B, solve(times_adjoint(C, u), adjoint=True)),
            self._last if self.warm else self._noise,
            *self.effort,
        )
        if estimate == math.inf:
            return None
        state = solve(B @ v)
        output = C @ state
        gain, self._last = length(output), v
        return solve, gain, output / (gain or 1.0), v, state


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
    return SparseSystem((A - shift * identity).tocsc(), B, C, discrete, plain, energy)
