"""The growth with the paper's three indirect designs."""

from pathlib import Path

from experiments.common.csvfile import read_rows
from experiments.common.labels import PAPER_OBJECTIVES
from experiments.figures.style import RESPONSE, compare_growth, designs_in, drawing
from kreisslib.plots.style import PAGE_WIDTH


def main(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw a panel for each design."""
    rows = read_rows(curves)
    designs = [design for design in designs_in(rows) if design in PAPER_OBJECTIVES[1:]]
    with drawing((PAGE_WIDTH, 2.6), pdf, png, title) as figure:
        panels = figure.subplots(1, len(designs), squeeze=False)[0]
        for letter, axes, design in zip("abc", panels, designs, strict=False):
            compare_growth(axes, rows, design)
            axes.set_title(f"({letter}) {axes.get_title()}")
        panels[0].set_ylabel(RESPONSE)
