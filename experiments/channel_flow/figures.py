"""The maps over the wavenumbers, and the rolls that become streaks."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from experiments.channel_flow.settings import PROFILES, REYNOLDS
from experiments.common.csvfile import read_rows, read_table, select
from experiments.report.style import drawing
from experiments.sweeps.panels import add_legend, draw_map
from kreisslib.plots.style import COLORS, PAGE_WIDTH

QUANTITIES = {"energy": ("G", "energy growth"), "kreiss": ("K", "Kreiss constant")}
# The scale on which the maps' α are evenly spaced.
SQUARE_ROOT = (lambda x: np.sign(x) * np.sqrt(abs(x)), lambda x: x * abs(x))


def maps(maps: list[Path], optima: Path, pdf: Path, png: Path) -> None:
    """Draw G and K over α and β for each flow, with a star at each refined optimum."""
    tables = [read_table(path).eval("energy = growth ** 2") for path in maps]
    letters = iter("abcd")
    with drawing((PAGE_WIDTH, 5.6), pdf, png, f"Re = {REYNOLDS}") as figure:
        for pair, profile, table in zip(figure.subplots(2, 2), PROFILES, tables, strict=True):
            for axes, (quantity, (symbol, words)) in zip(pair, QUANTITIES.items(), strict=True):
                axes.set_xscale("function", functions=SQUARE_ROOT)
                axes.set_xticks(ticks := [0, 0.02, 0.1, 0.25, 0.5, 1, 1.5, 2], map(str, ticks))
                draw_map(axes, table, "alpha", "beta", quantity, table, linear=True)
                flow = {"profile": profile, "reynolds": REYNOLDS}
                (best,) = read_rows(optima, **flow, point=f"largest {symbol}")
                at = best["alpha"], best["beta"]
                star = {"color": COLORS["vermilion"], "mec": "white", "mew": 0.5, "ms": 10}
                axes.plot(*at, "*", clip_on=False, zorder=4, **star)
                text = f"${symbol} = {best[quantity]:.4g}$"
                box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
                axes.annotate(text, at, (8, 0), textcoords="offset points", va="center", bbox=box)
                axes.set_title(f"({next(letters)}) {profile.title()} flow: {words} ${symbol}$")
                axes.set(xlabel=r"streamwise wavenumber $\alpha$", yticks=range(5))
                axes.set_ylabel(r"spanwise wavenumber $\beta$")
        add_legend(figure, unstable=any(table.status.eq("unstable").any() for table in tables))


def _section(axes: Axes, rows: pd.DataFrame, arrows: bool) -> None:
    """Draw one wavelength across the stream: the flow within the plane, or that through it."""
    y, beta = rows.y.to_numpy(), rows.beta.iloc[0]
    z = np.linspace(-np.pi, np.pi, 121) / beta
    u, v, w = (
        np.outer(rows[f"{name}_real"] + 1j * rows[f"{name}_imag"], np.exp(1j * beta * z)).real
        for name in "uvw"
    )
    field, name, colors = (v, "v", "PuOr_r") if arrows else (u, "u", "RdBu_r")
    most = abs(field).max()
    filled = axes.contourf(z, y, field, np.linspace(-most, most, 20), cmap=colors)
    # The arrows need pale colours behind them.
    filled.set_clim(np.array([-most, most]) * (1.7 if arrows else 1.1))
    bar = axes.figure.colorbar(filled, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_ticks(MaxNLocator(5, symmetric=True))
    bar.ax.set_title(f"${name}$")
    if arrows:
        i, j = slice(4, None, 6), slice(3, None, 6)
        axes.quiver(z[j], y[i], w[i, j], v[i, j], pivot="middle", angles="xy", width=0.0035)
    axes.set(xlabel="spanwise $z$", ylabel="wall-normal $y$", yticks=(-1, 0, 1))
    axes.grid(False)


def disturbances(fields: Path, optima: Path, pdf: Path, png: Path) -> None:
    """Draw each optimal disturbance in the plane x = 0, at the start and at its peak."""
    table, letters = read_table(fields), iter("abcd")
    with drawing((PAGE_WIDTH, 4.4), pdf, png) as figure:
        for pair, profile in zip(figure.subplots(2, 2), PROFILES, strict=True):
            (best,) = read_rows(optima, profile=profile, reynolds=REYNOLDS, point="largest G")
            for axes, (time, rows) in zip(
                pair, select(table, profile=profile).groupby("time"), strict=True
            ):
                _section(axes, rows, arrows=not time)
                what, energy = ("streaks", best["energy"]) if time else ("rolls", 1)
                text = f"{what} at $t = {time:.3g}$, energy {energy:.4g}"
                axes.set_title(f"({next(letters)}) {profile.title()} flow: {text}")
