"""How the random starts spread, for each objective."""

from pathlib import Path

from matplotlib.ticker import MaxNLocator

from experiments.common.csvfile import columns, read_rows, select
from experiments.common.labels import near_best
from experiments.figures.style import GREY, designs_in, drawing, label, marker
from kreisslib.plots.style import PAGE_WIDTH


def main(title: str, spread: Path, pdf: Path, png: Path) -> None:
    """Draw each start's final value, over the band within 1 % of the best."""
    rows = [row for row in read_rows(spread) if row["objective"] != "youla"]
    designs = designs_in(rows, "objective")
    with drawing((PAGE_WIDTH, 2.4), pdf, png, title) as figure:
        panels = figure.subplots(1, len(designs), squeeze=False)[0]
        for axes, design in zip(panels, designs, strict=True):
            starts = select(rows, objective=design)
            feasible = [row for row in starts if row["value"] is not None]
            best = min(row["value"] for row in feasible)
            axes.axhspan(best, near_best(best), color=GREY, alpha=0.2, linewidth=0)
            axes.plot(*columns(feasible, "start", "value"), **marker(design))
            lost = len(starts) - len(feasible)
            axes.set(title=label(design), xlabel=f"start ({lost} infeasible)" if lost else "start")
            axes.set_xlim(-0.7, len(starts) - 0.3)
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
            axes.ticklabel_format(axis="y", useOffset=False)
        panels[0].set_ylabel("final value (grey: within 1% of the best)")
