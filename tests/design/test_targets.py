"""The paper's problems and the public plants, from random starts."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

from experiments.paper import systems
from kreisslib import hinf_norm, load_plant
from kreisslib.design import Plant, assess, closed_loop, synthesize


@pytest.fixture(scope="module")
def kreiss_design(seven, region):
    return synthesize(seven, 3, "kreiss", region, starts=2, slack=0)


def test_kreiss_beats_the_printed_controller(kreiss_design, seven, truth):
    assert kreiss_design.kreiss.certified
    assert kreiss_design.kreiss.upper <= 10.891
    assert all(start.value < 1.01 * kreiss_design.kreiss.value for start in kreiss_design.starts)
    sampled = truth.kreiss(seven, kreiss_design.controller, kreiss_design.region)
    assert 0.99 * kreiss_design.kreiss.value < sampled <= kreiss_design.kreiss.upper
    truth.assert_inside(seven, kreiss_design)


def test_history_follows_the_scenario_algorithm(kreiss_design):
    first, *_, last = history = kreiss_design.history
    assert first.scenarios == (0.0,)
    assert first.worst > 1.01 * first.designed
    assert first.worst_scenario in first.added
    for before, after in pairwise(history):
        assert set(after.scenarios) <= {*before.scenarios, *before.added}
        assert all(-1 < delta < 1 for delta in after.scenarios)
    assert last.controller is kreiss_design.controller
    assert last.added == ()
    assert last.designed <= last.worst < 1.001 * last.designed
    assert last.worst == pytest.approx(kreiss_design.kreiss.value, rel=1e-4)


def test_rounds_report_the_norms_of_theorem_1(kreiss_design, seven):
    # The search within a round is local, and no sharper than that round needs.
    for step, accuracy in (kreiss_design.history[0], 1e-2), (kreiss_design.history[-1], 1e-4):
        loop = closed_loop(seven, step.controller)

        def norm(delta, loop=loop):
            A = (1 - delta) / (1 + delta) * loop.A - np.eye(len(loop.A))
            assert np.linalg.eigvals(A).real.max() < 0, "step 3 would have had to add it"
            return hinf_norm(A, loop.J, loop.J.T).value

        assert max(map(norm, step.scenarios)) == pytest.approx(step.designed, rel=accuracy)
        assert norm(step.worst_scenario) == pytest.approx(step.worst, rel=1e-6)


def test_peak_growth(seven, region, truth):
    design = synthesize(seven, 3, "peak_growth", region, starts=1, slack=0)
    assert design.growth.certified
    assert design.objective_value == design.growth.value <= design.growth.upper <= 28.0
    assert len(design.history[0].scenarios) < len(design.history[-1].scenarios)
    truth.assert_inside(seven, design)


@pytest.mark.parametrize(
    ("objective", "measure", "target"),
    [
        ("numerical_abscissa", "numerical_abscissa", 502.0),
        ("h2_matching", "h2_mismatch", 70.9),
        ("worst_energy", "worst_energy", 107.7),
    ],
)
def test_the_other_objectives(objective, measure, target, seven, region, truth):
    design = synthesize(seven, 3, objective, region, starts=1, slack=0)
    value = getattr(assess(seven, design.controller), measure)
    assert value == pytest.approx(design.objective_value, rel=1e-6)
    assert value <= target
    truth.assert_inside(seven, design)


def test_the_nonlinear_example_returns_to_rest(region, truth):
    plant = Plant(systems.NONLINEAR_A, systems.NONLINEAR_B, systems.NONLINEAR_C)
    design = synthesize(plant, 2, "kreiss", region, starts=2, stable=True)
    assert (design.kreiss.value, design.growth.value) == pytest.approx((1, 1), abs=1e-8)
    assert np.linalg.eigvals(design.controller.A).real.max() < 0
    A = truth.close(plant, design.controller)

    def velocity(_, z):
        return A @ z + np.append(np.linalg.norm(z[:2]) * systems.ROTATION @ z[:2], [0, 0])

    horizon = 20 / -np.linalg.eigvals(A).real.max()
    for size in systems.AMPLITUDES:
        path = integrate.solve_ivp(
            velocity, (0, horizon), [0, size, 0, 0], "LSODA", rtol=1e-8, atol=1e-10 * size
        )
        assert np.linalg.norm(path.y[:, -1]) < 1e-5 * size


@pytest.mark.parametrize(
    ("name", "order", "known"),
    [
        ("DIS2", 0, 1),
        ("HE1", 0, 1.0493),
        ("REA1", 0, 1.0745),
        ("AC1", 0, 1.1204),
        ("AC7", 1, 1.7675),
    ],
)
def test_public_plants_reach_the_best_known(name, order, known, corpus, region, truth):
    plant = load_plant(corpus / "plants" / f"{name}.mat")
    design = synthesize(plant, order, "kreiss", region, starts=1, slack=0)
    assert design.kreiss.upper <= 1.001 * known
    truth.assert_inside(plant, design)


def test_the_boeing_767_is_stabilised_by_static_feedback(corpus, truth):
    plant = load_plant(corpus / "plants" / "AC10.mat")
    assert np.linalg.eigvals(plant.A).real.max() > 0
    values = []

    def stop_early(progress):
        values.extend([progress.value] if progress.value < np.inf else [])
        if len(values) == 3:
            raise KeyboardInterrupt

    design = synthesize(plant, 0, callback=stop_early)
    assert design.kreiss.upper < values[0]
    truth.assert_inside(plant, design)
