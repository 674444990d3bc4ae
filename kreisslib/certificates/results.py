"""What the semidefinite programs return."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from kreisslib._core.results import describe_bracket
from kreisslib._core.types import Matrix
from kreisslib.certificates.solvers import MosekError

#: The status of a program that was never handed to the solver.
NOT_SOLVED = "not_solved"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SdpResult:
    """A bracket ``value <= optimum of the program <= upper``.

    Attributes:
        value: A lower bound, attained by direct evaluation; ``inf`` for an unstable matrix.
        upper: The γ with which the certificate passed the eigenvalue checks, or ``inf``.
        certified: Whether ``upper <= value * (1 + rtol)`` was established.
        optimum: The γ that the solver reported, or NaN. It is no bound: it errs to either side.
        solver: ``"MOSEK"`` or ``"CLARABEL"``.
        status: The solver's last status, in cvxpy's words, or ``"not_solved"``.
        reason: Why the result is uncertified or infinite; otherwise empty.
        X: The certificate behind ``upper``, in the caller's coordinates; None without one.
        system: The matrices ``(A, B, C)`` that it certifies. They are the caller's, or with ``E``
            those of the pencil's dynamics on its consistent states.
    """

    value: float
    upper: float = np.inf
    certified: bool = False
    optimum: float = np.nan
    solver: str
    status: str = NOT_SOLVED
    reason: str = ""
    X: Matrix | None = None
    system: tuple[Matrix, Matrix, Matrix] | None = None

    def _summary(self) -> str:
        bracket = describe_bracket(self.value, self.upper, self.certified, self.reason)
        return f"{bracket}, solver={self.solver!r}, status={self.status!r}"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class KreissSdpResult(SdpResult):
    """A bracket on the largest Kreiss ratio at one frequency. ``upper`` is no bound on K itself.

    Attributes:
        frequency: The ω = Im s / Re s at which the bracket holds.
        point: The s that attains ``value``; ``inf`` for the limit δ = 1.
        Y: The skew-Hermitian half of the certificate; None without one.
        residual: The largest eigenvalue of the theorem's matrix, built from P(jω), ``X``, ``Y`` and
            ``upper``, over its norm. It is negative, or zero to rounding; NaN with no certificate.
    """

    frequency: float
    point: complex
    Y: Matrix | None = None
    residual: float = np.nan

    def __repr__(self) -> str:
        return f"KreissSdpResult(only at frequency={self.frequency:.6g}: {self._summary()})"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EnergySdpResult(SdpResult):
    """A bracket on the worst-case energy. ``X[i]`` certifies ``vertices[i]`` and its negative.

    Attributes:
        vertices: The vertices of the cube whose first entry is +1, as rows.
    """

    vertices: Matrix

    def __repr__(self) -> str:
        return f"EnergySdpResult({self._summary()}, vertices={len(self.vertices)})"


@contextmanager
def breakdown_as_reason(known: dict[str, Any]) -> Iterator[None]:
    """Keep the fields ``known`` so far, with a reason, if rounding or overflow ends the work."""
    try:
        with np.errstate(all="ignore"):
            yield
    except MosekError:
        raise
    # NumPy's LinAlgError is a ValueError, and so is SciPy's and cvxpy's refusal of a NaN.
    except (ValueError, ArithmeticError) as error:
        known["reason"] = f"the system is too ill-conditioned for the SDP ({error})"


def shortfall(value: float, upper: float, rtol: float) -> str:
    """Return why a bracket is not certified, or an empty string if it is."""
    if upper == np.inf:
        return "the solver returned no certificate that passes the eigenvalue check"
    return "" if upper <= value * (1 + rtol) else f"the bracket is wider than rtol={rtol:g}"
