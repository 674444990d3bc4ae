"""A second attempt in better coordinates, where rounding has kept a bracket open."""

import math
from collections.abc import Callable

from kreisslib._core.progress import report
from kreisslib._core.results import OUT_OF_BUDGET, Result, intersection
from kreisslib._core.system import System


def with_refinement(
    bracket: Callable[[list[System]], Result], parts: list[System], rtol: float
) -> Result:
    """Bracket a quantity of uncoupled ``parts``; if need be, again on their refined forms."""
    result = bracket(parts)
    if result.certified or result.value == math.inf:
        return result
    if result.reason.startswith(OUT_OF_BUDGET) and result.upper < math.inf:
        return result
    report("extended precision")
    refined = [part.refined() for part in parts]
    if not any(refined):
        return result
    second = bracket([better or part for better, part in zip(refined, parts, strict=True)])
    return intersection(result, second, rtol)
