"""Coordinates in which to search all controllers of one order.

The entries of ``A_K``, ``B_K``, ``C_K`` and ``D_K`` are poor variables: the state coordinates
are redundant, and the pole region is a thin curved set in them. Here the controller is a fraction

    K(s) = (D + N Φ(s)) (I - M Φ(s))⁻¹,    Φ(s) = (sI - A₀)⁻¹ B₀,

over a fixed orthonormal basis Φ. For a plant with one input or one output, the loop's
characteristic polynomial is then affine in ``M``, ``N`` and ``D``. The plant's own ``D`` is left
out of the search and absorbed afterwards.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import cdf2rdf

from kreisslib._core.plants import Controller, Plant
from kreisslib._core.types import Matrix
from kreisslib.design.loop import absorb, closed_loop
from kreisslib.design.lqg import lqg_controller
from kreisslib.design.region import Region
from kreisslib.design.scaling import typical_entries
from kreisslib.design.structures.patterns import FixedOrder
from kreisslib.design.structures.space import Parametrization, Space, Structure, over_field

# The basis poles run from the plant's rate down to this fraction of it.
BASIS_SPAN = 0.1
# A change of state coordinates worse conditioned than this would lose too many digits.
WORST_CONDITION = 1e9
# Finding that change is a dense linear system, which may have this many unknowns.
MAX_UNKNOWNS = 3000


class _Fraction(Structure):
    """Fractions over ``(sI - A)⁻¹ B``; of the transposed controller if that has fewer inputs."""

    def __init__(self, order: int) -> None:
        self.order = order

    def parametrize(self, plant: Plant, rate: float) -> Parametrization:
        k, self.transposed = self.order, plant.inputs < plant.outputs
        typical = self.orient(typical_entries(plant, k, rate))
        width = typical.shape[1] - k
        # Each signal feeds a chain of all-pass sections (the Takenaka-Malmquist basis).
        weights = np.geomspace(1, BASIS_SPAN, k) ** 0.5
        chains = np.eye(width)[np.arange(k) % width] * weights[:, None]
        coupling = chains @ chains.T
        self.A = bool(plant.dt) * np.eye(k) - rate * (np.tril(coupling) + np.tril(coupling, -1))
        self.B = chains * typical[:k, k:]
        spread = np.append(rate / typical[:k, k:].T, typical[k:])
        form = Parametrization(self.matrix, 0 * spread, spread, gradient=self.gradient)
        return over_field(plant, form)

    def orient(self, K: Matrix) -> Matrix:
        return K.T if self.transposed else K

    def split(self, values: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        order, width = self.B.shape
        M, rest = values[: width * order], values[width * order :].reshape(-1, order + width)
        return M.reshape(width, order), rest[:, :order], rest[:, order:]

    def matrix(self, values: Matrix) -> Matrix:
        (M, N, D), k = self.split(values), len(self.A)
        K = np.empty((k + len(D), k + len(M)), values.dtype)
        K[:k, :k], K[:k, k:], K[k:, :k], K[k:, k:] = self.A + self.B @ M, self.B, N + D @ M, D
        return self.orient(K)

    def gradient(self, values: Matrix, G: Matrix) -> Matrix:
        (M, _, D), k, G = self.split(values), len(self.A), self.orient(G)
        by_M = self.B.T @ G[:k, :k] + D.T @ G[k:, :k]
        return np.append(by_M, np.hstack([G[k:, :k], G[k:, k:] + G[k:, :k] @ M.T]))

    def values(self, K: Matrix) -> Matrix | None:
        """Return the fraction with the transfer function of ``K``; None if none is found."""
        K, (k, width) = self.orient(K), self.B.shape
        if k * (k + width) > MAX_UNKNOWNS:
            return None
        A, B, C, D = K[:k, :k], K[:k, k:], K[k:, :k], K[k:, k:]
        # The change of state T solves A T - T A₀ = B M and T B₀ = B, which are linear in T and M.
        identity = np.eye(k)
        sylvester = [np.kron(A, identity) - np.kron(identity, self.A.T), -np.kron(B, identity)]
        system = np.block([sylvester, [np.kron(identity, self.B.T), np.zeros((k * width,) * 2)]])
        try:
            solution = np.linalg.solve(system, np.append(np.zeros(k * k), B))
        except np.linalg.LinAlgError:
            return None
        T, M = solution[: k * k].reshape(k, k), solution[k * k :].reshape(width, k)
        if not np.linalg.cond(T) < WORST_CONDITION:
            return None
        return np.append(M, np.hstack([C @ T - D @ M, D]))


class FreeSpace(Space):
    """The controllers of a :class:`FixedOrder`, as fractions where those reach them all.

    Below the smaller of the numbers of inputs and outputs, or with ``fractions`` off, the
    variables are the entries of the controller for the plant without its ``D``.
    """

    def __init__(
        self,
        plants: Sequence[Plant],
        structure: FixedOrder,
        region: Region,
        weight: Any = None,
        stable: bool = False,
        fractions: bool = True,
    ) -> None:
        self.structure, direct = structure, plants[0].D
        suited = fractions and structure.order >= min(direct.shape)
        self.fraction = _Fraction(structure.order) if suited else None
        search = self.fraction or FixedOrder(structure.order)
        super().__init__(plants, search, region, weight, stable, direct)

    def controller(self, x: Matrix) -> Controller | None:
        K, k = self.matrix(x), self.order
        outer = absorb(K, -np.pad(self.plant.D, ((k, 0), (k, 0)))) if self.plant.D.any() else K
        controller = None if outer is None else Controller.from_matrix(outer, k, self.dt)
        modal = self.structure.tridiagonal and k > 2
        return _modal(controller) if controller and modal else controller

    def parameters(self, x: Matrix, controller: Controller) -> Matrix:
        return self._parts(controller.matrix[np.isnan(self.structure.entries(self.plant))])

    def _parts(self, values: Matrix) -> Matrix:
        return np.append(values.real, values.imag) if self.doubled else values

    def locate(self, controller: Controller) -> Matrix | None:
        if controller.matrix[self.structure.entries(self.plant) == 0].any():
            raise ValueError("initial does not have the tridiagonal state matrix asked for")
        return self._point(closed_loop(self.plant, controller).K)

    def guess(self, generator: np.random.Generator, region: Region) -> Matrix | None:
        if not self.order:
            return None
        controller = lqg_controller(self.plant, self.order, region.decay, self.rate, generator)
        return None if controller is None else self._point(controller.matrix)

    def embed(self, gain: Matrix) -> Matrix:
        """Return the point of a static gain, with states that do nothing."""
        K, k = self.matrix(self.center), self.order
        K[k:, k:] = closed_loop(self.plant, gain).K
        if self.fraction is None:
            return self._parts(K.ravel()) / self.unit
        rows = self.fraction.orient(K)[k:]
        return self._parts(np.append(np.zeros(self.fraction.B.size), rows)) / self.unit

    def _point(self, K: Matrix) -> Matrix | None:
        values = K.ravel() if self.fraction is None else self.fraction.values(K)
        return None if values is None else self._parts(values) / self.unit


def _modal(controller: Controller) -> Controller | None:
    """Return the modal form, whose state matrix is tridiagonal; None if it has none."""
    poles, T = np.linalg.eig(controller.A)
    A, T = (np.diag(poles), T) if np.iscomplexobj(controller.A) else cdf2rdf(poles, T)
    if not np.linalg.cond(T) < WORST_CONDITION:
        return None
    return Controller(
        A, np.linalg.solve(T, controller.B), controller.C @ T, controller.D, controller.dt
    )
