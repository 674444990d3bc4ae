"""Weights, stable controllers, lists of plants and discrete time."""

import pickle

import numpy as np
import pytest
from scipy import linalg, signal

from kreisslib.design import (
    PID,
    Controller,
    DesignError,
    FixedOrder,
    Objective,
    Pattern,
    Plant,
    Region,
    assess,
    closed_loop,
    synthesize,
)


def jordan(coupling, dt=None):
    """With u = k y the loop is [[-1, coupling + k], [0, -1]]; in discrete time 0.5 for -1."""
    pole = 0.5 if dt else -1
    return Plant([[pole, coupling], [0, pole]], [1, 0], [0, 1], dt=dt)


def kreiss(c):
    return (c + 1 / c) / 2


def sampled(plant, dt):
    A, B, C, D, _ = signal.cont2discrete((plant.A, plant.B, plant.C, plant.D), dt)
    return Plant(A, B, C, D, dt)


def test_a_weight_is_the_norm_of_the_design():
    # The weight halves the coupling, and the gain leaves 6 of 10: c = 3 / 2.
    arguments = {"starts": 1, "bounds": {"gain": 4}, "weight": [1, 4]}
    design = synthesize(jordan(10), 0, **arguments)
    assert design.kreiss.value == pytest.approx(kreiss(1.5), rel=5e-4)
    scores = assess(jordan(10), design.controller, weight=[1, 4])
    assert scores.kreiss.value == pytest.approx(design.kreiss.value, rel=1e-9)
    assert scores.numerical_abscissa == pytest.approx(0.5, rel=2e-3)


def test_a_full_weight_is_a_change_of_coordinates(shear):
    F = np.array([[1, 0.5, 0], [-0.2, 3, 1], [0.3, 0, 0.5]])
    moved = Plant(F @ shear.A @ linalg.inv(F), F @ shear.B, shear.C @ linalg.inv(F))
    design = synthesize(shear, 0, starts=1, slack=0, weight=F.T @ F)
    other = synthesize(moved, 0, starts=1, slack=0, region=design.region)
    assert design.kreiss.value == pytest.approx(other.kreiss.value, rel=2e-4)
    assert design.limit == pytest.approx(other.limit, rel=1e-6)
    here, there = assess(shear, -0.5, weight=F.T @ F), assess(moved, -0.5)
    assert here.growth.value == pytest.approx(there.growth.value, rel=1e-6)
    assert here.h2_mismatch == pytest.approx(there.h2_mismatch, rel=1e-9)


def test_a_list_is_designed_for_its_worst_plant():
    # The best gain is -8, which leaves the couplings -6 and 6: c = 3.
    plants = [jordan(2), jordan(14), jordan(7)]
    design = synthesize(plants, 0, starts=1)
    assert design.controller.D[0, 0] == pytest.approx(-8, abs=2e-3)
    assert design.kreiss.value == pytest.approx(kreiss(3), rel=2e-4)
    each = [assess(plant, -7) for plant in plants]
    worst = assess(plants, -7)
    assert worst.kreiss.value == each[1].kreiss.value > each[0].kreiss.value
    assert worst.worst_energy == each[1].worst_energy
    assert len(worst.poles) == 6


def test_plants_may_differ_in_order_direct_term_and_field(shear, truth):
    plants = [Plant(shear.A, shear.B, shear.C, 0.1), Plant([[0.1 + 0.05j]], 1, 1, -0.05)]
    design = synthesize(plants, 1, "h2_matching", starts=1, slack=0)
    for plant in plants:
        truth.assert_inside(plant, design)
    assert assess(plants, design.controller).h2_mismatch == pytest.approx(design.objective_value)


@pytest.mark.parametrize("dt", [None, 0.1])
def test_a_plant_that_needs_an_unstable_controller(dt):
    # One real pole lies between the zeros at 1.5 and at infinity: no stable controller exists.
    plant = Plant([[0, 1], [2, 1]], [0, 1], [-1.5, 1])
    design = synthesize(sampled(plant, dt) if dt else plant, 1, "worst_energy", starts=1, slack=0)
    assert not design.controller_stable
    assert "controller_stable=False" in repr(design)
    if not dt:
        assert not assess(plant, design.controller).controller_stable
        with pytest.raises(DesignError, match="no stable controller"):
            synthesize(plant, 1, starts=1, stable=True)


def test_the_controllers_pole_stops_at_the_axis_on_request():
    # With the controller c / (s - a) the loop's trace is a - 1, so a can rise to 1.
    pole = Objective("-a", lambda loop: (-loop.A[1, 1], -np.diag([0.0, 1])))
    arguments = {"objective": pole, "structure": Pattern([[np.nan, 1], [np.nan, 0]]), "starts": 1}
    free, design = (synthesize(Plant(-1, 1, 1), stable=s, **arguments) for s in (False, True))
    assert (free.controller_stable, design.controller_stable) == (False, True)
    assert free.controller.A[0, 0] == pytest.approx(1, abs=1e-2)
    assert -1e-2 < design.controller.A[0, 0] < 0


def test_a_stable_discrete_controller_on_request(truth):
    plant = sampled(Plant([[0, 1], [-1, 2.5]], [0, 1], [-3, 1]), 0.2)
    arguments = {"objective": "worst_energy", "starts": 1, "slack": 0}
    free, design = (synthesize(plant, 2, stable=stable, **arguments) for stable in (False, True))
    assert (free.controller_stable, design.controller_stable) == (False, True)
    for A in design.controller.A, truth.close(plant, design.controller):
        assert abs(np.linalg.eigvals(A)).max() < 1
    assert design.objective_value > free.objective_value


def test_a_discrete_design_meets_the_closed_form():
    # With a = 1 / 2 the coupling is c, and the gain from noise to control is 2 |k| at z = 1.
    design = synthesize(jordan(10, 0.1), 0, starts=1, bounds={"gain": 7})
    assert design.controller.dt == 0.1
    assert design.kreiss.value == pytest.approx(kreiss(3), rel=5e-4)


@pytest.mark.parametrize("objective", ["kreiss", "peak_growth", "worst_energy"])
def test_discrete_designs_against_direct_sums(objective, shear, truth):
    plant = sampled(shear, 0.5)
    design = synthesize(plant, 1, objective, Region(0.1, 0.2), starts=1, slack=0)
    A = truth.close(plant, design.controller)
    assert abs(np.linalg.eigvals(A)).max() <= np.exp(-0.05)
    powers = np.array([np.linalg.matrix_power(A, k)[:3, :3] for k in range(600)])
    z = np.outer(1 + np.geomspace(1e-3, 1e3, 120), np.exp(1j * np.linspace(0, np.pi, 60))).ravel()
    resolvents = np.linalg.inv(z[:, None, None] * np.eye(4) - A)[:, :3, :3]
    vertices = np.array([[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]]).T
    expected = {
        "kreiss": ((abs(z) - 1) * np.linalg.norm(resolvents, 2, axis=(1, 2))).max(),
        "peak_growth": np.linalg.norm(powers, 2, axis=(1, 2)).max(),
        "worst_energy": np.sqrt(((powers @ vertices) ** 2).sum(axis=(0, 1)).max()),
    }
    assert design.objective_value == pytest.approx(expected[objective], rel=1e-2)
    scores, before = assess(plant, design.controller), assess(plant)
    assert scores.growth.value == pytest.approx(expected["peak_growth"], rel=1e-6)
    assert scores.worst_energy == pytest.approx(expected["worst_energy"], rel=1e-6)
    assert scores.growth.value < 0.5 * before.growth.value


@pytest.mark.parametrize("structure", ["pid", "observer", "tridiagonal"])
def test_structures_in_discrete_time(structure, shear, truth):
    plant = sampled(shear, 0.5)
    design = synthesize(plant, None, "worst_energy", starts=1, slack=0, structure=structure)
    assert abs(np.linalg.eigvals(truth.close(plant, design.controller))).max() < 1
    assert design.objective_value < 0.5 * assess(plant).worst_energy


def test_a_discrete_model_of_python_control(square):
    control = pytest.importorskip("control")
    model = control.ss(square.A, square.B, square.C, square.D).sample(0.1)
    design = synthesize(model, 1, "worst_energy", starts=1, slack=0)
    controller = design.controller.to_control()
    assert controller.dt == 0.1
    loop = control.feedback(model, controller, sign=+1)
    assert np.poly(loop.A) == pytest.approx(np.poly(closed_loop(model, controller).A))
    z = np.exp(1j * np.linspace(0, np.pi, 500))
    noise = control.feedback(controller, model, sign=+1)(z).transpose(2, 0, 1)
    gain = np.linalg.norm(noise, 2, axis=(1, 2)).max()
    assert assess(model, controller).gain == pytest.approx(gain, rel=1e-3)


def test_a_measure_that_was_not_computed_says_why():
    scores = assess(jordan(3, 0.1))
    assert set(scores.omitted) == {"numerical_abscissa", "h2_mismatch"}
    assert f"{scores.h2_mismatch:.3g}" == "not computed: it has no discrete-time form"
    large = pickle.loads(pickle.dumps(assess(Plant(-np.eye(21), np.ones(21), np.ones(21)))))
    assert large.omitted == {"worst_energy": "the plant has 21 states, and the limit is 20"}
    assert "nan" not in repr(large) + str(large.worst_energy)
    assert "the limit is 20" in large.to_frame().loc[0, "omitted"]


@pytest.mark.parametrize(
    ("plant", "arguments", "message"),
    [
        ([], {}, "list of plants is empty"),
        ([jordan(3), jordan(3, 0.1)], {}, "share one sample time"),
        ([jordan(3, 0.2), jordan(3, 0.1)], {}, "share one sample time"),
        ([jordan(3), Plant(-np.eye(2), np.eye(2), [1, 1])], {}, "same ports"),
        (jordan(3, 0.1), {"objective": "h2_matching"}, "no discrete-time form"),
        (jordan(3, 0.1), {"bounds": {"numerical_abscissa": 1}}, "no discrete-time form"),
        (jordan(3, 0.1), {"initial": Controller(-1, 1, 1, 0)}, "controller in continuous time"),
        (jordan(3), {"weight": [1, 2, 3]}, "weight must be a vector of length 2"),
        (jordan(3), {"weight": [1, -1]}, "positive definite"),
        (jordan(3), {"weight": [[2, 1j], [-1j, 2]]}, "weight is complex"),
        (jordan(3), {"slack": -0.1}, "slack must be"),
        (jordan(3), {"slack": 1}, "slack must be"),
        (jordan(3), {"stable": "yes"}, "stable must be"),
        (jordan(3), {"stable": True, "structure": PID()}, "has an integrator"),
        (jordan(3), {"starts": 10**9}, "limit of 1,000,000"),
        (Plant(-np.eye(70), np.eye(70), np.eye(70)), {"order": 0}, "4900 free parameters"),
        (jordan(3), {"order": 500}, "order 500, and the limit is 100"),
        (jordan(3), {"structure": FixedOrder(10**6)}, "the limit is 100"),
        (Plant(-np.eye(501), np.ones(501), np.ones(501)), {}, "the limit for a design is 500"),
        ([jordan(3), Plant(np.diag([1, -1]), [0, 1], [1, 1])], {}, "plant number 2: .*stabilised"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(plant, arguments, message):
    with pytest.raises(ValueError, match=message):
        synthesize(plant, callback=pytest.fail, **arguments)
