"""The one abstraction behind every controller structure."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kreisslib._core.plants import Plant
from kreisslib._core.types import Matrix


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
        """Describe the family for this plant; ``rate`` is a speed that suits plant and region."""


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
