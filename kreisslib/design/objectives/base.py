"""What the optimiser asks of a quantity, and the soft maximum that they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.loop import ClosedLoop, Interconnection

# Keeps the logarithm of a zero singular value finite.
TINY = 1e-300
# The bracket asked of the global methods while the controller may still change.
CHECK_RTOL = 1e-4


@dataclass(frozen=True)
class WorstCase:
    """A quantity's value for one loop: step 4 of Algorithm 1.

    ``degradation`` is how far the level stands above what the optimiser saw; the other fields are
    those of :class:`kreisslib.design.Round`.
    """

    worst: float
    designed: float
    scenarios: tuple[float, ...] = ()
    worst_scenario: float = np.nan
    added: tuple[float, ...] = ()
    degradation: float = 0.0


class Criterion(ABC):
    """A quantity to minimise or bound.

    One instance serves one plant in one start, and may keep state.

    A long search calls ``tick`` now and then, which raises once the time is up.
    """

    # No loop has a lower value, so a start that reaches it stops.
    floor = -np.inf

    def __init__(
        self, wiring: Interconnection, rate: float, key: Any, tick: Callable[[], None]
    ) -> None:
        self.wiring, self.rate, self.key, self.tick = wiring, rate, key, tick
        self.dt = wiring.dt
        #: Of the criteria for a list of plants, the one whose scale all use.
        self.first = self

    def level(self, value: float) -> float:
        """Map a value to the optimiser's scale, on which a difference is a relative change."""
        return float(np.log(max(value, TINY)))

    @abstractmethod
    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        """Return the level, smoothed by about ``1 / sharpness``, and its gradient in ``loop.K``."""

    @abstractmethod
    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        """Find the value by a cheap search, and take note of any peak that ``smooth`` misses."""

    def begin(self, loop: ClosedLoop) -> None:
        """Choose the first scenarios (step 1), for a quantity that has such a rule."""
        return

    def certify(self, loop: ClosedLoop, rtol: float) -> float:
        """Return the value by a global method, and take note of where it is attained."""
        return self.worst_case(loop, 1.0).worst


def soft_maximum(levels: Matrix, sharpness: float) -> tuple[float, Matrix]:
    """Return ``log Σ exp(sharpness · levels) / sharpness`` and its gradient, which sums to 1."""
    top = levels.max()
    weights = np.exp(sharpness * (levels - top))
    total = weights.sum()
    return float(top + np.log(total) / sharpness), weights / total


def log_norms(stack: Matrix) -> Matrix:
    """Return the logarithm of each matrix's spectral norm."""
    return np.log(np.maximum(np.linalg.eigvalsh(stack.conj().mT @ stack)[:, -1], TINY)) / 2


def soft_norm(stack: Matrix, sharpness: float) -> tuple[float, Matrix, Matrix]:
    """Return the soft maximum of ``log σ`` over all singular values of all matrices.

    Also returned are the indices of the matrices that matter, and a ``W`` for each, such that the
    differential is ``Σ Re tr(Wᴴ dG)``.
    """
    squares, vectors = np.linalg.eigh(stack.conj().mT @ stack)
    squares = np.maximum(squares, TINY)
    value, weights = soft_maximum(np.log(squares) / 2, sharpness)
    live = np.flatnonzero(weights[:, -1] > np.finfo(float).eps)
    vectors = vectors[live]
    scaled = vectors * (weights[live] / squares[live])[:, None, :]
    return value, live, stack[live] @ scaled @ vectors.conj().mT
