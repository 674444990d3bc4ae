"""The Kreiss constant, with a bracket."""

import math
from typing import Any

from kreisslib._core.checks import as_count, as_rtol
from kreisslib._core.linalg import numerical_context
from kreisslib._core.prepare import prepare
from kreisslib._core.results import AT_INFINITY, KreissResult
from kreisslib._core.stability import (
    Verdict,
)
from kreisslib._core.system import System
from kreisslib.analysis.kreiss.blocks import bracket_blocks
from kreisslib.analysis.kreiss.descent import search_plane


def kreiss_constant(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: bool = False,
    method: str = "hinf",
    rtol: float = 1e-6,
    weight: Any = None,
    shift: float = 0.0,
    sparse: bool | None = None,
    max_eigenproblems: int | None = None,
) -> KreissResult:
    """Bracket the supremum of Re s · ‖C (sI - A)⁻¹ B‖ over Re s > 0.

    In discrete time it is the supremum of (|z| - 1) · ‖C (zI - A)⁻¹ B‖ over |z| > 1.

    Args:
        A: A square matrix, real or complex, dense or sparse; or a state-space object of
            python-control or SciPy, which brings its own B, C and time base (D plays no part).
        B, C: Input and output matrices. Each is the identity if omitted.
        discrete: Whether time is discrete.
        method: ``"hinf"`` sweeps vertical lines (Theorem 1), and leaves a supremum at infinity
            to rays. ``"mu"`` sweeps rays (Theorems 2 and 3). In discrete time both sweep circles.
        rtol: The relative width of the bracket to aim for.
        weight: A Hermitian positive definite W, or its diagonal. Inputs and outputs, which are
            states if B and C are omitted, are then measured by ‖x‖² = xᴴWx.
        shift: Analyse ``A - shift·I``, as one does for an unstable A. ``point`` refers to that.
        sparse: True forces the sparse solver, whose value is attained but uncertified, and False
            the dense one. By default a sparse A of more than 500 states stays sparse.
        max_eigenproblems: The work budget of the dense solver. The default falls from 10,000 for
            a small matrix to 40 for the largest.

    Returns:
        The bracket. An unstable A gives ``inf``; an uncertified result says why.

    Raises:
        ValueError: If an argument is malformed, or a dense problem has more than 1,500 states.
    """
    if method not in ("hinf", "mu"):
        raise ValueError(f"method must be 'hinf' or 'mu', got {method!r}")
    rtol = as_rtol(rtol)
    if max_eigenproblems is not None:
        max_eigenproblems = as_count(max_eigenproblems, "max_eigenproblems")
    system = prepare(A, B, C, discrete=discrete, weight=weight, shift=shift, sparse=sparse)
    with numerical_context(system.states * system.explicit):
        return _kreiss(system, method if system.explicit else "sparse", rtol, max_eigenproblems)


def _kreiss(system: System, method: str, rtol: float, budget: int | None) -> KreissResult:
    limit, parts = system.direct_gain, system.parts()
    if system.ceiling <= limit * (1 + rtol):
        parts = [part for part in parts if not part.is_contraction()]
    result = KreissResult(limit, system.ceiling, True, AT_INFINITY, method=method)
    if parts and not any(part.stability.verdict is Verdict.UNSTABLE for part in parts):
        result = (
            bracket_blocks(parts, method, rtol, budget) if system.explicit else search_plane(system)
        )
    # A search may have come upon an eigenvalue that was not known before.
    for stability in (part.stability for part in parts):
        if stability.verdict is Verdict.UNSTABLE:
            return KreissResult(
                math.inf, math.inf, False, stability.eigenvalue, stability.reason, method
            )
    return result
