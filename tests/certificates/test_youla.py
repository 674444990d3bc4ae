import numpy as np
import pytest
from scipy import linalg, optimize

from experiments.paper import systems
from kreisslib import transient_growth
from kreisslib.design import DesignError, Plant, closed_loop
from kreisslib.design.youla import youla_design

A = np.array([[-1.0, 12, 0], [0, -2, 9], [0, -1, -3]])
B = np.array([[0.0, 0], [1, 1], [0.5, 0]])
C = np.array([[1.0, 0, 0], [0, 1, 1]])
# Both inputs act on the last two states, so that no controller removes all growth.
PLANT = Plant(A, B, C, [[0.1, 0], [0.2, -0.1]])


@pytest.fixture(scope="module")
def design():
    return youla_design(PLANT, 2, rtol=1e-2)


def response(system, s):
    return system.C @ np.linalg.solve(s * np.eye(system.order) - system.A, system.B) + system.D


def test_the_real_closed_loop_attains_the_convex_optimum(design):
    assert design.converged and design.growth.certified
    assert design.optimum * (1 - 1e-3) <= design.growth.value <= design.optimum * (1 + 1e-2)
    assert design.kreiss.value <= design.growth.value < 0.5 * transient_growth(A).value


def test_both_realisations_are_the_controller_of_q(design):
    assert (design.controller.order, design.reduced.order) == (3 + 2 * 4, 3 + 4)
    s = 0.3 + 2j
    Q, G = response(design.parameter, s), response(PLANT, s)
    for controller in (design.controller, design.reduced):
        assert response(controller, s) == pytest.approx(Q @ linalg.inv(np.eye(2) + G @ Q))
        assert linalg.eigvals(closed_loop(PLANT, controller).A).real.max() < 0


def test_the_basis_is_the_stated_one(design):
    Q, a, s = design.parameter, design.pole, 0.3 + 2j
    assert a == pytest.approx(abs(linalg.eigvals(A)).max())
    functions = np.linalg.solve(s * np.eye(4) - Q.A, Q.B)[:2, 0]
    assert functions == pytest.approx(
        [np.sqrt(2 * a) * (s - a) ** k / (s + a) ** (k + 1) for k in (0, 1)]
    )


def test_a_constant_q_matches_a_scalar_search():
    b, c = B[:, 1:], C[1:]

    def peak(q):
        cascade = np.block([[A, q * b @ c], [np.zeros((3, 3)), A]])
        return transient_growth(cascade, np.vstack([np.eye(3)] * 2), np.eye(3, 6), rtol=1e-4).value

    best = optimize.minimize_scalar(peak, bounds=(-30, 10), options={"xatol": 1e-2}).fun
    assert youla_design(Plant(A, b, c), 0).growth.value == pytest.approx(best, rel=1e-3)


def test_a_round_limit_returns_the_best_so_far_and_says_so():
    early = youla_design(Plant(A, B[:, 1:], C[1:]), 1, rtol=1e-5, max_rounds=1)
    assert early.rounds == 1 and not early.converged
    assert early.optimum < early.growth.value < transient_growth(A).value


def test_a_control_with_no_effect_leaves_the_open_loop():
    result = youla_design(Plant(A, np.zeros(3), C[0]), 1)
    assert result.growth.value == pytest.approx(transient_growth(A).value, rel=1e-5)


def test_a_contraction_is_left_alone():
    result = youla_design(Plant([[-1e-3, 0.5], [0, -100]], [[0], [1]], [[1, 0]]))
    assert result.growth.value == pytest.approx(1, abs=1e-12)
    assert not result.parameter.C.any() and not result.parameter.D.any()


def test_late_peaks_of_a_lightly_damped_mode_are_found():
    assert youla_design(Plant([[0, 1], [-100, -0.02]], [[0], [1]], [[1, 0]])).converged


def test_units_do_not_matter():
    plain, scaled = (
        youla_design(Plant(A * a, B[:, 1:] * b, C[1:] * c), 2)
        for a, b, c in [(1, 1, 1), (1e6, 1e-3, 1e5)]
    )
    assert scaled.growth.value == pytest.approx(plain.growth.value, rel=1e-3)


def test_the_papers_plant_gets_a_controller_of_the_quoted_order():
    result = youla_design(Plant(systems.A, systems.B, systems.C), 9, rtol=0.05)
    assert result.controller.order == 25 and result.converged and result.growth.certified
    assert result.growth.upper < transient_growth(systems.A).value / 5


def test_an_unstable_plant_is_refused():
    with pytest.raises(DesignError, match="needs a stable plant"):
        youla_design(Plant(-A, B, C))


def test_a_complex_plant_is_refused():
    with pytest.raises(ValueError, match="plant must be real"):
        youla_design(Plant(A + 1j * np.eye(3), B, C))


@pytest.mark.parametrize(("name", "value"), [("order", -1), ("pole", 0), ("max_rounds", 0)])
def test_bad_options_are_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        youla_design(PLANT, **{name: value})


@pytest.mark.parametrize(("n", "ports", "order"), [(3, 1, 500), (300, 1, 9), (60, 20, 2)])
def test_an_oversize_design_is_refused(n, ports, order):
    with pytest.raises(ValueError, match=r"too large.*the limit is"):
        youla_design(Plant(-np.eye(n), np.eye(n, ports), np.eye(ports, n)), order)
