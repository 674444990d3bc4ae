"""Transient growth, with a bracket."""

import math
from typing import Any

from kreisslib._core.checks import as_count, as_rtol
from kreisslib._core.linalg import (
    numerical_context,
)
from kreisslib._core.prepare import prepare
from kreisslib._core.results import GrowthResult
from kreisslib._core.stability import Verdict
from kreisslib.analysis.growth.bisection import bracket_growth


def transient_growth(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: bool = False,
    rtol: float = 1e-6,
    weight: Any = None,
    shift: float = 0.0,
    sparse: bool | None = None,
    max_evaluations: int | None = None,
) -> GrowthResult:
    """Bracket the supremum of ‖C exp(At) B‖ over t >= 0, or of ‖C Aᵏ B‖ over k = 0, 1, ...

    The upper bound covers every time: between samples it rests on the second derivative, and
    after the last on a Lyapunov function. The arguments are those of ``kreiss_constant``, but for
    the work budget ``max_evaluations``, whose default falls from 50,000 for a small matrix to 100
    for the largest.

    Returns:
        The bracket. An unstable A gives ``inf``; an uncertified result says why.

    Raises:
        ValueError: If an argument is malformed, or a dense problem has more than 1,500 states.
    """
    rtol = as_rtol(rtol)
    if max_evaluations is not None:
        max_evaluations = as_count(max_evaluations, "max_evaluations")
    system = prepare(A, B, C, discrete=discrete, weight=weight, shift=shift, sparse=sparse)
    with numerical_context(system.states * system.explicit):
        if system.ceiling <= system.direct_gain * (1 + rtol) and system.is_contraction():
            return GrowthResult(system.direct_gain, system.ceiling, True, 0.0)
        if system.stability.verdict is Verdict.UNSTABLE:
            return GrowthResult(math.inf, math.inf, False, math.inf, system.stability.reason)
        if system.explicit:
            return bracket_growth(system, rtol, max_evaluations)
        from kreisslib.analysis.growth.scan import search_time

        return search_time(system, max_evaluations or math.inf)
