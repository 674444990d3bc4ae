"""For one Grcar matrix: the H∞ norm against δ, the growth against time, and their peaks."""

from pathlib import Path

import numpy as np
from scipy import optimize

from experiments.common.csvfile import write_rows
from experiments.common.scenario import delta_of, norm_against_delta
from kreisslib import growth_curve, kreiss_constant, pseudospectral_abscissa, transient_growth
from kreisslib._core.types import Matrix
from kreisslib.gallery import grcar

# The peak in δ is narrow and lies near -1, so the samples crowd there.
DELTAS = 2 * np.linspace(0, 1, 121) ** 2 - 1
TIMES = 400
# The growth curve runs to this multiple of the peak's time.
TIME_SPAN = 3.5


def pseudospectral_ratio(A: Matrix, epsilon: float) -> float:
    """Return the largest ``α_ε / ε`` within a factor e of ``epsilon``: K, by another route."""

    def loss(log_epsilon: float) -> float:
        return -pseudospectral_abscissa(A, np.exp(log_epsilon)) / np.exp(log_epsilon)

    bounds = np.log(epsilon) - 1, np.log(epsilon) + 1
    return -optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-4}).fun


def main(n: int, norms: Path, growth: Path, peaks: Path) -> None:
    """Sample both curves, each through its exact peak."""
    A = grcar(n)
    kreiss, peak = kreiss_constant(A), transient_growth(A)
    distance = kreiss.point.real
    deltas = np.union1d(DELTAS, delta_of(distance))
    values = norm_against_delta(A, deltas)
    write_rows(norms, ({"delta": d, "norm": v} for d, v in zip(deltas, values, strict=True)))
    times = np.union1d(np.linspace(0, TIME_SPAN * max(peak.time, 1.0), TIMES), peak.time)
    values = growth_curve(A, times)
    write_rows(growth, ({"time": t, "growth": v} for t, v in zip(times, values, strict=True)))
    attained = np.isfinite(distance)
    row = {
        "n": n,
        "kreiss": kreiss.value,
        "delta": delta_of(distance),
        "transient_growth": peak.value,
        "peak_time": peak.time,
        "pseudospectral_ratio": pseudospectral_ratio(A, distance / kreiss.value)
        if attained
        else None,
    }
    write_rows(peaks, [row])
