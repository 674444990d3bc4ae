"""The norm of the response against time, with its bounds."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib._core.types import Matrix
from kreisslib.analysis.sampling import DECAYED, first_span, follow_growth
from kreisslib.analysis.summary import Analysis
from kreisslib.plots import drawing
from kreisslib.plots.drawing import BOUND, CURVE, GUIDE, KREISS, MARK, PEAK, math_number

# Time is logarithmic if the curve goes on this many times longer than it takes to peak.
_LOGARITHMIC_FROM = 20


def draw_response(
    ax: Axes, times: Matrix, norms: Matrix, peak: GrowthResult, peak_label: str = "", **style: Any
) -> None:
    """Draw a growth curve in ``style``, and its peak: in the curve's colour unless labelled."""
    # Matplotlib overflows well before doubles do.
    (curve,) = ax.plot(times, np.minimum(norms, 1e150), **style)
    # With a pole on the boundary, the highest value found may lie far beyond the picture.
    if math.isfinite(peak.value) and peak.time <= times[-1]:
        color = MARK if peak_label else curve.get_color()
        look = {"clip_on": False, "zorder": 4, "alpha": curve.get_alpha()}
        drawing.star(ax, max(peak.time, times[0]), peak.value, peak_label, color, **look)
    elif math.isfinite(peak.value) and peak_label:
        drawing.level(ax, peak.value, peak_label)


def _draw_bounds(analysis: Analysis, ax: Axes) -> list[float]:
    """Draw the bounds on the peak that were established, and return their heights."""
    if not analysis.has_resolvent:
        return []
    kreiss, growth = analysis.kreiss, analysis.growth
    ceiling = math.e * analysis.states * kreiss.upper
    upper, crude = (math_number(bound, 5, ROUND_CEILING) for bound in (growth.upper, ceiling))
    lower = math_number(kreiss.value, 5, ROUND_FLOOR)
    own = "certified upper bound" if growth.certified else f"upper bound ${upper}$"
    bounds = [
        (growth.upper, own, GUIDE, ":"),
        (ceiling, rf"upper bound $e\,n\,{KREISS}$: ${crude}$", BOUND, "-."),
        (kreiss.value, f"lower bound ${KREISS}$: ${lower}$", BOUND, "--"),
    ]
    # The Kreiss constant is a lower bound only over all time.
    bounds = bounds if analysis.horizon is None else bounds[:2]
    drawn = [bound for bound in bounds if 0 < bound[0] < math.inf]
    for bound in drawn:
        drawing.level(ax, *bound)
    return [bound[0] for bound in drawn]


def draw_growth(analysis: Analysis, ax: Axes, *, bounds: bool = True) -> Axes:
    """Draw the plot of ``plot_growth``."""
    growth, discrete = analysis.growth, analysis.discrete
    times, norms = follow_growth(analysis)
    is_long = times[-1] > _LOGARITHMIC_FROM * first_span(analysis)
    dots = "." if discrete and len(times) > times[-1] and len(times) <= 60 else ""
    norm = f"${drawing.response_of(analysis)}$"
    label = norm + ", unbounded" * math.isinf(growth.value)
    peak = f"peak {drawing.statement(PEAK, growth)}"
    if analysis.horizon is not None:
        peak += f" for ${'k' if discrete else 't'} \\leq {math_number(analysis.horizon)}$"
    draw_response(ax, times, norms, growth, peak, color=CURVE, marker=dots, label=label)

    if is_long and discrete:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    elif is_long and growth.time > 0:
        ax.set_xscale("log")
    else:
        drawing.few_ticks(ax.xaxis, whole=discrete)
    ax.set_xlim(times[int(ax.get_xscale() == "log")], times[-1])
    heights = _draw_bounds(analysis, ax) if bounds else []
    if (seen := norms[np.isfinite(norms) & (norms > 0)]).size:
        # The end of a decay is of no interest, however many decades it spans.
        floor = DECAYED * min(norms[0] or math.inf, DECAYED * seen.max())
        drawing.fit_scale(ax, min([max(seen.min(), floor), *heights]), max([seen.max(), *heights]))
    ax.set(xlabel="step $k$" if discrete else "time $t$", ylabel=norm, title="Transient growth")
    ax.legend(loc="best")
    return ax


def plot_growth(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    marginal: bool = False,
    horizon: float | None = None,
    kreiss: KreissResult | None = None,
    growth: GrowthResult | None = None,
    bounds: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw ‖C exp(At) B‖ against time, or ‖C Aᵏ B‖ against the step, and mark its peak.

    The other arguments are those of ``plot_pseudospectra``.

    Args:
        horizon: As for ``transient_growth``: the curve ends there, and the peak is the one before.
        growth: The result of ``transient_growth`` for the same arguments, if it is at hand.
        bounds: Whether to draw the upper end of the peak's bracket, and the two bounds
            K <= M0 <= e·n·K of the Kreiss matrix theorem. A bound that was not established is
            left out.

    Returns:
        The axes.
    """
    system = {"E": E, "discrete": discrete, "weight": weight, "shift": shift, "marginal": marginal}
    analysis = Analysis(A, B, C, **system, horizon=horizon, kreiss=kreiss, growth=growth)
    return draw_growth(analysis, drawing.axes_or_new(ax), bounds=bounds)
