"""From what the caller passed to the system that the solvers analyse."""

from dataclasses import replace
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.checks import (
    as_real,
    in_order,
    is_sparse,
    labels_of,
    require_square,
)
from kreisslib._core.linalg import numerical_context
from kreisslib._core.models import is_model, open_model
from kreisslib._core.system import System
from kreisslib._core.weights import dense_system

#: A sparse matrix with more states than this goes to the sparse solvers.
SPARSE_ABOVE = 500
#: A dense problem with more states is refused: one eigenproblem would take over a minute.
DENSE_LIMIT = 1500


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
            "an uncertified value of the Kreiss constant and of the growth"
        )


def prepare(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: Any = False,
    weight: Any = None,
    shift: Any = 0.0,
    sparse: Any = None,
    marginal: Any = False,
) -> System:
    """Check the arguments, and return the kind of system that suits them."""
    if E is not None and is_model(A):
        raise ValueError("E must be omitted when A is a model")
    A, B, C, _, discrete = open_model(A, B, C, None, discrete)
    shift = as_real(shift, "shift")
    if not isinstance(sparse, bool | np.bool_ | None):
        raise ValueError(f"sparse must be True, False or None, got {sparse!r}")
    if not isinstance(marginal, bool | np.bool_):
        raise ValueError(f"marginal must be True or False, got {marginal!r}")
    states = labels_of(A, 0)
    A, E = in_order(A, "A", states, 1), in_order(E, "E", states, 0, 1)
    ports = states if B is None else labels_of(B, 1)
    weight = in_order(weight, "weight", ports or labels_of(weight, 0), 0, 1)
    B, C = in_order(B, "B", states, 0), in_order(C, "C", states, 1)
    C = C if weight is None else in_order(C, "C", ports, 0)
    system = _system(A, B, C, E, discrete, weight, shift, sparse)
    return replace(system, marginal=True) if marginal else system


def _system(
    A: Any, B: Any, C: Any, E: Any, discrete: bool, weight: Any, shift: float, sparse: Any
) -> System:
    # Its methods tell an operator, with no need to import SciPy's sparse package.
    has_operator = any(hasattr(M, "matvec") for M in (A, B, C, E, weight))
    if sparse is None:
        sparse = (is_sparse(A) or hasattr(A, "matvec")) and A.shape[0] > SPARSE_ABOVE
    if sparse:
        from kreisslib._core.operators import prepare_operator
        from kreisslib._core.sparse.prepare import prepare_sparse

        prepare_large = prepare_operator if has_operator else prepare_sparse
        with numerical_context(0):
            return prepare_large(A, B, C, discrete, weight, shift, E)
    refuse_if_too_large(A)
    if has_operator:
        from kreisslib._core.operators import formed

        A, B, C, E, weight = formed(A=A, B=B, C=C, E=E, weight=weight)
    with numerical_context(0):
        return dense_system(A, B, C, E, discrete, weight, shift)
