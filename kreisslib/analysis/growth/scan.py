"""An attained transient growth of a large system: a scan of time, then local searches."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from kreisslib._core.linalg import EPS
from kreisslib._core.peaks import local_maxima
from kreisslib._core.results import GrowthResult
from kreisslib._core.sparse.flow import RANK, REPORT, Flow
from kreisslib._core.stability import Verdict
from kreisslib._core.system import System

# Time steps that a whole search may take, and the share of them for the scan.
_STEP_BUDGET, _DISCRETE_STEP_BUDGET, _SCAN_SHARE = 40_000, 1_000_000, 0.5
# Well past a peak, the scan looks for a later one only this far into its share.
_PAST_PEAK_SHARE = 0.15
_TIME_FACTOR = math.sqrt(2)
# Beyond this multiple of 1/‖A‖, the rounding of A's own entries would show in the seventh digit.
_LONGEST = 2.0**32
# The scan ends once the response has fallen to this share of its peak. A semigroup that has
# fallen below 1 only repeats itself, smaller; the margin allows for an estimate that is low.
_DECAYED, _SEMIGROUP_DECAYED = 1e-2, 0.7
_PEAKS = 3
# At a smooth peak, this relative error in time costs its square in the value.
_TIME_RTOL = 1e-5


def _scan(system: System, flow: Flow, work: float, evaluations: float) -> dict[float, float]:
    """Sample the norm at geometrically growing times, until it has decayed."""
    first = 1.0 if system.discrete else 0.25 / (system.norm or 1.0)
    norms, time = {0.0: system.direct_gain}, first
    while time < _LONGEST * first and flow.work < work and flow.evaluations < evaluations:
        if not math.isfinite(norm := flow.norm(time, RANK)):
            break
        norms[time] = norm
        highest = max(norms.values())
        if norm < (_DECAYED * highest if not system.plain else _SEMIGROUP_DECAYED):
            break
        if norm < highest / 2 and flow.work > _PAST_PEAK_SHARE * work:
            break
        time = float(math.ceil(time * _TIME_FACTOR)) if system.discrete else time * _TIME_FACTOR
    return norms


def _peaks(norms: dict[float, float]) -> list[float]:
    """Return the positive times whose samples stand out most, the highest first."""
    times, values = list(norms)[1:], np.array(list(norms.values())[1:])
    peaks = [times[k] for k in np.flatnonzero(local_maxima(values))]
    high = [time for time in peaks if norms[time] >= max(norms.values()) / 2]
    return sorted(high, key=lambda time: -norms[time])[:_PEAKS]


def search_time(system: System, evaluations: float) -> GrowthResult:
    """Search for the peak of the response of a system that is not known to be unstable."""
    flow, work = Flow(system), _DISCRETE_STEP_BUDGET if system.discrete else _STEP_BUDGET
    norms = _scan(system, flow, _SCAN_SHARE * work, _SCAN_SHARE * evaluations)
    found, end = {0.0: system.direct_gain}, 2 * max(norms)

    # A mode that never decays adds up the rounding of A's entries over all time.
    drift = 0.0 if system.stability.verdict is Verdict.STABLE else 4 * EPS * system.norm

    def loss(time: float, warm: bool = True) -> float:
        time = float(round(time) if system.discrete else time)
        affordable = flow.work < work and flow.evaluations < evaluations
        if time not in found and 0 < time <= end and (affordable or len(found) == 1):
            norm = flow.norm(time, REPORT, warm)
            found[time] = norm * (1 - drift * time) if math.isfinite(norm) else 0.0
        return -found.get(time, 0.0)

    for sampled in _peaks(norms):
        loss(sampled, warm=False)
        # The samples may straddle oscillations, which the path of one input shows.
        time, step = flow.loudest(sampled)
        minimize_scalar(loss, (time, time + step), method="brent", tol=_TIME_RTOL)
    peak = max(found, key=found.__getitem__)
    return GrowthResult(
        found[peak], math.inf, False, peak, system.stability.caveat, flow.evaluations
    )
