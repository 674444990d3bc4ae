"""Controller structures: maps from a vector of parameters to ``[[A_K, B_K], [C_K, D_K]]``."""

from collections.abc import Callable

from kreisslib.design.structures.classical import PID, ObserverBased
from kreisslib.design.structures.patterns import Decentralized, FixedOrder
from kreisslib.design.structures.space import Structure

#: The structure of each name, for an order.
NAMED: dict[str, Callable[[int], Structure]] = {
    "full": FixedOrder,
    "tridiagonal": lambda order: FixedOrder(order, tridiagonal=True),
    "static": lambda _: FixedOrder(0),
    "pid": lambda _: PID(),
    "observer": lambda _: ObserverBased(),
    "decentralized": lambda order: Decentralized(order=order),
}
STRUCTURES = tuple(NAMED)
