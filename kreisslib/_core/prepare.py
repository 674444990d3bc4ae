"""From what the caller passed to the system that the solvers analyse."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.advice import advice
from kreisslib._core.checks import (
    as_matrix,
    as_real,
    as_triple,
    check_weight,
    is_sparse,
    require_square,
)
from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import adjoint, spectral_norm
from kreisslib._core.system import System

#: A sparse matrix with more states than this goes to the sparse solvers.
SPARSE_ABOVE = 500
#: A dense problem with more states is refused: one eigenproblem would take over a minute.
DENSE_LIMIT = 1500
# The measured error of a weight's factor is itself rounded, so it is multiplied by this.
_WEIGHT_SAFETY = 4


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
            f"{DENSE_LIMIT}; {advice('a SciPy sparse matrix, or sparse=True,', '--sparse')} gives "
            "an uncertified value"
        )


def _weighted(system: DenseSystem, weight: Any) -> DenseSystem:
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
    weight_error = _WEIGHT_SAFETY * sum(map(spectral_norm, residuals)) if full else 0.0
    outer = replace(system, B=system.B @ inverse, C=F @ system.C, weight_error=weight_error)
    if not system.plain:
        return outer
    return replace(
        system,
        A=F @ system.A @ inverse,
        unrounded=outer if full else None,
        weight_error=weight_error,
    )


def prepare(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: Any = False,
    weight: Any = None,
    shift: Any = 0.0,
    sparse: Any = None,
) -> System:
    """Check the arguments, apply the shift and the weight, and choose dense or sparse storage."""
    A, B, C, discrete = unpack(A, B, C, discrete)
    shift = as_real(shift, "shift")
    if sparse is None:
        sparse = is_sparse(A) and A.shape[0] > SPARSE_ABOVE
    elif not isinstance(sparse, bool | np.bool_):
        raise ValueError(f"sparse must be True, False or None, got {sparse!r}")
    if sparse:
        from kreisslib._core.sparse.system import prepare_sparse

        return prepare_sparse(A, B, C, discrete, weight, shift)
    refuse_if_too_large(A)
    A, B, C = as_triple(A, B, C)
    identity = np.eye(len(A))
    plain = np.array_equal(B, identity) and np.array_equal(C, identity)
    system = DenseSystem(A - shift * identity, B, C, discrete, plain)
    return system if weight is None else _weighted(system, weight)
