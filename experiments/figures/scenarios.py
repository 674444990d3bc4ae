"""How the scenario algorithm closed the gap between its scenarios and the whole range of δ."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from experiments.common.csvfile import Row, columns, read_rows, select
from experiments.figures.style import drawing, plain_log_axis
from kreisslib.plots.style import COLORS, PAGE_WIDTH

# The gap's axis is linear below this, so that it can show zero.
LINEAR = 1e-6


def draw_round(axes: Axes, rows: list[Row]) -> None:
    """Draw the norm of one round's controller, with the scenarios that it was designed for."""
    curve, chosen, worst = (
        columns(select(rows, kind=kind), "distance", "norm")
        for kind in ("curve", "scenario", "worst")
    )
    axes.plot(*curve, color="black", linewidth=0.9, label=r"all $\delta$")
    axes.plot(*chosen, "o", color=COLORS["blue"], markersize=3.5, label="scenarios")
    axes.plot(*worst, "*", color=COLORS["vermilion"], markersize=8, label=r"worst $\delta^*$")
    axes.set(xscale="log", xlabel=r"Re $s = (1+\delta)/(1-\delta)$", ylim=(0, 1.12 * max(curve[1])))
    axes.margins(x=0)


def main(title: str, rounds: Path, curves: Path, pdf: Path, png: Path) -> None:
    """Draw some rounds in full, and below them the two values that the stopping test compares."""
    history, samples = read_rows(rounds), read_rows(curves)
    shown = sorted({row["round"] for row in samples})
    with drawing((PAGE_WIDTH, 4.2), pdf, png, title) as figure:
        panels = figure.subplot_mosaic(
            [
                [str(number) for number in shown for _ in range(2)],
                [name for name in ("history", "gap") for _ in shown],
            ]
        )
        for letter, number in zip("abc", shown, strict=False):
            count = history[number - 1]["scenarios"]
            axes = panels[str(number)]
            draw_round(axes, select(samples, round=number))
            axes.set_title(f"({letter}) Round {number}: {count} scenario{'s' * (count != 1)}")
        first = panels[str(shown[0])]
        first.set_ylabel(r"$H_\infty$ norm")
        first.legend(loc="best")

        axes = panels["history"]
        numbers, designed, worst = columns(history, "round", "designed", "worst")
        axes.plot(numbers, worst, "*-", color=COLORS["vermilion"], markersize=5, linewidth=0.9)
        axes.plot(numbers, designed, "o-", color=COLORS["blue"], markersize=2.5, linewidth=0.9)
        axes.legend([r"$h^*$, over all $\delta$", "$h_*$, over the scenarios"])
        axes.set(xlabel="round", ylabel=r"$H_\infty$ norm", yscale="log")
        plain_log_axis(axes.yaxis)
        axes.set_title(f"({'abcd'[len(shown)]}) The two values")

        axes = panels["gap"]
        axes.plot(*columns(history, "round", "gap"), "o-", color="black", markersize=2.5, lw=0.7)
        axes.set_yscale("symlog", linthresh=LINEAR)
        axes.set(xlabel="round", ylabel="$h^* / h_* - 1$")
        axes.set_title(f"({'bcde'[len(shown)]}) Their gap")
        for name in ("history", "gap"):
            panels[name].xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
