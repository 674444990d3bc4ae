"""The figure of a sweep: curves for one numerical parameter, and maps for more."""

import math
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.common.csvfile import read_table
from experiments.report.markup import one_line
from experiments.report.style import drawing, plain_log_axis
from experiments.sweeps.panels import HATCHES, add_legend, draw_curve, draw_map, is_wide, scale_of
from kreisslib.plots.style import PAGE_WIDTH, plain_text

QUANTITIES = {"growth": "Transient growth", "kreiss": "Kreiss constant"}
# With more combinations of the remaining parameters, only their worst case is drawn.
MOST_CASES = len(HATCHES)
_BEST_FIRST = pd.CategoricalDtype(["certified", "uncertified", "failed", "unstable"], ordered=True)

Grid = dict[str, list[Any]]
Cases = dict[str, pd.DataFrame]


def _is_numerical(values: list[Any]) -> bool:
    return len(values) > 1 and not any(isinstance(value, str | bool) for value in values)


def choose_axes(grid: Grid) -> list[str]:
    """Return the two numerical parameters with the most values, or one, or else any parameter."""
    ranked = sorted(grid, key=lambda key: -len(grid[key]))
    chosen = [key for key in ranked if _is_numerical(grid[key])][:2] or ranked[:1]
    return [key for key in grid if key in chosen]


def _text(value: Any) -> str:
    return plain_text(one_line(f"{value:.10g}" if isinstance(value, float) else str(value)))


def list_cases(results: pd.DataFrame, grid: Grid, along: list[str]) -> Cases:
    """Return the rows of each curve or map, by its label. An axis of text becomes 0, 1, ..."""
    # The table's own cells cannot tell text from numbers, so each value is found by its place.
    places = pd.DataFrame(product(*(range(len(v)) for v in grid.values())), columns=list(grid))
    rows = results[[*QUANTITIES, "status"]].join(places)
    for key in along:
        if _is_numerical(grid[key]):
            rows[key] = np.array(grid[key], float)[places[key]]
    others = [key for key in grid if key not in along and len(grid[key]) > 1]
    if not others:
        return {"": rows}
    if math.prod(len(grid[key]) for key in others) > MOST_CASES:
        groups = rows.astype({"status": _BEST_FIRST}).groupby(along)
        worst = groups[[*QUANTITIES, "status"]].max()
        for key in QUANTITIES:
            # Where a point failed, the largest value is not known, unless it is infinite.
            known = groups[key].count().eq(groups.size()) | np.isinf(worst[key])
            worst[key] = worst[key].where(known)
        return {f"largest over {_text(', '.join(others))}": worst.reset_index()}
    return {
        ", ".join(
            f"{_text(k)} = {_text(grid[k][i])}" for k, i in zip(others, at, strict=True)
        ): part
        for at, part in rows.groupby(others)
    }


def _curves(figure: Figure, cases: Cases, x: str, values: list[Any]) -> None:
    for axes, (quantity, title) in zip(figure.subplots(1, 2), QUANTITIES.items(), strict=True):
        axes.set(xlabel=_text(x), title=title)
        if joined := _is_numerical(values):
            axes.set_xscale(scale_of(values))
            axes.set_xlim(min(values), max(values))
        else:
            axes.set_xticks(range(len(values)), map(_text, values), rotation=45 * (len(values) > 4))
            axes.set_xlim(-0.5, len(values) - 0.5)
        for hatch, (label, rows) in zip(HATCHES, cases.items(), strict=False):
            style = {} if joined else {"linestyle": "none", "markersize": 9}
            draw_curve(axes, rows, x, quantity, hatch, label=label, **style)
        if is_wide(pd.concat(cases.values())[quantity]):
            axes.set_yscale("log")


def _maps(figure: Figure, cases: Cases, x: str, y: str, grid: Grid) -> None:
    everything = pd.concat(cases.values())
    panels = figure.subplots(len(cases), 2, squeeze=False)
    for pair, (label, rows) in zip(panels, cases.items(), strict=True):
        for axes, (quantity, title) in zip(pair, QUANTITIES.items(), strict=True):
            axes.set(xscale=scale_of(grid[x]), yscale=scale_of(grid[y]))
            axes.set(
                xlabel=_text(x), ylabel=_text(y), title=f"{title}, {label}" if label else title
            )
            draw_map(axes, rows, x, y, quantity, everything)


def main(grid: list[tuple[str, list[Any]]], table: Path, pdf: Path, png: Path, sweep: str) -> None:
    """Draw the growth and the Kreiss constant side by side.

    Raises:
        ValueError: If no point has a value, which would otherwise pass for a finished sweep.
    """
    results, values = read_table(table), dict(grid)
    if results[list(QUANTITIES)].isna().all(axis=None):
        raise ValueError(f"every point in {table} failed, the first with {results.reason[0]}")
    along = choose_axes(values)
    cases = list_cases(results, values, along)
    constant = [f"{key} = {v[0]}" for key, v in grid if len(v) == 1 and key not in along]
    height = 0.4 + 2.6 * (len(cases) if len(along) == 2 else 1)
    with drawing(
        (PAGE_WIDTH, height), pdf, png, ", ".join([Path(sweep).name, *constant])
    ) as figure:
        if len(along) == 2:
            _maps(figure, cases, along[0], along[1], values)
        else:
            _curves(figure, cases, along[0], values[along[0]])
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if axis.get_scale() == "log":
                plain_log_axis(axis)
        add_legend(figure, unstable=results.status.eq("unstable").any())
