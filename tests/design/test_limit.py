"""The limit of feedback, against closed forms, a grid of the plane and random controllers."""

import csv
import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import null_space, svdvals

from experiments.paper import systems
from kreisslib import Controller, Plant, closed_loop, kreiss_constant, load_plant
from kreisslib.design.limit import abscissa_limit, feedback_limit

# Unseen by the sensor, the second state has the rate 3 and drives the first by 4. The largest
# s / |(s - 3, 4)| is 5/4, at s = 25/3.
LEAK = np.array([[-1.0, 4.0], [0.0, 3.0]])


def bound_at(plant, s):
    """Return the bound of each side at one point, as a textbook would compute it."""
    shifted = s * np.eye(plant.order) - plant.A
    sides = null_space(plant.B.conj().T).conj().T @ shifted, shifted @ null_space(plant.C)
    return [(abs(s) - 1 if plant.dt else s.real) / svdvals(side)[-1] for side in sides]


def random_plant(seed):
    rng = np.random.default_rng(seed)
    n, dt = 3 + seed % 3, (None, 0.1)[seed % 2]

    def draw(*shape):
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape) * (seed % 4 > 1)

    A = 3 * np.triu(draw(n, n), 1) + np.diag(0.3 * np.tanh(draw(n).real) - (not dt))
    Q = np.linalg.qr(draw(n, n))[0]
    return Plant(Q @ A @ Q.conj().T, draw(n, 1 + seed % 2), draw(1, n), dt=dt), draw


@pytest.mark.parametrize("unit", [1, 2.0**-200, 2.0**200])
def test_a_closed_form_on_each_side_is_rounded_downwards(unit):
    sensed, driven = Plant(unit * LEAK, np.eye(2), [1, 0]), Plant(unit * LEAK.T, [1, 0], np.eye(2))
    for plant, side in (sensed, "outputs"), (driven, "inputs"):
        limit = feedback_limit(plant)
        assert 1.25 - 1e-12 < limit.value <= 1.25
        assert (limit.side, limit.point / unit) == (side, approx(25 / 3, rel=1e-6))
        assert 3 - 1e-12 < abscissa_limit(plant) / unit <= 3


def test_discrete_time():
    limit = feedback_limit(Plant(LEAK + np.eye(2), np.eye(2), [1, 0], dt=0.5))
    assert (limit.value, limit.point) == approx((1.25, 28 / 3), rel=1e-6)
    with pytest.raises(ValueError, match="discrete time"):
        abscissa_limit(Plant(LEAK, [0, 1], [1, 0], dt=0.5))


@pytest.mark.parametrize("ports", [(np.eye(2), np.eye(2)), ([0, 1], [0, 1])])
def test_nothing_binds(ports):
    limit = feedback_limit(Plant(LEAK, *ports))
    assert (limit.value, limit.side, limit.point) == (1, "", math.inf)


def test_without_a_working_actuator_it_is_the_open_loops_constant():
    assert feedback_limit(Plant([[-1, 20], [0, -1]], [0, 0], [1, 0])).value == approx(5.05)


def test_repeated_sensors_add_nothing_and_their_units_do_not_matter():
    assert feedback_limit(Plant(LEAK, np.eye(2), [[1, 0], [0, 0], [3, 0]])).value == approx(1.25)
    for C in [[1, 0], [0, 1e-30]], [[1, 0], [1, 1e-30]]:
        assert feedback_limit(Plant(LEAK, np.eye(2), C)).value == 1


def test_a_plant_that_cannot_be_stabilised():
    limit = feedback_limit(Plant(np.diag([0.5, -1]), [0, 1], [1, 1]))
    assert limit.value > 1e12
    assert (limit.side, limit.point) == ("inputs", approx(0.5))


def test_a_stiff_plant_is_below_the_exact_bound():
    # The sensor misses w = (3, -1) alone, on which terms of 1e9 cancel.
    A = np.array([[-1e9 + 0.7, -3e9], [0.3, 0.1]])
    a, b = (3 * Fraction(left) - Fraction(right) for left, right in A)
    truth = math.sqrt(10 * (a * a + b * b) / (a + 3 * b) ** 2)
    assert truth * (1 - 1e-4) < feedback_limit(Plant(A, np.eye(2), [1, 3])).value <= truth


def test_the_papers_plant():
    plant = Plant(systems.A, systems.B, systems.C)
    limit = feedback_limit(plant)
    assert (limit.value, limit.side) == (approx(10.708988, rel=1e-7), "outputs")
    assert abscissa_limit(plant) == approx(501.594626, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_point_attains_the_value_and_a_grid_finds_no_more(seed):
    plant, _ = random_plant(seed)
    limit = feedback_limit(plant)
    if limit.side:
        assert bound_at(plant, limit.point)[limit.side == "outputs"] == approx(limit.value)
    x, y = np.geomspace(0.05, 50, 12)[:, None], np.linspace(-3, 3, 13)
    grid = (1 + x) * np.exp(1j * y) if plant.dt else x + 1j * y
    assert max(max(bound_at(plant, s)) for s in grid.flat) <= limit.value * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_no_random_stabilising_controller_goes_below_it(seed):
    plant, draw = random_plant(seed)
    weight = 1 + abs(draw(plant.order)) if seed > 3 else None
    limit, found = feedback_limit(plant, weight=weight), []
    for trial in range(300):
        order = trial % 3
        K = 0.5 ** (trial % 10) * draw(order + plant.inputs, order + 1)
        K[:order, :order] -= np.eye(order) * (not plant.dt)
        blocks = K[:order, :order], K[:order, order:], K[order:, :order], K[order:, order:]
        loop = closed_loop(plant, Controller(*blocks, dt=plant.dt))
        poles = np.linalg.eigvals(loop.A)
        if (abs(poles) < 1 if plant.dt else poles.real < 0).all():
            options = {"discrete": bool(plant.dt), "weight": weight, "rtol": 1e-3}
            found.append(kreiss_constant(loop.A, loop.J, loop.J.T, **options).upper)
        if len(found) == 8:
            break
    assert len(found) == 8
    assert limit.value <= min(found) < math.inf


@pytest.mark.parametrize("seed", [0, 2])
def test_a_weight_is_a_change_of_coordinates(seed):
    plant, draw = random_plant(seed)
    F = draw(plant.order, plant.order)
    inverse, W = np.linalg.inv(F), F.conj().T @ F
    moved = Plant(F @ plant.A @ inverse, F @ plant.B, plant.C @ inverse)
    assert feedback_limit(plant, weight=W).value == approx(feedback_limit(moved).value)
    assert abscissa_limit(plant, weight=W) == approx(abscissa_limit(moved))


def test_a_list_takes_its_worst_plant():
    plants = [Plant([[-1, leak], [0, 3]], np.eye(2), [1, 0]) for leak in (13, 4, 6)]
    limit = feedback_limit(plants)
    assert (limit.value, limit.plant) == (approx(1.25), 1)


@pytest.mark.parametrize(
    ("plant", "weight", "cause"),
    [
        (LEAK, None, "plant"),
        ([], None, "empty|at least one"),
        ([Plant(LEAK, [0, 1], [1, 0]), Plant(LEAK, [0, 1], [1, 0], dt=1)], None, "time"),
        ([Plant(LEAK, [0, 1], [1, 0]), Plant(LEAK, np.eye(2), [1, 0])], None, "input"),
        (Plant(LEAK, [0, 1], [1, 0]), [1, -1], "positive"),
        (Plant(LEAK, [0, 1], [1, 0]), [1, 1, 1], "weight"),
    ],
)
def test_bad_input_is_named(plant, weight, cause):
    with pytest.raises(ValueError, match=cause):
        feedback_limit(plant, weight=weight)


def test_the_corpus_limits_are_reached_and_no_design_is_below(corpus):
    with (corpus / "designs.csv").open() as file:
        for row in csv.DictReader(file):
            limit = feedback_limit(load_plant(corpus / "plants" / f"{row['plant']}.mat"))
            best = min(float(row[key] or "inf") for key in ("kreiss", "static_kreiss"))
            assert float(row["limit"]) * (1 - 1e-6) <= limit.value <= best * (1 + 1e-6), row
