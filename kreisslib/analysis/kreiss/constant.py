"""The Kreiss constant, with a bracket."""

import math
from dataclasses import replace
from typing import Any

from kreisslib._core.checks import as_count, as_rtol
from kreisslib._core.linalg import numerical_context
from kreisslib._core.results import AT_INFINITY, KreissResult, blurred, sharpened
from kreisslib._core.stability import (
    Verdict,
    assess_stability,
    is_contraction,
    is_lossless_to_rounding,
)
from kreisslib.analysis.kreiss.strategy import Strategy
from kreisslib.analysis.system import System, has_no_path, prepare, uncoupled_parts

# The default budget leaves at least this many eigenproblems for each uncoupled block.
_LEAST_BUDGET = 40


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
    if not isinstance(system, System):
        from kreisslib.analysis.sparse.kreiss import sparse_kreiss

        with numerical_context(0):
            return sparse_kreiss(system)
    with numerical_context(len(system.A)):
        return _dense_kreiss(system, method, rtol, max_eigenproblems)


def _default_budget(sizes: list[int]) -> int:
    """Return a number of eigenproblems that takes about as long for every size up to 400."""
    return max(_LEAST_BUDGET * len(sizes), min(10_000, int(2e7 / max(sizes) ** 2)))


def _dense_kreiss(system: System, method: str, rtol: float, budget: int | None) -> KreissResult:
    limit, discrete = system.direct_gain, system.discrete
    tight = system.ceiling <= limit * (1 + rtol)
    strategies, doubt, aim = [], "", sharpened(rtol, system.blur)
    for part in uncoupled_parts(system):
        rate, solved = part.initial_rate, part.unrounded or part
        if tight and is_contraction(part.A, discrete, rate):
            continue
        stability = assess_stability(solved.A, discrete)
        if stability.verdict is Verdict.UNSTABLE:
            point, reason = stability.eigenvalue, stability.reason
            return KreissResult(math.inf, math.inf, False, point, reason, method)
        if tight and stability.reason and is_lossless_to_rounding(part.A, rate):
            # A search could find nothing here but rounding errors.
            doubt = stability.reason
        else:
            strategies.append(Strategy(solved, stability, rate, method, aim))
    if not strategies:
        result = KreissResult(limit, system.ceiling, True, AT_INFINITY, method=method)
    elif limit == 0 and has_no_path(system):
        result = KreissResult(0.0, 0.0, True, AT_INFINITY, method=method)
    else:
        sizes = [strategy.size for strategy in strategies]
        result = _combined(strategies, rtol, budget or _default_budget(sizes))
        result = blurred(result, system.blur, float(system.plain), rtol)
    return replace(result, upper=math.inf, certified=False, reason=doubt) if doubt else result


def _combined(strategies: list[Strategy], rtol: float, budget: int) -> KreissResult:
    """Bracket the largest constant of several blocks, each against the best value of all."""
    for strategy in strategies:
        strategy.start()
    # Low blocks are soon cleared, and leave their share of the budget to the high ones.
    strategies = sorted(strategies, key=lambda strategy: strategy.best()[0])
    (value, point), spent = strategies[-1].best(), 0
    for done, strategy in enumerate(strategies):
        strategy.finish(value, (budget - spent) // (len(strategies) - done))
        value, point = max((value, point), strategy.best(), key=lambda pair: pair[0])
        spent += strategy.eigenproblems
    loosest = max(reversed(strategies), key=lambda strategy: strategy.upper())
    upper = max(loosest.upper(), value)
    certified = bool(upper <= value * (1 + rtol))
    reason = "" if certified else loosest.shortfall(budget)
    evaluations = sum(strategy.evaluations for strategy in strategies)
    return KreissResult(
        value, upper, certified, point, reason, strategies[-1].method, spent, evaluations
    )
