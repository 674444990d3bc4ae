"""The region that holds the closed-loop poles."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kreisslib._core.checks import as_positive, as_real
from kreisslib._core.linalg import balancing, rescaled
from kreisslib._core.plants import Plant
from kreisslib._core.types import Matrix

# The default region leaves room for poles ten times faster than the plant's own dynamics, and
# spans five decades, as the paper's does.
HEADROOM = 10.0
SPAN = 1e-5
# A pole whose real part is below this fraction of the plant's rate counts as on the axis.
ON_AXIS = 1e-12
# A stiff plant gets a wider region, so that its slow dynamics need not be hurried.
SLOW = 1e-3
# Rounding moves a double integrator's poles by about this fraction of the plant's rate.
AT_ORIGIN = 1e-7


def natural_rate(A: Matrix) -> float:
    """Return a rate typical of the fastest dynamics of ``A``, whatever the states' units."""
    return float(np.linalg.norm(rescaled(A, balancing(abs(A))), 2)) or 1.0


@dataclass(frozen=True)
class Region:
    """The poles ``λ`` with ``Re λ <= -decay`` and ``|λ| <= radius``.

    Raises:
        ValueError: Unless ``0 <= decay < radius < inf``.
    """

    decay: float
    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "decay", as_real(self.decay, "decay"))
        object.__setattr__(self, "radius", as_positive(self.radius, "radius"))
        if not 0 <= self.decay < self.radius:
            raise ValueError(
                f"decay must lie in [0, radius), got decay {self.decay:g} and radius "
                f"{self.radius:g}"
            )

    def __str__(self) -> str:
        return f"Region(decay={self.decay:.6g}, radius={self.radius:.6g})"

    @classmethod
    def for_plant(cls, plant: Any, decay: float | None = None, radius: float | None = None) -> Self:
        """Return a region that fits the plant's own time scale, keeping any limit given.

        The radius is ten times the norm of the balanced ``A``, or ten times ``decay`` if that is
        more. The decay is the least of ``1e-5 * radius``, a thousandth of the smallest pole that
        is not zero, and half the decay of the slowest stable pole, which feedback may be unable
        to move.
        """
        A = Plant.from_system(plant).A
        rate = natural_rate(A)
        if radius is None:
            radius = HEADROOM * max(rate, 0.0 if decay is None else as_real(decay, "decay"))
        if decay is None:
            poles = np.linalg.eigvals(A)
            decays, moduli = -poles.real, np.abs(poles)
            decay = min(
                SPAN * as_positive(radius, "radius"),
                SLOW * moduli[moduli > AT_ORIGIN * rate].min(initial=np.inf),
                decays[decays > ON_AXIS * rate].min(initial=np.inf) / 2,
            )
        return cls(decay, radius)

    def excess(self, poles: Any) -> float:
        """Return how far the worst pole lies beyond a limit; negative if all lie inside."""
        poles = np.asarray(poles)
        return float(max(poles.real.max() + self.decay, np.abs(poles).max() - self.radius))

    def contains(self, poles: Any) -> bool:
        """Tell whether every pole lies in the region."""
        return self.excess(poles) <= 0
