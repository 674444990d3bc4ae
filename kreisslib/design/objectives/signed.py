"""Quantities of either sign: the numerical abscissa, and objectives that users write."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import Criterion, WorstCase, soft_maximum

# Changes count as relative down to this fraction of a typical value, and as absolute below.
RESOLUTION = 1e-2


@dataclass(frozen=True)
class Objective:
    """A quantity of the user's own, to minimise or to bound.

    Attributes:
        name: What results and messages call it.
        function: Maps a :class:`ClosedLoop`, always a stable one, to the value and its gradient
            with respect to ``loop.A``. Kinks, as of a largest eigenvalue, are allowed.
    """

    name: str
    function: Callable[[ClosedLoop], tuple[float, Matrix]]


class NumericalAbscissa(Criterion):
    """Ω, the largest eigenvalue of the symmetric part of ``Jᵀ A J`` (section 5.2)."""

    def level(self, value: float) -> float:
        return float(np.arcsinh(value / (RESOLUTION * self.rate)))

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        unit = RESOLUTION * self.rate
        values, vectors = np.linalg.eigh(loop.J.T @ (loop.A + loop.A.T) @ loop.J / 2)
        # The floor joins the maximum, a little lower so that the search gets past it.
        levels = np.arcsinh(np.append(values, 2 * self.floor) / unit)
        level, weights = soft_maximum(levels, sharpness)
        vectors = loop.J @ vectors
        gradient = (vectors * (weights[:-1] / np.hypot(values, unit))) @ vectors.T
        return level, self.wiring.through_state(gradient)

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        value = float(np.linalg.eigvalsh(loop.J.T @ (loop.A + loop.A.T) @ loop.J / 2)[-1])
        return WorstCase(value, value)


class Custom(Criterion):
    """A user's :class:`Objective`, scaled by the first value that it takes."""

    first: "Custom"
    unit = 0.0

    def _call(self, loop: ClosedLoop) -> tuple[float, Matrix]:
        value, gradient = self.key.function(loop)
        if np.shape(gradient) != loop.A.shape or np.iscomplexobj(gradient):
            raise ValueError(
                f"objective {self.key.name!r} must return a real gradient of shape "
                f"{loop.A.shape}, like loop.A; got shape {np.shape(gradient)}"
            )
        if not self.first.unit:
            if not np.isfinite(value):
                raise ValueError(f"objective {self.key.name!r} is {value} on a stable loop")
            self.first.unit = RESOLUTION * (abs(value) or 1.0)
        return float(value), np.asarray(gradient)

    def level(self, value: float) -> float:
        return float(np.arcsinh(value / self.first.unit))

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        value, gradient = self._call(loop)
        return self.level(value), self.wiring.through_state(gradient) / np.hypot(
            value, self.first.unit
        )

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        value = self._call(loop)[0]
        return WorstCase(value, value)
