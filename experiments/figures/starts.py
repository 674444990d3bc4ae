"""How the random starts spread, for each objective."""

from pathlib import Path

from matplotlib.ticker import MaxNLocator

from experiments.common.csvfile import columns, read_rows, select
from experiments.common.labels import NEAR_BEST
from experiments.figures.style import GREY, designs_in, drawing, label, marker
from kreisslib.plots.style import PAGE_WIDTH

# The axis is linear below this, so that it can show the best start.
LINEAR = 1e-6


def main(title: str, spread: Path, pdf: Path, png: Path) -> None:
    """Draw how far above the best value each start ended."""
    rows = [row for row in read_rows(spread) if row["objective"] != "youla"]
    designs = designs_in(rows, "objective")
    with drawing((PAGE_WIDTH, 2.6), pdf, png, title) as figure:
        panels = figure.subplots(1, len(designs), squeeze=False, sharey=True)[0]
        for axes, design in zip(panels, designs, strict=True):
            starts = select(rows, objective=design)
            feasible = [row for row in starts if row["value"] is not None]
            axes.plot(*columns(feasible, "start", "excess"), **marker(design))
            axes.axhline(NEAR_BEST, color=GREY, linestyle="--", linewidth=0.8)
            axes.set_title(f"{label(design)}\nbest {min(row['value'] for row in feasible):.5g}")
            lost = len(starts) - len(feasible)
            axes.set_xlabel(f"start ({lost} infeasible)" if lost else "start")
            axes.set_xlim(-0.7, len(starts) - 0.3)
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        first = panels[0]
        first.set_yscale("symlog", linthresh=LINEAR)
        top = max(0.3, *(row["excess"] or 0 for row in rows))
        first.set(ylim=(-LINEAR / 2, 3 * top), ylabel="relative excess over the best")
        first.text(-0.4, 1.2 * NEAR_BEST, f"{NEAR_BEST:.0%}", color=GREY, va="bottom", fontsize=8)
