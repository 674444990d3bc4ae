"""From what the caller passed to the system that the solvers analyse."""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg

from kreisslib._core.checks import as_matrix, as_real, as_triple, is_sparse, require_square
from kreisslib._core.linalg import adjoint, one_norm, spectral_norm
from kreisslib._core.stability import initial_rate
from kreisslib._core.types import Matrix

if TYPE_CHECKING:
    from kreisslib.analysis.sparse.system import SparseSystem

#: A sparse matrix with more states than this goes to the sparse solvers.
SPARSE_ABOVE = 500
#: A dense problem with more states is refused: one eigenproblem would take over a minute.
DENSE_LIMIT = 1500
# A weight that was computed may miss being Hermitian by rounding, but by no more.
_HERMITIAN_RTOL = 1e-10
# The measured error of a weight's factor is itself rounded, so it is multiplied by this.
_BLUR_SAFETY = 4


@dataclass(frozen=True)
class System:
    """A dense system.

    Attributes:
        plain: Whether whole states are measured: ``C`` is the inverse of ``B``, and both are
            identities except in an ``unrounded`` system.
        unrounded: The same system with the caller's own A, if a full weight has rounded this one's.
        blur: The relative error that factoring the weight has left in the norm.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    discrete: bool
    plain: bool
    unrounded: "System | None" = None
    blur: float = 0.0

    @cached_property
    def initial_rate(self) -> float:
        """An upper bound on the numerical abscissa, or in discrete time on ‖A‖ - 1."""
        return initial_rate(self.A, self.discrete) + self.blur * one_norm(self.A)

    @cached_property
    def direct_gain(self) -> float:
        """‖CB‖: the response at time zero, and the limit of the Kreiss ratio at infinity."""
        return 1.0 if self.plain else spectral_norm(self.C @ self.B)

    @cached_property
    def ceiling(self) -> float:
        """‖C‖·‖B‖, which bounds both the ratio and the response if ``A`` is a contraction."""
        product = 1.0 if self.plain else spectral_norm(self.C) * spectral_norm(self.B)
        return max(product, self.direct_gain)


def is_state_space(value: object) -> bool:
    """Tell a state-space object of python-control or SciPy, without importing either."""
    return all(hasattr(value, name) for name in ("A", "B", "C", "dt"))


def unpack(A: Any, B: Any, C: Any, discrete: Any) -> tuple[Any, Any, Any, bool]:
    """Open a state-space object and honour its time base; pass matrices through."""
    if not isinstance(discrete, bool | np.bool_):
        raise ValueError(f"discrete must be True or False, got {discrete!r}")
    if not is_state_space(A):
        return A, B, C, bool(discrete)
    if B is not None or C is not None:
        raise ValueError("B and C must be omitted when A is a state-space object: it has its own")
    # ``dt=None`` is continuous time to SciPy, and "either" to python-control.
    signal = sys.modules.get("scipy.signal")
    continuous = A.dt == 0 or (signal is not None and isinstance(A, signal.lti))
    if continuous and discrete:
        raise ValueError("discrete=True contradicts the continuous-time state-space object A")
    return A.A, A.B, A.C, bool(discrete or A.dt)


def refuse_if_too_large(A: Any) -> None:
    """Refuse a dense problem past ``DENSE_LIMIT``, before any copy is made."""
    shape = getattr(A, "shape", None)
    if shape is not None and len(shape) == 2:
        require_square(shape, "A")
    states = shape[0] if shape else len(A) if isinstance(A, list | tuple) else 0
    if states > DENSE_LIMIT:
        raise ValueError(
            f"A has {states} states, too large for the dense solvers, which stop at "
            f"{DENSE_LIMIT}; a SciPy sparse matrix, or sparse=True, gives an uncertified value"
        )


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
    if abs(W - adjoint(W)).max() > _HERMITIAN_RTOL * abs(W).max():
        raise ValueError("weight must be Hermitian (symmetric, if real)")


def _weighted(system: System, weight: Any) -> System:
    """Change to coordinates in which the weighted norm is the Euclidean one."""
    W = as_matrix(weight, "weight")
    W = np.diag(W) if W.ndim == 1 else W
    check_weight(W, system.B.shape[1], system.C.shape[0])
    try:
        F = scipy.linalg.cholesky(W)
    except np.linalg.LinAlgError:
        raise ValueError("weight must be positive definite") from None

    identity = np.eye(len(F))
    inverse = scipy.linalg.solve_triangular(F, identity)
    # A diagonal weight changes each entry by a last digit. A full one can lose cond(W) of them.
    full = np.triu(F, 1).any()
    residuals = (adjoint(inverse) @ W @ inverse - identity, F @ inverse - identity)
    blur = _BLUR_SAFETY * sum(map(spectral_norm, residuals)) if full else 0.0
    outer = replace(system, B=system.B @ inverse, C=F @ system.C, blur=blur)
    if not system.plain:
        return outer
    return replace(system, A=F @ system.A @ inverse, unrounded=outer if full else None, blur=blur)


def prepare(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: Any = False,
    weight: Any = None,
    shift: Any = 0.0,
    sparse: Any = None,
) -> "System | SparseSystem":
    """Check the arguments, apply the shift and the weight, and choose dense or sparse storage."""
    A, B, C, discrete = unpack(A, B, C, discrete)
    shift = as_real(shift, "shift")
    if sparse is None:
        sparse = is_sparse(A) and A.shape[0] > SPARSE_ABOVE
    elif not isinstance(sparse, bool | np.bool_):
        raise ValueError(f"sparse must be True, False or None, got {sparse!r}")
    if sparse:
        from kreisslib.analysis.sparse.system import prepare_sparse

        return prepare_sparse(A, B, C, discrete, weight, shift)
    refuse_if_too_large(A)
    A, B, C = as_triple(A, B, C)
    identity = np.eye(len(A))
    plain = np.array_equal(B, identity) and np.array_equal(C, identity)
    system = System(A - shift * identity, B, C, discrete, plain)
    return system if weight is None else _weighted(system, weight)


def _reached(links: Matrix, reached: Matrix) -> Matrix:
    """Return the states that a chain of ``links`` leads to from those marked ``reached``."""
    fresh = reached
    while fresh.any():
        fresh = links[:, fresh].any(axis=1) & ~reached
        reached = reached | fresh
    return reached


def uncoupled_parts(system: System) -> list[System]:
    """Split a plain system into the distinct diagonal blocks that no entry of ``A`` couples.

    Its Kreiss constant and its growth are the largest of theirs.
    """
    A = system.A
    coupled = A[0].all() or A.diagonal(1).all() or A.diagonal(-1).all()
    if coupled or system.unrounded or not system.plain:
        return [system]
    links, left = (A != 0) | (A.T != 0), np.ones(len(A), dtype=bool)
    parts = {}
    while left.any():
        members = _reached(links, np.arange(len(A)) == left.argmax())
        block, left = A[np.ix_(members, members)], left & ~members
        identity = np.eye(len(block))
        parts[block.tobytes()] = System(block, identity, identity, system.discrete, True)
    return list(parts.values())


def has_no_path(system: System) -> bool:
    """Tell whether the pattern of zeros alone cuts every input off from every output."""
    driven = np.count_nonzero(system.B, axis=1) > 0
    return not system.C[:, _reached(system.A != 0, driven)].any()
