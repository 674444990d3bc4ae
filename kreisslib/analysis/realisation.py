"""From the arguments of a norm or a semidefinite program to checked dense matrices."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kreisslib._core import extended
from kreisslib._core.checks import (
    as_matrix,
    as_square,
    as_triple,
    in_order,
    labels_of,
    require_mass,
)
from kreisslib._core.linalg import EPS, numerical_context, one_norm
from kreisslib._core.models import ImproperError, is_model, open_model
from kreisslib._core.pencil import FEEDTHROUGH, restrict
from kreisslib._core.prepare import DENSE_LIMIT
from kreisslib._core.stability import Stability, Verdict, assess_stability, exact_stability
from kreisslib._core.types import Matrix

#: The norms form a square matrix of the inputs, and dense copies of B, C and the transfer matrix.
INPUT_LIMIT = 5000
ENTRY_LIMIT = INPUT_LIMIT**2
# A pencil's direct path is rounding if it is under this share of the terms that make it up.
_DIRECT_RTOL = 1e-11


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The system ``C (sI - A)⁻¹ B + D``.

    Attributes:
        rounded: Whether it comes from a pencil, so that each entry may be off by its last bit.
            Extended precision could then establish nothing more.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    discrete: bool
    rounded: bool = False

    @property
    def is_refinable(self) -> bool:
        """Whether exact work on ``A`` is both quick and of use."""
        return not self.rounded and extended.is_affordable(self.A)

    @cached_property
    def stability(self) -> Stability:
        """Where the poles lie. One that is inside the boundary, however barely, is stable."""
        found = assess_stability(self.A, self.discrete, EPS * abs(self.A) if self.rounded else None)
        return (
            self.exact_stability
            if found.verdict is Verdict.BOUNDARY and self.is_refinable
            else found
        )

    @cached_property
    def exact_stability(self) -> Stability:
        """The same from the exact spectrum, for a system that is refinable."""
        found, distance = exact_stability(self.A, self.discrete)
        return replace(found, verdict=Verdict.STABLE) if distance < 0 else found


def infinite(stability: Stability) -> tuple[str, bool]:
    """Return why the norms are infinite, or nothing; and whether that is established."""
    if stability.verdict is not Verdict.BOUNDARY:
        return stability.reason * stability.is_unstable, True
    pole, is_sure = stability.eigenvalue, stability.error == 0
    boundary = "the unit circle" if stability.discrete else "the imaginary axis"
    where = f"lies on {boundary}" + ("" if is_sure else ", to within rounding")
    return (
        f"A is not stable: the eigenvalue {pole if pole.imag else pole.real:.6g} {where}",
        is_sure,
    )


def realisation(
    A: Any, B: Any, C: Any, D: Any = None, E: Any = None, discrete: Any = False, cube: bool = False
) -> StateSpace:
    """Return four dense matrices that fit. Oversize input is refused uncopied.

    A pencil is restricted to its consistent states. Without ``B`` those are its inputs, unless
    ``cube`` asks for inputs that are the caller's own coordinates.
    """
    if E is not None and is_model(A):
        raise ValueError("E must be omitted when A is a model")
    A, B, C, D, discrete = open_model(A, B, C, D, discrete)
    if 0 in _shape(A) and D is not None and 0 not in _shape(D):
        # A static gain is given one state, which nothing drives and nothing sees.
        D = np.atleast_2d(as_matrix(D, "D"))
        A, B, C = -0.5, np.zeros((1, D.shape[1])), np.zeros((len(D), 1))
    for name, M in (("A", A), ("E", E)):
        _require(max(_shape(M), default=1), DENSE_LIMIT, name, "states")
    for name, M in (("B", B), ("C", C), ("D", D)):
        _require(math.prod(_shape(M)), ENTRY_LIMIT, name, "entries")
    E = None if E is None else as_square(in_order(E, "E", labels_of(A, 0), 0, 1), "E")
    D = (
        in_order(in_order(D, "D", labels_of(C, 0), 0), "D", labels_of(B, 1), 1)
        if len(_shape(D)) == 2
        else D
    )
    has_B, has_C = B is not None, C is not None
    A, B, C = as_triple(A, B, C)
    _require(B.shape[1], INPUT_LIMIT, "B", "columns")
    _require(len(C) * B.shape[1], ENTRY_LIMIT, "the transfer matrix", "entries")
    D = _feedthrough(D, (len(C), B.shape[1]))
    if D.any():
        _require(len(D), INPUT_LIMIT, "D", "rows")
    if E is None or np.array_equal(E, np.eye(len(A))):
        return StateSpace(A, B, C, D, discrete)
    require_mass(E, A)
    with numerical_context(len(A)):
        return _restricted(
            A, E, B if has_B else E if cube else None, C if has_C else None, D, discrete
        )


def _restricted(
    A: Matrix, E: Matrix, B: Matrix | None, C: Matrix | None, D: Matrix, discrete: bool
) -> StateSpace:
    """Return a pencil's dynamics, with what its constraints pass directly added to ``D``."""
    # A norm can take a direct path to a given C, so ``restrict`` is told that nothing sees it.
    A_r, B_r, basis, measured = restrict(A, E, B, None if C is None else 0 * C)
    identity = np.eye(len(A_r))
    if basis is None or measured is None:
        return StateSpace(
            A_r, identity if B_r is None else B_r, identity if C is None else C, D, discrete, True
        )
    if B_r is None:
        B_r = np.linalg.inv(np.linalg.qr(measured, mode="r"))
        D = D @ measured @ B_r
    elif B is not None and C is not None and len(A_r) < len(A):
        constant, slope = _direct_path(A, E, B, C, basis, B_r, 2 * one_norm(A_r) or 1.0)
        if slope.any():
            cause = "the output holds a derivative of the input, so the pencil is improper"
            raise ValueError(f"{cause}, and not causal") if discrete else ImproperError(cause)
        D = np.where(abs(D + constant) > _DIRECT_RTOL * abs(D), D + constant, 0)
    return StateSpace(
        A_r, B_r, measured if C is None else extended.product(C, basis), D, discrete, True
    )


def _direct_path(
    A: Matrix, E: Matrix, B: Matrix, C: Matrix, basis: Matrix, B_r: Matrix, s: float
) -> tuple[Matrix, Matrix]:
    """Return the polynomial part of C (sE - A)⁻¹ B: its value at ``s``, no pole, and its slope.

    It is the response to the part of B that drives no finite mode.
    """
    with extended.precision():
        shifted = extended.balls(E) * s - extended.balls(A)
        R = extended.rounded(shifted.solve(extended.balls(np.eye(len(A))), algorithm="approx"))
    state = R @ (B - E @ basis @ B_r)
    # The last term covers what extended precision leaves in place of a zero of R.
    size = abs(R) + EPS**2 * abs(R).max()
    terms = size @ (abs(B) + abs(E) @ abs(basis) @ abs(B_r))
    value, slope = C @ state, -C @ R @ E @ state
    return (
        value * (abs(value) > _DIRECT_RTOL * abs(C) @ terms),
        slope * (abs(slope) > _DIRECT_RTOL * abs(C) @ size @ abs(E) @ terms),
    )


def continuous_system(A: Any, B: Any, C: Any, E: Any, cube: bool = False) -> StateSpace:
    """Return a system in continuous time, whose input reaches its output through its states."""
    system = realisation(A, B, C, None, E, cube=cube)
    if system.discrete:
        raise ValueError("A is a discrete-time model, and this routine is for continuous time")
    if system.rounded and system.D.any() and not cube:
        raise ValueError(FEEDTHROUGH)
    return system


def _shape(M: Any) -> tuple[int, ...]:
    """Return the shape that an array of ``M`` would have, without making one."""
    if isinstance(M, list | tuple):
        return (len(M), *_shape(M[0])) if M else (0,)
    return tuple(getattr(M, "shape", ()))


def _require(count: int, limit: int, name: str, noun: str) -> None:
    if count > limit:
        raise ValueError(f"{name} is too large: it has {count} {noun}, and the limit is {limit}")


def _feedthrough(D: Any, shape: tuple[int, int]) -> Matrix:
    D = as_matrix(0 if D is None else D, "D")
    if D.size == 1 and not D.any():
        return np.zeros(shape)
    if D.ndim == 1 and 1 in shape and D.size == max(shape):
        return D.reshape(shape)
    if D.shape != shape:
        raise ValueError(f"D must have shape {shape}, to match C and B, but has shape {D.shape}")
    return D
