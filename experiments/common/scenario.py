"""The paper's parameter δ, which stands for the line Re s = (1 + δ) / (1 - δ)."""

import numpy as np
from numpy.typing import ArrayLike

from kreisslib import kreiss_curve
from kreisslib._core.types import Matrix


def delta_of(distance: ArrayLike) -> Matrix:
    """Return the δ of each line Re s = ``distance``."""
    return 1 - 2 / (np.asarray(distance) + 1)


def distance_of(delta: ArrayLike) -> Matrix:
    """Return Re s for each δ below 1."""
    return 2 / (1 - np.asarray(delta)) - 1


def norm_against_delta(A: Matrix, deltas: Matrix, J: Matrix | None = None) -> Matrix:
    """Return the H∞ norm of Theorem 1 at each δ in [-1, 1], with its limits 0 and 1 at the ends."""
    norms = np.where(deltas > 0, 1.0, 0.0)
    inside = np.abs(deltas) < 1
    norms[inside] = kreiss_curve(A, distance_of(deltas[inside]), J, None if J is None else J.T)
    return norms
