"""What a structure is, and the optimiser's variables: its parameters over their typical sizes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kreisslib._core.plants import Controller, Plant, altered, weighted
from kreisslib._core.types import Matrix
from kreisslib.design.loop import ClosedLoop, Interconnection
from kreisslib.design.region import Region, exponents, natural_rate

# The step of central differences that balances truncation against rounding.
DIFFERENCE_STEP = 6e-6
# A starting controller belongs to the structure if it is matched to this relative accuracy.
MATCH = 1e-9
# How far inside its limits a start is put, in typical sizes.
CLEARANCE = 1e-6
# The poles of a controller that must be stable may lie this many times beyond the loop's radius.
FASTER = 100.0

#: The loop with each plant and, if the controller must be stable, the controller alone.
Loops = Sequence[ClosedLoop]


@dataclass(frozen=True, eq=False)
class Parametrization:
    """A structure fitted to one plant.

    Attributes:
        matrix: Maps the parameters to ``[[A_K, B_K], [C_K, D_K]]``.
        center: The parameters around which random starts are drawn.
        spread: The typical size of each parameter; it scales the starts and the optimiser.
        lower: Lower limits on the parameters, a number or one for each.
        upper: Upper limits, likewise.
        gradient: Maps the parameters and a gradient in the matrix to the gradient in the
            parameters. Without it ``matrix`` is differenced, which is slower.
    """

    matrix: Callable[[Matrix], Matrix]
    center: Any
    spread: Any
    lower: Any = -np.inf
    upper: Any = np.inf
    gradient: Callable[[Matrix, Matrix], Matrix] | None = None


class Structure(ABC):
    """A family of controllers. To add one, subclass this and write :meth:`parametrize`."""

    @abstractmethod
    def parametrize(self, plant: Plant, rate: float) -> Parametrization:
        """Describe the family for this plant; ``rate`` is a speed that suits plant and region.

        In discrete time ``rate`` is a change per step, at most 1. Of a list of plants, ``plant`` is
        the first.
        """


def over_field(plant: Plant, form: Parametrization) -> Parametrization:
    """Make each parameter without limits complex if the plant is, given a polynomial ``matrix``.

    The imaginary parts follow the real parameters, as further real ones.
    """
    if not np.iscomplexobj(plant.A):
        return form
    center, spread, lower, upper = np.broadcast_arrays(
        form.center, form.spread, form.lower, form.upper
    )
    free, count = np.isinf(lower) & np.isinf(upper), len(center)

    def join(parts: Matrix) -> Matrix:
        values = parts[:count].astype(complex)
        values[free] += 1j * parts[count:]
        return values

    def gradient(parts: Matrix, G: Matrix) -> Matrix:
        assert form.gradient is not None
        slopes = form.gradient(join(parts), G.conj())
        return np.append(slopes.real, -slopes.imag[free])

    return Parametrization(
        lambda parts: form.matrix(join(parts)),
        np.append(center.real, center.imag[free]),
        np.append(spread, spread[free]),
        np.append(lower, lower[free]),
        np.append(upper, upper[free]),
        gradient,
    )


class Space:
    """The controllers of one structure, for plants that are all real or all complex.

    The loops are in the coordinates of the ``weight``. With ``stable`` the last of them is the
    controller alone. ``absorbed`` is a direct term that the variables include.

    Raises:
        ValueError: If the structure's description does not fit the plant.
    """

    def __init__(
        self,
        plants: Sequence[Plant],
        structure: Structure,
        region: Region,
        weight: Any = None,
        stable: bool = False,
        absorbed: Matrix | float = 0.0,
    ) -> None:
        self.plants = plants
        self.plant = plant = plants[0]
        self.dt, self.doubled = plant.dt, np.iscomplexobj(plant.A)
        fastest = 1.0 if self.dt else (region.decay + region.radius) / 2
        slowest = 4 * region.decay * (self.dt or 1.0)
        self.rate = min(max(*map(natural_rate, plants), slowest), fastest)
        self.form = form = structure.parametrize(plant, self.rate)
        center = np.array(form.center, dtype=float).ravel()
        if not center.size:
            raise ValueError("the structure has no free parameter")
        spread, lower, upper = (
            np.broadcast_to(np.array(part, dtype=float), center.shape)
            for part in (form.spread, form.lower, form.upper)
        )
        if not (np.isfinite(center).all() and np.isfinite(spread).all() and (spread > 0).all()):
            raise ValueError("the structure needs a finite center and a positive spread")
        if not (lower < upper).all():
            raise ValueError("each lower limit of the structure must lie below its upper limit")
        # Powers of two, so that scaling changes no digit of a starting controller.
        self.unit = 2.0 ** np.round(np.log2(np.minimum(spread, upper - lower)))
        self.center, self.lower, self.upper = (part / self.unit for part in (center, lower, upper))
        self.limited = bool(np.isfinite([lower, upper]).any())
        shape = self.matrix(self.inside(self.center)).shape
        self.order = shape[0] - plant.inputs if shape else -1
        if self.order < 0 or shape != (self.order + plant.inputs, self.order + plant.outputs):
            raise ValueError(
                f"the structure's matrix must have shape (order + {plant.inputs}, order + "
                f"{plant.outputs}) for this plant, but has {shape}"
            )
        if np.iscomplexobj(self.matrix(self.inside(self.center))) and not self.doubled:
            raise ValueError("the structure's matrix is complex, but the plant is real")
        measured = [weighted(each, weight) for each in plants]
        self.outer = [Interconnection(each, self.order, self.doubled) for each in measured]
        # For each loop: by how much less its poles must decay, and how much larger they may be.
        self.leeway = [(0.0, 1.0)] * len(plants)
        if stable and self.order:
            none = {"A": plant.A[:0, :0], "B": plant.B[:0], "C": plant.C[:, :0], "D": 0 * plant.D}
            measured.append(altered(plant, **none))
            margin = min(Region.for_plant(plants).decay, region.decay or np.inf)
            self.leeway.append((region.decay - margin, FASTER))
        self.wirings = [
            Interconnection(altered(each, D=each.D - absorbed), self.order, self.doubled)
            for each in measured
        ]

    def matrix(self, x: Matrix) -> Matrix:
        """Return ``[[A_K, B_K], [C_K, D_K]]``."""
        return np.asarray(self.form.matrix(x * self.unit)) * 1.0

    def controller(self, x: Matrix) -> Controller | None:
        """Return the controller as the user gets it; None if it has no such form."""
        return Controller.from_matrix(self.matrix(x), self.order, self.dt)

    def close(self, controller: Controller) -> Loops | None:
        """Return the loop that a user would close with each plant, in its real form."""
        return _close(self.outer, controller.matrix)

    def parameters(self, x: Matrix, controller: Controller) -> Matrix:
        """Return the structure's parameters for ``controller``, which is the one at ``x``."""
        return x * self.unit

    def loops(self, x: Matrix) -> Loops | None:
        """Return the closed loops; None if one is ill-posed or not finite."""
        K = self.matrix(x)
        return _close(self.wirings, K) if np.isfinite(K).all() else None

    def extent(self, x: Matrix) -> Matrix:
        """Return the poles' largest growth rate and modulus, less each loop's leeway.

        Both are ``inf`` if there is no loop. In discrete time the modulus counts as 0.
        """
        if (loops := self.loops(x)) is None:
            return np.full(2, np.inf)
        extents = [
            [exponents(loop.poles, self.dt).real.max() - less, np.abs(loop.poles).max() / larger]
            for loop, (less, larger) in zip(loops, self.leeway, strict=True)
        ]
        return np.max(extents, axis=0) * [1, not self.dt]

    def gradient(self, x: Matrix, loops: Loops, gradients: Matrix) -> Matrix:
        """Turn a gradient in each ``loop.K`` into one in ``x``."""
        first, *rest = map(Interconnection.through_feedthrough, self.wirings, loops, gradients)
        gradient = sum(rest, first)
        if self.form.gradient is None:
            return (gradient.ravel().conj() @ self._jacobian(x)).real
        return self.form.gradient(x * self.unit, gradient) * self.unit

    def limit_barrier(self, x: Matrix) -> tuple[float, Matrix] | None:
        """Return a barrier for the parameters' limits and its gradient; None outside them."""
        if not self.limited:
            return 0.0, np.zeros_like(x)
        gaps = np.array([x - self.lower, self.upper - x])
        if not (gaps > 0).all():
            return None
        # log(1 + 1/gap) vanishes far from a limit, so a one-sided limit pushes nothing away.
        slopes = 1 / (gaps * (1 + gaps))
        return float(np.log1p(1 / gaps).sum()), slopes[1] - slopes[0]

    def inside(self, x: Matrix, clearance: float = CLEARANCE) -> Matrix:
        """Return the nearest point that clears the limits."""
        return np.clip(x, self.lower + clearance, self.upper - clearance)

    def draw(self, generator: np.random.Generator, amplitude: float) -> Matrix:
        """Return a random point, about ``amplitude`` typical sizes from the center."""
        noise = amplitude * generator.standard_normal(len(self.center))
        return self.inside(self.inside(self.center) + noise, 0.1 * min(amplitude, 1))

    def guess(self, generator: np.random.Generator, region: Region) -> Matrix | None:
        """Return a point designed to stabilise, if the structure has a way to find one."""
        return None

    def locate(self, controller: Controller) -> Matrix | None:
        """Return the point that gives this controller, by Gauss-Newton steps, or None."""
        target, x = controller.matrix, self.inside(self.center)
        for _ in range(20):
            jacobian = self._jacobian(x)
            # Each entry is weighed by its own scale, which may differ from another's by decades.
            scales = np.abs(jacobian).max(axis=1) + np.abs(target).ravel()
            scales[scales == 0] = 1.0
            residual = (target - self.matrix(x)).ravel() / scales
            if np.abs(residual).max() <= np.finfo(float).eps:
                break
            jacobian = jacobian / scales[:, None]
            parts = (
                np.vstack([jacobian.real, jacobian.imag]),
                np.append(residual.real, residual.imag),
            )
            step = np.linalg.lstsq(*parts)[0]
            x = np.clip(x + step, self.lower, self.upper)
        return x if np.abs(residual).max() <= MATCH else None

    def _jacobian(self, x: Matrix) -> Matrix:
        columns = []
        for step in np.diag(DIFFERENCE_STEP * np.maximum(np.abs(x), 1)):
            ahead, behind = np.minimum(x + step, self.upper), np.maximum(x - step, self.lower)
            change = self.matrix(ahead) - self.matrix(behind)
            columns.append(change.ravel() / (ahead - behind).sum())
        return np.array(columns).T


def _close(wirings: Sequence[Interconnection], K: Matrix) -> Loops | None:
    loops = [loop for wiring in wirings if (loop := wiring.close(K)) is not None]
    return loops if len(loops) == len(wirings) else None
