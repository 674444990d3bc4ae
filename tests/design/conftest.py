"""Plants for the design tests, and measures that use none of the design code."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg

from experiments.paper import systems
from kreisslib.design import Plant, Region


def close(plant, controller):
    """Return the state matrix of the loop u = +K y, from the textbook formula."""
    A, B, C, D = plant.A, plant.B, plant.C, plant.D
    solved = np.linalg.inv(np.eye(len(controller.D)) - controller.D @ D)
    u = solved @ np.hstack([controller.D @ C, controller.C])
    y = np.hstack([C, np.zeros((len(C), controller.order))]) + D @ u
    return linalg.block_diag(A, controller.A) + np.vstack([B @ u, controller.B @ y])


def sampled_kreiss(plant, controller, region):
    """Return the largest Kreiss ratio on a polar grid: a lower bound, good to about 1 %."""
    A, n = close(plant, controller), plant.order
    radii = np.geomspace(region.radius * 1e-5, region.radius * 1e3, 120)
    s = np.outer(radii, np.exp(1j * np.linspace(-1.55, 1.55, 41))).ravel()
    resolvents = np.linalg.inv(s[:, None, None] * np.eye(len(A)) - A)[:, :n, :n]
    return (s.real * np.linalg.norm(resolvents, 2, axis=(1, 2))).max()


def sampled_gain(plant, controller):
    """Return the largest norm of K (I - G K)⁻¹ on a grid of frequencies."""
    s = 1j * np.geomspace(1e-4, 1e6, 2000)[:, None, None]
    G, K = (
        each.D + each.C @ np.linalg.solve(s * np.eye(each.order) - each.A, each.B[None])
        for each in (plant, controller)
    )
    return np.linalg.norm(K @ np.linalg.inv(np.eye(plant.outputs) - G @ K), 2, axis=(1, 2)).max()


def assert_inside(plant, design):
    poles = np.linalg.eigvals(close(plant, design.controller))
    assert poles.real.max() <= -design.region.decay
    assert np.abs(poles).max() <= design.region.radius


@pytest.fixture(scope="session")
def truth():
    return SimpleNamespace(
        close=close, kreiss=sampled_kreiss, gain=sampled_gain, assert_inside=assert_inside
    )


@pytest.fixture(scope="session")
def region():
    return Region(systems.DECAY, systems.RADIUS)


@pytest.fixture(scope="session")
def seven():
    return Plant(systems.A, systems.B, systems.C)


@pytest.fixture(scope="session")
def shear():
    """Stable and far from normal, with one input and one output."""
    return Plant([[-0.02, 0, 0], [1, -0.05, -0.2], [0, 0.2, -0.4]], [1, 0, 0], [0, 1, 0])


@pytest.fixture(scope="session")
def square():
    """Stable and far from normal, with two inputs, two outputs and a direct term."""
    A = [[-1, 9, 0, 1], [0, -2, 0, 0], [0, 1, -1, 7], [0, 0, 0, -0.5]]
    B = [[0.3, 0], [1, 0], [0, 0.2], [0, 1]]
    return Plant(A, B, [[1, 0, 0, 0], [0, 0, 1, 0]], [[0.02, 0], [0.01, -0.03]])


@pytest.fixture(scope="session")
def wave():
    """Complex, with a spectrum that is not symmetric."""
    A = [[-0.2 + 1j, 4 - 3j, 0], [0, -0.5 - 2j, 3j], [0, 0.1, -1 + 0.5j]]
    return Plant(A, [0.2, 1j, 1], [1, 0, 0.1j], 0.01j)
