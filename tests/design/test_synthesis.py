"""Bounds, starting controllers, seeds, progress and early stops."""

import time

import numpy as np
import pytest

from kreisslib.design import (
    Controller,
    DesignError,
    Objective,
    Plant,
    Region,
    assess,
    multistart,
    synthesize,
)
from kreisslib.design.objectives.growth import PeakGrowth


@pytest.fixture(scope="module")
def plant():
    """Three integrators, whose Kreiss and growth designs differ."""
    return Plant(np.eye(3, k=1), [0, 0, 1], [1, 0, 0])


@pytest.fixture(scope="module")
def free(plant):
    return synthesize(plant, 2, starts=1, slack=0)


def measures(plant, design):
    scores = assess(plant, design.controller)
    return {
        "kreiss": scores.kreiss.upper,
        "peak_growth": scores.growth.upper,
        "numerical_abscissa": scores.numerical_abscissa,
        "h2_matching": scores.h2_mismatch,
        "gain": scores.gain,
    }


@pytest.mark.parametrize(
    ("objective", "bounds"),
    [
        ("kreiss", {"peak_growth": 2.3}),
        ("peak_growth", {"kreiss": 1.5}),
        ("h2_matching", {"numerical_abscissa": 3.0}),
        ("h2_matching", {"gain": 20.0, "kreiss": 1.9}),
    ],
)
def test_bounds_are_met_and_used(objective, bounds, plant, truth):
    design = synthesize(plant, 2, objective, starts=1, bounds=bounds, slack=0)
    truth.assert_inside(plant, design)
    values = measures(plant, design)
    assert 0.995 < max(values[name] / limit for name, limit in bounds.items()) <= 1
    assert truth.gain(plant, design.controller) == pytest.approx(values["gain"], rel=1e-3)


def test_a_bound_on_decay(plant, free, truth):
    design = synthesize(plant, 2, starts=1, bounds={"decay": 1.5}, slack=0)
    assert np.linalg.eigvals(truth.close(plant, design.controller)).real.max() <= -1.5
    assert design.objective_value > free.objective_value


def test_a_bound_that_cannot_be_met(shear):
    with pytest.raises(DesignError, match=r"closest had numerical_abscissa -0\.0\d+ \(bound -1\)"):
        synthesize(shear, 0, "h2_matching", starts=1, bounds={"numerical_abscissa": -1})


def test_an_objective_of_the_user(shear):
    def distance(loop):
        error = loop.A + loop.A.T
        return (error**2).sum(), 4 * error

    # The loop is as near skew as it gets where the gain cancels the shear.
    skewness = Objective("skewness", distance)
    design = synthesize(shear, 0, skewness, starts=1)
    assert design.objective == "skewness"
    assert design.controller.D[0, 0] == pytest.approx(-1, abs=1e-3)
    bounded = synthesize(shear, 0, "h2_matching", starts=1, bounds={skewness: 0.66}, slack=0)
    # The sum of squares is 0.6516 + 2 (1 + k)².
    assert bounded.controller.D[0, 0] == pytest.approx(-1 + (0.0084 / 2) ** 0.5, abs=2e-3)


def test_a_starting_controller_is_never_made_worse(plant, free):
    design = synthesize(plant, initial=free.controller, starts=1, seed=5, slack=0)
    assert design.controller.order == 2
    assert design.objective_value <= free.objective_value * (1 + 1e-4)
    at_once = synthesize(plant, initial=free.controller, time_limit=1e-9)
    assert at_once.controller is free.controller


def test_a_starting_controller_may_break_the_bounds_or_the_region(plant, free, truth):
    design = synthesize(
        plant, starts=1, initial=free.controller, bounds={"peak_growth": 2.3}, slack=0
    )
    assert design.growth.upper <= 2.3 < free.growth.value
    idle = Controller(-np.eye(2), [0, 0], [0, 0], 0)
    truth.assert_inside(
        plant, synthesize(plant, None, "h2_matching", starts=1, initial=idle, slack=0)
    )


def test_a_start_depends_on_its_seed_and_index_alone(plant):
    def matrices(**arguments):
        design = synthesize(plant, 2, "h2_matching", slack=0, **arguments)
        return [start.controller.matrix.tolist() for start in design.starts]

    both = matrices(starts=2, seed=3)
    assert both[0] != both[1]
    assert matrices(starts=[1], seed=3) == both[1:]
    assert matrices(starts=1, seed=4) != both[:1]


def test_results_become_tables(plant, free):
    starts = free.starts.to_frame()
    assert starts.loc[0, "value"] == free.starts[0].value
    assert starts["status"].tolist() == ["converged"]
    (row,) = assess(plant, free.controller).to_frame().itertuples()
    assert (row.kreiss, row.growth_upper) == (free.kreiss.value, free.growth.upper)


def test_progress(shear):
    seen = []
    design = synthesize(shear, 0, starts=2, callback=seen.append, slack=0)
    assert {progress.stage for progress in seen} == {"stabilize", "optimize", "done"}
    assert [(p.start, p.finished, p.total) for p in seen if p.stage == "done"] == [
        (0, 1, 2),
        (1, 2, 2),
    ]
    assert seen[-1].best == min(start.value for start in design.starts) < seen[0].best
    assert design.stopped == ""


def test_an_interrupt_returns_the_best_so_far(plant, free, truth):
    values = []

    def interrupt(progress):
        if progress.value < np.inf:
            values.append(progress.value)
        if len(values) == 4:
            raise KeyboardInterrupt

    design = synthesize(plant, 2, callback=interrupt)
    assert (design.stopped, [start.status for start in design.starts]) == (
        "interrupted",
        ["interrupted"],
    )
    assert design.objective_value == pytest.approx(values[3], rel=1e-3)
    assert free.objective_value < design.objective_value
    truth.assert_inside(plant, design)


def test_an_interrupt_with_nothing_to_return_is_passed_on(plant):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        synthesize(plant, 2, callback=interrupt)


def test_an_interrupt_during_certification_loses_nothing(shear, monkeypatch):
    certify = multistart.loop_brackets

    def once(*_):
        monkeypatch.setattr(multistart, "loop_brackets", certify)
        raise KeyboardInterrupt

    monkeypatch.setattr(multistart, "loop_brackets", once)
    design = synthesize(shear, 0, starts=1, slack=0)
    assert design.stopped == "interrupted"
    assert design.growth.certified


def test_the_time_limit(plant, truth, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def advance(progress):
        clock[0] += progress.value < np.inf

    design = synthesize(plant, 2, callback=advance, time_limit=2.5)
    assert (design.stopped, len(design.starts)) == ("time limit", 1)
    truth.assert_inside(plant, design)
    with pytest.raises(DesignError, match="the time limit passed"):
        synthesize(plant, 2, callback=lambda _: clock.insert(0, clock[0] + 1), time_limit=0.5)


def test_certification_corrects_a_search_that_misses_the_peak(shear, monkeypatch):
    best = synthesize(shear, 0, "peak_growth", starts=1, slack=0).objective_value
    monkeypatch.setattr(PeakGrowth, "_grid", lambda self, loop: np.array([1e-3, 2e-3, 3e-3]))
    design = synthesize(shear, 0, "peak_growth", starts=1, slack=0)
    assert design.starts[0].value == pytest.approx(design.growth.value, rel=2e-4)
    assert design.objective_value == pytest.approx(best, rel=1e-2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": -1}, "order must be a whole number"),
        ({"order": 1.5}, "order must be a whole number"),
        ({"objective": "gain"}, "objective must be"),
        ({"objective": ["kreiss"]}, "objective must be"),
        ({"region": (1e-3, 100)}, "region must be a Region"),
        ({"starts": 0}, "starts must be"),
        ({"starts": [1, 1]}, "distinct indices"),
        ({"seed": -1}, "seed must be"),
        ({"bounds": {"speed": 1}}, "bounds has the key 'speed'"),
        ({"bounds": {"kreiss": 0.5}}, "no loop has a value below 1"),
        ({"bounds": {"gain": np.nan}}, "the bound on gain"),
        ({"callback": 3}, "callback must be a function"),
        ({"time_limit": 0}, "time_limit must be positive"),
        ({"initial": np.eye(2)}, "the plant has 1 output and 1 input"),
        ({"initial": [[1j]]}, "initial is complex"),
    ],
)
def test_a_malformed_argument_is_named(arguments, message, shear):
    with pytest.raises(ValueError, match=message):
        synthesize(shear, **arguments)


def test_malformed_regions_and_plants():
    with pytest.raises(ValueError, match="decay must lie in"):
        Region(2, 1)
    with pytest.raises(ValueError, match="B must have 2 rows"):
        Plant(np.eye(2), [1, 1, 1], [1, 1])
    with pytest.raises(ValueError, match="D must have shape"):
        Plant(np.eye(2), [1, 1], [1, 1], np.eye(2))
    with pytest.raises(ValueError, match="at most 20"):
        synthesize(Plant(-np.eye(21), np.ones(21), np.ones(21)), objective="worst_energy")
