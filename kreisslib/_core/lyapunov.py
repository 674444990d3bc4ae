"""Lyapunov equations, by the method of Bartels and Stewart."""

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import adjoint
from kreisslib._core.types import Matrix


class Lyapunov:
    """Solves Lyapunov equations of one matrix, from one Schur form A = U T Uᴴ.

    Attributes:
        exact: False once LAPACK has had to move a pole that rounding cannot tell from the axis.
    """

    def __init__(self, A: Matrix) -> None:
        self.T, self.U = scipy.linalg.schur(A, check_finite=False)
        self.exact = True

    def triangular(self, source: Matrix, dual: bool = False) -> Matrix:
        """Solve as ``solve`` does, in the coordinates of T."""
        if np.iscomplexobj(source) and not np.iscomplexobj(self.T):
            return self.triangular(source.real, dual) + 1j * self.triangular(source.imag, dual)
        trsyl = scipy.linalg.get_lapack_funcs("trsyl", (self.T,))
        X, scale, moved = trsyl(self.T, self.T, -source, **{"trana" if dual else "tranb": "C"})
        self.exact = self.exact and not moved and scale == 1
        return X / scale

    def solve(self, source: Matrix, dual: bool = False) -> Matrix:
        """Return X with AX + XAᴴ + source = 0 or, if ``dual``, with AᴴX + XA + source = 0."""
        return self.U @ self.triangular(adjoint(self.U) @ source @ self.U, dual) @ adjoint(self.U)
