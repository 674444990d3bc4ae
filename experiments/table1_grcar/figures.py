"""Figures 1 and 2."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path as Polyline

from experiments.common.csvfile import read_rows, read_table
from experiments.report.style import GREY, drawing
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


def block_diagram(pdf: Path, png: Path) -> None:
    """The Kreiss constant as a worst-case H∞ norm, and as a structured singular value.

    Draw the plant P with the real block δI, without and with the performance block.
    """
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


def grcar(norms: Path, growth: Path, peaks: Path, pdf: Path, png: Path) -> None:
    """Draw the H∞ norm against δ and the growth against time, each with its peak marked."""
    (peak,) = read_rows(peaks)
    kreiss, most = peak["kreiss"], peak["transient_growth"]
    with drawing((PAGE_WIDTH, 2.6), pdf, png) as figure:
        left, right = figure.subplots(1, 2)
        left.plot(*read_table(norms).to_numpy().T)
        text = rf"$K(A) = {kreiss:.5g}$ at $\delta = {peak['delta']:.3f}$"
        left.plot(peak["delta"], kreiss, "o", color=COLORS["vermilion"], label=text)
        left.set(xlabel=r"$\delta$", ylabel=r"$\Vert \delta I_n \star P \Vert_\infty$")
        left.set(xlim=(-1, 1), xticks=(-1, -0.5, 0, 0.5, 1))
        left.set_title(f"(a) Worst-case $H_\\infty$ norm, Grcar {peak['n']}")

        right.plot(*read_table(growth).to_numpy().T)
        text = f"$M_0(A) = {most:.5g}$ at $t = {peak['peak_time']:.3g}$"
        right.plot(peak["peak_time"], most, "o", color=COLORS["vermilion"], label=text)
        right.axhline(kreiss, color=GREY, linestyle="--", linewidth=0.8, label="$K(A)$")
        right.set(xlabel="time $t$", ylabel=r"$\Vert e^{At} \Vert$", title="(b) Transient growth")
        right.margins(x=0)
        for axes in (left, right):
            axes.set_ylim(bottom=0)
            axes.legend(loc="upper right")
