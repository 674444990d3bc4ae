"""Checks of the caller's arguments, made once at the boundary."""

import numbers
import os
import sys
from typing import Any

import numpy as np

from kreisslib._core.types import Matrix

# Sums of a few thousand such entries still fit in a double.
_LARGEST_ENTRY = 1e304
# A weight that was computed may miss being Hermitian by rounding, but by no more.
_HERMITIAN_RTOL = 1e-10


def is_sparse(value: object) -> bool:
    """Tell a SciPy sparse matrix, without importing ``scipy.sparse`` for callers who have none."""
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))


def _advice(value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return "; load_matrix reads a file"
    if hasattr(value, "A"):
        return "; pass its matrices, such as its .A"
    return "; convert a transfer function to state space" if hasattr(value, "den") else ""


def as_matrix(value: Any, name: str) -> Matrix:
    """Return a finite dense array of doubles, complex only if an imaginary part is not zero.

    A scalar becomes 1 by 1. A vector stays a vector: only the caller knows its orientation.
    """
    if is_sparse(value):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in array.flat):
            array = array.astype(complex)
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{name} must be a matrix of numbers with rows of one length") from error
    if array.dtype.kind not in "biufc":
        raise ValueError(
            f"{name} must be a matrix of numbers, got {type(value).__name__}{_advice(value)}"
        )
    if array.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has {array.ndim} dimensions")
    is_complex = array.dtype.kind == "c" and array.imag.any()
    array = np.array(array if is_complex else array.real, dtype=complex if is_complex else float)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist() if array.ndim else ""
        raise ValueError(f"{name}{place} is not finite")
    return array.reshape(1, 1) if array.ndim == 0 else array


def require_square(shape: tuple[int, ...], name: str) -> None:
    """Refuse a shape that is empty or not square."""
    if 0 in shape:
        raise ValueError(f"{name} is empty")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {shape}")


def as_square(value: Any, name: str = "A") -> Matrix:
    """Return ``value`` as a non-empty square matrix."""
    array = as_matrix(value, name)
    if array.shape == (1,):
        array = array.reshape(1, 1)
    require_square(array.shape, name)
    return array


def require_ports(n: int, B: tuple[int, ...], C: tuple[int, ...]) -> None:
    """Refuse shapes of ``B`` and ``C`` that do not fit ``n`` states."""
    if B[0] != n or 0 in B:
        raise ValueError(f"B must have {n} rows, as A has, and a column; its shape is {B}")
    if C[1] != n or 0 in C:
        raise ValueError(f"C must have {n} columns, as A has, and a row; its shape is {C}")


def as_triple(A: Any, B: Any, C: Any) -> tuple[Matrix, Matrix, Matrix]:
    """Return ``A``, ``B`` and ``C`` as dense matrices whose shapes fit.

    None is the identity. A vector is one column of ``B``, or one row of ``C``.
    """
    A = as_square(A)
    if abs(A).max() > _LARGEST_ENTRY:
        raise ValueError(f"A has entries above {_LARGEST_ENTRY:g}, so its norm may overflow")
    B = np.eye(len(A)) if B is None else as_matrix(B, "B")
    B = B[:, None] if B.ndim == 1 else B
    C = np.eye(len(A)) if C is None else np.atleast_2d(as_matrix(C, "C"))
    require_ports(len(A), B.shape, C.shape)
    return A, B, C


def check_weight(W: Any, inputs: int, outputs: int) -> None:
    """Refuse a dense or sparse weight that has the wrong shape or is not Hermitian."""
    if inputs != outputs:
        raise ValueError(
            f"weight measures input and output alike, but B has {inputs} columns and C has "
            f"{outputs} rows; multiply the weight's square root into B or C instead"
        )
    if W.shape != (inputs, inputs):
        raise ValueError(
            f"weight must be a vector of length {inputs} or a square matrix of that size, "
            f"but has shape {W.shape}"
        )
    if abs(W - W.conj().T).max() > _HERMITIAN_RTOL * abs(W).max():
        raise ValueError("weight must be Hermitian (symmetric, if real)")


def as_real(value: Any, name: str) -> float:
    """Return ``value`` as a finite real number."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not np.isfinite(float(value))
    ):
        raise ValueError(f"{name} must be a finite real number, got {value!r}")
    return float(value)


def as_positive(value: Any, name: str) -> float:
    """Return ``value`` as a finite positive number."""
    if as_real(value, name) <= 0:
        raise ValueError(f"{name} must be positive, got {value!r}")
    return float(value)


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return ``value`` as a whole number no smaller than ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")
    return int(value)


def as_rtol(value: Any) -> float:
    """Return a relative tolerance; below 1e-14 double precision can establish nothing."""
    if as_positive(value, "rtol") < 1e-14:
        raise ValueError(f"rtol must be at least 1e-14, got {value!r}")
    return float(value)
