"""Figures 3 and 4, the trade-off, and the spread of the starts."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from experiments.common.csvfile import read_table, select
from experiments.report.style import GREY, drawing, plain_log_axis
from experiments.table2_designs.labels import COLOR, MARKER, NEAR_BEST, designs_in, label
from kreisslib._core.types import Matrix
from kreisslib.plots.style import COLORS, COLUMN_WIDTH, PAGE_WIDTH

# An axis of relative differences is linear below this, so that it can show zero.
LINEAR = 1e-6
MEASURES = ["kreiss", "transient_growth"]
KREISS, GROWTH = r"$\mathcal{K}$", r"$\mathcal{M}_0$"
REGION: dict[str, Any] = {"fc": "0.94", "ec": GREY, "lw": 0.8, "zorder": 0, "label": "region $D$"}


def marker(design: str) -> dict[str, Any]:
    """Return the style of a design's points."""
    return {"color": COLORS[COLOR[design]], "marker": MARKER[design], "linestyle": "none"}


def draw_round(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw the norm of one round's controller, with the scenarios that it was designed for."""
    curve, chosen, worst = (
        select(rows, kind=kind)[["distance", "norm"]].to_numpy().T
        for kind in ("curve", "scenario", "worst")
    )
    axes.plot(*curve, color="black", linewidth=0.9, label=r"all $\delta$")
    axes.plot(*chosen, "o", color=COLORS["blue"], markersize=3.5, label="scenarios")
    axes.plot(*worst, "*", color=COLORS["vermilion"], markersize=8, label=r"worst $\delta^*$")
    distance = "$|z| - 1" if rows["dt"].notna().any() else "Re $s"
    axes.set_xlabel(rf"{distance} = (1+\delta)/(1-\delta)$")
    axes.set(xscale="log", ylim=(0, 1.12 * max(curve[1])))
    axes.margins(x=0)


def scenarios(title: str, rounds: Path, curves: Path, pdf: Path, png: Path) -> None:
    """Draw some rounds in full, and below them the two values that the stopping test compares."""
    history, samples = read_table(rounds), read_table(curves)
    shown = sorted(set(samples["round"]))
    with drawing((PAGE_WIDTH, 4.2), pdf, png, title) as figure:
        upper: list[Any] = [str(number) for number in shown for _ in range(2)]
        panels = figure.subplot_mosaic([upper, [n for n in ("history", "gap") for _ in shown]])
        for letter, number in zip("abc", shown, strict=False):
            count = int(history.scenarios[number - 1])
            axes = panels[str(number)]
            draw_round(axes, select(samples, round=number))
            axes.set_title(f"({letter}) Round {number}: {count} scenario{'s' * (count != 1)}")
        first = panels[str(shown[0])]
        first.set_ylabel(r"$H_\infty$ norm")
        first.legend(loc="best")

        axes = panels["history"]
        numbers, designed, worst = history["round"], history.designed, history.worst
        axes.plot(numbers, worst, "*-", color=COLORS["vermilion"], markersize=5, linewidth=0.9)
        axes.plot(numbers, designed, "o-", color=COLORS["blue"], markersize=2.5, linewidth=0.9)
        axes.legend([r"$h^*$, over all $\delta$", "$h_*$, over the scenarios"])
        axes.set(xlabel="round", ylabel=r"$H_\infty$ norm", yscale="log")
        plain_log_axis(axes.yaxis)
        axes.set_title(f"({'abcd'[len(shown)]}) The two values")

        axes = panels["gap"]
        axes.plot(numbers, history.gap, "o-", color="black", markersize=2.5, lw=0.7)
        axes.set_yscale("symlog", linthresh=LINEAR)
        axes.set(xlabel="round", ylabel="$h^* / h_* - 1$")
        axes.set_title(f"({'bcde'[len(shown)]}) Their gap")
        for name in ("history", "gap"):
            panels[name].xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def draw_poles(axes: Axes, rows: pd.DataFrame, x: pd.Series, y: pd.Series) -> None:
    """Mark the poles of each design at the given coordinates."""
    axes.grid(visible=False)
    for design in designs_in(rows.design):
        own = rows.design == design
        axes.plot(x[own], y[own], label=label(design), markersize=5, mfc="none", **marker(design))


def draw_sector(left: Axes, right: Axes, rows: pd.DataFrame) -> None:
    """Draw a continuous region to scale, and with a logarithmic axis to show the decay limit."""
    decay, radius = rows.region_decay.iloc[0], rows.region_radius.iloc[0]
    slowest = decay or -rows["real"].max() / 10
    arc = radius * np.cos(np.linspace(0, np.pi / 2, 200))
    depth = np.union1d(np.geomspace(slowest, radius, 200), arc[arc >= slowest])
    height = np.sqrt(np.maximum(radius**2 - depth**2, 0))
    for axes, sign in ((left, -1), (right, 1)):
        axes.fill_between(sign * depth, -height, height, **REGION)
        draw_poles(axes, rows, -sign * rows["real"], rows["imag"])
        axes.set_ylim(-1.1 * radius, 1.1 * radius)
    left.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", xlim=(-1.1 * radius, 0.1 * radius))
    right.set(xlim=(2 * radius, slowest / 2), xlabel=r"decay rate $-$Re $\lambda$", yticklabels=[])
    right.set_title(f"(b) Decay at least {decay:.3g}, modulus at most {radius:.4g}")


def draw_disc(left: Axes, right: Axes, rows: pd.DataFrame) -> None:
    """Draw a discrete region to scale, and by angle against the distance from the unit circle."""
    radius = np.exp(-rows.region_decay.iloc[0] * rows["dt"].iloc[0])
    gaps = 1 - np.hypot(rows["real"], rows["imag"])
    least = 1 - radius or gaps.min() / 10
    left.add_patch(Circle((0, 0), radius, **REGION))
    draw_poles(left, rows, rows["real"], rows["imag"])
    left.set(xlabel="Re $z$", ylabel="Im $z$", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    right.fill_between([least, 1], -np.pi, np.pi, **REGION)
    draw_poles(right, rows, gaps, np.arctan2(rows["imag"], rows["real"]))
    right.set(xlim=(2, least / 2), xlabel="$1 - |z|$", ylabel="angle of $z$")
    right.set_title(f"(b) Modulus at most {radius:.7g}")


def pole_region(title: str, poles: Path, pdf: Path, png: Path) -> None:
    """Draw the pole region, with the closed-loop poles of our designs."""
    # The convex design cannot be held to the region.
    rows = read_table(poles).query("source == 'ours' and design != 'youla'")
    discrete = rows["dt"].notna().any()
    with drawing((PAGE_WIDTH, 3.0), pdf, png, title) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.2 if discrete else 2.2))
        left.set(title="(a) To scale", aspect="equal")
        right.set_xscale("log")
        (draw_disc if discrete else draw_sector)(left, right, rows)
        figure.legend(*right.get_legend_handles_labels(), loc="outside right center")


def tradeoff(title: str, table: Path, published: list[Path], pdf: Path, png: Path) -> None:
    """Join the points that no other beats, and show the paper's Kreiss controller for scale."""
    rows = read_table(table)

    def points(rows: pd.DataFrame, **wanted: Any) -> Matrix:
        return select(rows, **wanted)[MEASURES].sort_values("kreiss").to_numpy().T

    with drawing((1.2 * COLUMN_WIDTH, 3.0), pdf, png, title) as figure:
        axes = figure.subplots()
        axes.plot(*points(rows, dominated=False), color="black", linewidth=0.8)
        if (mixed := points(rows, objective="mixed")).size:
            text = f"least {GROWTH} under a bound on {KREISS}"
            axes.plot(*mixed, "s", color="black", markersize=3.5, label=text)
        for design in ("kreiss", "peak_growth"):
            point = points(rows, objective=design)
            axes.plot(*point, markersize=6, label=f"{label(design)} design", **marker(design))
        for path in published:
            point = points(read_table(path), objective="kreiss")
            axes.plot(*point, "x", color=GREY, markersize=6, label="printed Kreiss controller")
        axes.set(xlabel=f"Kreiss constant {KREISS}", ylabel=f"transient growth {GROWTH}")
        # Designs that agree to many digits must not be blown up into a trade-off.
        axes.update_datalim(np.outer([0.995, 1.005], rows[MEASURES].iloc[0]))
        axes.autoscale_view()
        axes.ticklabel_format(useOffset=False)
        axes.legend(loc="best")


def starts(title: str, spread: Path, pdf: Path, png: Path) -> None:
    """Draw how far above the best value each start ended."""
    rows = read_table(spread).query("objective != 'youla'")
    designs = designs_in(rows.objective)
    with drawing((PAGE_WIDTH, 2.6), pdf, png, title) as figure:
        panels = figure.subplots(1, len(designs), squeeze=False, sharey=True)[0]
        for axes, design in zip(panels, designs, strict=True):
            starts = select(rows, objective=design)
            axes.plot(starts.start, starts.excess, **marker(design))
            axes.axhline(NEAR_BEST, color=GREY, linestyle="--", linewidth=0.8)
            axes.set_title(f"{label(design)}\nbest {starts.value.min():.5g}")
            lost = starts.value.isna().sum()
            axes.set_xlabel(f"start ({lost} infeasible)" if lost else "start")
            axes.set_xlim(-0.7, len(starts) - 0.3)
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        first = panels[0]
        first.set_yscale("symlog", linthresh=LINEAR)
        top = max(0.3, rows.excess.max())
        first.set(ylim=(-LINEAR / 2, 3 * top), ylabel="relative excess over the best")
        first.text(-0.4, 1.2 * NEAR_BEST, f"{NEAR_BEST:.0%}", color=GREY, va="bottom", fontsize=8)
