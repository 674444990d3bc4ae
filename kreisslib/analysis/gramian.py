"""The energy of a free response as a quadratic form in the input, with the effect of rounding.

The form is Q = Re BᴴPB. The observability Gramian P solves AᴴP + PA + CᴴC = 0, or in discrete time
AᴴPA - P + CᴴC = 0. Double precision is tried first; ball arithmetic is there for small systems.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import linalg

from kreisslib._core.extended import balls, precision, rounded, star
from kreisslib._core.linalg import EPS, adjoint, balanced, power_of_two
from kreisslib._core.lyapunov import Lyapunov
from kreisslib._core.types import Matrix
from kreisslib.analysis.realisation import StateSpace

#: Ball arithmetic takes a few seconds at most for this many states, inputs or outputs.
BALL_LIMIT = 60
#: The precisions that it tries in turn.
BITS = (256, 1024, 4096)
#: An enclosure this narrow, relative to ‖B‖²‖C‖²/‖A‖, is final: the energy is zero.
NEGLIGIBLE = 1e-150


class EnergyForm(ABC):
    """The energy from a real v, as ``root(vᵀQv)``. Units are kept apart so that squares fit.

    Attributes:
        Q: The form. It is not finite if the computation broke down.
    """

    Q: Matrix

    def __init__(self, A: Matrix, B: Matrix, C: Matrix, discrete: bool) -> None:
        A, B, C = balanced(A, B, C)
        rate, gain_in, gain_out = (power_of_two(float(abs(M).max())) for M in (A, B, C))
        rate, self.discrete = 1.0 if discrete else rate, discrete
        self.A, self.B, self.C = A / rate, B / gain_in, C / gain_out
        self._unit = gain_in / math.sqrt(rate) * gain_out
        Q = self._form().real
        self.Q = (Q + Q.T) / 2

    def root(self, square: float) -> float:
        """Return the norm, in the caller's units, that belongs to a value of the form."""
        return self._unit * math.sqrt(max(square, 0.0))

    def is_zero(self) -> bool:
        """Tell whether the response vanishes, as that of the difference of two equal systems."""
        return bool(abs(self.Q).max() + self.error() <= NEGLIGIBLE)

    @abstractmethod
    def _form(self) -> Matrix:
        """Return BᴴPB."""

    @abstractmethod
    def error(self, v: Matrix | None = None) -> float:
        """Return how far rounding can have moved vᵀQv or, without ``v``, the trace of Q."""


class RoundedForm(EnergyForm):
    """The form in double precision, by the method of Bartels and Stewart."""

    def _form(self) -> Matrix:
        A, B, C = self.A, self.B, self.C
        identity = np.eye(len(A))
        # Cayley's transform turns the equation of discrete time into that of continuous time.
        self._outer = np.linalg.inv(A + identity) if self.discrete else identity
        self._rates = self._outer @ (A - identity) if self.discrete else A
        self._lyapunov = Lyapunov(self._rates)
        P = self._gramian(adjoint(C @ self._outer), dual=True)
        # The residual of the equation, and the rounding of computing it.
        if self.discrete:
            drift, sizes = adjoint(A) @ P @ A - P, 2 * abs(A).T @ abs(P) @ abs(A) + abs(P)
        else:
            drift, sizes = adjoint(A) @ P + P @ A, abs(A).T @ abs(P) + abs(P) @ abs(A)
        self._rounding = (len(A) + 2) * EPS
        self._residual = abs(drift + adjoint(C) @ C) + self._rounding * (sizes + abs(C).T @ abs(C))
        self._size = abs(P)
        return adjoint(B) @ P @ B

    def _gramian(self, factor: Matrix, dual: bool = False) -> Matrix:
        source, lyapunov = (1 + self.discrete) * factor @ adjoint(factor), self._lyapunov
        X = lyapunov.solve(source, dual)
        if lyapunov.exact:
            return X
        # LAPACK moves a pole that is tiny beside the largest. Plain substitution leaves it alone.
        T, U = linalg.schur(
            adjoint(self._rates) if dual else self._rates, output="complex", check_finite=False
        )
        X, poles, shifted = -adjoint(U) @ source @ U, T.diagonal(), T.copy(order="F")
        for k in reversed(range(len(T))):
            np.fill_diagonal(shifted, poles + poles[k].conj())
            column = X[:, k] - X[:, k + 1 :] @ T[k, k + 1 :].conj()
            X[:, k] = linalg.blas.ztrsv(shifted, column)
        return U @ X @ adjoint(U)

    def error(self, v: Matrix | None = None) -> float:
        """To first order it is the residual's inner product with a Gramian X.

        That is the Gramian of the states that the input excites, and |Xᵢⱼ|² <= Xᵢᵢ Xⱼⱼ.
        """
        B, size = self.B, abs(self.B)
        B, size = (B, size) if v is None else (B @ v[:, None], size @ abs(v[:, None]))
        X = self._gramian(self._outer @ B)
        reach = np.sqrt(abs(X.diagonal()))
        products = np.sum(self._size @ size * size)
        # Rounding can flip the sign of a mode's share, which then cancels on the diagonal.
        X = np.maximum(abs(X), np.outer(reach, reach))
        error = float(np.sum(X * self._residual) + 2 * self._rounding * products)
        return error if math.isfinite(error) and np.isfinite(self.Q).all() else math.inf


class EnclosedForm(EnergyForm):
    """The form in ball arithmetic, by Smith's doubling: P is the sum of (Mᴴ)ᵏ S Mᵏ over all k."""

    def _form(self) -> Matrix:
        for bits in BITS:
            with precision(bits):
                Q, self._radius = self._enclose(bits)
            if self._radius <= max(EPS * Q.trace().real, NEGLIGIBLE):
                break
        return Q

    def _enclose(self, bits: int) -> tuple[Matrix, float]:
        """Return the midpoints of BᴴPB, and a radius that holds for every entry."""

        def square_norm(M: Any) -> Any:
            return sum(entry.abs_upper() ** 2 for entry in M.entries())

        M, B, C, identity = map(balls, (self.A, self.B, self.C, np.eye(len(self.A))))
        P = star(C) * C
        if not self.discrete:
            inverse = (identity - M).inv(nonstop=True)
            M, P = (identity + M) * inverse, 2 * star(inverse) * P * inverse
        for _ in range(bits):
            P, M = P + star(M) * P * M, M * M
            decay = square_norm(M)
            if decay * 2 ** (bits // 2) < 1:
                # What is left of the sum is MᴴP∞M, and ‖P∞‖ <= ‖P‖ / (1 - ‖M‖²).
                tail = 2 * decay * square_norm(P).sqrt() * square_norm(B)
                Q = star(B) * P * B
                radius = float(tail.upper()) + max(float(entry.rad()) for entry in Q.entries())
                return rounded(Q), 2 * radius
            if not decay < 2**bits:
                break
        return np.full((B.ncols(), B.ncols()), np.nan), math.inf

    def error(self, v: Matrix | None = None) -> float:
        """The radius of each entry, and its rounding to a double, add up."""
        errors = self._radius + 2 * len(self.Q) * EPS * abs(self.Q)
        error = float(errors.trace() if v is None else abs(v) @ errors @ abs(v))
        return error if math.isfinite(error) else math.inf


def energy_form(system: StateSpace, rtol: float) -> EnergyForm:
    """Return the form of a stable system, with its trace within ``rtol`` if that can be had."""
    A, B, C, discrete = system.A, system.B, system.C, system.discrete
    small = max(*B.shape, len(C)) <= BALL_LIMIT and not system.rounded
    try:
        form = RoundedForm(A, B, C, discrete)
        if not small or form.error() <= rtol * form.Q.trace():
            return form
    except np.linalg.LinAlgError:
        if not small:
            raise ValueError("A has an eigenvalue that rounding cannot tell from -1") from None
    return EnclosedForm(A, B, C, discrete)
