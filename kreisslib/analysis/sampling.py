"""The growth and the Kreiss ratio, sampled where they show their shape."""

import math

import numpy as np

from kreisslib._core.stability import excess
from kreisslib._core.types import Matrix
from kreisslib.analysis.curves import largest_ratios
from kreisslib.analysis.summary import BOUNDARY_RTOL, Analysis

# The curve is followed until it is below this share of its peak, and below its start.
DECAYED = 0.1
_MAX_DOUBLINGS = 24
# Samples whose second differences exceed this share of their size are too far apart to follow an
# oscillation, and would draw a false one.
_ROUGH = 0.35
# Below this share, half as many samples draw the same line.
_SMOOTH = 1e-3
# An unstable mode is followed until it has grown by about e⁵.
_GROWTH_TIMES = 5
# Up to this many states each point is a true maximum, from a level-set test. Beyond, the tests
# would take longer than the Kreiss constant itself, and each line is searched instead.
_EXACT_UP_TO = 60
_MODES_TRIED = 15
_HALVINGS = 6


def first_span(analysis: Analysis) -> float:
    """Return the time of the peak, or else the time in which the slowest mode changes."""
    growth, exponents = analysis.growth, analysis.eigenvalues
    if analysis.discrete:
        exponents = np.log(exponents[exponents != 0])
    if analysis.horizon and analysis.is_on_boundary:
        return float(analysis.horizon)
    if math.isinf(growth.value):
        span = _GROWTH_TIMES / abs(exponents.real.max(initial=-math.inf))
    elif analysis.is_on_boundary:
        # The norm never decays, so the time of the highest sample says nothing.
        rates = abs(exponents[abs(exponents) > BOUNDARY_RTOL * analysis.rate])
        span = _GROWTH_TIMES / rates.min(initial=analysis.rate)
    else:
        span = np.nan_to_num(growth.time, posinf=0) or 0.25 / abs(exponents.real).min(
            initial=analysis.rate * 1e3
        )
    span = max(math.ceil(span), 2) if analysis.discrete and span != growth.time else span
    return min(span, analysis.horizon or math.inf)


def _roughness(norms: Matrix) -> float:
    return float(abs(np.diff(norms, 2)).max(initial=0) / (norms.max() or 1.0))


def follow_growth(analysis: Analysis) -> tuple[Matrix, Matrix]:
    """Sample the norm through its peak, and on until it decays, oscillates too fast or ends."""
    span, most = first_span(analysis), analysis.samples(200, 10, power=1.2)
    # A fast mode may make its own hump long before the peak.
    early = np.geomspace(1e-2, 0.3, min(most // 2, 30))
    times, norms = analysis.norms(span * np.append(early, np.linspace(0, 1, most)))
    if math.isinf(analysis.growth.value):
        return times, norms
    end = analysis.horizon or math.inf
    is_stable, count = analysis.system.explicit and not analysis.is_on_boundary, most
    for k in range(analysis.samples(_MAX_DOUBLINGS, 2, power=0.5) if is_stable else 2):
        if times[-1] >= end:
            break
        later, values = analysis.norms(np.linspace(times[-1], min(2 * times[-1], end), count))
        is_every_step = analysis.discrete and (np.diff(later) == 1).all()
        if k and _roughness(values) > _ROUGH and not is_every_step:
            break
        times, norms = np.append(times, later[1:]), np.append(norms, values[1:])
        decayed = min(DECAYED * norms.max(), norms[0] or math.inf)
        if k and not values[len(values) // 2 :].max() > decayed:
            break
        count = (
            max(count // 2, min(most, 16)) if _roughness(values) < _SMOOTH else min(2 * count, most)
        )
    return times, norms


def _distances(analysis: Analysis) -> Matrix:
    """Return distances on either side of the maximum, or of where the ratio changes."""
    count = analysis.samples(70, 30, power=0.25)
    if math.isinf(analysis.kreiss.value):
        beyond = float(excess(analysis.kreiss.point, analysis.discrete))
        return beyond * (1 + np.geomspace(1e-2, 1e3, count))
    if analysis.maximiser is not None:
        centre = float(excess(analysis.maximiser, analysis.discrete))
        # Faster modes may raise further humps, out to the largest eigenvalue.
        far = max(1e2 * centre, 10 * abs(analysis.eigenvalues).max(initial=0.0))
        near = centre * np.array([0.7, 0.85, 1, 1.2, 1.4])
        return np.union1d(np.geomspace(centre / 1e2, far, count), near)
    slow = analysis.margin if analysis.margin > BOUNDARY_RTOL * analysis.rate else analysis.rate
    return np.geomspace(slow / 1e2, 1e3 * slow, count)


def _searched(analysis: Analysis, distances: Matrix) -> Matrix:
    """Return the largest ratio found on each line or circle, starting beside the eigenvalues."""
    place = np.angle if analysis.discrete else np.imag
    x = distances[:, None]

    def ratios(heights: Matrix) -> Matrix:
        points = (1 + x) * np.exp(1j * heights) if analysis.discrete else x + 1j * heights
        return np.nan_to_num(x * analysis.gains(points), nan=0.0, posinf=np.inf)

    # The least stable modes, and modes of every frequency up to the highest.
    count, places = _MODES_TRIED if analysis.system.explicit else 1, place(analysis.eigenvalues)
    spread = np.quantile([*places, 0.0], np.linspace(1, 0, count), method="nearest")
    starts = np.unique([*places[:count], *spread, place(analysis.kreiss.point), 0.0])
    heights, rows = np.tile(starts, (len(x), 1)), np.arange(len(x))
    step = x / (1 + x) if analysis.discrete else x
    values = ratios(heights)
    for _ in range(_HALVINGS if analysis.system.explicit else 3):
        best = heights[rows, values.argmax(axis=1)]
        # A maximum found on one line usually continues on its neighbours.
        trial = np.c_[best[:, None] + step * [-1, 1], np.roll(best, 1), np.roll(best, -1)]
        heights, values = np.hstack([heights, trial]), np.hstack([values, ratios(trial)])
        step = step / 2
    return values.max(axis=1)


def follow_ratio(analysis: Analysis) -> tuple[Matrix, Matrix, bool]:
    """Return distances from the boundary, the largest ratio at each, and whether that is exact."""
    system, distances = analysis.sampled, _distances(analysis)
    if not system.explicit or system.states > _EXACT_UP_TO:
        return distances, _searched(analysis, distances), False
    return distances, largest_ratios(system, distances), True
