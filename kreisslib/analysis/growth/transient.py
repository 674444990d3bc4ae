"""Transient growth, with a bracket."""

import math
from dataclasses import replace
from typing import Any

from kreisslib._core.advice import advice
from kreisslib._core.checks import as_count, as_real, as_rtol
from kreisslib._core.linalg import numerical_context
from kreisslib._core.prepare import prepare
from kreisslib._core.results import GrowthResult, with_modes
from kreisslib._core.stability import worst_of
from kreisslib._core.system import System
from kreisslib.analysis.growth.blocks import bracket_growth
from kreisslib.analysis.precision import with_refinement


def transient_growth(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    marginal: bool = False,
    horizon: float | None = None,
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
    for the largest, and for ``horizon``. That limits the supremum to 0 <= t <= horizon, over which
    an unstable A has a finite growth too.

    Returns:
        The bracket. Without a horizon an unstable A gives ``inf``, even if B and C hide the mode
        that grows. An uncertified result says why.

    Raises:
        ValueError: If an argument is malformed, or a dense problem has more than 1,500 states.
    """
    rtol = as_rtol(rtol)
    if max_evaluations is not None:
        max_evaluations = as_count(max_evaluations, "max_evaluations")
    end = math.inf if horizon is None or horizon == math.inf else as_real(horizon, "horizon")
    options = {"E": E, "discrete": discrete, "weight": weight, "shift": shift, "sparse": sparse}
    system = prepare(A, B, C, marginal=marginal, **options)
    if end < 0 or (system.discrete and end % 1 > 0):
        steps = ", and a whole number of steps in discrete time" * system.discrete
        raise ValueError(f"horizon must not be negative{steps}; got {horizon!r}")
    with numerical_context(system.states * system.explicit):
        # Over a finite time, nothing hangs on the side of the boundary.
        every = (replace(system, marginal=False) if marginal and end < math.inf else system).parts()
        if not (parts := [part for part in every if not part.peaks_at_once(rtol)]):
            result = GrowthResult(every[0].direct_gain, every[0].ceiling, True, 0.0)
            return with_modes(result, system.response_modes(0, 1))
        return with_refinement(lambda some: _growth(some, rtol, max_evaluations, end), parts, rtol)


def _growth(parts: list[System], rtol: float, budget: int | None, horizon: float) -> GrowthResult:
    if horizon < math.inf or not any(part.stability.is_unstable for part in parts):
        if parts[0].explicit:
            return bracket_growth(parts, rtol, budget, horizon)
        from kreisslib.analysis.growth.scan import search_time

        result = search_time(parts[0], budget or math.inf, horizon)
    # A search may have come upon an eigenvalue that was not known before.
    if horizon == math.inf and (worst := worst_of([part.stability for part in parts])).is_unstable:
        hint = advice("horizon=T", "--horizon T")
        reason = f"{worst.reason}; {hint} gives the largest growth up to the time T"
        return GrowthResult(math.inf, math.inf, False, math.inf, reason)
    return result
