"""From dense arguments to a system whose inputs and outputs have the Euclidean norm.

A weight W = FᴴF leaves A untouched: its factor goes into B and C.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from kreisslib._core import extended
from kreisslib._core.checks import as_matrix, as_square, as_triple, as_weight, require_mass
from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import EPS, adjoint, spectral_norm
from kreisslib._core.pencil import restrict
from kreisslib._core.types import Matrix

# The measured error of a weight's factor is itself rounded, so it is multiplied by this.
_SAFETY = 4


class _Factor(NamedTuple):
    """F and its inverse, both None for the identity, and the relative error of the norm ‖Fx‖."""

    F: Matrix | None = None
    inverse: Matrix | None = None
    error: float = 0.0


def _factor(W: Matrix | None, where: str = "") -> _Factor:
    if W is None:
        return _Factor()
    try:
        F = scipy.linalg.cholesky(W)
    except np.linalg.LinAlgError:
        raise ValueError(f"weight must be positive definite{where}") from None
    identity = np.eye(len(F))
    inverse = scipy.linalg.solve_triangular(F, identity)
    # A diagonal weight changes each entry by a last digit. A full one can lose cond(W) of them.
    if not np.triu(F, 1).any():
        return _Factor(F, inverse)
    residuals = adjoint(inverse) @ W @ inverse - identity, F @ inverse - identity
    last_bits = EPS * spectral_norm(abs(inverse).T @ abs(W) @ abs(inverse))
    return _Factor(F, inverse, _SAFETY * sum(map(spectral_norm, residuals)) + last_bits)


def _port_factor(W: Matrix | None, used: Matrix) -> _Factor:
    """Factor a weight on ports, less those that neither it nor the system takes notice of."""
    if W is None or (kept := used | W.any(axis=0)).all() or not kept.any():
        return _factor(W)
    part, rows = _factor(W[np.ix_(kept, kept)]), np.eye(len(W))[kept]
    return _Factor(_times(part.F, rows), _times(rows.T, part.inverse), part.error)


def _times(*factors: Matrix | None) -> Any:
    """Multiply, rounding each entry about once; None is the identity."""
    given = [M for M in factors if M is not None]
    full = [M for M in given if np.count_nonzero(M) > max(M.shape)]
    if len(full) > 1:
        return extended.product(*given)
    return np.linalg.multi_dot(given) if len(given) > 1 else given[0] if given else None


def dense_system(
    A: Any, B: Any, C: Any, E: Any, discrete: bool, weight: Any, shift: float
) -> DenseSystem:
    """Check the matrices, and apply the shift, the pencil and the weight."""
    starts = B is None
    A, B, C = as_triple(A, B, C)
    identity = np.eye(len(A))
    E = identity if E is None else as_square(E, "E")
    require_mass(E, A)
    W = None
    if weight is not None:
        W = as_matrix(weight, "weight")
        W = as_weight(np.diag(W) if W.ndim == 1 else W, B.shape[1], len(C))
    is_pencil = not np.array_equal(E, identity)
    # From here on, None stands for inputs that are initial states, and outputs that are states.
    B = None if starts or (not is_pencil and np.array_equal(B, E)) else B
    C = None if np.array_equal(C, identity) else C
    plain, basis, energy = B is None and C is None, None, W
    descriptor = None if B is None or C is not None else (A - shift * E, E, B)
    used_inputs = None if B is None else B.any(axis=0)
    if is_pencil:
        A, B, basis, measured = restrict(A, E, B, W if C is None else C)
    A = A - shift * np.eye(len(A))
    has_states = B is None or C is None
    if basis is not None and measured is not None and has_states:
        sides = (measured, None) if W is None else (basis, W)
        energy = _times(adjoint(sides[0]), sides[1], sides[0])
    where = " on the consistent states" * (len(A) < len(E))
    states = _factor(energy, where) if has_states else _Factor()
    into = states if used_inputs is None else _port_factor(W, used_inputs)
    out_of = states if C is None else _port_factor(W, C.any(axis=1))
    if is_pencil and max(into.error, out_of.error) >= 1:
        raise ValueError(f"weight must be positive definite{where}, and on the ports of B and C")
    inputs = _times(basis if B is None else None, into.inverse)
    outputs = inputs if plain else _times(basis if C is None else None, out_of.inverse)
    B, C = _times(B, into.inverse), _times(out_of.F, C, None if C is None else basis)
    return DenseSystem(
        A,
        np.eye(len(A)) if B is None else B,
        np.eye(len(A)) if C is None else C,
        discrete,
        plain,
        energy=energy if plain else None,
        inputs=inputs,
        outputs=outputs,
        error=max(into.error, out_of.error),
        descriptor=descriptor if len(A) < len(E) else None,
        rounded=is_pencil or (W is not None and not plain),
        uncertainty=EPS * (abs(A) + abs(shift) * np.eye(len(A))) if is_pencil else None,
    )
