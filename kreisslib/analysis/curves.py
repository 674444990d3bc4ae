"""The functions whose suprema the solvers bracket, sampled for plots and tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kreisslib._core.extended import EXACT_LIMIT
from kreisslib._core.linalg import EPS, balanced, numerical_context, power_of_two
from kreisslib._core.prepare import prepare
from kreisslib._core.stability import excess
from kreisslib._core.system import System
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.ascent import highest, visit
from kreisslib.analysis.kreiss.circles import Circles
from kreisslib.analysis.kreiss.theorem1 import Lines

#: No curve or picture takes more samples: at this many, the smallest matrix needs minutes.
MAX_SAMPLES = 10_000_000
# Accuracy of each point of the Kreiss curve.
_CURVE_RTOL = 1e-8
# A small system is sampled in better coordinates if doubles could be off by more than this share.
_ROUNDING_RTOL = 1e-4


def for_sampling(system: System) -> System:
    """Return the system, in a refined form if rounding would ruin its curves."""
    if not system.explicit or system.states > EXACT_LIMIT:
        return system
    with numerical_context(0):
        pole, discrete = system.stability.eigenvalue, system.discrete
        if not (margin := -excess(pole, discrete)) > 0:
            return system
        # Rounding matters most beside the slowest mode; this point is its mirror image.
        point = pole + 2 * margin * (np.exp(1j * np.angle(pole)) if discrete else 1)
        A = balanced(system.A, system.B, system.C)[0]
        is_sound = EPS * np.linalg.cond(point * np.eye(len(A)) - A, 1) <= _ROUNDING_RTOL
        return system if is_sound else system.refined() or system


def _as_samples(values: Any, name: str, kinds: str) -> Matrix:
    # A range, or a view such as ``broadcast_to`` gives, can be far larger than its memory.
    count = len(values) if isinstance(values, Sequence) else math.prod(getattr(values, "shape", ()))
    if count > MAX_SAMPLES:
        raise ValueError(f"{name} has {count:,} entries, and the limit is {MAX_SAMPLES:,}")
    array = np.asarray(values)
    if array.dtype.kind not in kinds or not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite {'' if 'c' in kinds else 'real '}numbers")
    if "c" not in kinds and (array < 0).any():
        raise ValueError(f"{name} must not be negative")
    return array


def resolvent_norm(
    A: Any,
    points: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    weight: Any = None,
    shift: float = 0.0,
) -> Matrix:
    """Return ‖C (sI - A)⁻¹ B‖ at each of ``points``, in their shape; ``inf`` at an eigenvalue.

    The other arguments are those of ``kreiss_constant``. For a large sparse ``A`` each value is a
    Lanczos estimate from below.
    """
    points = _as_samples(points, "points", "iufc")
    system = for_sampling(prepare(A, B, C, E=E, weight=weight, shift=shift))
    with numerical_context(system.states):
        resolvent = system.resolvent()
        norms = [resolvent.norm(complex(s)) for s in points.flat]
    return np.reshape(norms, points.shape)


def kreiss_curve(
    A: Any,
    distances: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
) -> Matrix:
    """Return the largest Kreiss ratio at each distance from the stability boundary.

    The distance is Re s, or |z| - 1 in discrete time. At x = (1 + δ)/(1 - δ) this is the H∞ norm
    of Theorem 1. Each point takes a level-set test, so a sparse ``A`` is made dense. NaN marks a
    point that rounding has ruined. The other arguments are those of ``kreiss_constant``.
    """
    distances = _as_samples(distances, "distances", "iuf")
    system = prepare(A, B, C, E=E, discrete=discrete, weight=weight, shift=shift, sparse=False)
    return largest_ratios(for_sampling(system), distances)


def largest_ratios(system: System, distances: Matrix) -> Matrix:
    """Return the values of ``kreiss_curve`` for a dense system."""
    unit = 1.0 if system.discrete else power_of_two(float(abs(system.A).max()))
    ratios = np.zeros(distances.size)
    with numerical_context(len(system.A)):
        resolvent = replace(system, A=system.A / unit).resolvent()
        family = (Circles if system.discrete else Lines)(resolvent)
        spectrum = np.linalg.eigvals(resolvent.A)
        slowest = complex(spectrum[excess(spectrum, system.discrete).argmax()])
        y = first = float(np.angle(slowest)) if system.discrete else slowest.imag
        for k, x in enumerate(distances.ravel() / unit):
            if x > 0:
                t = family.at_distance(float(x))
                starts = [visit(family, t, guess) for guess in {y, first}]
                peak = max(starts, key=lambda start: start.log_gain)
                if peak.log_gain > -math.inf:
                    peak = highest(family, peak, _CURVE_RTOL)[0]
                ratios[k], y = x * peak.sample.gain, peak.y
    return ratios.reshape(distances.shape)


def growth_curve(
    A: Any,
    times: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
) -> Matrix:
    """Return ‖C exp(At) B‖ at each of ``times``, or ‖C Aᵏ B‖ at each whole number of steps.

    The other arguments are those of ``transient_growth``. For a large sparse ``A`` each value is
    a Lanczos estimate from below, and NaN where the time is too long to integrate.
    """
    times = _as_samples(times, "times", "iuf")
    system = for_sampling(prepare(A, B, C, E=E, discrete=discrete, weight=weight, shift=shift))
    if system.discrete and (times != np.round(times)).any():
        raise ValueError("times must be whole numbers of steps in discrete time")
    with numerical_context(system.states):
        norms = [system.response_norm(float(t)) for t in times.flat]
    return np.reshape(norms, times.shape)
