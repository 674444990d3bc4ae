"""Polishing, and the stop at the limit of feedback."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg

from kreisslib.design import Objective, Plant, assess, feedback_limit, multistart, synthesize


def sampled_growth(A, n):
    times = np.geomspace(1e-3, 300, 400)
    return max(1, *(np.linalg.norm(linalg.expm(A * t)[:n, :n], 2) for t in times))


@pytest.fixture(scope="module")
def plant():
    """Its limit is met at one point, and so by many controllers."""
    return Plant([[-1, 0, 0], [8, -1, 0], [0, 3, -2]], [1, 0, 0], [[0, 1, 0], [0, 0, 1]])


@pytest.fixture(scope="module")
def plain(plant):
    return synthesize(plant, 1, starts=4, slack=0)


@pytest.fixture(scope="module")
def polished(plant):
    stages = []
    design = synthesize(plant, 1, starts=4, callback=lambda progress: stages.append(progress.stage))
    return SimpleNamespace(design=design, stages=stages)


def test_a_start_that_meets_the_limit_ends_the_search(plant, plain, polished):
    limit = feedback_limit(plant)
    for design in plain, polished.design:
        assert (design.limit, design.limit_side) == (limit.value, limit.side)
        assert 1 < design.limit <= design.kreiss.upper <= design.limit * (1 + 1e-4)
        assert [start.status for start in design.starts] == ["converged", *["not needed"] * 3]
        assert (design.starts[1].controller, design.starts[1].seconds) == (None, 0)
        assert design.stopped == ""


def test_without_slack_the_winning_start_is_returned(plain):
    assert not plain.polished
    assert plain.controller is plain.starts[0].controller
    assert plain.unpolished == plain.objective_value


def test_the_slack_buys_growth_and_gain(plant, plain, polished, truth):
    design = polished.design
    assert design.polished
    assert polished.stages[-1] == "polish"
    assert design.kreiss.value <= design.unpolished * (1 + 1e-4)
    truth.assert_inside(plant, design)
    before, after = (sampled_growth(truth.close(plant, d.controller), 3) for d in (plain, design))
    assert after == pytest.approx(design.growth.value, rel=1e-3)
    assert after - 1 < 0.6 * (before - 1)
    assert truth.gain(plant, design.controller) < truth.gain(plant, plain.controller)


def test_a_dynamic_controller_grows_no_more_than_a_static_gain(plant, polished):
    static = synthesize(plant, 0, starts=1)
    assert static.kreiss.value == pytest.approx(polished.design.kreiss.value, rel=1e-4)
    assert polished.design.growth.value <= static.growth.value * (1 + 1e-3)


def test_bounds_hold_after_polishing(plant, truth):
    bounds = {"gain": 1.0, "decay": 0.8}
    design = synthesize(plant, 0, "h2_matching", starts=1, bounds=bounds, slack=0.05)
    scores = assess(plant, design.controller)
    assert design.polished
    assert design.limit is None
    assert scores.h2_mismatch == pytest.approx(design.objective_value, rel=1e-9)
    assert design.unpolished < design.objective_value <= 1.05 * design.unpolished
    assert truth.gain(plant, design.controller) <= 1
    assert np.linalg.eigvals(truth.close(plant, design.controller)).real.max() <= -0.8


def test_a_loop_that_does_not_grow_stays_so_at_less_gain():
    # The loop [[-1, 10 + k], [0, -1]] is a contraction from k = -8 on.
    design = synthesize(Plant([[-1, 10], [0, -1]], [1, 0], [0, 1]), 0, starts=2)
    assert (design.kreiss.value, design.growth.value, design.limit) == (1, 1, 1)
    assert -8.2 < design.controller.D[0, 0] <= -8


def test_the_default_slack_leaves_a_starting_controller_no_worse(plant):
    best = synthesize(plant, 0, "worst_energy", starts=1, slack=0)
    seen = []
    arguments = {"starts": 1, "initial": best.controller, "callback": seen.append}
    again = synthesize(plant, 0, "worst_energy", **arguments)
    assert "polish" not in {progress.stage for progress in seen}
    assert again.objective_value <= best.objective_value


def test_an_objective_of_the_user_is_not_polished(shear):
    size = Objective("size", lambda loop: ((loop.A**2).sum(), 2 * loop.A))
    design = synthesize(shear, 0, size, starts=1, slack=0.5)
    assert (design.polished, design.limit) == (False, None)
    assert design.controller is design.starts[0].controller


def test_the_numerical_abscissa_has_its_own_limit():
    # The sensor misses the first state, whose rate no controller changes.
    plant = Plant([[0.5, 4], [-1, -1]], np.eye(2), [0, 1])
    design = synthesize(plant, 0, "numerical_abscissa", starts=2, slack=0)
    assert design.limit == pytest.approx(0.5)
    assert design.limit <= design.objective_value < 0.5001


def test_a_limit_of_zero_ends_the_search_too():
    # No force changes the rate of the position alone.
    plant = Plant([[0, 1], [0, 0]], [0, 1], np.eye(2))
    design = synthesize(plant, 0, "numerical_abscissa", starts=2)
    assert [start.status for start in design.starts] == ["converged", "not needed"]
    assert design.limit <= design.objective_value < 1e-6


def test_a_stop_during_polishing_keeps_the_design(plant):
    def interrupt(progress):
        if progress.stage == "polish":
            raise KeyboardInterrupt

    design = synthesize(plant, 0, starts=1, callback=interrupt)
    assert (design.stopped, design.polished) == ("interrupted", False)
    assert design.kreiss.certified


def test_a_limit_found_in_a_hurry_still_holds(plant, plain, monkeypatch):
    monkeypatch.setattr(multistart.Multistart, "past", lambda _, share: share < 1)
    design = synthesize(plant, 0, starts=1, slack=0)
    assert design.limit is None or 1 < design.limit < plain.limit
