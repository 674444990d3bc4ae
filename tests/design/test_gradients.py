"""Every analytic gradient against central differences."""

import numpy as np
import pytest
from scipy import linalg

from kreisslib.design import PID, Decentralized, FixedOrder, ObserverBased, Pattern, Plant, Region
from kreisslib.design.barrier import pole_barrier
from kreisslib.design.merit import Bound, Merit
from kreisslib.design.objectives import CRITERIA, WorstPlant
from kreisslib.design.objectives.responses import Exponentials
from kreisslib.design.start import reach_region
from kreisslib.design.structures.fractions import FreeSpace
from kreisslib.design.structures.space import Space

REGION = Region(1e-3, 100)
SHARPNESS = 15.0


def assert_gradient(function, x, step=1e-6):
    gradient = function(x)[1]
    for direction in np.random.default_rng(1).standard_normal((3, *x.shape)):
        ahead, behind = (function(x + sign * step * direction)[0] for sign in (1, -1))
        size = np.linalg.norm(gradient) * np.linalg.norm(direction)
        slope = (ahead - behind) / (2 * step)
        assert abs(slope - np.sum(gradient * direction)) < 1e-5 * size


def point_inside(space):
    """Return a random point whose poles are well inside the region."""
    x = space.draw(np.random.default_rng(0), 0.02)
    x = reach_region(Merit(space, REGION, None, [], lambda: None), Region(0.02, 90), x)
    assert REGION.contains(np.linalg.eigvals(space.loops(x)[0].A))
    return x


def examined(name, space, x):
    measure = WorstPlant(name, space)
    measure.worst_case(space.loops(x), SHARPNESS)
    return measure


@pytest.mark.parametrize("name", CRITERIA)
@pytest.mark.parametrize("plant", ["square", "wave"])
def test_each_criterion(name, plant, request):
    space = Space([request.getfixturevalue(plant)], FixedOrder(2), REGION)
    x = point_inside(space)
    measure = examined(name, space, x)

    def function(x):
        loop = space.loops(x)
        level, gradient = measure.smooth(loop, SHARPNESS)
        return level, space.gradient(x, loop, gradient)

    assert_gradient(function, x)


@pytest.mark.parametrize(
    "structure", [FixedOrder(3), PID(), ObserverBased(), Decentralized(order=1)]
)
@pytest.mark.parametrize("plant", ["square", "wave"])
def test_the_whole_merit_in_each_structure(structure, plant, request):
    kind = FreeSpace if isinstance(structure, FixedOrder) else Space
    space = kind([request.getfixturevalue(plant)], structure, REGION)
    x = point_inside(space)
    gain = examined("gain", space, x)
    bounds = [Bound(gain, gain.certify(space.loops(x)))]
    merit = Merit(space, REGION, examined("kreiss", space, x), bounds, lambda: None)
    assert_gradient(lambda x: merit.stage(SHARPNESS, x), x, step=1e-7)
    assert_gradient(merit.warm_up, x, step=1e-7)


@pytest.mark.parametrize("structure", [FixedOrder(2), PID()])
def test_fewer_inputs_than_outputs(structure, square):
    kind = FreeSpace if isinstance(structure, FixedOrder) else Space
    space = kind([Plant(square.A, square.B[:, :1], square.C)], structure, REGION)
    x = point_inside(space)
    assert_gradient(Merit(space, REGION, None, [], lambda: None).warm_up, x)


def test_limits_of_a_pattern(square):
    space = Space([square], Pattern([[np.nan, 0], [np.nan, np.nan]], -1, [[2], [np.inf]]), REGION)
    assert_gradient(space.limit_barrier, point_inside(space))


@pytest.mark.parametrize("spread", [1.0, 0.0], ids=["distinct poles", "one fourfold pole"])
def test_pole_barrier(spread):
    A = np.diag(-3 - spread * np.arange(4)) + 5 * np.eye(4, k=1)
    assert_gradient(lambda A: pole_barrier(A, 1.0, 10.0, 2.0), A)
    assert pole_barrier(A, 3.5, 10.0, 2.0) is None
    assert pole_barrier(A, 1.0, 2.5, 2.0) is None


def test_exponentials_of_a_defective_stiff_matrix():
    A = np.array([[-1e-3, 50, 0], [0, -1e-3, 1], [0, 0, -100.0]])
    times = np.array([900.0, 0.0, 1e-3, 2.0])
    weights = np.random.default_rng(0).standard_normal((4, 3, 3))
    responses = Exponentials(A, times, differentiable=True)
    expected = sum(
        t * linalg.expm_frechet(A.T * t, W, compute_expm=False)
        for t, W in zip(times, weights, strict=True)
    )
    for t, value in zip(times, responses.values, strict=True):
        assert np.linalg.norm(value - linalg.expm(A * t)) < 1e-10 * np.linalg.norm(value)
    assert np.linalg.norm(responses.gradient(weights) - expected) < 1e-9 * np.linalg.norm(expected)
