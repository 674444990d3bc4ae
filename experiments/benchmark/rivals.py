"""What people use without kreisslib. Neither method bounds its error."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from kreisslib._core.types import Matrix

LINES = 20
HINF_TOLERANCE = 1e-10


class Estimate(NamedTuple):
    """An estimate of a Kreiss constant, and the point that gave it."""

    value: float
    point: complex


def _distances(A: Matrix, spectrum: Matrix, count: int) -> Matrix:
    """Return log-spaced real parts from |α(A)|/100 to 10‖A‖."""
    return np.geomspace(abs(spectrum.real.max()) / 100, 10 * np.linalg.norm(A, 2), count)


def _least_singular_value(A: Matrix, s: complex) -> float:
    return linalg.svdvals(s * np.eye(len(A)) - A)[-1]


def slycot_baseline(A: Matrix) -> Estimate:
    """Take Slycot's H∞ norm on 20 vertical lines, then search between the best one's neighbours.

    Raises:
        ImportError: Without Slycot, which is under the GPL and so is no dependency of ours.
    """
    from slycot import ab13dd

    if np.iscomplexobj(A):
        # ab13dd is real. This matrix is unitarily similar to diag(A, conj(A)), so it has the same
        # constant, at the same point or at its mirror image.
        value, s = slycot_baseline(np.block([[A.real, -A.imag], [A.imag, A.real]]))
        return Estimate(value, min(s, s.conjugate(), key=partial(_least_singular_value, A)))
    n = len(A)
    identity, zero = np.eye(n), np.zeros((n, n))
    found: list[Estimate] = []

    def loss(log_x: float) -> float:
        x = float(np.exp(log_x))
        # The options are those of python-control's linfnorm.
        system = A - x * identity, identity, identity, identity, zero
        gain, frequency = ab13dd("C", "I", "S", "Z", n, n, n, *system, HINF_TOLERANCE)
        found.append(Estimate(x * gain, complex(x, frequency)))
        return -x * gain

    lines = np.log(_distances(A, linalg.eigvals(A), LINES))
    best = int(np.argmin([loss(line) for line in lines]))
    bounds = lines[max(best - 1, 0)], lines[min(best + 1, LINES - 1)]
    optimize.minimize_scalar(loss, bounds=bounds, method="bounded")
    return max(found, key=lambda estimate: estimate.value)


def plain_grid(A: Matrix, points: int) -> Estimate:
    """Take the largest Re s / σ_min(sI - A) on a grid with ``points`` points along each axis.

    The real parts span the baseline's range. The imaginary parts span the spectrum's, or its upper
    half for a real matrix.
    """
    spectrum = linalg.eigvals(A)
    lowest = spectrum.imag.min() if np.iscomplexobj(A) else 0.0
    heights = np.unique(np.linspace(lowest, spectrum.imag.max(), points))
    grid = (_distances(A, spectrum, points)[:, None] + 1j * heights).ravel()
    with np.errstate(divide="ignore"):
        ratios = grid.real / [_least_singular_value(A, s) for s in grid]
    return Estimate(float(ratios.max()), complex(grid[ratios.argmax()]))
