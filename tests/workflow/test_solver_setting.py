"""The setting ``solver``. MOSEK is a mock here: no licensed run is made."""

import json
import re
import shlex

import pytest

from experiments.errata import compute as errata
from experiments.paper.controllers import PRINTED, as_controller
from experiments.settings import load_settings
from experiments.table1_grcar import compute as grcar
from experiments.table2_designs import compare, search
from kreisslib import save_controller
from kreisslib.certificates import solvers


class Reached(Exception):
    """Raised in place of a solve, with the solver's name."""


def test_the_name_is_checked_in_any_letter_case():
    chosen = [load_settings({"solver": name}).solver for name in ("mosek", "Clarabel", "null")]
    assert chosen == ["MOSEK", "CLARABEL", None]
    with pytest.raises(ValueError, match=r"solver: .*MOSEK"):
        load_settings({"solver": "SCS"})


def test_every_job_with_a_convex_program_is_given_the_solver(workflow):
    plan = workflow("-n", "-p", "--config", "preset=quick", "solver=mosek")
    jobs = [shlex.split(line)[:2] for line in re.findall(r"run\.py'? (.*)", plan)]
    given = {script for script, settings in jobs if json.loads(settings).get("solver") == "MOSEK"}
    names = {script.partition(":")[2] for script in given}
    assert names == {"sdp", "youla", "certificates", "errata"}


@pytest.fixture
def jobs(tmp_path):
    problem, K, out = tmp_path / "problem.json", tmp_path / "K.json", tmp_path / "out"
    compare.pose({}, problem, out)
    save_controller(K, as_controller(PRINTED["kreiss"]))
    loop = compare.Problem.read(problem).loops(None)[0]
    return [
        lambda solver: grcar.sdp("4", solver, out),
        lambda solver: search.youla(1, solver, problem, out),
        lambda solver: compare.certificates(solver, problem, K, K, out),
        lambda solver: compare.certify("worst_energy", *loop, solver),
        lambda solver: errata.errata(solver, problem, out),
    ]


def test_each_job_calls_the_solver_that_was_named(jobs, monkeypatch):
    def compile_for(problem, solver, *arguments, **options):
        raise Reached(solver)

    monkeypatch.setattr("cvxpy.Problem.get_problem_data", compile_for)
    monkeypatch.setattr(solvers, "mosek_is_licensed", lambda: True)
    for job in jobs:
        for solver, called in {"CLARABEL": "CLARABEL", "MOSEK": "MOSEK", None: "MOSEK"}.items():
            with pytest.raises(Reached, match=called):
                job(solver)


def test_mosek_without_a_licence_is_refused_and_not_replaced(jobs, monkeypatch):
    monkeypatch.setattr(solvers, "mosek_is_licensed", lambda: False)
    for job in jobs:
        with pytest.raises(ValueError, match="no licence"):
            job("MOSEK")
