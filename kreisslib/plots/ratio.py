"""The Kreiss ratio against the distance from the stability boundary."""

import math
from decimal import ROUND_CEILING
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kreisslib._core.results import KreissResult
from kreisslib._core.stability import excess
from kreisslib._core.types import Matrix
from kreisslib.plots.axes import (
    CURVE,
    GUIDE,
    KREISS,
    MARK,
    STAR,
    axes_or_new,
    fit_scale,
    math_number,
    statement,
)
from kreisslib.plots.subject import BOUNDARY_RTOL, Subject

# Up to this many states each point is a true maximum, from a level-set test. Beyond, the tests
# would take longer than the Kreiss constant itself, and each line is searched instead.
_EXACT_UP_TO = 60
_MODES_TRIED = 15
_HALVINGS = 6


def _distances(subject: Subject) -> Matrix:
    """Return distances on either side of the maximum, or of where the ratio changes."""
    count = subject.samples(70, 30, power=0.25)
    if math.isinf(subject.kreiss.value):
        beyond = float(excess(subject.kreiss.point, subject.discrete))
        return beyond * (1 + np.geomspace(1e-2, 1e3, count))
    if subject.maximiser is not None:
        centre = float(excess(subject.maximiser, subject.discrete))
        # Faster modes may raise further humps, out to the largest eigenvalue.
        far = max(1e2 * centre, 10 * abs(subject.eigenvalues).max(initial=0.0))
        near = centre * np.array([0.7, 0.85, 1, 1.2, 1.4])
        return np.union1d(np.geomspace(centre / 1e2, far, count), near)
    slow = subject.margin if subject.margin > BOUNDARY_RTOL * subject.rate else subject.rate
    return np.geomspace(slow / 1e2, 1e3 * slow, count)


def _searched(subject: Subject, distances: Matrix) -> Matrix:
    """Return the largest ratio found on each line or circle, starting beside the eigenvalues."""
    place = np.angle if subject.discrete else np.imag
    x = distances[:, None]

    def ratios(heights: Matrix) -> Matrix:
        points = (1 + x) * np.exp(1j * heights) if subject.discrete else x + 1j * heights
        return np.nan_to_num(x * subject.gains(points), nan=0.0, posinf=np.inf)

    # The least stable modes, and modes of every frequency up to the highest.
    count, places = _MODES_TRIED if subject.is_dense else 1, place(subject.eigenvalues)
    spread = np.quantile([*places, 0.0], np.linspace(1, 0, count), method="nearest")
    starts = np.unique([*places[:count], *spread, place(subject.kreiss.point), 0.0])
    heights, rows = np.tile(starts, (len(x), 1)), np.arange(len(x))
    step = x / (1 + x) if subject.discrete else x
    values = ratios(heights)
    for _ in range(_HALVINGS if subject.is_dense else 3):
        best = heights[rows, values.argmax(axis=1)]
        # A crest found on one line usually continues on its neighbours.
        trial = np.c_[best[:, None] + step * [-1, 1], np.roll(best, 1), np.roll(best, -1)]
        heights, values = np.hstack([heights, trial]), np.hstack([values, ratios(trial)])
        step = step / 2
    return values.max(axis=1)


def draw_kreiss_curve(subject: Subject, ax: Axes) -> Axes:
    """Draw the plot of ``plot_kreiss_curve``."""
    kreiss, distances = subject.kreiss, _distances(subject)
    is_exact = subject.is_dense and subject.states <= _EXACT_UP_TO
    ratios = subject.ratios(distances) if is_exact else _searched(subject, distances)
    where = "circle" if subject.discrete else "vertical line"
    label = f"largest {'' if is_exact else 'found '}on each {where}"
    ax.plot(distances, ratios, color=CURVE, label=label)

    constant = statement(KREISS, kreiss)
    if math.isinf(kreiss.value):
        pole = float(excess(kreiss.point, subject.discrete))
        label = r"unstable eigenvalue: $\mathcal{K} = \infty$"
        ax.axvline(pole, color=MARK, linewidth=0.9, linestyle="--", label=label)
    elif subject.maximiser is None:
        label = f"{constant}, the limit at infinity"
        ax.axhline(kreiss.value, color=MARK, linewidth=0.9, linestyle="--", label=label)
    else:
        centre = excess(subject.maximiser, subject.discrete)
        ax.plot(centre, kreiss.value, color=MARK, linestyle="", label=constant, zorder=4, **STAR)
    is_open = not kreiss.certified and math.isfinite(kreiss.upper)
    if is_open:
        label = f"upper bound ${math_number(kreiss.upper, rounding=ROUND_CEILING)}$"
        ax.axhline(kreiss.upper, color=GUIDE, linewidth=0.8, linestyle=":", label=label)

    letter, distance = ("z", r"(|z| - 1)") if subject.discrete else ("s", r"\mathrm{Re}\,s")
    resolvent = subject.between(f"({letter}I - A)^{{-1}}")
    ax.set(xscale="log", xlabel=f"${distance.strip('()')}$", ylabel=rf"${distance}\;{resolvent}$")
    ax.set_title("Kreiss ratio")
    seen = np.array([*ratios, kreiss.value, kreiss.upper if is_open else math.nan])
    if (seen := seen[np.isfinite(seen)]).size:
        fit_scale(ax, seen.min() if math.isinf(kreiss.value) else 0.0, seen.max())
    ax.legend(loc="best")
    return ax


def plot_kreiss_curve(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    kreiss: KreissResult | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the largest Kreiss ratio at each distance from the stability boundary.

    The curve's maximum is the Kreiss constant. Above 60 states each point is the largest that a
    local search found, and the legend says so. The arguments are those of ``plot_pseudospectra``.

    Returns:
        The axes.
    """
    subject = Subject(A, B, C, discrete=discrete, weight=weight, shift=shift, kreiss=kreiss)
    return draw_kreiss_curve(subject, axes_or_new(ax))
