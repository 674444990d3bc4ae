"""Plots that take and return Matplotlib axes, and the style that they share."""

from kreisslib.plots.style import figure_style, save_figure

__all__ = ["figure_style", "save_figure"]
