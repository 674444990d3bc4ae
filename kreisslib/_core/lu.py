"""The resolvent of a dense matrix, by LU, which keeps digits that unitary reductions lose."""

import math

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import balanced, spectral_norm, top_singular
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.types import Matrix, Solver


def factor_shifted(A: Matrix, point: complex, real: bool) -> Solver | None:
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
    """Samples a dense transfer matrix."""

    def __init__(self, A: Matrix, B: Matrix, C: Matrix, D: Matrix | None = None) -> None:
        real = not any(M is not None and np.iscomplexobj(M) for M in (A, B, C, D))
        super().__init__(*balanced(A, B, C), real)
        self.D = D
        diagonal = C.shape == A.shape and np.array_equal(C, np.diag(C.diagonal()))
        self._row_scales = self.C.diagonal()[:, None] if diagonal else None

    def _solve(self, point: complex) -> tuple[Solver, Matrix, Matrix] | None:
        """Factor sI - A; return its solver, R B and the transfer matrix, or None at a pole."""
        self.evaluations += 1
        if (solve := factor_shifted(self.A, point, self.real)) is None:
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
