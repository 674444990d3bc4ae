"""The gain ‖C (sI - A)⁻¹ B + D‖ at one point, with its derivatives and its rounding error."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kreisslib._core.linalg import (
    EPS,
    length,
    one_norm,
    times_adjoint,
)
from kreisslib._core.types import Matrix, Solver

# A gain whose normwise error estimate exceeds this is corrected in extended precision.
_CORRECT_ABOVE = 1e-11
# A gain that needs a larger correction than this is not believed at all.
_DISTRUST_ABOVE = 1e-2
_EXTENDED_EPS = float(np.finfo(np.longdouble).eps)
#: Relative gain and number of steps at which Lanczos's method stops: to rank points, to steer a
#: climb, and to report a value.
RANK, STEER, REPORT = (1e-3, 12), (1e-11, 30), (1e-14, 100)


@dataclass(frozen=True, slots=True)
class Sample:
    """The gain at ``point`` and a local model of it.

    To second order, log gain changes by Re(first·d) + (Re(second·d²) + spread·|d|²) / 2 over a
    step d. ``first`` is exact; the rest is exact when the largest singular value dominates.
    ``state`` is R B v and ``costate`` is Rᴴ Cᴴ u for the singular vectors u and v, each divided
    by the square root of the gain, and ``input`` is v. A gain that rounding has ruined is NaN.
    """

    point: complex
    gain: float
    first: complex = 0j
    second: complex = 0j
    spread: float = 0.0
    state: Matrix | None = None
    costate: Matrix | None = None
    input: Matrix | None = None


class Resolvent(ABC):
    """A transfer matrix C (sE - A)⁻¹ B that can be sampled; E = None is the identity.

    Attributes:
        effort: Where gains come from Lanczos's method, the tolerance and steps at which it stops.
        warm: Whether it starts from the last singular vector alone, and so follows one branch.
    """

    D: Matrix | None = None
    effort, warm = STEER, False

    def __init__(self, A: Any, B: Any, C: Any, real: bool, E: Any = None) -> None:
        self.A, self.B, self.C, self.real, self.E = A, B, C, real, E
        self.size = self._A_size = one_norm(A)
        self._E_size = 1.0 if E is None else one_norm(E)
        self.evaluations = 0

    @abstractmethod
    def _triplet(self, point: complex) -> tuple[Solver, float, Matrix, Matrix, Matrix] | None:
        """Return the solver, the gain, its vectors u and v, and R B v; or None at a pole."""

    @abstractmethod
    def norm(self, point: complex) -> float:
        """Return the gain alone; ``inf`` at a pole."""

    @cached_property
    def _extended(self) -> Any:
        return self.A.astype(np.result_type(self.A.dtype, np.longdouble))

    @cached_property
    def _moduli(self) -> list[Any]:
        """|B| and |C|; None for an operator, which has no entries."""
        return [abs(M) if hasattr(M, "sum") else None for M in (self.B, self.C)]

    def _port_terms(self, u: Matrix, v: Matrix, p: Matrix, q: Matrix) -> float:
        """Return the size of the terms in qᴴBv and uᴴCp. Each sum is 1, unless they cancel."""
        sides = zip(self._moduli, (q, u), (v, p), strict=True)
        return 2 * sum(float(abs(y) @ (M @ abs(x))) for M, y, x in sides if M is not None)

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
        Ep, Eq = (p, q) if self.E is None else (self.E @ p, times_adjoint(self.E, q))
        Rp, Rq = solve(Ep), solve(Eq, adjoint=True)
        first = -complex(np.vdot(q, Ep))
        second = 2 * complex(np.vdot(Eq, Rp)) - first * first
        turning = math.hypot(length(self.C @ Rp), length(times_adjoint(self.B, Rq))) / root
        spread = max(turning * turning - 2 * abs(first) * abs(first), 0.0)
        if not math.isfinite(spread + abs(second)):
            return Sample(point, math.nan)
        ports = self._port_terms(u / root, v / root, p, q)
        size = self._A_size + abs(point) * self._E_size
        if EPS * (size * length(p) * length(q) + ports) > _CORRECT_ABOVE:
            gain *= self._correction(point, u / root, v / root, p, q)
        return Sample(point, gain, first, second, spread, p, q, v)

    def _correction(self, s: complex, u: Matrix, v: Matrix, p: Matrix, q: Matrix) -> float:
        """Return the factor that removes the gain's first-order error, rounded downwards.

        ``u`` and ``v`` are scaled as ``p`` and ``q`` are, so that uᴴ(Cp + Dv) should be 1.
        """
        v, state = (x.astype(np.result_type(x, np.longdouble)) for x in (v, p))
        mass, sizes = (state, abs(p)) if self.E is None else (self.E @ state, abs(self.E) @ abs(p))
        residual = self.B @ v - ((s if s.imag else s.real) * mass - self._extended @ state)
        output = self.C @ state if self.D is None else self.C @ state + self.D @ v
        error = complex(np.vdot(q, residual) + np.vdot(u, output) - 1)
        doubt = abs(error) * abs(error)
        doubt += _EXTENDED_EPS * float(abs(q) @ (abs(self.A) @ abs(p) + abs(s) * sizes))
        doubt += _EXTENDED_EPS * self._port_terms(u, v, p, q)
        if not abs(error) + doubt <= _DISTRUST_ABOVE:
            return math.nan
        return abs(1 + error) - doubt
