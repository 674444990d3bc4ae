"""Plants as engineers bring them, and the models of other libraries."""

import numpy as np
import pytest
from scipy import signal

from kreisslib import kreiss_constant
from kreisslib.design import (
    OBJECTIVES,
    Controller,
    DesignError,
    Plant,
    Region,
    assess,
    closed_loop,
    synthesize,
)
from kreisslib.design.lqg import lqg_controller

AWKWARD = {
    "one unstable state": (Plant(2, 1, 1), 0),
    "an integrator": (Plant(0, 1, 1), 1),
    "three integrators": (Plant(np.eye(3, k=1), [0, 0, 1], [1, 0, 0]), 2),
    "an undamped mode": (Plant([[0, 1], [-25, 0]], [0, 1], [1, 0]), 1),
    "needs an unstable controller": (Plant([[0, 1], [2, 1]], [0, 1], [-1.5, 1]), 1),
    "stiff": (Plant([[1e-2, 5, 0], [0, -1, 1e3], [0, 0, -1e4]], [0, 0, 1e4], [1, 0, 0]), 1),
    "repeated and idle ports": (Plant([[-1, 9], [0, 1]], [[0, 0, 0], [1, 1, 0]], [[1, 0]] * 2), 1),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_plants_are_stabilised(name, truth):
    plant, order = AWKWARD[name]
    # Polishing takes seconds, so only the smallest are polished.
    design = synthesize(plant, order, starts=1, slack=1e-4 * (plant.order == 1))
    truth.assert_inside(plant, design)
    assert design.kreiss.certified
    sampled = truth.kreiss(plant, design.controller, design.region)
    assert 0.98 * design.kreiss.value < sampled <= design.kreiss.upper


@pytest.fixture(scope="module")
def stubborn():
    """Three unstable poles behind one input and one output, which trap most random starts."""
    generator = np.random.default_rng(22)
    A = generator.standard_normal((8, 8)) + 1.5 * np.triu(generator.standard_normal((8, 8)), 1)
    A = A / 8**0.5
    A -= (np.linalg.eigvals(A).real.max() - 0.5) * np.eye(8)
    return Plant(A, generator.standard_normal(8), generator.standard_normal(8))


def test_a_controller_of_the_plants_order_is_found(stubborn, truth):
    truth.assert_inside(stubborn, synthesize(stubborn, 8, "h2_matching", starts=1, slack=0))


@pytest.mark.parametrize("spare", [0, 2])
@pytest.mark.parametrize("name", ["stubborn", "wave"])
def test_the_fallback_start_has_the_decay_asked_for(name, spare, request, truth):
    plant = request.getfixturevalue(name)
    plant = Plant(plant.A, 1e3 * plant.B, 1e-5 * plant.C)
    controller = lqg_controller(plant, plant.order + spare, 0.05, 3.0, np.random.default_rng(0))
    assert np.linalg.eigvals(truth.close(plant, controller)).real.max() < -0.05


def test_a_static_design_meets_the_closed_form():
    # The loop is [[-1, 10 + k], [0, -1]], and K = (c + 1/c) / 2 with c = (10 + k) / 2.
    plant = Plant([[-1, 10], [0, -1]], [1, 0], [0, 1])
    assert synthesize(plant, 0, starts=1).objective_value == 1
    # The gain from noise to control is |k|, so the bound leaves c = 3.
    design = synthesize(plant, 0, starts=1, bounds={"gain": 4})
    assert design.objective_value == pytest.approx((3 + 1 / 3) / 2, rel=3e-4)


@pytest.fixture(scope="module")
def least(shear):
    return synthesize(shear, 1, starts=1, slack=0).objective_value


@pytest.mark.parametrize(("time", "force", "sensor"), [(1e6, 1e-5, 1e7), (1e-6, 1e8, 1e3)])
def test_units_do_not_matter(time, force, sensor, shear, least):
    plant = Plant(shear.A * time, shear.B * time * force, shear.C * sensor)
    assert synthesize(plant, 1, starts=1, slack=0).objective_value == pytest.approx(least, rel=2e-4)


def test_a_direct_term_is_absorbed(shear, least, truth):
    plant = Plant(shear.A, shear.B, shear.C, 0.7)
    design = synthesize(plant, 1, starts=1, slack=0)
    assert design.objective_value == pytest.approx(least, rel=2e-4)
    assert (
        pytest.approx(truth.close(plant, design.controller))
        == closed_loop(plant, design.controller).A
    )


def test_a_complex_plant_does_as_well_as_its_real_twin(shear, least, truth):
    # Phases of the states and ports change no norm.
    phases = np.exp([0.3j, 2j, -1j])
    plant = Plant(shear.A * phases[:, None] / phases, 1j * shear.B * phases[0], shear.C / phases)
    design = synthesize(plant, 1, starts=1, slack=0)
    truth.assert_inside(plant, design)
    assert design.objective_value <= least * (1 + 2e-4)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_objectives_of_a_complex_plant_agree_with_the_scorer(objective, wave, truth):
    design = synthesize(wave, 0, objective, starts=1, slack=0)
    truth.assert_inside(wave, design)
    before, after = (
        {
            "kreiss": scores.kreiss.value,
            "peak_growth": scores.growth.value,
            "h2_matching": scores.h2_mismatch,
        }.get(objective)
        or getattr(scores, objective)
        for scores in (assess(wave), assess(wave, design.controller))
    )
    assert design.starts[0].value == pytest.approx(after, rel=2e-4)
    assert after < before


def test_no_design_is_worse_than_the_open_loop():
    plant = Plant([[-1, 10], [0, -2]], [0, 0], [1, 0])
    design = synthesize(plant, 1, starts=1, slack=0)
    assert design.objective_value == pytest.approx(kreiss_constant(plant.A).value, rel=1e-6)


def test_an_unbounded_abscissa_stops_beyond_the_radius():
    design = synthesize(Plant(0, 1, 1), 1, "numerical_abscissa", Region(0.1, 10), starts=1)
    assert -40 < design.objective_value <= -10


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (Plant(np.diag([0.5, -1]), [0, 1], [1, 1]), r"cannot be stabilised: its mode at 0\.5 "),
        (Plant(np.diag([0.5, -1]), [1, 1], [0, 1]), r"cannot be detected: its mode at 0\.5 "),
        (Plant([[1, 2, 0], [-2, 1, 0], [1, 0, -1]], [0, 0, 1], [1, 1, 1]), "mode at 1 ± 2i"),
        (Plant(np.diag([1 - 2j, -1]), [0, 1], [1, 1]), "mode at 1 - 2i"),
        (Plant(np.zeros((2, 2)), [1, 1], np.eye(2)), "cannot be stabilised: its mode at 0 "),
        (Plant(np.diag([-500, -1]), [0, 1], [1, 1]), "mode at -500 is not inside Region"),
    ],
)
def test_a_mode_that_feedback_cannot_move_is_named(plant, message, region):
    with pytest.raises(DesignError, match=message):
        synthesize(plant, region=region, callback=pytest.fail)


def test_a_hidden_mode_is_found_in_any_coordinates():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    A = np.array([[-1, 5, 2, 1], [0, -2, 1, 3], [0, 0, 0.25, 1], [0, 0, 0, 0.25]])
    with pytest.raises(DesignError, match=r"stabilised: its mode at 0\.25 "):
        synthesize(Plant(turn @ A @ turn.T, turn @ [1, 1, 0, 0], np.eye(4)))


def test_failure_says_how_close_the_best_came():
    # No static gain damps a double integrator.
    plant = Plant([[0, 1], [0, 0]], [0, 1], [1, 0])
    with pytest.raises(
        DesignError, match="in 1 start: the closest had poles with real parts up to"
    ):
        synthesize(plant, 0, starts=1)


def test_the_default_region_follows_the_plant(shear):
    region, fast = (Region.for_plant(Plant(shear.A * t, shear.B, shear.C)) for t in (1, 1e6))
    assert region.contains(np.linalg.eigvals(shear.A))
    assert (fast.decay, fast.radius) == pytest.approx((1e6 * region.decay, 1e6 * region.radius))
    assert Region.for_plant(shear, radius=7).radius == 7
    assert Region.for_plant(shear, decay=50) == Region(50, 500)
    motor = Plant([[0, 1, 0], [0, -1, 8e3], [0, -1e4, -1.5e6]], [0, 0, 1], [1, 0, 0])
    assert Region.for_plant(motor).decay < 0.1


def test_python_control_round_trip(square):
    control = pytest.importorskip("control")
    model = control.ss(square.A, square.B, square.C, square.D)
    design = synthesize(model, 1, "h2_matching", starts=1, slack=0)
    controller = design.controller.to_control()
    ours = np.poly(closed_loop(square, design.controller).A)
    assert np.poly(control.feedback(model, controller, sign=+1).A) == pytest.approx(ours)
    assert np.poly(control.feedback(model, -controller).A) == pytest.approx(ours)
    assert np.poly(control.feedback(model, controller).A) != pytest.approx(ours)
    assert (Controller.from_system(controller).matrix == design.controller.matrix).all()
    lag = Controller.from_system(control.tf([3], [1, 2]))
    assert (lag.A[0, 0], (lag.C @ lag.B)[0, 0]) == pytest.approx((-2, 3))
    with pytest.raises(ValueError, match="state-space model"):
        synthesize(control.tf([1], [1, 1]))
    with pytest.raises(ValueError, match="complex"):
        Controller.static(1j).to_control()


def test_scipy_models_are_plants(shear):
    model = signal.StateSpace(shear.A, shear.B, shear.C, shear.D)
    assert (Plant.from_system(model).A == shear.A).all()
    assert Plant.from_system(model.to_discrete(0.1)).dt == 0.1


def test_the_scorer_on_a_first_order_loop():
    # x' = x + u and u = -4 (x + noise) give the pole -3.
    scores = assess(Plant(1, 1, 1), -4)
    assert (scores.kreiss.value, scores.growth.value, scores.numerical_abscissa) == (1, 1, -3)
    assert scores.worst_energy == pytest.approx((1 / 6) ** 0.5)
    assert scores.h2_mismatch == pytest.approx((1 / 6 + 1 / 2 - 2 / 4) ** 0.5)
    assert scores.gain == pytest.approx(4)
    assert assess(Plant(1, 1, 1)).gain == np.inf
    with pytest.raises(ValueError, match="ill-posed"):
        closed_loop(Plant(1, 1, 1, 0.5), 2)
