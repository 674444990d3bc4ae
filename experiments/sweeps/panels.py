"""One quantity of a sweep as a curve or as a map, with its exceptional points marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator
from scipy.ndimage import distance_transform_edt

from experiments.report.style import GREY
from kreisslib._core.types import Matrix
from kreisslib.plots.style import COLORS

# Values that span more than this factor are drawn by their logarithms.
WIDE = 30
FAILED: dict[str, Any] = {"marker": "x", "color": COLORS["vermilion"], "label": "failed"}
UNCERTIFIED: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": "black", "mew": 0.6}
UNCERTIFIED |= {"label": "not certified"}
_MARK: dict[str, Any] = {"linestyle": "none", "clip_on": False, "zorder": 3}
_HATCH, _HATCH_WIDTH, _PALE = "////", 0.3, "0.92"
#: One for each curve of a panel, so that none hides another's unstable stretch.
HATCHES = (_HATCH, "\\" * 4, "|||", "---", "..", "oo")


def is_wide(values: Any) -> bool:
    """Tell whether the finite ``values`` are positive and span a wide range."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    return bool(finite.size and 0 < WIDE * finite.min() < finite.max())


def scale_of(values: Sequence[float]) -> str:
    """Return the scale on which a parameter's values are the more evenly spaced."""
    x = np.sort(np.array(values, float))
    if len(x) < 3 or not 0 < 10 * x[0] <= x[-1]:
        return "linear"
    logarithmic, linear = (np.diff(each).max() / np.ptp(each) for each in (np.log(x), x))
    return "log" if logarithmic < linear else "linear"


def _levels(finite: Matrix, linear: bool = False) -> Matrix:
    low, high = finite.min(), finite.max()
    if linear or not is_wide(finite):
        # Differences within the width of a bracket are not worth a contour.
        return np.array(MaxNLocator(10).tick_values(low, max(high, low * 1.001) or 1))
    subs = (1, 2, 5) if high < 1e5 * low else (1,)
    levels = np.array(LogLocator(subs=subs, numticks=20).tick_values(low / 10, high * 10))
    return levels[levels.searchsorted(low, "right") - 1 : levels.searchsorted(high) + 1]


def _cells(axis: Any, values: Matrix) -> Matrix:
    """Return the edges of the stretches of ``axis`` nearest to each of the sorted ``values``."""
    scale = axis.get_transform()
    at = scale.transform(values.astype(float))
    return scale.inverted().transform(np.r_[at[0], (at[1:] + at[:-1]) / 2, at[-1]])


def _mark(axes: Axes, x: Any, y: Any, **style: Any) -> None:
    if len(x):
        axes.plot(x, y, **_MARK, **style)


def draw_curve(
    axes: Axes, table: pd.DataFrame, x: str, quantity: str, hatch: str, **line: Any
) -> None:
    """Draw ``quantity`` against the column ``x``, and hatch where the system is unstable."""
    table = table.sort_values(x)
    at, values = table[x].to_numpy(float), table[quantity].to_numpy(float)
    (curve,) = axes.plot(at, np.where(np.isfinite(values), values, np.nan), marker=".", **line)
    doubtful = table.status.eq("uncertified").to_numpy()
    _mark(axes, at[doubtful], values[doubtful], **UNCERTIFIED)
    foot = axes.get_xaxis_transform()
    _mark(axes, at[np.isnan(values)], np.zeros(np.isnan(values).sum()), transform=foot, **FAILED)
    joined = line.get("linestyle") != "none"
    edges = _cells(axes.xaxis, at) if joined else np.r_[at - 0.5, at[-1] + 0.5]
    unstable = table.status.eq("unstable").to_numpy(int)
    color = curve.get_color() if line.get("label") else GREY
    for left, right in edges[np.flatnonzero(np.diff(np.r_[0, unstable, 0]))].reshape(-1, 2):
        span = axes.axvspan(left, right, fill=False, hatch=hatch, color=color, lw=0)
        span.set_hatch_linewidth(_HATCH_WIDTH)


def _contours(axes: Axes, xs: Matrix, ys: Matrix, values: Matrix, levels: Matrix) -> None:
    finite = np.ma.array(values, mask=~np.isfinite(values))
    extend: Any = "max" if finite.max() > levels[-1] else "neither"
    colors: dict[str, Any] = {"norm": BoundaryNorm(levels, 256, extend=extend)}
    # Contours need all corners of a cell. Beside an infinite or a failed point, the nearest value
    # shows from beneath them.
    nearest = distance_transform_edt(finite.mask, return_distances=False, return_indices=True)
    beneath = np.where(np.isinf(values), values[tuple(nearest)], values)
    edges = _cells(axes.xaxis, xs), _cells(axes.yaxis, ys)
    mesh = axes.pcolormesh(*edges, beneath, rasterized=True, **colors)
    axes.contourf(xs, ys, finite, levels, extend=extend, **colors)
    if inner := [level for level in levels if finite.min() < level < finite.max()]:
        axes.contour(xs, ys, finite, inner, colors="white", linewidths=0.3, alpha=0.6)
    axes.figure.colorbar(mesh, ax=axes, ticks=levels, format="{x:g}", pad=0.02).minorticks_off()


def draw_map(
    axes: Axes,
    table: pd.DataFrame,
    x: str,
    y: str,
    quantity: str,
    among: pd.DataFrame,
    linear: bool = False,
) -> None:
    """Draw contours of ``quantity`` over the columns ``x`` and ``y``, on the scales of ``axes``.

    The colours span the rows ``among``, but for uncertified values far above all others: a point
    on the edge of stability would leave one colour for the rest. They follow the logarithms of a
    wide range, unless ``linear``, which shows more of a peak.
    """
    field = table.pivot(index=y, columns=x, values=quantity)
    status = table.pivot(index=y, columns=x, values="status").to_numpy()
    xs, ys, values = (each.to_numpy(float) for each in (field.columns, field.index, field))
    if np.isfinite(values).any():
        span, doubtful = among[quantity].replace(np.inf, np.nan), among.status.eq("uncertified")
        span = span.mask(doubtful & (span > WIDE * span[~doubtful].max()))
        _contours(axes, xs, ys, values, _levels(span.dropna().to_numpy(float), linear))
    if (unstable := status == "unstable").any():
        if np.isinf(values).any():
            axes.contourf(xs, ys, np.isinf(values), [0.5, 1.5], colors=_PALE, zorder=2)
        hatched = axes.contourf(xs, ys, unstable, [0.5, 1.5], colors="none", hatches=[_HATCH])
        hatched.set(hatch_linewidth=_HATCH_WIDTH, zorder=2)
        if not unstable.all():
            axes.contour(xs, ys, unstable, [0.5], colors="black", linewidths=0.8, zorder=2)
    for where, style in ((np.isnan(values), FAILED), (status == "uncertified", UNCERTIFIED)):
        rows, columns = np.nonzero(where)
        _mark(axes, xs[columns], ys[rows], **style)
    axes.set(xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    axes.grid(False)


def add_legend(figure: Figure, unstable: bool) -> None:
    """Explain each curve and each kind of mark once, below the panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    marks = (UNCERTIFIED["label"], FAILED["label"])
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0] in marks))
    if unstable:
        entries["unstable"] = Patch(facecolor=_PALE, edgecolor="black", hatch=_HATCH, lw=0.6)
        entries["unstable"].set_hatch_linewidth(_HATCH_WIDTH)
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False)
