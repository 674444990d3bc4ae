"""The paper's parameter δ, which stands for the line Re s = (1 + δ) / (1 - δ).

In discrete time it stands for the circle at that distance from the unit circle.
"""

import numpy as np
from numpy.typing import ArrayLike

from kreisslib import kreiss_curve
from kreisslib._core.types import Matrix

# The ratio is flat to second order at its maximum, so a smaller frequency changes it by less than
# the SDP's accuracy. At exactly 0 the variables are real, which is ten times cheaper.
NEGLIGIBLE_FREQUENCY = 1e-4


def delta_of(distance: ArrayLike) -> Matrix:
    """Return the δ of each line Re s = ``distance``."""
    return 1 - 2 / (np.asarray(distance) + 1)


def distance_of(delta: ArrayLike) -> Matrix:
    """Return Re s for each δ below 1."""
    return 2 / (1 - np.asarray(delta)) - 1


def norm_against_delta(
    A: Matrix, deltas: Matrix, J: Matrix | None = None, discrete: bool = False
) -> Matrix:
    """Return the H∞ norm of Theorem 1 at each δ in [-1, 1], with its limits 0 and 1 at the ends."""
    norms = np.where(deltas > 0, 1.0, 0.0)
    inside = np.abs(deltas) < 1
    ports = () if J is None else (J, J.T)
    norms[inside] = kreiss_curve(A, distance_of(deltas[inside]), *ports, discrete=discrete)
    return norms


def worst_frequency(point: complex) -> float:
    """Return the paper's ω = Im s / Re s for the maximiser ``point``; 0 if it lies at infinity."""
    frequency = abs(point.imag / point.real)
    return frequency if frequency > NEGLIGIBLE_FREQUENCY else 0.0
