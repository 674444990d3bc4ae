"""Each structure is kept by its design, which improves on the open loop."""

import numpy as np
import pytest

from kreisslib import kreiss_constant
from kreisslib.design import (
    PID,
    Controller,
    Decentralized,
    DesignError,
    FixedOrder,
    Parametrization,
    Pattern,
    Plant,
    Structure,
    synthesize,
)

FREE = np.nan


@pytest.fixture
def improve(truth):
    def run(plant, structure, order=None):
        design = synthesize(plant, order, structure=structure, starts=1, slack=0)
        truth.assert_inside(plant, design)
        assert design.kreiss.upper - 1 < 0.8 * (kreiss_constant(plant.A).value - 1)
        sampled = truth.kreiss(plant, design.controller, design.region)
        assert 0.98 * design.kreiss.value < sampled <= design.kreiss.upper
        return design

    return run


def response(system, s):
    return system.D + system.C @ np.linalg.solve(s * np.eye(system.order) - system.A, system.B)


def test_static(square, improve):
    controller = improve(square, "static").controller
    assert (controller.A.shape, controller.B.shape, controller.C.shape) == ((0, 0), (0, 2), (2, 0))


@pytest.mark.parametrize("order", [1, 2])
def test_full(order, square, improve):
    design = improve(square, "full", order)
    assert design.controller.order == order
    assert design.parameters == tuple(design.controller.matrix.ravel())


def test_tridiagonal(shear, improve):
    design = improve(shear, "tridiagonal", 4)
    A = design.controller.A
    assert A.shape == (4, 4)
    assert not np.triu(A, 2).any()
    assert not np.tril(A, -2).any()
    assert len(design.parameters) == 10 + 4 + 4 + 1


@pytest.mark.parametrize("inputs", [1, 2])
def test_pid(inputs, square, improve):
    plant = Plant(square.A, square.B[:, -inputs:], square.C, square.D[:, -inputs:])
    design = improve(plant, "pid")
    *gains, speed = design.parameters
    Kp, Ki, Kd = np.reshape(gains, (3, inputs, 2))
    assert speed > 0
    for s in 0.3j, 2 + 5j:
        expected = Kp + Ki / s + Kd * s / (s / speed + 1)
        assert response(design.controller, s) == pytest.approx(expected, rel=1e-9)


def test_pid_is_refused_where_a_zero_cancels_its_integrator():
    # s / (s² + s + 1)
    with pytest.raises(DesignError, match="an integrator's mode cannot be moved"):
        synthesize(Plant([[0, 1], [-1, -1]], [0, 1], [0, 1]), structure="pid")


def test_observer_based(shear, improve, truth):
    plant = Plant(shear.A, shear.B, shear.C, 0.1)
    design = improve(plant, "observer")
    F, L = np.reshape(design.parameters[:3], (1, 3)), np.reshape(design.parameters[3:], (3, 1))
    assert not design.controller.D.any()
    # The separation principle.
    expected = np.polymul(np.poly(plant.A + plant.B @ F), np.poly(plant.A - L @ plant.C))
    assert np.poly(truth.close(plant, design.controller)) == pytest.approx(expected, rel=1e-6)


def test_decentralized(square, improve):
    gain = response(improve(square, "decentralized", 1).controller, 1j)
    assert gain[0, 1] == gain[1, 0] == 0
    assert gain[0, 0].imag != 0 != gain[1, 1].imag


def test_decentralized_blocks(square, improve):
    plant = Plant(square.A, square.B, square.C[[1, 0, 0]] + np.eye(3, 4, 1) * [[0], [0], [1]])
    structure = Decentralized([([0], [1, 2]), ([1], [0])], order=[0, 1])
    controller = improve(plant, structure).controller
    assert controller.order == 1
    assert (response(controller, 1j) != 0).tolist() == [[False, True, True], [True, False, False]]


def test_pattern_keeps_fixed_entries_and_limits(square, improve):
    pattern = Pattern([[FREE, 0.125], [0, FREE]], lower=[[-0.5, FREE], [FREE, FREE]], upper=0.25)
    K = improve(square, pattern).controller.D
    assert (K[0, 1], K[1, 0]) == (0.125, 0)
    assert -0.5 <= K[0, 0] < -0.499, "the limit is active"
    assert K[1, 1] <= 0.25


def test_complex_plant_keeps_its_structure(wave, improve):
    controller = improve(wave, Pattern([[-2, 1], [FREE, FREE]])).controller
    assert (controller.A[0, 0], controller.B[0, 0]) == (-2, 1)
    assert controller.D.imag.any()


class Lag(Structure):
    """``K(s) = k a / (s + a)``, with no gradient given."""

    def parametrize(self, plant, rate):
        def matrix(values):
            k, a = values
            return np.array([[-a, a], [k, 0]])

        return Parametrization(matrix, center=[0, rate], spread=[1, rate], lower=[-np.inf, 0])


def test_a_structure_of_the_user(shear, improve):
    design = improve(shear, Lag())
    k, a = design.parameters
    assert response(design.controller, 1j) == pytest.approx(k * a / (1j + a))
    again = synthesize(shear, structure=Lag(), initial=design.controller, starts=1, slack=0)
    assert again.objective_value <= design.objective_value * (1 + 1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"structure": "lead"}, "structure must be"),
        ({"structure": "static", "order": 2}, "has order 0"),
        ({"structure": PID(), "order": 1}, "has order 4"),
        ({"structure": Pattern([[FREE]])}, r"shape \(order \+ 2, order \+ 2\)"),
        ({"structure": Pattern(np.zeros((2, 2)))}, "no free parameter"),
        ({"structure": Pattern(np.full((2, 2), FREE), 1, -1)}, "below its upper limit"),
        ({"structure": Pattern([[FREE, 3], [0, FREE]], -1, 1)}, "fixed entry .* outside"),
        ({"structure": Decentralized([([0], [2])])}, "output indices from 0 to 1"),
        ({"structure": Decentralized([([0], [0]), ([0], [1])])}, "input 0 is in two blocks"),
        ({"structure": Decentralized(order=[1, 1, 1])}, "2 blocks but 3 orders"),
        ({"structure": Decentralized(), "initial": np.ones((2, 2))}, "does not have the structure"),
        ({"structure": FixedOrder(1), "initial": Controller.static(np.eye(2))}, "has order 0"),
    ],
)
def test_a_structure_that_does_not_fit_is_refused(arguments, message, square):
    with pytest.raises(ValueError, match=message):
        synthesize(square, **arguments)
