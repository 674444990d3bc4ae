"""The Kreiss constant, with a bracket."""

import math
from dataclasses import replace
from typing import Any

from kreisslib._core.checks import as_count, as_rtol
from kreisslib._core.linalg import numerical_context
from kreisslib._core.prepare import prepare
from kreisslib._core.results import AT_INFINITY, KreissResult
from kreisslib._core.stability import worst_of
from kreisslib._core.system import System
from kreisslib.analysis.kreiss.blocks import bracket_blocks
from kreisslib.analysis.kreiss.descent import search_plane
from kreisslib.analysis.precision import with_refinement


def kreiss_constant(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    marginal: bool = False,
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
        E: The mass matrix of the model E x' = A x + B u, whose operator is C (sE - A)⁻¹ B. An
            omitted B is then E, so that inputs are initial states. If E is singular these are the
            consistent ones, and by default their components in its null space are not measured.
        marginal: Take eigenvalues within rounding of the stability boundary to lie on it. Unless
            they are defective, a dense system then gets a certified bracket.
        discrete: Whether time is discrete.
        method: ``"hinf"`` sweeps vertical lines (Theorem 1), and leaves a supremum at infinity
            to rays. ``"mu"`` sweeps rays (Theorems 2 and 3). In discrete time both sweep circles.
        rtol: The relative width of the bracket to aim for.
        weight: A Hermitian positive definite W, or its diagonal. Inputs and outputs, which are
            states if B and C are omitted, are then measured by ‖x‖² = xᴴWx.
        shift: Analyse ``A - shift·E``, as one does for an unstable A. ``point`` refers to that.
        sparse: True forces the sparse solver, whose value is attained but uncertified, and False
            the dense one. By default a sparse A of more than 500 states stays sparse.
        max_eigenproblems: The work budget of the dense solver. The default falls from 10,000 for
            a small matrix to 40 for the largest.

    Returns:
        The bracket. An unstable A gives ``inf``, even if B and C hide the mode that grows: internal
        instability counts. An uncertified result says why.

    Raises:
        ValueError: If an argument is malformed, or a dense problem has more than 1,500 states.
    """
    if method not in ("hinf", "mu"):
        raise ValueError(f"method must be 'hinf' or 'mu', got {method!r}")
    rtol = as_rtol(rtol)
    if max_eigenproblems is not None:
        max_eigenproblems = as_count(max_eigenproblems, "max_eigenproblems")
    system = prepare(
        A,
        B,
        C,
        E=E,
        marginal=marginal,
        discrete=discrete,
        weight=weight,
        shift=shift,
        sparse=sparse,
    )
    with numerical_context(system.states * system.explicit):
        method = method if system.explicit else "sparse"
        every = system.parts()
        if not (parts := [part for part in every if not part.peaks_at_once(rtol)]):
            value, upper = every[0].direct_gain, every[0].ceiling
            return KreissResult(value, upper, True, AT_INFINITY, method=method)
        result = with_refinement(
            lambda some: _kreiss(some, method, rtol, max_eigenproblems), parts, rtol
        )
    return _mirrored(result) if system.real and result.point.imag < 0 else result


def _kreiss(parts: list[System], method: str, rtol: float, budget: int | None) -> KreissResult:
    if not any(part.stability.is_unstable for part in parts):
        result = (
            bracket_blocks(parts, method, rtol, budget)
            if parts[0].explicit
            else search_plane(parts[0])
        )
    # A search may have come upon an eigenvalue that was not known before.
    worst = worst_of([part.stability for part in parts])
    if worst.is_unstable:
        return KreissResult(math.inf, math.inf, False, worst.eigenvalue, worst.reason, method)
    return result


def _mirrored(result: KreissResult) -> KreissResult:
    """Move the point of a real system to the upper half plane."""
    v, u = (None if x is None else x.conj() for x in (result.input, result.output))
    return replace(result, point=result.point.conjugate(), input=v, output=u)
