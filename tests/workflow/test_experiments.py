"""The experiments and the stored baseline, against values obtained in other ways."""

import numpy as np
import pytest
from scipy import integrate, linalg

from experiments.common.csvfile import named, read_rows, read_table, write_rows
from experiments.common.scenario import norm_against_delta
from experiments.errata import compute as errata
from experiments.nonlinear import simulate as nonlinear
from experiments.nonlinear.flow import ELSEWHERE, ESCAPED, ORIGIN, Flow
from experiments.paper import systems
from experiments.paper.controllers import NONLINEAR, as_controller
from experiments.report.regression import BASELINE
from experiments.table2_designs import curves, tradeoff
from experiments.table2_designs.problem import Problem, pack, write_json
from kreisslib import Controller, Plant, Region, assess, load_controller, save_controller

GRCAR = {
    10: 1.185543393,
    20: 2.719869247,
    30: 8.780364285,
    40: 33.15526784,
    50: 135.4828110,
    100: 246975.7061,
}
MEASURES = ("transient_growth", "kreiss", "numerical_abscissa", "h2_mismatch", "worst_energy")
PRINTED = {
    "kreiss": (42.79896, 10.891024, 656.267, 333.733, 626.025),
    "numerical_abscissa": (1208.100, 348.82747, 501.776, 10974.8, 11558.6),
    "h2_matching": (44.36793, 23.415852, 621.462, 70.7683, 113.804),
    "worst_energy": (57.15139, 24.734002, 686.210, 76.1592, 107.474),
}


def test_the_baseline_holds_the_independent_values():
    rows = read_rows(BASELINE / "grcar_table.csv")
    assert len(rows) == 17
    for row in rows:
        rtol = 1e-4 if row["method"] == "sdp" else 1e-6
        assert row["value"] == pytest.approx(GRCAR[row["n"]], rel=rtol)
        assert row["upper"] == pytest.approx(GRCAR[row["n"]], rel=2 * rtol)
    for objective, values in PRINTED.items():
        (row,) = read_rows(BASELINE / "published_controllers.csv", objective=objective)
        assert [row[name] for name in MEASURES] == pytest.approx(values, rel=1e-5)


def test_the_baselines_designs_beat_the_paper():
    limits = {
        "kreiss": ("kreiss_upper", 10.891),
        "numerical_abscissa": ("numerical_abscissa", 502.0),
        "h2_matching": ("h2_mismatch", 70.9),
        "worst_energy": ("worst_energy", 107.7),
        "peak_growth": ("transient_growth_upper", 28.0),
    }
    rows = {row["objective"]: row for row in read_rows(BASELINE / "comparison_table.csv")}
    for objective, (column, limit) in limits.items():
        assert rows[objective][column] <= limit
    assert rows["kreiss"]["kreiss_certified"]
    assert rows["peak_growth"]["transient_growth_certified"]
    assert rows["kreiss"]["starts_near_best"] >= 8


@pytest.mark.parametrize("objective", [*PRINTED, "peak_growth", "kreiss_polished", "youla"])
def test_each_stored_controller_is_the_one_behind_its_row(objective):
    (row,) = read_rows(BASELINE / "comparison_table.csv", objective=objective)
    K = load_controller(BASELINE / "controllers" / f"{objective}.json")
    A, B, C = systems.A, systems.B, systems.C
    loop = np.block([[A + B @ K.D @ C, B @ K.C], [K.B @ C, K.A]])
    peak = linalg.norm(linalg.expm(loop * row["peak_time"])[:7, :7], 2)
    assert peak == pytest.approx(row["transient_growth"], rel=1e-5)
    assert linalg.eigvalsh(loop[:7, :7] + loop[:7, :7].T)[-1] / 2 == pytest.approx(
        row["numerical_abscissa"]
    )
    if objective != "youla":
        poles = linalg.eigvals(loop)
        assert poles.real.max() <= -systems.DECAY
        assert np.abs(poles).max() <= systems.RADIUS


def test_the_stored_polished_controller_beats_the_printed_one_three_times():
    plant = Plant(systems.A, systems.B, systems.C)
    found = assess(plant, load_controller(BASELINE / "controllers" / "kreiss_polished.json"))
    growth, kreiss = PRINTED["kreiss"][:2]
    assert found.kreiss.upper < kreiss and found.growth.upper < growth and found.gain < 6221


def test_the_stored_nonlinear_controller_is_stable_and_its_responses_fall():
    K = load_controller(BASELINE / "nonlinear" / "controller.json")
    assert linalg.eigvals(K.A).real.max() < 0
    loop = Flow(K).A
    norms = [linalg.norm(linalg.expm(loop * t)[:2, :2], 2) for t in np.geomspace(1e-3, 300, 200)]
    assert max(norms) <= 1
    response = [linalg.norm(linalg.expm(loop * t)[:2, 1]) for t in np.arange(0, 20, 0.1)]
    assert (np.diff(response) < 0).all()


def test_the_remote_equilibrium_and_the_threshold():
    found = nonlinear.escape(Flow())
    # det(A + r ROTATION) = 0 gives the equilibrium's norm r, and the second row its direction.
    R = systems.REYNOLDS
    r = (1 + np.sqrt(1 - 8 / R**2)) / 2
    exact = r * np.array([2 / R, r]) / np.hypot(2 / R, r)
    assert [found["equilibrium_x1"], found["equilibrium_x2"]] == pytest.approx(exact, rel=1e-9)
    assert found["threshold"] == pytest.approx(4.22227e-4, rel=2e-6)
    stored = named(read_table(BASELINE / "nonlinear.csv"))
    assert found == pytest.approx({name: stored[name] for name in found}, rel=1e-6)


def test_outcomes_agree_with_long_simulations_of_one_state_each():
    K = as_controller(NONLINEAR)

    def velocity(_, z):
        x, y = z[:2], z[0]
        u = K.C[0] @ z[2:] + K.D[0, 0] * y
        drift = systems.NONLINEAR_A @ x + np.hypot(*x) * np.array([-x[1], x[0]])
        return np.concatenate([drift + u, K.A @ z[2:] + K.B[:, 0] * y])

    flow = Flow(K)
    states = flow.embed([[0, 1e-4], [0, 0.3], [0, 0.9], [0.9, 0], [1, 1]])
    ends = [integrate.solve_ivp(velocity, (0, 400), z, "LSODA", rtol=1e-8).y[:, -1] for z in states]
    expected = [ORIGIN if linalg.norm(end) < 1e-4 else ELSEWHERE for end in ends]
    assert set(expected) == {ORIGIN, ELSEWHERE}
    assert list(flow.outcomes(states)[0]) == expected


def test_a_state_that_an_unstable_controller_drives_away_is_given_up():
    K = Controller([[0.293, 0.129], [0.059, 0.03]], [0.052, 0.016], [-10.5, -2.97], [[-1.32]])
    flow = Flow(K)
    outcomes, _ = flow.outcomes(np.array([[0, 1e-3, 0, 0], [0, 3, 5, 0]]), 1e-7)
    assert list(outcomes) == [ORIGIN, ESCAPED]


def test_the_counterexample_to_the_lemma_in_closed_form():
    k, damping = np.arange(-errata.HARMONICS, errata.HARMONICS + 1), errata.DAMPING
    A = errata.focusing_loop()
    for t in (0.0, 1.0, np.pi):
        response = np.exp(-damping * t) * np.sum((-1.0) ** k * np.cos(k * t))
        assert linalg.expm(A * t)[0, 0] == pytest.approx(response, abs=1e-10)
    s = np.geomspace(1e-2, 1e4, 400)[:, None] + 1j * np.linspace(0, 8, 801)
    sampled = (s.real * np.abs(sum((-1.0) ** j / (s + damping - 1j * j) for j in k))).max()
    found = errata.growth_factor()
    assert sampled <= found["lemma_kreiss_upper"] <= 1.001 * sampled
    assert found["lemma_growth"] >= len(k) * np.exp(-damping * np.pi) > np.e * 1.001 * sampled


def test_the_norm_against_delta_is_theorem_1s():
    # For A = -a the scenario is 1 / (s + 1 + a (1 - δ) / (1 + δ)), which peaks at s = 0.
    deltas = np.array([-1, -0.5, 0, 0.9, 1])
    exact = (1 + deltas) / (1 + deltas + 3 * (1 - deltas))
    assert norm_against_delta(np.array([[-3.0]]), deltas) == pytest.approx(exact)


def test_a_lasting_oscillation_is_sampled_as_its_envelope():
    # ‖exp(At)‖ swings between exp(-t / 100) and five times that, and first peaks near t = π / 2.
    A = np.array([[-0.01, 5], [-0.2, -0.01]])
    rows = curves.sample_growth([(A, np.eye(2))], 0.01, 1000, peak_time=1.56)
    curve, envelope = ([r for r in rows if r["kind"] == kind] for kind in ("curve", "envelope"))
    assert 1.56 in [row["time"] for row in curve]
    assert curve[-1]["time"] < envelope[0]["time"] < 40 < 800 < envelope[-1]["time"]
    for row in envelope:
        decay = np.exp(-row["time"] / 100)
        assert row["trough"] < 1.2 * decay
        assert 0.9 * 5 * decay < row["growth"] <= 5 * decay * (1 + 1e-9)


def test_the_tradeoff_keeps_the_best_design_under_each_bound(tmp_path):
    # The loop is [[-1, 8 + k], [0, -1]], with K = (c + 1 / c) / 2 for c = 4 + k / 2.
    plant = Plant([[-1, 8], [0, -1]], [[1], [0]], [[0, 1]])
    Problem([plant], 0, Region(0.1, 10)).write(tmp_path / "problem.json")
    ends = [tmp_path / "first.csv", tmp_path / "last.csv"]
    for path, kreiss, growth in zip(ends, (1, 4), (9, 1), strict=True):
        write_rows(path, [{"objective": path.stem, "kreiss": kreiss, "transient_growth": growth}])
    save_controller(tmp_path / "kreiss.json", Controller.static([[-8]]))
    offered = [(1.1, 5, -5), (1.15, 6, -6), (1.8, 4, -4), (2, 2, 0)]
    designs = [
        {"kreiss": kreiss, "transient_growth": growth, "controller": pack(Controller.static([[k]]))}
        for kreiss, growth, k in offered
    ]
    write_json(tmp_path / "sweep.json", designs)
    chosen = [tmp_path / "1.json", tmp_path / "2.json"]
    files = tmp_path / "problem.json", ends, tmp_path / "kreiss.json", [tmp_path / "sweep.json"]
    tradeoff.main(2, *files, tmp_path / "table.csv", chosen)
    mixed = read_rows(tmp_path / "table.csv", objective="mixed")
    assert [row["bound"] for row in mixed] == pytest.approx([4 ** (1 / 9), 4 ** (4 / 9)])
    assert [load_controller(path).D.item() for path in chosen] == [-5, -4]
    assert [row["kreiss"] for row in mixed] == pytest.approx([13 / 12, 5 / 4])
