"""The Kreiss ratio against the distance from the stability boundary."""

import math
from decimal import ROUND_CEILING
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kreisslib._core.results import KreissResult
from kreisslib._core.stability import excess
from kreisslib.analysis.sampling import follow_ratio
from kreisslib.analysis.summary import Analysis
from kreisslib.plots import drawing
from kreisslib.plots.drawing import CURVE, GUIDE, KREISS, MARK


def draw_kreiss_curve(analysis: Analysis, ax: Axes) -> Axes:
    """Draw the plot of ``plot_kreiss_curve``."""
    kreiss, discrete = analysis.kreiss, analysis.discrete
    distances, ratios, is_exact = follow_ratio(analysis)
    where = "circle" if discrete else "vertical line"
    ax.plot(distances, ratios, c=CURVE, label=f"largest {'found ' * (not is_exact)}on each {where}")

    constant, distance = drawing.statement(KREISS, kreiss), float(excess(kreiss.point, discrete))
    if math.isinf(kreiss.value):
        label = r"unstable eigenvalue: $\mathcal{K} = \infty$"
        ax.axvline(distance, color=MARK, linewidth=0.9, linestyle="--", label=label)
    elif analysis.maximiser is None:
        place = "the boundary" if math.isfinite(distance) else "infinity"
        drawing.level(ax, kreiss.value, f"{constant}, the limit at {place}")
    else:
        drawing.star(ax, distance, kreiss.value, constant, zorder=4)
    if is_open := not kreiss.certified and math.isfinite(kreiss.upper):
        label = f"upper bound ${drawing.math_number(kreiss.upper, 5, ROUND_CEILING)}$"
        drawing.level(ax, kreiss.upper, label, GUIDE, ":")

    factor = r"(|z| - 1)" if discrete else r"\mathrm{Re}\,s"
    resolvent = drawing.resolvent_of(analysis)
    ax.set(xscale="log", xlabel=f"${factor.strip('()')}$", ylabel=rf"${factor}\;{resolvent}$")
    ax.set_title("Kreiss ratio")
    seen = np.array([*ratios, kreiss.value, kreiss.upper if is_open else math.nan])
    if (seen := seen[np.isfinite(seen)]).size:
        drawing.fit_scale(ax, seen.min() if math.isinf(kreiss.value) else 0.0, seen.max())
    ax.legend(loc="best")
    return ax


def plot_kreiss_curve(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    marginal: bool = False,
    kreiss: KreissResult | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the largest Kreiss ratio at each distance from the stability boundary.

    The curve's maximum is the Kreiss constant. Above 60 states each point is the largest that a
    local search found, and the legend says so. The arguments are those of ``plot_pseudospectra``.

    Returns:
        The axes.
    """
    system = {"E": E, "discrete": discrete, "weight": weight, "shift": shift, "marginal": marginal}
    analysis = Analysis(A, B, C, **system, kreiss=kreiss)
    return draw_kreiss_curve(analysis, drawing.axes_or_new(ax))
