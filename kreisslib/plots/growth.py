"""The norm of the response against time, with its bounds."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kreisslib.analysis.checks import Matrix
from kreisslib.analysis.results import GrowthResult, KreissResult
from kreisslib.plots.axes import (
    BOUND,
    CURVE,
    GUIDE,
    MARK,
    STAR,
    axes_or_new,
    few_ticks,
    fit_scale,
    math_number,
)
from kreisslib.plots.subject import Subject

# The curve is followed until it is below this share of its peak, and below its start.
_DECAYED = 0.1
_MAX_DOUBLINGS = 20
# Samples whose second differences exceed this share of their size are too far apart to follow an
# oscillation, and would draw a false one.
_ROUGH = 0.35
# An unstable mode is followed until it has grown by about e⁵.
_GROWTH_TIMES = 5
# Time is logarithmic if the curve goes on this many times longer than it takes to peak.
_LOGARITHMIC_FROM = 20


def first_span(subject: Subject) -> float:
    """Return the time of the peak, or else the time in which the slowest mode changes."""
    growth = subject.growth
    if 0 < growth.time < math.inf:
        return growth.time
    decay = abs(subject.margin)
    if subject.discrete:
        decay = abs(math.log1p(-subject.margin)) if subject.margin < 1 else math.inf
    if math.isinf(growth.value):
        span = _GROWTH_TIMES / decay
    else:
        span = 0.25 / decay if decay > 1e-9 * subject.rate else 1 / subject.rate
    return max(math.ceil(span), 2) if subject.discrete else span


def sample_growth(subject: Subject, times: Matrix) -> tuple[Matrix, Matrix]:
    """Return the distinct ``times``, whole in discrete time, and the norms at them."""
    times = np.unique(np.round(times) if subject.discrete else times)
    return times, subject.norms(times)


def follow_growth(subject: Subject) -> tuple[Matrix, Matrix]:
    """Sample the norm through its peak, and on until it has decayed or oscillates too fast."""
    span, count = first_span(subject), subject.samples(100, 8, power=1.5)
    times, norms = sample_growth(subject, np.linspace(0, span, count))
    if math.isinf(subject.growth.value):
        return times, norms
    is_stable = subject.margin > 0 and math.isfinite(subject.growth.upper)
    for k in range(_MAX_DOUBLINGS if is_stable else 2 if subject.is_dense else 1):
        later, values = sample_growth(subject, np.linspace(1, 2, count // 2 + 2) * times[-1])
        is_every_step = subject.discrete and (np.diff(later) == 1).all()
        is_rough = abs(np.diff(values, 2)).max(initial=0) > _ROUGH * values.max()
        if k and is_rough and not is_every_step:
            break
        times, norms = np.append(times, later[1:]), np.append(norms, values[1:])
        if k and not values[len(values) // 2 :].max() > min(
            _DECAYED * norms.max(), norms[0] or math.inf
        ):
            break
    return times, norms


def _draw_bounds(subject: Subject, ax: Axes) -> list[float]:
    """Draw the bounds on the peak that were established, and return their heights."""
    kreiss, growth = subject.kreiss, subject.growth
    ceiling = math.e * subject.states * kreiss.upper
    bounds = [
        (ceiling, r"Kreiss's upper bound $e\,n\,\mathcal{K}", BOUND, "-."),
        (growth.upper, r"upper bound on $\mathcal{M}_0", GUIDE, ":"),
        (kreiss.value, r"lower bound $\mathcal{K}", BOUND, "--"),
    ]
    drawn = [bound for bound in bounds if 0 < bound[0] < math.inf]
    for height, name, color, dashes in drawn:
        label = f"{name}$: ${math_number(height)}$"
        ax.axhline(height, color=color, linewidth=0.9, linestyle=dashes, label=label)
    return [bound[0] for bound in drawn]


def draw_growth(subject: Subject, ax: Axes, *, bounds: bool = True) -> Axes:
    """Draw the plot of ``plot_growth``."""
    growth, span = subject.growth, first_span(subject)
    times, norms = follow_growth(subject)
    is_long = times[-1] > _LOGARITHMIC_FROM * span
    if is_long:
        early, values = sample_growth(
            subject, span * np.geomspace(1e-2, 0.3, subject.samples(30, 6, power=1.5))
        )
        times, where = np.unique(np.append(early, times), return_index=True)
        norms = np.append(values, norms)[where]
    dots = "." if subject.discrete and len(times) <= 60 else ""
    norm = f"${subject.between('A^k' if subject.discrete else 'e^{At}')}$"
    unbounded = ", unbounded" if math.isinf(growth.value) else ""
    ax.plot(times, norms, color=CURVE, marker=dots, label=norm + unbounded)
    if math.isfinite(growth.value):
        relation = "=" if growth.certified else r"\geq"
        label = rf"peak $\mathcal{{M}}_0 {relation} {math_number(growth.value)}$"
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
