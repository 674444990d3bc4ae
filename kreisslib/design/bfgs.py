"""BFGS with a weak Wolfe line search, for functions that are infinite outside a domain.

SciPy's BFGS cannot step back from an infinite value, and its strong Wolfe search fails near the
kinks that a sharp soft maximum has. This one also keeps its curvature from one call to the next,
while the function changes a little.
"""

from collections.abc import Callable

import numpy as np

from kreisslib._core.types import Matrix

Evaluation = tuple[float, Matrix] | None
Function = Callable[[Matrix], Evaluation]

# The customary Wolfe constants.
ARMIJO = 1e-4
CURVATURE = 0.9
MAX_TRIALS = 40
# The first step, in variables scaled to be of order one.
FIRST_STEP = 0.1
# A predicted decrease this small is lost in the rounding of a function of order one.
NEGLIGIBLE = 1e-13
# The length of a probe, in units over which the model rises by one half. A shorter one
# drowns in the noise that sensitive poles put into the gradient.
PROBE = 1e-4
# One measurement may flatten the model by at most this factor.
FLATTEST = 1e-3


class BFGS:
    """A minimiser that remembers its inverse Hessian."""

    def __init__(self) -> None:
        self.inverse: Matrix | None = None

    def descend(
        self,
        function: Function,
        x: Matrix,
        iterations: int,
        enough: Callable[[Matrix], bool] | None = None,
    ) -> tuple[Matrix, float]:
        """Take up to ``iterations`` steps, or stop once ``enough(x)``; return x and the decrease.

        ``function`` returns the value and gradient, or None outside its domain.
        """
        here = function(x)
        if here is None:
            return x, 0.0
        first = value = here[0]
        gradient = here[1]
        for _ in range(iterations):
            fresh = self.inverse is None
            if self.inverse is None:
                direction = -gradient * (FIRST_STEP / (np.linalg.norm(gradient) or 1.0))
            else:
                direction = -self.inverse @ gradient
            slope = float(gradient @ direction)
            if abs(slope) < NEGLIGIBLE:
                break
            found = _line_search(function, x, direction, value, slope) if slope < 0 else None
            if found is None:
                self.inverse = None
                if fresh:
                    break
                continue
            step, value, new_gradient = found
            self._update(step, new_gradient - gradient)
            x, gradient = x + step, new_gradient
            if enough is not None and enough(x):
                break
        return x, first - value

    def measure(self, function: Function, x: Matrix) -> None:
        """Replace the remembered curvature by differences of the gradient at ``x``.

        BFGS learns a flat direction only by moving along it, so on its own it stalls in a
        badly scaled valley. The probes follow the present model's axes, which keeps the
        differences accurate at any condition number.
        """
        here = function(x)
        if here is None or self.inverse is None:
            return
        values, axes = np.linalg.eigh(self.inverse)
        axes = axes * np.sqrt(np.maximum(np.abs(values), values[-1] * np.finfo(float).eps))
        changes = []
        for axis in axes.T:
            there = function(x + PROBE * axis)
            if there is None:
                return
            changes.append((there[1] - here[1]) / PROBE)
        hessian = np.array(changes) @ axes
        values, turn = np.linalg.eigh(hessian + hessian.T)
        axes = axes @ turn / np.sqrt(np.maximum(np.abs(values) / 2, FLATTEST))
        self.inverse = axes @ axes.T

    def _update(self, step: Matrix, change: Matrix) -> None:
        curvature = float(step @ change)
        if curvature <= 0:
            return
        if self.inverse is None:
            self.inverse = np.eye(len(step)) * (float(step @ step) / curvature)
        image = self.inverse @ change / curvature
        half = np.outer(step, step * ((1 + change @ image) / (2 * curvature)) - image)
        self.inverse = self.inverse + half + half.T


def _line_search(
    function: Function, x: Matrix, direction: Matrix, value: float, slope: float
) -> tuple[Matrix, float, Matrix] | None:
    """Return a step that lowers the function, with the value and gradient there."""
    low, high, length = 0.0, np.inf, 1.0
    best = None
    for _ in range(MAX_TRIALS):
        trial = function(x + length * direction)
        if trial is None or not trial[0] < value + ARMIJO * length * slope:
            high = length
        else:
            best = length * direction, *trial
            if trial[1] @ direction >= CURVATURE * slope:
                break
            low = length
        if high == np.inf:
            length *= 3
        elif low > 0:
            length = (low + high) / 2
        elif trial is None:
            length *= 0.3
        else:
            # The minimum of the interpolating parabola, kept off both ends.
            rise = trial[0] - value - length * slope
            length *= min(max(-slope * length / (2 * rise), 0.1), 0.5)
        if -slope * length < NEGLIGIBLE:
            break
    return best
