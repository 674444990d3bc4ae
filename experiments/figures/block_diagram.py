"""The Kreiss constant as a worst-case H∞ norm, and as a structured singular value."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path as Polyline

from experiments.figures.style import drawing
from kreisslib.plots.style import COLORS, PAGE_WIDTH


def block(axes: Axes, y: float, width: float, height: float, text: str, color: str) -> None:
    """Draw a box centred on (0, y)."""
    corner = -width / 2, y - height / 2
    axes.add_patch(Rectangle(corner, width, height, facecolor=(color, 0.15), edgecolor="black"))
    axes.text(0, y, text, ha="center", va="center", fontsize=12)


def arrow(axes: Axes, *points: tuple[float, float]) -> None:
    """Draw a signal along ``points``."""
    path = Polyline(points)
    axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=10, color="black"))


def loop(axes: Axes, port: float, y: float, text: str, color: str) -> None:
    """Feed the plant's output at height ``port`` back through a block at height ``y``."""
    block(axes, y, 1.2, 0.7, text, color)
    arrow(axes, (1, port), (2, port), (2, y), (0.6, y))
    arrow(axes, (-0.6, y), (-2, y), (-2, port), (-1, port))


def main(pdf: Path, png: Path) -> None:
    """Draw the plant P with the real block δI, without and with the performance block."""
    titles = (
        r"$K(A) = \max_{|\delta| \leq 1}\ \Vert \delta I_n \star P \Vert_\infty$",
        r"$\mu$-analysis with $\mathrm{diag}(\delta I_n,\ \Delta_p)$",
    )
    with drawing((PAGE_WIDTH * 0.8, 2.3), pdf, png) as figure:
        left, right = figure.subplots(1, 2)
        for axes, letter, title in zip((left, right), "ab", titles, strict=True):
            axes.set(xlim=(-3, 3), ylim=(-1.8, 2.0), aspect="equal", title=f"({letter}) {title}")
            axes.set_axis_off()
            block(axes, 0, 2, 1.4, "$P(s)$", COLORS["blue"])
            loop(axes, 0.35, 1.4, r"$\delta I_n$", COLORS["orange"])
            for x, upper, lower in ((-1.55, r"$w_\delta$", "$w$"), (1.5, r"$z_\delta$", "$z$")):
                axes.text(x, 0.45, upper, ha="center", va="bottom", fontsize=11)
                axes.text(x, -0.45, lower, ha="center", va="top", fontsize=11)
        arrow(left, (-2.6, -0.35), (-1, -0.35))
        arrow(left, (1, -0.35), (2.6, -0.35))
        loop(right, -0.35, -1.4, r"$\Delta_p$", COLORS["green"])
