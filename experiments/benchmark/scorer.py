"""The reference value that judges every method. It shares no code with any of them."""

import cmath
import math
from collections.abc import Iterable

import numpy as np
from scipy import optimize

from kreisslib._core.types import Matrix

# Near a maximum the ratio is quadratic, so a step of 1e-8 changes it by a rounding error.
STEP_RTOL = 1e-8
FIRST_STEP = 1e-3
MAX_EVALUATIONS = 300


def ratio(A: Matrix, s: complex) -> float:
    """Return Re s · ‖(sI - A)⁻¹‖ by LU, which keeps the digits that an SVD of sI - A loses."""
    try:
        return s.real * float(np.linalg.norm(np.linalg.inv(s * np.eye(len(A)) - A), 2))
    except np.linalg.LinAlgError:
        return 0.0


def reference_value(A: Matrix, points: Iterable[complex]) -> float:
    """Return the local maximum of the ratio near the best of ``points``, or its limit 1."""
    finite = [s for s in points if cmath.isfinite(s) and s.real > 0]
    if not finite:
        return 1.0
    start = max(finite, key=lambda s: ratio(A, s))

    def loss(step: Matrix) -> float:
        return -ratio(A, complex(start.real * np.exp(step[0]), start.imag + start.real * step[1]))

    options = {
        "initial_simplex": FIRST_STEP * np.eye(3, 2),
        "xatol": STEP_RTOL,
        "fatol": math.inf,
        "maxfev": MAX_EVALUATIONS,
    }
    found = optimize.minimize(loss, np.zeros(2), method="Nelder-Mead", options=options)
    return max(1.0, -float(found.fun))
