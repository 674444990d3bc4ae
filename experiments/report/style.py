"""What the figures of every topic add to the library's style."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from experiments.report.markup import one_line
from kreisslib.plots.style import figure_style, plain_text, save_figure

GREY = "0.45"


@contextmanager
def drawing(size: tuple[float, float], pdf: Path, png: Path, title: str = "") -> Iterator[Figure]:
    """Yield a figure of ``size`` inches, and then save it. The title is plain text."""
    with figure_style():
        figure = Figure(figsize=size)
        if title:
            figure.suptitle(plain_text(one_line(title)))
        yield figure
        save_figure(figure, pdf, png)


def plain_log_axis(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, at 1, 2 and 5 if it spans few decades."""
    low, high = axis.get_view_interval()
    if high < 1e4 * low:
        few = MaxNLocator(5) if high < 4 * low else LogLocator(subs=(1, 2, 5))
        axis.set(major_locator=few, major_formatter="{x:g}", minor_formatter=NullFormatter())
