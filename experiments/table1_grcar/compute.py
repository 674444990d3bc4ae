"""Table 1 by each method, and the curves of Figure 2."""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from experiments.common.csvfile import Row, write_rows, write_table
from experiments.common.scenario import delta_of, norm_against_delta, worst_frequency
from kreisslib import (
    growth_curve,
    kreiss_constant,
    kreiss_sdp,
    pseudospectral_abscissa,
    transient_growth,
)
from kreisslib._core.types import Matrix
from kreisslib.gallery import grcar

# A small solve first, so that imports and caches are not charged to the method.
WARM_UP_SIZE = 5
# The peak in δ is narrow and lies near -1, so the samples crowd there.
DELTAS = 2 * np.linspace(0, 1, 121) ** 2 - 1
TIMES = 400
# The growth curve runs to this multiple of the peak's time.
TIME_SPAN = 3.5


def timed_row(n: int, method: str, solve: Callable[[Matrix], Any]) -> tuple[Row, Any]:
    """Return the row of Table 1 for ``solve(grcar(n))``, and the result behind it."""
    solve(grcar(WARM_UP_SIZE))
    A, began = grcar(n), time.process_time()
    result = solve(A)
    seconds = time.process_time() - began
    status = "certified" if result.certified else "uncertified"
    row = {"n": n, "method": method, "value": result.value, "upper": result.upper}
    return row | {"seconds": seconds, "status": status, "reason": result.reason}, result


def level_sets(sizes: list[int], table: Path) -> None:
    """Bracket K by Theorem 1 (``hinf``), and by Theorems 2 and 3, solved exactly (``mu``)."""
    rows = []
    for n, method in product(sizes, ("hinf", "mu")):
        row, result = timed_row(n, method, partial(kreiss_constant, method=method))
        point = {"point_real": result.point.real, "point_imag": result.point.imag}
        rows.append(row | point | {"eigenproblems": result.eigenproblems})
    write_rows(table, rows)


def sdp(n: str, solver: str | None, table: Path) -> None:
    """Solve and verify Theorem 3's SDP at the worst frequency. ``upper`` bounds that one only."""
    frequency = worst_frequency(complex(kreiss_constant(grcar(int(n))).point))
    row, result = timed_row(int(n), "sdp", partial(kreiss_sdp, frequency=frequency, solver=solver))
    row |= {"status": f"{row['status']} at one frequency", "frequency": frequency}
    row |= {"solver": result.solver, "solver_status": result.status}
    write_rows(table, [row | {"solver_optimum": result.optimum}])


def pseudospectral_ratio(A: Matrix, epsilon: float) -> float:
    """Return the largest ``α_ε / ε`` within a factor e of ``epsilon``: K, by another route."""

    def loss(log_epsilon: float) -> float:
        return -pseudospectral_abscissa(A, np.exp(log_epsilon)) / np.exp(log_epsilon)

    bounds = np.log(epsilon) - 1, np.log(epsilon) + 1
    return -optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-4}).fun


def curves(n: int, norms: Path, growth: Path, peaks: Path) -> None:
    """Sample the H∞ norm against δ and the growth against time, each through its exact peak."""
    A = grcar(n)
    kreiss, peak = kreiss_constant(A), transient_growth(A)
    distance = kreiss.point.real
    deltas = np.union1d(DELTAS, delta_of(distance))
    write_table(norms, pd.DataFrame({"delta": deltas, "norm": norm_against_delta(A, deltas)}))
    times = np.union1d(np.linspace(0, TIME_SPAN * max(peak.time, 1.0), TIMES), peak.time)
    write_table(growth, pd.DataFrame({"time": times, "growth": growth_curve(A, times)}))
    ratio = pseudospectral_ratio(A, distance / kreiss.value) if np.isfinite(distance) else None
    row = {"n": n, "kreiss": kreiss.value, "delta": delta_of(distance)}
    row |= {"transient_growth": peak.value, "peak_time": peak.time, "pseudospectral_ratio": ratio}
    write_rows(peaks, [row])
