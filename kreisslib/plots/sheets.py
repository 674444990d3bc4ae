"""The sheets that ``kreiss analyze`` and ``kreiss design`` draw: several plots side by side."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib.plots.feedback import plot_loop_growth, plot_poles
from kreisslib.plots.growth import draw_growth
from kreisslib.plots.pseudospectra import draw_pseudospectra
from kreisslib.plots.ratio import draw_kreiss_curve
from kreisslib.plots.style import figure_style, plain_text, save_figure
from kreisslib.plots.subject import Subject

# Inches for one plot, with its legend below it.
_PANEL = 3.7, 4.3


def _lay_out(count: int, figure: Figure | None = None) -> list[Axes]:
    """Lay out ``count`` axes in a row on ``figure``, or on a new pyplot figure."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(count * _PANEL[0], _PANEL[1])
    figure.set_layout_engine("constrained", wspace=0.08)
    return list(figure.subplots(1, count))


def _legends_below(axes: Sequence[Axes]) -> None:
    """Move the legends out of the plots, where they cover nothing."""
    for ax in axes:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), frameon=False)


@contextmanager
def saved_sheet(path: str, count: int, title: str) -> Iterator[list[Axes]]:
    """Yield ``count`` axes of a figure that is saved when the block ends. No display is used."""
    with figure_style(), warnings.catch_warnings():
        # A file's name may be in a script that the fonts lack; it then shows as boxes.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure()
        figure.suptitle(plain_text(title), wrap=True)
        axes = _lay_out(count, figure)
        yield axes
        _legends_below(axes)
        save_figure(figure, path)


def _panels(axes: Any, count: int) -> list[Axes]:
    if axes is None:
        return _lay_out(count)
    panels = list(np.ravel(axes))
    if len(panels) != count or not all(isinstance(ax, Axes) for ax in panels):
        raise ValueError(f"axes must be {count} Matplotlib axes")
    return panels


def plot_analysis(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    kreiss: KreissResult | None = None,
    growth: GrowthResult | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw the pseudospectra, the Kreiss ratio and the growth, on three ``axes`` or a new figure.

    The other arguments are those of ``plot_growth``.

    Returns:
        The three axes.
    """
    subject = Subject(
        A, B, C, discrete=discrete, weight=weight, shift=shift, kreiss=kreiss, growth=growth
    )
    panels = _panels(axes, 3)
    draw_pseudospectra(subject, panels[0])
    draw_kreiss_curve(subject, panels[1])
    draw_growth(subject, panels[2])
    if axes is None:
        _legends_below(panels)
    return panels


def plot_design(plant: Any, design: Any, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw growth and poles without and with feedback, on two ``axes`` or a new figure.

    The other arguments are those of ``plot_loop_growth``.

    Returns:
        The two axes.
    """
    panels = _panels(axes, 2)
    plot_loop_growth(plant, design, ax=panels[0])
    plot_poles(plant, design, ax=panels[1])
    if axes is None:
        _legends_below(panels)
    return panels
