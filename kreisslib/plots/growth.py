"""The norm of the response against time, with its bounds."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib._core.types import Matrix
from kreisslib.plots.axes import (
    BOUND,
    CURVE,
    GUIDE,
    KREISS,
    MARK,
    PEAK,
    STAR,
    axes_or_new,
    few_ticks,
    fit_scale,
    math_number,
    statement,
)
from kreisslib.plots.subject import BOUNDARY_RTOL, Subject

# The curve is followed until it is below this share of its peak, and below its start.
_DECAYED = 0.1
_MAX_DOUBLINGS = 24
# Samples whose second differences exceed this share of their size are too far apart to follow an
# oscillation, and would draw a false one.
_ROUGH = 0.35
# Below this share, half as many samples draw the same line.
_SMOOTH = 1e-3
# An unstable mode is followed until it has grown by about e⁵.
_GROWTH_TIMES = 5
# Time is logarithmic if the curve goes on this many times longer than it takes to peak.
_LOGARITHMIC_FROM = 20


def first_span(subject: Subject) -> float:
    """Return the time of the peak, or else the time in which the slowest mode changes."""
    growth, exponents = subject.growth, subject.eigenvalues
    if subject.discrete:
        exponents = np.log(exponents[exponents != 0])
    if math.isinf(growth.value):
        span = _GROWTH_TIMES / abs(exponents.real.max(initial=-math.inf))
    elif subject.is_on_boundary:
        # The norm never decays, so the time of the highest sample says nothing.
        rates = abs(exponents[abs(exponents) > BOUNDARY_RTOL * subject.rate])
        span = _GROWTH_TIMES / rates.min(initial=subject.rate)
    else:
        span = growth.time or 0.25 / abs(exponents.real).min(initial=subject.rate * 1e3)
    return max(math.ceil(span), 2) if subject.discrete and span != growth.time else span


def sample_growth(subject: Subject, times: Matrix) -> tuple[Matrix, Matrix]:
    """Return the distinct ``times``, whole in discrete time, and the norms at them."""
    times = np.unique(np.round(times) if subject.discrete else times)
    return times, subject.norms(times)


def _roughness(norms: Matrix) -> float:
    return float(abs(np.diff(norms, 2)).max(initial=0) / (norms.max() or 1.0))


def follow_growth(subject: Subject) -> tuple[Matrix, Matrix]:
    """Sample the norm through its peak, and on until it has decayed or oscillates too fast."""
    span, most = first_span(subject), subject.samples(200, 10, power=1.2)
    # A fast mode may make its own hump long before the peak.
    early = np.geomspace(1e-2, 0.3, min(most // 2, 30))
    times, norms = sample_growth(subject, span * np.append(early, np.linspace(0, 1, most)))
    if math.isinf(subject.growth.value):
        return times, norms
    is_stable, count = subject.is_dense and not subject.is_on_boundary, most
    for k in range(subject.samples(_MAX_DOUBLINGS, 2, power=0.5) if is_stable else 2):
        later, values = sample_growth(subject, np.linspace(1, 2, count) * times[-1])
        is_every_step = subject.discrete and (np.diff(later) == 1).all()
        if k and _roughness(values) > _ROUGH and not is_every_step:
            break
        times, norms = np.append(times, later[1:]), np.append(norms, values[1:])
        decayed = min(_DECAYED * norms.max(), norms[0] or math.inf)
        if k and not values[len(values) // 2 :].max() > decayed:
            break
        count = (
            max(count // 2, min(most, 16)) if _roughness(values) < _SMOOTH else min(2 * count, most)
        )
    return times, norms


def _draw_bounds(subject: Subject, ax: Axes) -> list[float]:
    """Draw the bounds on the peak that were established, and return their heights."""
    kreiss, growth = subject.kreiss, subject.growth
    ceiling = math.e * subject.states * kreiss.upper
    up, down = (partial(math_number, rounding=way) for way in (ROUND_CEILING, ROUND_FLOOR))
    own = "certified upper bound" if growth.certified else f"upper bound ${up(growth.upper)}$"
    bounds = [
        (growth.upper, own, GUIDE, ":"),
        (ceiling, rf"upper bound $e\,n\,{KREISS}$: ${up(ceiling)}$", BOUND, "-."),
        (kreiss.value, f"lower bound ${KREISS}$: ${down(kreiss.value)}$", BOUND, "--"),
    ]
    drawn = [bound for bound in bounds if 0 < bound[0] < math.inf]
    for height, label, color, dashes in drawn:
        ax.axhline(height, color=color, linewidth=0.9, linestyle=dashes, label=label)
    return [bound[0] for bound in drawn]


def draw_growth(subject: Subject, ax: Axes, *, bounds: bool = True) -> Axes:
    """Draw the plot of ``plot_growth``."""
    growth, span = subject.growth, first_span(subject)
    times, norms = follow_growth(subject)
    is_long = times[-1] > _LOGARITHMIC_FROM * span
    dots = "." if subject.discrete and len(times) > times[-1] and len(times) <= 60 else ""
    norm = f"${subject.between('A^k' if subject.discrete else 'e^{At}')}$"
    unbounded = ", unbounded" if math.isinf(growth.value) else ""
    ax.plot(times, norms, color=CURVE, marker=dots, label=norm + unbounded)
    label = f"peak {statement(PEAK, growth)}"
    if math.isfinite(growth.value) and growth.time > times[-1]:
        ax.axhline(growth.value, color=MARK, linewidth=0.9, linestyle="--", label=label)
    elif math.isfinite(growth.value):
        ax.plot(
            growth.time,
            growth.value,
            color=MARK,
            ls="",
            label=label,
            zorder=4,
            clip_on=False,
            **STAR,
        )

    if is_long and subject.discrete:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    elif is_long and growth.time > 0:
        ax.set_xscale("log")
    else:
        few_ticks(ax.xaxis, whole=subject.discrete)
    ax.set_xlim(times[int(ax.get_xscale() == "log")], times[-1])
    heights = _draw_bounds(subject, ax) if bounds else []
    if (seen := norms[np.isfinite(norms) & (norms > 0)]).size:
        # The end of a decay is of no interest, however many decades it spans.
        floor = _DECAYED * min(norms[0] or math.inf, _DECAYED * seen.max())
        fit_scale(ax, min([max(seen.min(), floor), *heights]), max([seen.max(), *heights]))
    ax.set(xlabel="step $k$" if subject.discrete else "time $t$", ylabel=norm)
    ax.set_title("Transient growth")
    ax.legend(loc="best")
    return ax


def plot_growth(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    kreiss: KreissResult | None = None,
    growth: GrowthResult | None = None,
    bounds: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw ‖C exp(At) B‖ against time, or ‖C Aᵏ B‖ against the step, and mark its peak.

    The other arguments are those of ``plot_pseudospectra``.

    Args:
        growth: The result of ``transient_growth`` for the same arguments, if it is at hand.
        bounds: Whether to draw the upper end of the peak's bracket, and the two bounds
            K <= M0 <= e·n·K of the Kreiss matrix theorem. A bound that was not established is
            left out.

    Returns:
        The axes.
    """
    subject = Subject(
        A, B, C, discrete=discrete, weight=weight, shift=shift, kreiss=kreiss, growth=growth
    )
    return draw_growth(subject, axes_or_new(ax), bounds=bounds)
