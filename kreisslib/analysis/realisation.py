"""From the arguments of a norm or a semidefinite program to checked dense matrices."""

import math
from typing import Any

import numpy as np

from kreisslib._core.checks import as_matrix, as_triple
from kreisslib._core.models import Model, open_model
from kreisslib._core.prepare import DENSE_LIMIT
from kreisslib._core.types import Matrix

#: The norms form a square matrix of the inputs, and dense copies of B, C and the transfer matrix.
INPUT_LIMIT = 5000
ENTRY_LIMIT = INPUT_LIMIT**2


def realisation(A: Any, B: Any, C: Any, D: Any = None, discrete: Any = False) -> Model:
    """Return a model with four dense matrices that fit. Oversize input is refused uncopied."""
    A, B, C, D, discrete = open_model(A, B, C, D, discrete)
    if 0 in _shape(A) and D is not None and 0 not in _shape(D):
        # A static gain is given one state, which nothing drives and nothing sees.
        D = np.atleast_2d(as_matrix(D, "D"))
        A, B, C = -0.5, np.zeros((1, D.shape[1])), np.zeros((len(D), 1))
    _require(max(_shape(A), default=1), DENSE_LIMIT, "A", "states")
    for name, M in (("B", B), ("C", C), ("D", D)):
        _require(math.prod(_shape(M)), ENTRY_LIMIT, name, "entries")
    A, B, C = as_triple(A, B, C)
    _require(B.shape[1], INPUT_LIMIT, "B", "columns")
    _require(len(C) * B.shape[1], ENTRY_LIMIT, "the transfer matrix", "entries")
    return Model(A, B, C, _feedthrough(D, (len(C), B.shape[1])), discrete)


def continuous_triple(A: Any, B: Any, C: Any) -> tuple[Matrix, Matrix, Matrix]:
    """Return A, B and C of a system in continuous time."""
    A, B, C, _, discrete = realisation(A, B, C)
    if discrete:
        raise ValueError("A is a discrete-time model, and this routine is for continuous time")
    return A, B, C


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
