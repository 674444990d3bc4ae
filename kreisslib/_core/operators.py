"""From the caller's linear operators to a system, or to arrays if they are small."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kreisslib._core.checks import LARGEST_ARRAY
from kreisslib._core.linalg import length
from kreisslib._core.sparse.krylov import noise
from kreisslib._core.sparse.large import LargeSystem
from kreisslib._core.sparse.prepare import assemble, prepare_sparse, refuse_past
from kreisslib._core.types import Matrix

#: The most rows or columns of an operator. One vector then takes 0.8 GB, and a search keeps dozens.
OPERATOR_LIMIT = 100_000_000
# An E or a weight that is an operator is formed up to this size, since it must be factored.
_FORMED_UP_TO = 2000
# ⟨y, Ax⟩ and ⟨Aᴴy, x⟩ may differ by this share of their usual size, which leaves room for an
# iterative solver inside the operator; or by this many roundings, if it works in single precision.
_ADJOINT_RTOL, _ADJOINT_ROUNDINGS = 1e-6, 1e3


class _Guarded(LinearOperator):
    """The caller's operator, given only fresh vectors of its own kind, real or complex."""

    def __init__(self, M: Any, is_complex: bool) -> None:
        super().__init__(complex if is_complex else float, M.shape)
        self._M = M

    def _call(self, function: Callable[[Matrix], Matrix], x: Matrix) -> Matrix:
        if x.dtype.kind == "c" and self.dtype.kind != "c":
            return self._call(function, x.real) + 1j * self._call(function, x.imag)
        # A time-stepper may overwrite its argument, and return the same buffer every time.
        return np.array(function(x.ravel().astype(self.dtype)), dtype=self.dtype)

    def _matvec(self, x: Matrix) -> Matrix:
        return self._call(self._M.matvec, x)

    def _rmatvec(self, x: Matrix) -> Matrix:
        return self._call(self._M.rmatvec, x)


def _checked(M: Any, name: str) -> Any:
    """Test an operator's adjoint on one random pair; pass anything else through."""
    if not hasattr(M, "matvec"):
        return M
    M = aslinearoperator(M)
    (rows, columns), hermitian = M.shape, name == "weight"
    if not rows * columns:
        raise ValueError(f"{name} is empty")
    x, y = noise(columns, 1), noise(rows, 2)
    if is_complex := np.dtype(M.dtype).kind == "c":
        x, y = x + 1j * noise(columns, 3), y + 1j * noise(rows, 4)
    try:
        image = np.array(M.matvec(x.copy()))
        back = np.array((M.matvec if hermitian else M.rmatvec)(y.copy()))
    except NotImplementedError:
        raise ValueError(
            f"{name} is a LinearOperator with no adjoint; give it rmatvec, the product with the "
            "conjugate transpose"
        ) from None
    except ValueError as error:
        raise ValueError(
            f"matvec of {name} must map a vector of length {columns} to one of length {rows}, and "
            f"rmatvec back: {error}"
        ) from error
    if not (np.isfinite(image).all() and np.isfinite(back).all()):
        raise ValueError(f"{name} returns values that are not finite")
    precision = max(np.finfo(np.result_type(v, np.float32)).eps for v in (image, back))
    size = max(length(image) / math.sqrt(rows), length(back) / math.sqrt(columns))
    mismatch = abs(np.vdot(y, image) - np.vdot(back, x))
    if mismatch > max(_ADJOINT_RTOL, _ADJOINT_ROUNDINGS * precision) * size:
        if hermitian:
            raise ValueError(f"{name} must be Hermitian (symmetric, if real)")
        raise ValueError(
            f"the adjoint of {name} is wrong: for random x and y, ⟨y, {name}x⟩ and ⟨{name}ᴴy, x⟩ "
            f"differ by {mismatch / size:.1e} of their size; rmatvec must be the conjugate "
            "transpose of matvec in the plain inner product, with no weight"
        )
    return _Guarded(M, is_complex or image.dtype.kind == "c")


def _formed(M: Any) -> Any:
    """Return an operator's entries, by the fewest products; pass anything else through."""
    if not isinstance(M, LinearOperator):
        return M
    rows, columns = M.shape
    return M @ np.eye(columns) if columns <= rows else (M.H @ np.eye(rows)).conj().T


def formed(**matrices: Any) -> list[Any]:
    """Return the arguments, with each operator checked and replaced by its entries."""
    for name, M in matrices.items():
        if hasattr(M, "matvec") and math.prod(M.shape) > LARGEST_ARRAY:
            raise ValueError(
                f"{name} is too large to form: its shape is {M.shape}, and the limit is "
                f"{LARGEST_ARRAY:,} entries"
            )
    return [_formed(_checked(M, name)) for name, M in matrices.items()]


def prepare_operator(
    A: Any, B: Any, C: Any, discrete: bool, weight: Any, shift: float, E: Any
) -> LargeSystem:
    """Check the arguments of a large system, of which some are operators."""
    refuse_past(OPERATOR_LIMIT, "matrix-free", A=A, B=B, C=C, E=E, weight=weight)
    A, B, C = (_checked(M, name) for M, name in zip((A, B, C), "ABC", strict=True))
    for M, name, need, way in (
        (E, "E", "solves with it", "give the operator E⁻¹A as A"),
        (weight, "weight", "a factor F with W = FᴴF", "give F as C and its inverse as B"),
    ):
        if hasattr(M, "matvec") and M.shape[0] > _FORMED_UP_TO:
            raise ValueError(
                f"{name} is a large LinearOperator, which does not give {need}; pass it as a "
                f"sparse matrix, or {way}"
            )
    weight, E = formed(weight=weight, E=E)
    if not isinstance(A, LinearOperator):
        return prepare_sparse(A, B, C, discrete, weight, shift, E)
    return LargeSystem(**assemble(A, B, C, weight, shift, E), discrete=discrete)
