"""Pseudospectra, with the eigenvalues and the point that attains the Kreiss constant."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes

from kreisslib.analysis.checks import Matrix, as_count, as_real
from kreisslib.analysis.results import KreissResult
from kreisslib.analysis.stability import excess
from kreisslib.plots.axes import GUIDE, MARK, STAR, axes_or_new, few_ticks, math_number
from kreisslib.plots.subject import Subject

# The whole spectrum is shown while the maximiser's distance from it stays above 1/50 of its
# extent, which is still visible. Otherwise the view closes in, to a few such distances.
_WHOLE_WITHIN = 50
_CLOSE_UP = 8
# Levels this far below the highest are rounding errors.
_DECADES = 16
_SHADES = colors.ListedColormap(colormaps["Blues"](np.linspace(0.75, 0.08, 256)))

Window = tuple[float, float, float, float]


def _square(points: Matrix, least: float) -> Window:
    """Return a square around ``points``, with a margin."""
    low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
    centre, extent = (low + high) / 2, high - low
    half = 0.62 * max(extent.real, extent.imag, least)
    return centre.real - half, centre.real + half, centre.imag - half, centre.imag + half


def _window(subject: Subject) -> Window:
    """Choose a view that shows the maximiser apart from the eigenvalues that cause it."""
    spectrum, focus = subject.eigenvalues, subject.maximiser
    if focus is None:
        # Beside an unstable eigenvalue, or the least stable one, look as far as its neighbours.
        focus = complex(spectrum[0]) if spectrum.size else complex(subject.discrete)
        gaps = np.sort(abs(spectrum - focus))[:6]
        gap = max(abs(subject.margin), gaps.max(initial=0.0) / _CLOSE_UP * 1.01)
    else:
        gap = abs(spectrum - focus).min(initial=3 * _CLOSE_UP * excess(focus, subject.discrete))
    foot = np.exp(1j * np.angle(focus)) if subject.discrete else 1j * focus.imag
    landmarks = np.array([focus, foot])
    rim = np.array([1, -1, 1j, -1j]) if subject.discrete else landmarks
    whole = np.concatenate([spectrum, landmarks, rim])
    if not gap:
        return _square(whole, abs(focus) or subject.rate)
    if abs(whole - focus).max() <= _WHOLE_WITHIN * gap:
        return _square(whole, 2 * gap)
    near = spectrum[abs(spectrum - focus) <= _CLOSE_UP * gap]
    return _square(np.concatenate([near, landmarks]), _CLOSE_UP / 2 * gap)


def _checked(window: Any) -> Window:
    if np.shape(window) != (4,):
        raise ValueError(f"window must be (left, right, bottom, top), got {window!r}")
    left, right, bottom, top = (as_real(edge, "each edge of window") for edge in window)
    if left >= right or bottom >= top:
        raise ValueError(f"window must have left < right and bottom < top, got {window!r}")
    return left, right, bottom, top


def _shade(ax: Axes, x: Matrix, y: Matrix, depth: Matrix) -> None:
    """Fill the bands of ``depth``, which is log₁₀ ε, and add their key."""
    # The few points beside an eigenvalue would spend most of the levels on nothing.
    low, high = np.quantile(depth, [0.005, 1.0])
    low = max(low, high - _DECADES)
    levels = ticker.MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 0.1))
    bands = ax.contourf(x, y, depth, levels, cmap=_SHADES, extend="min", zorder=0)
    ax.contour(bands, colors="white", linewidths=0.4, linestyles="solid", zorder=1)
    key = ax.figure.colorbar(bands, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
    key.set_label(r"$\log_{10}\,\varepsilon$")


def draw_pseudospectra(
    subject: Subject, ax: Axes, window: Window | None = None, resolution: int | None = None
) -> Axes:
    """Draw the plot of ``plot_pseudospectra``."""
    left, right, bottom, top = window or _window(subject)
    count = resolution or subject.samples(90, 24, power=0.55)
    x, y = np.linspace(left, right, count), np.linspace(bottom, top, count)
    gains = subject.gains(x + 1j * y[:, None])
    usable = (gains > 0) & (gains < math.inf)
    if usable.any():
        depth = -np.log10(np.where(usable, gains, 10 * gains[usable].max()))
        _shade(ax, x, y, depth)

    guide: dict[str, Any] = {"color": GUIDE, "linewidth": 0.8, "linestyle": "--"}
    if subject.discrete:
        # In a close-up, the arc in view needs points of its own.
        seen = np.angle(np.array([left, right])[:, None] + 1j * y).ravel()
        circle = np.exp(1j * np.union1d(np.linspace(-np.pi, np.pi, 361), seen))
        ax.plot(circle.real, circle.imag, label="unit circle", **guide)
    else:
        ax.axvline(0, label="imaginary axis", **guide)

    re, im = subject.eigenvalues.real, subject.eigenvalues.imag
    shown = (left <= re) & (re <= right) & (bottom <= im) & (im <= top)
    share = "" if shown.sum() == subject.states else f" ({shown.sum()} of {subject.states})"
    ax.plot(re[shown], im[shown], "k.", markersize=4, label=f"eigenvalues{share}")

    if (point := subject.maximiser) is not None and usable.any():
        ax.plot(point.real, point.imag, color=MARK, ls="", label="maximiser", zorder=4, **STAR)
        epsilon = float(excess(point, subject.discrete)) / subject.kreiss.value
        if depth.min() < math.log10(epsilon) < depth.max():
            ax.contour(
                x, y, depth, [math.log10(epsilon)], colors=MARK, linestyles="solid", linewidths=0.9
            )
            label = rf"its level, $\varepsilon = {math_number(epsilon, 3)}$"
            ax.plot([], [], color=MARK, linewidth=0.9, label=label)

    letter = "z" if subject.discrete else "s"
    resolvent = subject.between(f"({letter}I - A)^{{-1}}")
    ax.set(xlim=(left, right), ylim=(bottom, top), xlabel=f"Re ${letter}$", ylabel=f"Im ${letter}$")
    ax.set_title(rf"Pseudospectra: ${resolvent} \geq 1/\varepsilon$")
    if window is None:
        ax.set_aspect("equal")
    few_ticks(ax.xaxis)
    few_ticks(ax.yaxis)
    ax.grid(visible=False)
    ax.legend(loc="best")
    return ax


def plot_pseudospectra(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    kreiss: KreissResult | None = None,
    window: Sequence[float] | None = None,
    resolution: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pseudospectra, the eigenvalues and the point that attains the Kreiss constant.

    The shading rests on estimates good to a few per cent. The matrices, ``discrete``, ``weight``
    and ``shift`` are those of ``kreiss_constant``.

    Args:
        kreiss: The result for the same arguments, to save computing it again.
        window: ``(left, right, bottom, top)``. By default the whole spectrum, or the maximiser's
            neighbourhood if the whole would hide it.
        resolution: Grid points along each side; by default from 90 down to 24 as ``A`` grows.
        ax: Where to draw; by default a new pyplot figure.

    Returns:
        The axes.
    """
    subject = Subject(A, B, C, discrete=discrete, weight=weight, shift=shift, kreiss=kreiss)
    edges = None if window is None else _checked(window)
    count = None if resolution is None else as_count(resolution, "resolution", 2)
    return draw_pseudospectra(subject, axes_or_new(ax), edges, count)
