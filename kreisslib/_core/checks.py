"""Checks of the caller's arguments, made once at the boundary."""

import math
import numbers
import os
import sys
from typing import Any

import numpy as np

from kreisslib._core.types import Matrix

# Sums of a few thousand such entries still fit in a double.
_LARGEST_ENTRY = 1e304
# A weight that was computed may miss being Hermitian by rounding, even that of single
# precision. The energy xᴴWx of a real system depends on the Hermitian part alone.
_HERMITIAN_RTOL = 1e-6
#: No dense array is made with more entries than this, which take 400 MB if complex.
LARGEST_ARRAY = 25_000_000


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


def _is_symbolic(value: object) -> bool:
    return isinstance(getattr(value, "rows", None), int) and hasattr(value, "tolist")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Number) or getattr(value, "is_number", False) is True


def labels_of(value: Any, axis: int) -> list[str] | None:
    """Return the names that a pandas object gives to its rows or columns, if they are distinct."""
    if not hasattr(value, "iloc"):
        return None
    names = [str(label) for label in value.axes[min(axis, value.ndim - 1)]]
    return names if len(set(names)) == len(names) else None


def in_order(value: Any, name: str, labels: list[str] | None, *axes: int) -> Any:
    """Return a pandas object with these axes in the order of ``labels``, if they bear those names.

    Other names, such as a default numbering, leave the order alone. A partial match is refused.
    """
    for axis in axes:
        if labels is None or (own := labels_of(value, axis)) is None or own == labels:
            continue
        if set(own) == set(labels):
            places = {label: place for place, label in enumerate(own)}
            value = value.take([places[x] for x in labels], axis=min(axis, value.ndim - 1))
        elif len(own) == len(labels) and any(not x.isdigit() for x in set(own) & set(labels)):
            strangers = ", ".join(sorted(set(own) ^ set(labels))[:6])
            raise ValueError(f"the labels of {name} match the others only in part: see {strangers}")
    return value


def as_matrix(value: Any, name: str) -> Matrix:
    """Return a finite dense array of doubles, complex only if an imaginary part is not zero.

    A scalar becomes 1 by 1. A vector stays a vector: only the caller knows its orientation.
    """
    if hasattr(value, "omega"):
        raise ValueError(f"{name} holds frequency response data, which determine no matrix")
    # A view such as ``broadcast_to`` gives, or a sparse matrix, can be far larger than its memory.
    if math.prod(shape := getattr(value, "shape", ())) > LARGEST_ARRAY:
        raise ValueError(
            f"{name} is too large: its shape is {shape}, and the limit is {LARGEST_ARRAY:,} entries"
        )
    if is_sparse(value):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        # The matrices of SymPy and mpmath count their rows, and hold numbers of their own kinds.
        array = np.asarray(value.tolist() if _is_symbolic(value) else value)
        if array.dtype.kind == "O" and all(map(_is_number, array.flat)):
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
    """Return ``value`` as a non-empty square matrix; a frame's columns follow its rows."""
    array = as_matrix(in_order(value, name, labels_of(value, 0), 1), name)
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
    B, C = in_order(B, "B", labels_of(A, 0), 0), in_order(C, "C", labels_of(A, 0), 1)
    A = as_square(A)
    if abs(A).max() > _LARGEST_ENTRY:
        raise ValueError(f"A has entries above {_LARGEST_ENTRY:g}, so its norm may overflow")
    B = np.eye(len(A)) if B is None else as_matrix(B, "B")
    B = B[:, None] if B.ndim == 1 else B
    C = np.eye(len(A)) if C is None else np.atleast_2d(as_matrix(C, "C"))
    require_ports(len(A), B.shape, C.shape)
    if len(C) * B.shape[1] > LARGEST_ARRAY:
        raise ValueError(
            f"B and C are too large: {B.shape[1]} inputs by {len(C)} outputs, where the limit is "
            f"{LARGEST_ARRAY:,} entries"
        )
    return A, B, C


def require_mass(E: Any, A: Any) -> None:
    """Refuse a mass matrix that does not fit ``A``; None is the identity."""
    if E is not None and E.shape != A.shape:
        raise ValueError(f"E must have the shape of A, {A.shape}, but has shape {E.shape}")


def as_weight(W: Any, inputs: int, outputs: int) -> Any:
    """Return the Hermitian part of a dense or sparse weight, which must nearly be that."""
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
    return W / 2 + W.conj().T / 2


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
