"""The PID and the observer-based controller."""

from dataclasses import dataclass

import numpy as np

from kreisslib._core.plants import Plant
from kreisslib._core.types import Matrix
from kreisslib.design.lqg import regulator
from kreisslib.design.results import DesignError
from kreisslib.design.scaling import balanced_plant, blocks_constants, port_norms, typical_entries
from kreisslib.design.structures.space import Parametrization, Structure, over_field


@dataclass(frozen=True)
class PID(Structure):
    """``K(s) = Kp + Ki / s + Kd s / (τ s + 1)``, with matrix gains and one filter constant τ.

    The parameters are the entries of ``Kp``, ``Ki`` and ``Kd``, row by row, and then ``1 / τ``.
    The order is twice the smaller of the numbers of inputs and outputs. In discrete time
    ``z - 1`` stands for ``s``, so the parameters count time in steps.
    """

    def parametrize(self, plant: Plant, rate: float) -> Parametrization:
        if blocks_constants(plant):
            raise DesignError(
                "no PID controller stabilises this plant: its steady-state gain lacks full rank, "
                "so an integrator's mode cannot be moved"
            )
        m, p = plant.inputs, plant.outputs
        k = min(m, p)
        # States on the wider side would include integrators that no feedback can move.
        flip = m < p

        def orient(gains: Matrix) -> Matrix:
            return gains.swapaxes(-1, -2) if flip else gains

        def matrix(values: Matrix) -> Matrix:
            (Kp, Ki, Kd), speed = orient(values[:-1].reshape(3, m, p)), values[-1]
            K = np.zeros((2 * k + max(m, p), 3 * k), values.dtype)
            K[:k, 2 * k :] = np.eye(k)
            K[k : 2 * k, k:] = speed * np.hstack([-np.eye(k), np.eye(k)])
            K[2 * k :] = np.hstack([Ki, -speed * Kd, Kp + speed * Kd])
            K[: 2 * k, : 2 * k] += bool(plant.dt) * np.eye(2 * k)
            return orient(K)

        def gradient(values: Matrix, G: Matrix) -> Matrix:
            Kd, speed, G = orient(values[:-1].reshape(3, m, p))[2], values[-1], orient(G)
            change = G[:, 2 * k :] - G[:, k : 2 * k]
            gains = np.array([G[2 * k :, 2 * k :], G[2 * k :, :k], speed * change[2 * k :]])
            by_speed = np.trace(change[k : 2 * k]) + (Kd * change[2 * k :]).sum()
            return np.append(orient(gains), by_speed)

        gain = typical_entries(plant, 0, rate)
        spread = np.append([gain, gain * rate / 10, gain / rate], rate)
        none = np.zeros(3 * m * p)
        lower = np.append(none - np.inf, 0)
        form = Parametrization(matrix, np.append(none, rate), spread, lower, np.inf, gradient)
        return over_field(plant, form)


@dataclass(frozen=True)
class ObserverBased(Structure):
    """``z' = A z + B u + L (y - C z - D u)``, ``u = F z``, of the plant's order.

    The parameters are the entries of ``F`` and then of ``L``, row by row. Starts are drawn
    around a linear-quadratic regulator and a Kalman filter. Of a list of plants, the first is
    the observer's model.
    """

    def parametrize(self, plant: Plant, rate: float) -> Parametrization:
        A, B, C, D = plant.A, plant.B, plant.C, plant.D
        n, m, p = plant.order, plant.inputs, plant.outputs

        def split(values: Matrix) -> tuple[Matrix, Matrix]:
            return values[: m * n].reshape(m, n), values[m * n :].reshape(n, p)

        def matrix(values: Matrix) -> Matrix:
            F, L = split(values)
            K = np.zeros((n + m, n + p), values.dtype)
            K[:n, :n], K[:n, n:], K[n:, :n] = A + B @ F - L @ (C + D @ F), L, F
            return K

        def gradient(values: Matrix, G: Matrix) -> Matrix:
            F, L = split(values)
            by_F = G[n:, :n] + (B - L @ D).T @ G[:n, :n]
            return np.append(by_F, G[:n, n:] - G[:n, :n] @ (C + D @ F).T)

        scaled_A, scaled_B, scaled_C, scaling = balanced_plant(plant)
        F, F_size = _regulator(scaled_A, scaled_B, rate, plant.dt)
        L, L_size = _regulator(scaled_A.T, scaled_C.T, rate, plant.dt)
        center = np.append(F / scaling, -(L * scaling).T)
        spread = np.append(F_size / scaling, (L_size * scaling).T)
        return over_field(plant, Parametrization(matrix, center, spread, gradient=gradient))


def _regulator(A: Matrix, B: Matrix, rate: float, dt: float | None) -> tuple[Matrix, Matrix]:
    """Return a gentle stabilising gain for ``A + B F``, and the typical size of its entries."""
    size = rate / port_norms(B, 0).T
    unit = B * size.T / rate
    try:
        F = regulator(A / rate, unit, 1e-2 * np.eye(len(A)), rate, dt)[1]
    except (np.linalg.LinAlgError, ValueError):
        # Only a starting point is at stake: the search for the region takes over from zero.
        F = np.zeros_like(B.T)
    return size * F, size * np.ones(len(A))
