"""Systems whose matrices are arrays."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import balanced, hermitian_abscissa, spectral_norm, top_singular
from kreisslib._core.propagator import response
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.stability import Stability, assess_stability, initial_rate, is_contraction
from kreisslib._core.system import System
from kreisslib._core.types import Matrix, Solver


@dataclass(frozen=True, eq=False)
class DenseSystem(System):
    """A system with all its entries at hand.

    Attributes:
        unrounded: The same system with the caller's own A, if a full weight has rounded this one's.
        weight_error: The relative error that factoring the weight has left in the norm.
    """

    unrounded: "DenseSystem | None" = None
    weight_error: float = 0.0
    explicit = True

    @cached_property
    def initial_rate(self) -> float:
        """An upper bound on the numerical abscissa, or in discrete time on ‖A‖ - 1."""
        return initial_rate(self.A, self.discrete) + self.weight_error * self.norm

    @cached_property
    def direct_gain(self) -> float:
        return 1.0 if self.plain else spectral_norm(self.C @ self.B)

    @cached_property
    def ceiling(self) -> float:
        product = 1.0 if self.plain else spectral_norm(self.C) * spectral_norm(self.B)
        return max(product, self.direct_gain)

    @cached_property
    def stability(self) -> Stability:
        return assess_stability((self.unrounded or self).A, self.discrete)

    def parts(self) -> list[Self]:
        A = self.A
        coupled = A[0].all() or A.diagonal(1).all() or A.diagonal(-1).all()
        if coupled or self.unrounded or not self.plain:
            return [self]
        links, left = (A != 0) | (A.T != 0), np.ones(len(A), dtype=bool)
        parts = {}
        while left.any():
            members = _reached(links, np.arange(len(A)) == left.argmax())
            block, left = A[np.ix_(members, members)], left & ~members
            parts[block.tobytes()] = replace(
                self, A=block, B=np.eye(len(block)), C=np.eye(len(block))
            )
        return list(parts.values())

    def has_no_path(self) -> bool:
        """Tell whether the pattern of zeros alone cuts every input off from every output."""
        return not self.C[:, _reached(self.A != 0, self.B.any(axis=1))].any()

    def is_contraction(self) -> bool:
        return is_contraction(self.A, self.discrete, self.initial_rate)

    def spectral_abscissa(self) -> float:
        return float(np.linalg.eigvals(self.A).real.max())

    def numerical_abscissa(self) -> float:
        return hermitian_abscissa(self.A)

    def factor(self, point: complex) -> Solver | None:
        return _factor(self.A, point, real=False)

    def resolvent(self) -> Resolvent:
        return DenseResolvent(self.A, self.B, self.C)

    def response_norm(self, time: float) -> float:
        return spectral_norm(response(self, time))


def _reached(links: Matrix, reached: Matrix) -> Matrix:
    """Return the states that a chain of ``links`` leads to from those marked ``reached``."""
    fresh = reached
    while fresh.any():
        fresh = links[:, fresh].any(axis=1) & ~reached
        reached = reached | fresh
    return reached


def _factor(A: Matrix, point: complex, real: bool) -> Solver | None:
    """Factor ``point·I - A``, in real arithmetic if ``real`` and the point allow it."""
    real = real and point.imag == 0
    lapack = scipy.linalg.lapack
    getrf, getrs = (lapack.dgetrf, lapack.dgetrs) if real else (lapack.zgetrf, lapack.zgetrs)
    shifted = np.negative(A, dtype=float if real else complex, order="F")
    shifted.flat[:: len(shifted) + 1] += point.real if real else point
    lu, pivots, singular = getrf(shifted, overwrite_a=True)
    if singular:
        return None
    return lambda right_side, adjoint=False: getrs(lu, pivots, right_side, trans=2 * adjoint)[0]


class DenseResolvent(Resolvent):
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
        if (solve := _factor(self.A, point, self.real)) is None:
            return None
        RB = solve(self.B)
        G = self.C @ RB if self._row_scales is None else self._row_scales * RB
        if self.D is not None:
            G = G + self.D
        return (solve, RB, G) if np.isfinite(G).all() else None

    def norm(self, point: complex) -> float:
        solved = self._solve(point)
        return math.inf if solved is None else spectral_norm(solved[2])

    def _triplet(self, point: complex) -> tuple[Solver, float, Matrix, Matrix, Matrix] | None:
        if (solved := self._solve(point)) is None:
            return None
        solve, RB, G = solved
        gain, u, v = top_singular(G)
        return solve, gain, u, v, RB @ v
