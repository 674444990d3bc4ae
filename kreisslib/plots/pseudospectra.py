"""Pseudospectra, with the eigenvalues and the point that attains the Kreiss constant."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes

from kreisslib._core.checks import as_count, as_real
from kreisslib._core.results import KreissResult
from kreisslib._core.stability import excess
from kreisslib._core.types import Matrix
from kreisslib.analysis.summary import Analysis
from kreisslib.plots.drawing import (
    GUIDE,
    MARK,
    axes_or_new,
    few_ticks,
    math_number,
    resolvent_of,
    star,
)

# The maximiser can be told from the nearest eigenvalue in a view this many times their distance.
_VISIBLE_WITHIN = 40
# A view shows at least this many eigenvalues, and all that are not much further off than those.
_COMPANY = 6
_FURTHER = 4
# Levels this far below the highest are rounding errors.
_DECADES = 16
# More grid points along a side than a page can show.
_FINEST = 2000
_SHADES = colors.ListedColormap(colormaps["Blues"](np.linspace(0.75, 0.08, 256)))

Window = tuple[float, float, float, float]
Grid = tuple[Matrix, Matrix, Matrix]


def _square(points: Matrix, least: float) -> Window:
    """Return a square around ``points``, with a margin."""
    low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
    centre, extent = (low + high) / 2, high - low
    half = 0.62 * max(extent.real, extent.imag, least)
    return centre.real - half, centre.real + half, centre.imag - half, centre.imag + half


def _windows(analysis: Analysis) -> tuple[Window, Window | None]:
    """Choose the view, and a close-up if the view cannot part the maximiser from an eigenvalue."""
    spectrum, focus = analysis.eigenvalues, analysis.maximiser
    gap = 0.0
    if focus is None:
        focus = complex(spectrum[0]) if spectrum.size else complex(analysis.discrete)
    else:
        gap = abs(spectrum - focus).min() if spectrum.size else excess(focus, analysis.discrete)
    foot = np.exp(1j * np.angle(focus)) if analysis.discrete else 1j * focus.imag
    distances = abs(spectrum - focus)
    # Between the eigenvalues that a sparse search found lie others, so only the nearest count.
    count = _COMPANY if len(spectrum) == analysis.states else 2
    company = np.sort(distances)[:count].max(initial=abs(foot - focus))
    reach = max(_FURTHER * company, _VISIBLE_WITHIN / 2 * gap)
    # Stopping just short of the whole spectrum would gain nothing.
    shown = spectrum if distances.max(initial=0) <= 2 * reach else spectrum[distances <= reach]
    rim = [1, -1, 1j, -1j] if analysis.discrete and (reach > 0.2 or not reach) else []
    least = 2 * gap if company else abs(focus) or analysis.rate
    view = _square(np.array([*shown, *rim, focus, foot]), least)
    # Beside an eigenvalue on the boundary, the maximiser is only a limit.
    if analysis.margin > 1e-3 * gap > 0 and view[1] - view[0] > 2 * _VISIBLE_WITHIN * gap:
        return view, _square(np.array([foot]), 3 * gap)
    return view, None


def _checked(window: Any) -> Window:
    if np.shape(window) != (4,):
        raise ValueError(f"window must be (left, right, bottom, top), got {window!r}")
    left, right, bottom, top = (as_real(edge, "each edge of window") for edge in window)
    if left >= right or bottom >= top:
        raise ValueError(f"window must have left < right and bottom < top, got {window!r}")
    return left, right, bottom, top


def _grid(analysis: Analysis, window: Window, count: int) -> Grid | None:
    """Return the grid lines and log₁₀ ε on them, unless the gain vanishes everywhere."""
    left, right, bottom, top = window
    # Steps that are symmetric to the last bit let a real system reuse its mirror images.
    steps = (2 * np.arange(count) + 1 - count) / (2 * count - 2)
    x, y = (left + right) / 2 + (right - left) * steps, (bottom + top) / 2 + (top - bottom) * steps
    gains = analysis.gains(x + 1j * y[:, None])
    if not (usable := gains[(gains > 0) & (gains < math.inf)]).size:
        return None
    return x, y, -np.log10(np.clip(np.nan_to_num(gains), usable.min(), usable.max()))


def _levels(depth: Matrix) -> Any:
    # The few points beside an eigenvalue would spend most of the levels on nothing.
    low, high = np.quantile(depth, [0.005, 1.0])
    low = max(low, high - _DECADES)
    return ticker.MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 0.1))


def _shade(analysis: Analysis, ax: Axes, grid: Grid, levels: Any) -> Any:
    """Fill the bands, and draw the level through the maximiser, which touches its vertical."""
    bands = ax.contourf(*grid, levels, cmap=_SHADES, extend="min", zorder=0)
    ax.contour(bands, colors="white", linewidths=0.4, linestyles="solid", zorder=1)
    if (point := analysis.maximiser) is not None:
        epsilon = float(excess(point, analysis.discrete)) / analysis.kreiss.value
        if grid[2].min() < (level := math.log10(epsilon)) < grid[2].max():
            ax.contour(*grid, [level], colors=MARK, linestyles="solid", linewidths=0.9)
        label = rf"its level, $\varepsilon = {math_number(epsilon, 3)}$"
        ax.plot([], [], color=MARK, linewidth=0.9, label=label)
    return bands


def _mark(analysis: Analysis, ax: Axes, window: Window) -> None:
    """Draw the stability boundary, the eigenvalues and the maximiser."""
    left, right, bottom, top = window
    guide: dict[str, Any] = {"color": GUIDE, "linewidth": 0.8, "linestyle": "--"}
    if analysis.discrete:
        # In a close-up, the arc in view needs points of its own.
        seen = np.angle(np.add.outer(np.linspace(left, right, 9), 1j * np.linspace(bottom, top, 9)))
        circle = np.exp(1j * np.union1d(np.linspace(-np.pi, np.pi, 361), seen))
        ax.plot(circle.real, circle.imag, label="unit circle", **guide)
    else:
        ax.axvline(0, label="imaginary axis", **guide)
    re, im = analysis.eigenvalues.real, analysis.eigenvalues.imag
    shown = (left <= re) & (re <= right) & (bottom <= im) & (im <= top)
    share = "" if shown.sum() == analysis.states else f" ({shown.sum()} of {analysis.states})"
    ax.plot(re[shown], im[shown], "k.", markersize=4, zorder=4, label=f"eigenvalues{share}")
    if (point := analysis.maximiser) is not None:
        star(ax, point.real, point.imag, "maximiser", zorder=3)
    elif math.isinf(analysis.kreiss.value):
        point, label = analysis.kreiss.point, "unstable eigenvalue"
        ax.plot(point.real, point.imag, "o", color=MARK, markersize=6, label=label, zorder=3)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.grid(visible=False)


def _draw_close_up(analysis: Analysis, ax: Axes, window: Window, levels: Any, count: int) -> None:
    """Magnify ``window`` in the corner of ``ax`` that holds the fewest eigenvalues."""
    points = np.append(analysis.eigenvalues, [analysis.kreiss.point] * analysis.states)
    places = ax.transLimits.transform(np.c_[points.real, points.imag])
    corner = min(
        [(0.02, 0.02), (0.02, 0.68), (0.68, 0.02), (0.68, 0.68)],
        key=lambda corner: (abs(places - corner - 0.15).max(axis=1) < 0.17).sum(),
    )
    inset = ax.inset_axes((*corner, 0.3, 0.3), xticks=[], yticks=[])
    _mark(analysis, inset, window)
    if grid := _grid(analysis, window, count):
        _shade(analysis, inset, grid, levels)
    ax.indicate_inset_zoom(inset, edgecolor=GUIDE, linewidth=0.5, zorder=2)


def draw_pseudospectra(
    analysis: Analysis, ax: Axes, window: Window | None = None, resolution: int | None = None
) -> Axes:
    """Draw the plot of ``plot_pseudospectra``."""
    view, close_up = (window, None) if window else _windows(analysis)
    count = resolution or analysis.samples(100, 36, power=0.3)
    _mark(analysis, ax, view)
    if grid := _grid(analysis, view, count):
        levels = _levels(grid[2])
        key = ax.inset_axes((1.03, 0, 0.04, 1))
        ax.figure.colorbar(_shade(analysis, ax, grid, levels), cax=key)
        key.set_ylabel(r"$\log_{10}\,\varepsilon$")
        if close_up:
            _draw_close_up(analysis, ax, close_up, levels, max(count // 3, 12))
    letter = "z" if analysis.discrete else "s"
    resolvent = resolvent_of(analysis)
    ax.set(xlabel=f"Re ${letter}$", ylabel=f"Im ${letter}$", aspect="auto" if window else "equal")
    ax.set_title(rf"Pseudospectra: ${resolvent} \geq 1/\varepsilon$")
    few_ticks(ax.xaxis)
    few_ticks(ax.yaxis)
    ax.legend(loc="best")
    return ax


def plot_pseudospectra(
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
    window: Sequence[float] | None = None,
    resolution: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pseudospectra, the eigenvalues and the point that attains the Kreiss constant.

    The shading rests on estimates good to a few per cent. The matrices, ``E``, ``discrete``,
    ``weight``, ``shift`` and ``marginal`` are those of ``kreiss_constant``.

    Args:
        kreiss: The result for the same arguments, to save computing it again.
        window: ``(left, right, bottom, top)``. By default the maximiser and the eigenvalues
            around it, with a close-up if it lies too near one of them to be told apart.
        resolution: Grid points along each side; by default from 100 down to 36 as ``A`` grows.
        ax: Where to draw; by default a new pyplot figure.

    Returns:
        The axes.
    """
    system = {"E": E, "discrete": discrete, "weight": weight, "shift": shift, "marginal": marginal}
    analysis = Analysis(A, B, C, **system, kreiss=kreiss)
    edges = None if window is None else _checked(window)
    count = None if resolution is None else as_count(resolution, "resolution", 2)
    if count and count > _FINEST:
        raise ValueError(f"resolution is {count:,}, and the limit is {_FINEST:,}")
    return draw_pseudospectra(analysis, axes_or_new(ax), edges, count)
