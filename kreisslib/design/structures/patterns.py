"""Structures whose parameters are the free entries of ``[[A_K, B_K], [C_K, D_K]]``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.checks import as_count
from kreisslib._core.plants import Plant, counted
from kreisslib._core.types import Matrix
from kreisslib.design.scaling import typical_entries
from kreisslib.design.structures.space import Parametrization, Structure, over_field


def _entries(
    plant: Plant, rate: float, fixed: Matrix, lower: Any = -np.inf, upper: Any = np.inf
) -> Parametrization:
    """Make a parameter of each entry of ``fixed`` that is nan."""
    order, free = len(fixed) - plant.inputs, np.isnan(fixed)
    center = np.zeros(fixed.shape)
    # Distinct stable poles, so that a small draw leaves a stable plant stable.
    center[:order, :order] = np.diag(
        bool(plant.dt) - rate * np.arange(1, order + 1) / max(order, 1)
    )

    def matrix(values: Matrix) -> Matrix:
        K = fixed.astype(values.dtype)
        K[free] = values
        return K

    form = Parametrization(
        matrix,
        center[free],
        typical_entries(plant, order, rate)[free],
        np.broadcast_to(lower, fixed.shape)[free],
        np.broadcast_to(upper, fixed.shape)[free],
        lambda values, gradient: gradient[free],
    )
    return over_field(plant, form)


@dataclass(frozen=True)
class FixedOrder(Structure):
    """Every controller of one order; order 0 is a static gain.

    With ``tridiagonal`` the state matrix is tridiagonal, as in the paper's printed controllers.
    That loses no transfer function and has fewer parameters.
    """

    order: int
    tridiagonal: bool = False

    def __post_init__(self) -> None:
        as_count(self.order, "order", 0)

    def entries(self, plant: Plant) -> Matrix:
        """Return the structure as the entries of a :class:`Pattern`."""
        fixed = np.full((self.order + plant.inputs, self.order + plant.outputs), np.nan)
        if self.tridiagonal:
            rows, columns = np.indices((self.order, self.order))
            fixed[: self.order, : self.order][np.abs(rows - columns) > 1] = 0
        return fixed

    def parametrize(self, plant: Plant, rate: float) -> Parametrization:
        return _entries(plant, rate, self.entries(plant))


@dataclass(frozen=True)
class Decentralized(Structure):
    """Separate controllers, each of the given order, that share no state.

    Attributes:
        blocks: For each controller, the indices of the plant inputs that it drives and of the
            plant outputs that it reads. By default input ``i`` is paired with output ``i``.
        order: The order of each controller, or one order for each.
    """

    blocks: Sequence[tuple[Sequence[int], Sequence[int]]] | None = None
    order: int | Sequence[int] = 0

    def parametrize(self, plant: Plant, rate: float) -> Parametrization:
        blocks = self.blocks
        if blocks is None:
            if plant.inputs != plant.outputs:
                raise ValueError(
                    f"the plant has {counted(plant.inputs, 'input')} and "
                    f"{counted(plant.outputs, 'output')}, so they do not pair off: "
                    + advice("give Decentralized its blocks", "give each controller's with --block")
                )
            blocks = [([i], [i]) for i in range(plant.inputs)]
        if not len(blocks) or any(np.isscalar(block) or len(block) != 2 for block in blocks):
            raise ValueError("blocks must be a list of pairs (inputs, outputs)")
        given = np.ravel(self.order).tolist() * (len(blocks) if np.ndim(self.order) == 0 else 1)
        orders = [as_count(order, "order", 0) for order in given]
        if len(orders) != len(blocks):
            raise ValueError(f"there are {len(blocks)} blocks but {len(orders)} orders")
        total = sum(orders)
        fixed = np.zeros((total + plant.inputs, total + plant.outputs))
        for (inputs, outputs), order, end in zip(blocks, orders, np.cumsum(orders), strict=True):
            states = list(range(end - order, end))
            rows = states + [total + i for i in _indices(inputs, plant.inputs, "input")]
            if taken := [row - total for row in rows if np.isnan(fixed[row]).any()]:
                raise ValueError(f"input {taken[0]} is in two blocks, but only one may drive it")
            columns = states + [total + j for j in _indices(outputs, plant.outputs, "output")]
            fixed[np.ix_(rows, columns)] = np.nan
        return _entries(plant, rate, fixed)


def _indices(given: Any, count: int, kind: str) -> list[int]:
    indices = [as_count(index, f"an {kind} index", 0) for index in np.ravel(given).tolist()]
    if not indices or max(indices) >= count:
        raise ValueError(f"a block needs {kind} indices from 0 to {count - 1}, got {indices}")
    return indices


@dataclass(frozen=True, eq=False)
class Pattern(Structure):
    """Any pattern of fixed entries and limits in ``[[A_K, B_K], [C_K, D_K]]``.

    Attributes:
        entries: That matrix, with None or nan for each free entry. Its shape gives the order.
        lower: Lower limits on the free entries: a number, or a matrix of the same shape.
        upper: Upper limits, likewise. An entry whose limits are equal is fixed there.
    """

    entries: Any
    lower: Any = -np.inf
    upper: Any = np.inf

    def parametrize(self, plant: Plant, rate: float) -> Parametrization:
        try:
            if any(np.iscomplexobj(part) for part in (self.entries, self.lower, self.upper)):
                raise TypeError
            fixed = np.array(self.entries, dtype=float, ndmin=2)
            lower, upper = (
                np.broadcast_to(np.array(limit, dtype=float), fixed.shape)
                for limit in (self.lower, self.upper)
            )
        except (TypeError, ValueError) as error:
            raise ValueError(
                "a pattern needs a real matrix of entries, and limits that are numbers or "
                "matrices of the same shape"
            ) from error
        order = len(fixed) - plant.inputs
        if order < 0 or fixed.shape != (order + plant.inputs, order + plant.outputs):
            raise ValueError(
                f"the pattern must have shape (order + {plant.inputs}, order + {plant.outputs}) "
                f"for this plant, but has {fixed.shape}"
            )
        lower = np.where(np.isnan(lower), -np.inf, lower)
        upper = np.where(np.isnan(upper), np.inf, upper)
        fixed = np.where(np.isnan(fixed) & (lower == upper), lower, fixed)
        if np.isinf(fixed).any():
            raise ValueError("the pattern has an infinite entry")
        if (beyond := np.argwhere((fixed < lower) | (fixed > upper))).size:
            raise ValueError(
                f"the pattern's fixed entry {beyond[0].tolist()} is outside its limits"
            )
        return _entries(plant, rate, fixed, lower, upper)
