"""A user's plants with a weight, a sample time, a stable controller, or several at once."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg

from experiments.common.csvfile import read_rows, read_table, select
from experiments.dag.files import find_file
from experiments.report.tables import layout
from experiments.settings import load_settings
from experiments.table2_designs import compare, curves, figures, search
from experiments.table2_designs.problem import Problem, pack
from experiments.table2_designs.studies import Studies
from kreisslib import Controller, Plant, Region, load_controller, synthesize

# Feedback cannot reach the Jordan block of the first two states. With c = 5 its Kreiss constant is
# (c + 1/c) / 2, in both time bases.
CONTINUOUS = [[-0.1, 1, 0], [0, -0.1, 0], [0, 0, 0.2]]
DISCRETE = [[0.9, 1, 0], [0, 0.9, 0], [0, 0, 1.2]]
SEARCH = {"seed": 0, "time_limit": None}


def jordan(c):
    return (c + 1 / c) / 2


@pytest.fixture
def study(tmp_path):
    """Write each state matrix to a plant file, and return the study of them all."""

    def study(*matrices, stored=None, **entry):
        files = [f"plant{k}.json" for k in range(len(matrices))]
        for file, A in zip(files, matrices, strict=True):
            plant = {"A": A, "B": [[0], [0], [1]], "C": [[0, 0, 1]]} | (stored or {})
            (tmp_path / file).write_text(json.dumps(plant))
        settings = load_settings({"plants": [{"file": files, "order": 0} | entry]})
        return Studies(settings, lambda name: find_file(name, [tmp_path]))["plants/plant0/"]

    return study


@pytest.fixture
def run(tmp_path):
    """Run a study's scripts for one start of the Kreiss design, and return the design's row."""

    def run(study):
        problem, record, row = (tmp_path / n for n in ("problem.json", "start.json", "row.csv"))
        compare.pose(study.source, problem, tmp_path / "open.csv")
        search.start("kreiss", "0", 0, None, problem, record)
        compare.best("kreiss", study.slack, problem, [record], tmp_path / "K.json", row, **SEARCH)
        sampled = tmp_path / "curves.csv", tmp_path / "poles.csv"
        curves.responses(problem, tmp_path / "open.csv", row, [tmp_path / "K.json"], [], *sampled)
        (found,) = read_rows(row)
        growth = select(read_table(sampled[0]), source="ours").growth
        assert growth.max() == pytest.approx(found["transient_growth"], rel=1e-5)
        assert found["limit"] <= found["kreiss_upper"]
        return found

    return run


@pytest.mark.parametrize("weight", [[4, 1, 1], np.diag([4, 1, 1]).tolist(), "weight.csv"])
def test_a_weight_is_a_diagonal_a_matrix_or_a_file(study, tmp_path, weight):
    (tmp_path / "weight.csv").write_text("4,0,0\n0,1,0\n0,0,1\n")
    stable = np.array(CONTINUOUS) - np.diag([0, 0, 1])
    source = study(stable.tolist(), weight=weight).source
    compare.pose(source, tmp_path / "problem.json", tmp_path / "open.csv")
    assert read_table(tmp_path / "open.csv").kreiss[0] == pytest.approx(jordan(10))


def test_an_edit_of_the_weights_file_changes_the_job(study, tmp_path):
    sources = []
    for first in (4, 9):
        (tmp_path / "weight.csv").write_text(f"{first},1,1\n")
        sources.append(study(CONTINUOUS, weight="weight.csv").source)
    assert sources[0] != sources[1]


def test_a_weighted_list_is_designed_for_its_worst_plant(study, run):
    stronger = [[-0.1, 2, 0], [0, -0.1, 0], [0, 0, 0.3]]
    found = run(study(CONTINUOUS, stronger, weight=[4, 1, 1]))
    assert [found["kreiss"], found["limit"]] == pytest.approx([jordan(20)] * 2, rel=1e-5)


def test_a_discrete_plant_keeps_its_time_base_to_the_end(study, run, tmp_path, capsys):
    chosen = study(DISCRETE, stored={"Ts": 0.5})
    assert chosen.designs == ("kreiss", "worst_energy", "peak_growth", "kreiss_polished")
    found = run(chosen)
    powers = [
        linalg.norm(np.linalg.matrix_power(np.array(DISCRETE)[:2, :2], k), 2) for k in range(50)
    ]
    assert [found["kreiss"], found["transient_growth"]] == pytest.approx([jordan(5), max(powers)])
    assert found["peak_time"] == 0.5 * np.argmax(powers)
    assert load_controller(tmp_path / "K.json").dt == 0.5
    assert "read as discrete with dt = 0.5" in capsys.readouterr().err
    assert found["numerical_abscissa"] is None and "no discrete-time form" in found["not_computed"]
    table = layout("comparison_table", tmp_path / "row.csv").markdown()
    assert "numerical abscissa not computed" in table
    table = layout("open_loop", tmp_path / "open.csv").markdown()
    assert "unstable loop" in table and "uncertified" not in table
    figures.pole_region("", tmp_path / "poles.csv", tmp_path / "poles.pdf", tmp_path / "poles.png")
    rounds, norms = tmp_path / "rounds.csv", tmp_path / "norms.csv"
    curves.scenarios(tmp_path / "problem.json", [tmp_path / "start.json"], rounds, norms)
    assert read_table(norms).norm.max() == pytest.approx(jordan(5), rel=1e-3)


def test_stable_and_slack_reach_the_design(study, run, tmp_path, monkeypatch):
    calls = []

    def spy(*arguments, **options):
        calls.append((options["stable"], options["slack"]))
        return synthesize(*arguments, **options)

    monkeypatch.setattr("experiments.table2_designs.problem.synthesize", spy)
    found = run(study(CONTINUOUS, order=1, stable=True, slack=0.01))
    assert calls == [(True, 0), (True, 0.01)]
    assert load_controller(tmp_path / "K.json").A.item() < 0 and found["controller_stable"]
    assert found["kreiss"] <= 1.0101 * jordan(5)


def test_a_complex_problem_survives_its_file(tmp_path):
    plant, weight = Plant([[-1 + 2j, 3], [0, -1]], [1, 1j], [1, 0]), np.array([[2, 1j], [-1j, 2]])
    Problem([plant, plant], 1, Region(0.1, 9), weight, True).write(tmp_path / "problem.json")
    read = Problem.read(tmp_path / "problem.json")
    assert (read.plants[1].B == plant.B).all() and (read.weight == weight).all() and read.stable


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"dt": 0.1, "objectives": ["h2_matching"]}, "h2_matching has no discrete-time form"),
        ({"dt": 0.1, "youla": True}, "youla has no discrete-time form"),
        ({"stable": True, "youla": True}, "cannot promise a stable controller"),
        ({"weight": [1, 2]}, "plant0.json: .*weight"),
        ({"weight": [1, -2, 1]}, "plant0.json: .*weight"),
        ({"weight": "absent.csv"}, "no file 'absent.csv'"),
        ({"slack": 1}, "slack"),
    ],
)
def test_a_request_that_makes_no_sense_stops_the_run_before_it_starts(study, entry, cause):
    with pytest.raises(ValueError, match=cause):
        study((-0.5 * np.eye(3)).tolist(), **entry)


def test_a_list_with_mixed_sample_times_is_refused(tmp_path):
    for name, timing in {"a.json": {}, "b.json": {"Ts": 0.1}}.items():
        (tmp_path / name).write_text(json.dumps({"A": [[-0.5]], "B": [[1]], "C": [[1]]} | timing))
    with pytest.raises(ValueError, match=r"a\.json, b\.json: .*(time|dt)"):
        Studies(load_settings({"plants": [["a.json", "b.json"]]}), lambda name: tmp_path / name)


def test_a_mass_matrix_is_a_variable_or_a_file(study, tmp_path):
    (tmp_path / "mass.csv").write_text("1,0,0\n0,4,0\n0,0,1\n")
    A, stored = [[-1, 10, 0], [0, -4, 0], [0, 0, -1]], {"M": np.diag([1, 4, 1]).tolist()}
    for entry in {"mass": "M", "stored": stored}, {"mass": "mass.csv"}:
        compare.pose(study(A, **entry).source, tmp_path / "problem.json", tmp_path / "open.csv")
        assert read_table(tmp_path / "open.csv").kreiss[0] == pytest.approx(jordan(5))


def test_polishing_begins_at_the_tie_that_grows_least_and_keeps_to_the_best_starts_slack():
    class Posed:
        def design(self, objective, slack, initial, **options):
            self.slack = slack
            return SimpleNamespace(controller=initial)

    outcomes = [(10, 50), (10.005, 40), (10.1, 30), (None, None)]
    fixed = {"objective": "kreiss", "controller": pack(Controller.static(1))}
    records = [fixed | {"value": value, "growth": growth} for value, growth in outcomes]
    assert search.polish(posed := Posed(), records, 0.01, **SEARCH)["growth"] == 40
    assert 10.005 * (1 + posed.slack) == pytest.approx(10.1)


def test_the_librarys_default_slack_polishes_as_the_library_does(tmp_path):
    plant = Plant([[-1, 10, 0], [0, -1, 1], [0, 0, 1]], [0, 0, 1], [0, 0, 1])
    (posed := Problem([plant], 0, Region(0.1, 50))).write(tmp_path / "problem.json")
    search.start("kreiss", "1", 0, None, tmp_path / "problem.json", tmp_path / "start.json")
    record = json.loads((tmp_path / "start.json").read_text())
    direct = synthesize(plant, 0, region=posed.region, starts=[1], slack=1e-4)
    assert search.polish(posed, [record], 1e-4, **SEARCH)["controller"] == pack(direct.controller)
    assert direct.polished
