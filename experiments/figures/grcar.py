"""The H∞ norm against δ, and the growth against time, for a Grcar matrix."""

from pathlib import Path

from experiments.common.csvfile import columns, read_rows
from experiments.figures.style import GREY, drawing
from kreisslib.plots.style import COLORS, PAGE_WIDTH


def main(norms: Path, growth: Path, peaks: Path, pdf: Path, png: Path) -> None:
    """Draw both curves, each with its peak marked."""
    (peak,) = read_rows(peaks)
    kreiss, most = peak["kreiss"], peak["transient_growth"]
    with drawing((PAGE_WIDTH, 2.6), pdf, png) as figure:
        left, right = figure.subplots(1, 2)
        left.plot(*columns(read_rows(norms), "delta", "norm"))
        text = rf"$K(A) = {kreiss:.5g}$ at $\delta = {peak['delta']:.3f}$"
        left.plot(peak["delta"], kreiss, "o", color=COLORS["vermilion"], label=text)
        left.set(xlabel=r"$\delta$", ylabel=r"$\Vert \delta I_n \star P \Vert_\infty$")
        left.set(xlim=(-1, 1), xticks=(-1, -0.5, 0, 0.5, 1))
        left.set_title(f"(a) Worst-case $H_\\infty$ norm, Grcar {peak['n']}")

        right.plot(*columns(read_rows(growth), "time", "growth"))
        text = f"$M_0(A) = {most:.5g}$ at $t = {peak['peak_time']:.3g}$"
        right.plot(peak["peak_time"], most, "o", color=COLORS["vermilion"], label=text)
        right.axhline(kreiss, color=GREY, linestyle="--", linewidth=0.8, label="$K(A)$")
        right.set(xlabel="time $t$", ylabel=r"$\Vert e^{At} \Vert$", title="(b) Transient growth")
        right.margins(x=0)
        for axes in (left, right):
            axes.set_ylim(bottom=0)
            axes.legend(loc="upper right")
