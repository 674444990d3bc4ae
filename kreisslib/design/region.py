"""The region that holds the closed-loop poles."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kreisslib._core.checks import as_positive, as_real
from kreisslib._core.linalg import balancing, rescaled
from kreisslib._core.plants import Plant, as_plants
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
# A discrete pole this small ends its mode in one step, to within rounding.
DEADBEAT = 1e-16


def departure(plant: Plant) -> Matrix:
    """Return the matrix that moves the state: ``A``, less the identity in discrete time."""
    return plant.A - np.eye(plant.order) if plant.dt else plant.A


def natural_rate(plant: Plant) -> float:
    """Return a rate typical of the fastest dynamics, whatever the states' units.

    In discrete time it is a change per step.
    """
    A = departure(plant)
    return float(np.linalg.norm(rescaled(A, balancing(abs(A))), 2)) or 1.0


def exponents(poles: Any, dt: float | None) -> Matrix:
    """Return the ``λ`` of each mode ``exp(λ t)``: the poles themselves in continuous time."""
    poles = np.asarray(poles)
    if not dt:
        return poles
    return (np.log(np.maximum(np.abs(poles), DEADBEAT)) + 1j * np.angle(poles)) / dt


@dataclass(frozen=True)
class Region:
    """The poles ``λ`` with ``Re λ <= -decay`` and ``|λ| <= radius``.

    In discrete time they are those with ``|z| <= exp(-decay * dt)``, and ``radius`` plays no part.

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
        to move. For a list of plants it fits them all.
        """
        plants = as_plants(plant)
        dt = plants[0].dt
        rate = max(map(natural_rate, plants)) / (dt or 1.0)
        if radius is None:
            radius = HEADROOM * max(rate, 0.0 if decay is None else as_real(decay, "decay"))
        if decay is None:
            poles = exponents(np.concatenate([np.linalg.eigvals(each.A) for each in plants]), dt)
            decays, moduli = -poles.real, np.abs(poles)
            decay = min(
                SPAN * (HEADROOM * min(rate, 1 / dt) if dt else as_positive(radius, "radius")),
                SLOW * moduli[moduli > AT_ORIGIN * rate].min(initial=np.inf),
                decays[decays > ON_AXIS * rate].min(initial=np.inf) / 2,
            )
        return cls(decay, radius)

    def describe(self, dt: float | None) -> str:
        """Return the region as a message names it, for a plant with this sample time."""
        return f"the disc of radius {np.exp(-self.decay * dt):.9g}" if dt else str(self)

    def excess(self, poles: Any, dt: float | None = None) -> float:
        """Return how far the worst pole lies beyond a limit; negative if all lie inside."""
        poles = np.asarray(poles)
        if dt:
            return float(np.abs(poles).max() - np.exp(-self.decay * dt))
        return float(max(poles.real.max() + self.decay, np.abs(poles).max() - self.radius))

    def contains(self, poles: Any, dt: float | None = None) -> bool:
        """Tell whether every pole lies in the region."""
        return self.excess(poles, dt) <= 0
