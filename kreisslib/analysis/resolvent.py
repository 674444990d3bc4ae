"""The gain ‖C (sI - A)⁻¹ B + D‖ at one point, with its derivatives and its rounding error."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import (
    EPS,
    balanced,
    length,
    one_norm,
    spectral_norm,
    times_adjoint,
    top_singular,
)
from kreisslib._core.types import Matrix

# A gain whose normwise error estimate exceeds this is corrected in extended precision.
_CORRECT_ABOVE = 1e-11
# A gain that needs a larger correction than this is not believed at all.
_DISTRUST_ABOVE = 1e-2
_EXTENDED_EPS = float(np.finfo(np.longdouble).eps)

#: Applies (sI - A)⁻¹ to its argument or, with ``adjoint=True``, the conjugate transpose of that.
Solver = Callable[..., Matrix]


@dataclass(frozen=True, slots=True)
class Sample:
    """The gain at ``point`` and a local model of it.

    To second order, log gain changes by Re(first·d) + (Re(second·d²) + spread·|d|²) / 2 over a
    step d. ``first`` is exact; the rest is exact when the largest singular value dominates.
    ``state`` is R B v and ``costate`` is Rᴴ Cᴴ u for the singular vectors u and v, each divided
    by the square root of the gain. A gain that rounding has ruined is NaN.
    """

    point: complex
    gain: float
    first: complex = 0j
    second: complex = 0j
    spread: float = 0.0
    state: Matrix | None = None
    costate: Matrix | None = None


class Transfer(ABC):
    """A transfer matrix C (sI - A)⁻¹ B that can be sampled, however it is stored."""

    D: Matrix | None = None

    def __init__(self, A: Any, B: Any, C: Any, real: bool) -> None:
        self.A, self.B, self.C, self.real = A, B, C, real
        self.size = one_norm(A)
        self.evaluations = 0

    @abstractmethod
    def _triplet(self, point: complex) -> tuple[Solver, float, Matrix, Matrix, Matrix] | None:
        """Return the solver, the gain, its vectors u and v, and R B v; or None at a pole."""

    @cached_property
    def _extended(self) -> Any:
        return self.A.astype(np.result_type(self.A.dtype, np.longdouble))

    def sample(self, point: complex) -> Sample:
        """Evaluate the gain at ``point``, with its local model."""
        if (found := self._triplet(point)) is None:
            return Sample(point, math.nan)
        solve, gain, u, v, state = found
        if gain == 0:
            return Sample(point, 0.0)
        root = math.sqrt(gain)
        p = state / root
        q = solve(times_adjoint(self.C, u / root), adjoint=True)
        Rp, Rq = solve(p), solve(q, adjoint=True)
        first = -complex(np.vdot(q, p))
        second = 2 * complex(np.vdot(q, Rp)) - first * first
        turning = math.hypot(length(self.C @ Rp), length(times_adjoint(self.B, Rq))) / root
        spread = max(turning * turning - 2 * abs(first) * abs(first), 0.0)
        if not math.isfinite(spread + abs(second)):
            return Sample(point, math.nan)
        if EPS * (self.size + abs(point)) * length(p) * length(q) > _CORRECT_ABOVE:
            gain *= self._correction(point, u / root, v / root, p, q)
        return Sample(point, gain, first, second, spread, p, q)

    def _correction(self, s: complex, u: Matrix, v: Matrix, p: Matrix, q: Matrix) -> float:
        """Return the factor that removes the gain's first-order error, rounded downwards.

        ``u`` and ``v`` are scaled as ``p`` and ``q`` are, so that uᴴ(Cp + Dv) should be 1.
        """
        v, state = (x.astype(np.result_type(x, np.longdouble)) for x in (v, p))
        residual = self.B @ v - ((s if s.imag else s.real) * state - self._extended @ state)
        output = self.C @ state if self.D is None else self.C @ state + self.D @ v
        error = complex(np.vdot(q, residual) + np.vdot(u, output) - 1)
        doubt = abs(error) * abs(error)
        doubt += _EXTENDED_EPS * float(abs(q) @ (abs(self.A) @ abs(p) + abs(s) * abs(p)))
        if not abs(error) + doubt <= _DISTRUST_ABOVE:
            return math.nan
        return abs(1 + error) - doubt


class Resolvent(Transfer):
    """Evaluates a dense transfer matrix by LU, which keeps digits that unitary reductions lose."""

    def __init__(self, A: Matrix, B: Matrix, C: Matrix, D: Matrix | None = None) -> None:
        real = not any(M is not None and np.iscomplexobj(M) for M in (A, B, C, D))
        super().__init__(*balanced(A, B, C), real)
        self.D = D
        diagonal = C.shape == A.shape and np.array_equal(C, np.diag(C.diagonal()))
        self._row_scales = self.C.diagonal()[:, None] if diagonal else None

    def _solve(self, point: complex) -> tuple[Solver, Matrix, Matrix] | None:
        """Factor sI - A; return its solver, R B and the transfer matrix, or None at a pole."""
        self.evaluations += 1
        real = self.real and point.imag == 0
        lapack = scipy.linalg.lapack
        getrf, getrs = (lapack.dgetrf, lapack.dgetrs) if real else (lapack.zgetrf, lapack.zgetrs)
        shifted = np.negative(self.A, dtype=float if real else complex, order="F")
        shifted.flat[:: len(shifted) + 1] += point.real if real else point
        lu, pivots, singular = getrf(shifted, overwrite_a=True)

        def solve(right_side: Matrix, adjoint: bool = False) -> Matrix:
            return getrs(lu, pivots, right_side, trans=2 * adjoint)[0]

        RB = solve(self.B)
        G = self.C @ RB if self._row_scales is None else self._row_scales * RB
        if self.D is not None:
            G = G + self.D
        return None if singular or not np.isfinite(G).all() else (solve, RB, G)

    def norm(self, point: complex) -> float:
        """Return the gain alone, uncorrected; ``inf`` at a pole."""
        solved = self._solve(point)
        return math.inf if solved is None else spectral_norm(solved[2])

    def _triplet(self, point: complex) -> tuple[Solver, float, Matrix, Matrix, Matrix] | None:
        if (solved := self._solve(point)) is None:
            return None
        solve, RB, G = solved
        gain, u, v = top_singular(G)
        return solve, gain, u, v, RB @ v
