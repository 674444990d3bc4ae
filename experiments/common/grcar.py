"""Timing one method on one Grcar matrix."""

import time
from collections.abc import Callable
from typing import Any

from experiments.common.csvfile import Row
from kreisslib._core.types import Matrix
from kreisslib.gallery import grcar

# A small solve first, so that imports and caches are not charged to the method.
WARM_UP_SIZE = 5


def timed_row(n: int, method: str, solve: Callable[[Matrix], Any]) -> tuple[Row, Any]:
    """Return the row of Table 1 for ``solve(grcar(n))``, and the result behind it."""
    solve(grcar(WARM_UP_SIZE))
    A = grcar(n)
    began = time.process_time()
    result = solve(A)
    seconds = time.process_time() - began
    row = {
        "n": n,
        "method": method,
        "value": result.value,
        "upper": result.upper,
        "seconds": seconds,
        "status": "certified" if result.certified else "uncertified",
        "reason": result.reason,
    }
    return row, result
