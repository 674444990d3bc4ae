"""The mass matrix E of E x' = A x + B u: finding it in a file, and dividing by it."""

import re
from typing import Any

import numpy as np

from kreisslib._core.checks import is_sparse
from kreisslib.io.contents import Variable, dense, split_name

# Forming E⁻¹A loses about cond(E) times the rounding unit. Past this condition number that
# could exceed the default tolerance of the results, 1e-6.
MAX_DESCRIPTOR_CONDITION = 1e10
# E⁻¹A is dense even where both are sparse; past this order the dense solvers take hours.
MAX_DESCRIPTOR_ORDER = 2000
_MASS = re.compile(
    r"(?:m+|e+|b+)(?:_?(?:[0-9]+|mat(?:rix)?|sp(?:arse)?)|_\w+)?|.*(?:mass|descr|lhs).*"
)
_AS_PENCIL = "; kreiss analyze and the solvers' E= take such a pencil as it is"


def _is_diagonal(E: Any) -> bool:
    entries = E.count_nonzero() if is_sparse(E) else np.count_nonzero(E)
    return bool(entries == np.count_nonzero(E.diagonal()))


def is_identity(E: Any) -> bool:
    """Tell the identity, dense or sparse."""
    return bool((E.diagonal() == 1).all()) and _is_diagonal(E)


def mass_candidates(variables: list[Variable], n: int) -> list[Variable]:
    """Return the variables that may be the mass matrix, or its diagonal, of ``n`` states."""
    arrays = [v for v in variables if v.text is None and not v.is_scalar]
    leaves = [re.sub(r"\{[0-9]+\}$", "", split_name(v.name)[1]).lower() for v in arrays]
    return [
        variable
        for variable, leaf in zip(arrays, leaves, strict=True)
        # Beside a C, a square B is the input matrix.
        if not (leaf == "b" and "c" in leaves)
        if (variable.shape in ((n, n), None) and _MASS.fullmatch(leaf))
        or (variable.shape in ((n,), (n, 1), (1, n)) and re.fullmatch(r"[me]|.*mass.*", leaf))
        or (variable.shape == (n, n) and len(arrays) == 1 and leaf not in ("w", "c", "a"))
    ]


def divided(E: Any, A: Any, B: Any) -> tuple[Any, Any]:
    """Return E⁻¹A and E⁻¹B, which have the same states. ``B`` may be None."""
    n = E.shape[0]
    singular = "the descriptor matrix E is singular or nearly so; eliminate the constraints first"
    if _is_diagonal(E):
        if not E.diagonal().all():
            raise ValueError(singular + _AS_PENCIL)
        scale = 1 / E.diagonal()[:, None]
        A = A.multiply(scale).tocsc() if is_sparse(A) else scale * A
        return A, None if B is None else scale * B
    if n > MAX_DESCRIPTOR_ORDER:
        raise ValueError(
            f"a descriptor matrix E that is not diagonal is divided out up to "
            f"{MAX_DESCRIPTOR_ORDER} states, and this one has {n}{_AS_PENCIL}"
        )
    # The units of an equation do not affect the answer, so they must not affect the test.
    sizes = np.abs(dense(E)).max(axis=1, keepdims=True)
    if not sizes.all() or not np.linalg.cond(E := dense(E) / sizes) <= MAX_DESCRIPTOR_CONDITION:
        raise ValueError(singular + _AS_PENCIL)
    return np.linalg.solve(E, dense(A) / sizes), None if B is None else np.linalg.solve(
        E, B / sizes
    )
