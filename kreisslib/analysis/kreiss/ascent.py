"""Peaks of the gain: local searches along and across curves, and the global test on one curve."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kreisslib._core.linalg import ROUNDING_LIMIT
from kreisslib._core.resolvent import Sample
from kreisslib.analysis.kreiss.family import Family
from kreisslib.analysis.kreiss.levelsets import Spectrum, solve_pencil

#: Local searches for a value that is reported stop when they expect less relative gain.
POLISH_RTOL = 1e-13

_ASCENT_STEPS = 40
# A real system's peak this near the axis, relative to its width, is moved onto the axis, where
# arithmetic is real. The loss is of fourth order.
_SNAP_RTOL = 1e-4
# Once a level has failed, this many probes are enough to choose where to climb next.
_ENOUGH_PROBES = 6
# A probe below the level by more than this (in logarithm) is not near a crossing.
_CLIMB_WITHIN = 0.05
_LEVEL_ROUNDS = 60


@dataclass(frozen=True, slots=True)
class Peak:
    """A sample in a family's coordinates; after ``climb``, a local maximum along its curve."""

    t: float
    y: float
    log_gain: float
    first: complex
    second: complex
    spread: float
    sample: Sample

    @property
    def width(self) -> float:
        """The distance over which the gain changes appreciably."""
        rate = abs(self.first) + math.sqrt(abs(self.second) + self.spread)
        return 1 / rate if rate > 0 else math.inf

    @property
    def drift(self) -> float:
        """The rate at which the peak's ``y`` moves with ``t``."""
        along = self.spread - self.second.real
        return self.second.imag / along if along < 0 else 0.0

    @property
    def curvature(self) -> float:
        """The second derivative in ``t`` of log gain, following the peak."""
        return self.second.real + self.spread - self.second.imag * self.drift


def visit(family: Family, t: float, y: float) -> Peak:
    """Evaluate the gain at one point."""
    sample = family.resolvent.sample(family.point(t, y))
    return Peak(t, y, *family.model(sample), sample)


def log_ratio(family: Family, peak: Peak) -> float:
    """Return the logarithm of the Kreiss ratio at a peak."""
    return family.log_weight(peak.t) + peak.log_gain


def _ascend(
    start: Peak,
    move: Callable[[Peak, float], Peak],
    profile: Callable[[Peak], tuple[float, float, float, float]],
    reach: float,
    stride: float,
    tolerance: float,
) -> Peak:
    """Maximise in one variable by Newton steps inside a trust region.

    ``profile`` gives position, value, slope and curvature; ``move`` evaluates a new position.
    """
    here = start
    position, value, slope, curvature = profile(here)
    for _ in range(_ASCENT_STEPS):
        reach = min(reach, stride)
        step = math.copysign(min(abs(slope / curvature), reach) if curvature < 0 else reach, slope)
        if not tolerance < step * (slope + curvature * step / 2) < math.inf:
            break
        trial = move(here, position + step)
        new_position, new_value, new_slope, new_curvature = profile(trial)
        step = new_position - position
        if step == 0:
            break
        if new_value > value:
            here, position, value = trial, new_position, new_value
            slope, curvature = new_slope, new_curvature
            reach = max(reach, 2 * abs(step))
        else:
            reach = abs(step) / 3
            if math.isfinite(new_value):
                parabola = 2 * (new_value - value - slope * step) / step / step
                curvature = max(parabola, -10 * abs(slope / step))
    return here


def climb(family: Family, start: Peak, tolerance: float) -> Peak:
    """Climb along the curve through ``start`` to a local maximum of the gain."""

    def move(here: Peak, y: float) -> Peak:
        snap = family.even and abs(y) < _SNAP_RTOL * min(here.width, family.stride)
        return visit(family, here.t, 0.0 if snap else y)

    def profile(peak: Peak) -> tuple[float, float, float, float]:
        # The last term makes this Newton's method on 1/gain², which is exact for a single pole.
        slope = -peak.first.imag
        return peak.y, peak.log_gain, slope, peak.spread - peak.second.real - 2 * slope * slope

    return _ascend(start, move, profile, 2 * start.width, family.stride, tolerance)


def follow(family: Family, peak: Peak, t: float) -> Peak:
    """Evaluate where the peak through ``peak`` is expected on curve ``t``."""
    shift = peak.drift * (t - peak.t)
    trusted = abs(t - peak.t) < peak.width and abs(shift) < min(peak.width, family.stride)
    return visit(family, t, peak.y + shift if trusted else peak.y)


def polish(family: Family, start: Peak, low: float, high: float) -> Peak:
    """Climb to a local maximum of the Kreiss ratio among the curves ``low <= t <= high``."""

    def move(here: Peak, stretched: float) -> Peak:
        t = min(max(family.unstretch(stretched)[0], low), high)
        if t == here.t:
            return here
        # Far from the maximum a rough climb is enough to steer by.
        rough = 1e-5 * (stretched - family.stretch(here.t)) ** 2 * abs(profile(here)[2])
        return climb(family, follow(family, here, t), max(POLISH_RTOL, min(rough, 1e-6)))

    def profile(peak: Peak) -> tuple[float, float, float, float]:
        position = family.stretch(peak.t)
        _, rate, bend = family.unstretch(position)
        weight_slope, weight_curvature = family.weight_slopes(peak.t)
        slope = weight_slope + peak.first.real
        curvature = (weight_curvature + peak.curvature) * rate * rate + slope * bend
        return position, log_ratio(family, peak), slope * rate, curvature

    top = _ascend(climb(family, start, 1e-9), move, profile, 1.0, 4.0, POLISH_RTOL)
    return climb(family, top, POLISH_RTOL)


def _probe(
    family: Family, t: float, spectrum: Spectrum, log_level: float, most: float
) -> list[Peak]:
    """Evaluate between the suspected crossings and, if that shows nothing, at them."""
    crossings = family.crossings(spectrum)
    if not crossings.size:
        return []
    inside = family.between(crossings)
    # Simple crossings enter and leave in turn, so every other stretch is tried first.
    widths = np.resize(np.diff(crossings), len(inside))
    inside = inside[np.lexsort((-widths, np.arange(len(inside)) % 2))]
    probes: list[Peak] = []
    failed = False
    for count, y in enumerate([*inside, *crossings]):
        if len(probes) >= (_ENOUGH_PROBES if failed else most) or (failed and count >= len(inside)):
            break
        if not (family.even and y < 0):
            probes.append(visit(family, t, float(y)))
            failed = failed or probes[-1].log_gain > log_level
    return probes


def try_level(family: Family, peak: Peak, log_level: float, margin: float) -> Peak | float:
    """Test whether the gain stays below a level on the whole curve through ``peak``.

    Returns a peak above the level if there is one. Otherwise returns the relative amount by
    which rounding may have misplaced the level. ``margin`` is the accuracy worth working for.
    """
    family.eigenproblems += 1
    try:
        pencil = family.pencil(peak.t, math.exp(log_level), peak.y)
        spectrum = solve_pencil(pencil, peak.sample, margin)
    except (np.linalg.LinAlgError, OverflowError):
        return math.inf
    error = spectrum.level_error(peak.sample)
    # A test that can prove nothing is only worth a look at its widest stretches.
    most = 2 * _ENOUGH_PROBES if error > ROUNDING_LIMIT else math.inf
    probes = _probe(family, peak.t, spectrum, log_level, most)
    # Rounding can leave a probe just beside a narrow peak, so those near the level are climbed.
    for probe in sorted(probes, key=lambda probe: -probe.log_gain)[:_ENOUGH_PROBES]:
        if probe.log_gain > log_level - _CLIMB_WITHIN:
            top = climb(family, probe, margin / 8)
            if top.log_gain > log_level:
                return top
    for probe in probes:
        if math.isnan(probe.sample.gain):
            return math.inf
        share = math.exp(probe.log_gain - log_level)
        error = max(error, share * (1 + spectrum.level_error(probe.sample)) - 1)
    return error


def highest(family: Family, start: Peak, rtol: float) -> tuple[Peak, float]:
    """Return the highest peak of one curve to ``rtol``, and the last level's rounding error."""
    peak = climb(family, start, POLISH_RTOL)
    for _ in range(_LEVEL_ROUNDS):
        outcome = try_level(family, peak, max(peak.log_gain, family.floor) + rtol, rtol)
        if not isinstance(outcome, Peak):
            return peak, outcome
        peak = climb(family, outcome, POLISH_RTOL)
    return peak, math.inf
