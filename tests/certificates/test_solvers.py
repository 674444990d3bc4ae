import sys
import warnings

import cvxpy as cp
import pytest

from kreisslib import energy_sdp, kreiss_sdp
from kreisslib.certificates import solvers
from kreisslib.gallery import grcar


@pytest.fixture(autouse=True)
def fresh_probe():
    solvers.mosek_is_licensed.cache_clear()
    yield
    solvers.mosek_is_licensed.cache_clear()


@pytest.fixture
def mosek():
    return pytest.importorskip("mosek")


@pytest.fixture
def licensed(mosek, monkeypatch):
    """MOSEK as it is when the probe finds a licence."""
    monkeypatch.setattr(mosek.Env, "checkoutlicense", lambda self, feature: None)
    return mosek


def test_the_probe_agrees_with_a_real_solve(mosek):
    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver="MOSEK")
        expected = "MOSEK"
    except mosek.Error:
        expected = "CLARABEL"
    result = kreiss_sdp([[-1, 4], [0, -1]])
    assert result.solver == expected and result.certified


def test_a_licence_selects_mosek_unless_the_caller_chooses(licensed):
    assert solvers.choose_solver() == "MOSEK"
    assert solvers.choose_solver("clarabel") == "CLARABEL"


def test_a_licence_without_the_conic_feature_is_none(mosek, monkeypatch):
    def checkout(self, feature):
        if feature != mosek.feature.pts:
            raise mosek.Error(mosek.rescode.err_license_feature, "no such feature")

    monkeypatch.setattr(mosek.Env, "checkoutlicense", checkout)
    assert solvers.choose_solver() == "CLARABEL"


@pytest.fixture
def refusals(licensed, monkeypatch):
    """Let MOSEK find its tokens taken, and collect the settings that it had by then."""
    seen = []

    def optimize(task, *arguments):
        gap, threads = licensed.dparam.intpnt_co_tol_rel_gap, licensed.iparam.num_threads
        seen.append((task.getdouparam(gap), task.getintparam(threads)))
        raise licensed.Error(licensed.rescode.err_license_max, "all tokens are in use")

    monkeypatch.setattr(licensed.Task, "optimize", optimize)
    return seen


@pytest.mark.parametrize(("routine", "tolerance"), [(kreiss_sdp, 2.5e-5), (energy_sdp, 1e-8)])
def test_a_failure_of_mosek_falls_back_unless_it_was_asked_for(refusals, routine, tolerance):
    result = routine([[-1, 4], [0, -1]])
    assert (result.solver, result.certified, refusals) == ("CLARABEL", True, [(tolerance, 1)])
    with pytest.raises(ValueError, match=r"MOSEK failed .*tokens are in use"):
        routine([[-1, 4], [0, -1]], solver="MOSEK")


def test_each_solver_has_its_own_memory_estimate(refusals):
    # MOSEK is reached within this limit; the fall-back is then refused by Clarabel's needs.
    with pytest.raises(ValueError, match="GB of memory"):
        kreiss_sdp(grcar(16), max_memory=1e7)
    assert len(refusals) == 1
    with pytest.raises(ValueError, match="GB of memory"):
        kreiss_sdp(grcar(600), solver="MOSEK", max_memory=1e11)
    assert len(refusals) == 1


def test_an_inaccurate_solve_neither_warns_nor_touches_the_filters(monkeypatch):
    X = cp.Variable((3, 3), symmetric=True)
    problem = cp.Problem(cp.Minimize(cp.trace(X)), [X >> grcar(3) + grcar(3).T])
    with warnings.catch_warnings(action="error"), monkeypatch.context() as patch:
        for name in ("catch_warnings", "filterwarnings", "simplefilter"):
            patch.setattr(warnings, name, pytest.fail)
        status = solvers.solve(problem, "CLARABEL", 1e-30)
    assert status == cp.OPTIMAL_INACCURATE and problem.value == pytest.approx(-6)


def test_without_mosek_clarabel_is_used_and_asking_for_it_is_an_error(monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    assert solvers.choose_solver() == "CLARABEL"
    with pytest.raises(ValueError, match="no licence"):
        solvers.choose_solver("MOSEK")


def test_a_container_limit_caps_the_memory(monkeypatch, tmp_path):
    (tmp_path / "unlimited").write_text("max\n")
    (tmp_path / "limited").write_text("1000000\n")
    names = ("absent", "unlimited", "limited")
    monkeypatch.setattr(solvers, "CONTAINER_LIMITS", [tmp_path / name for name in names])
    with pytest.raises(ValueError, match=r"0\.001 GB are free"):
        solvers.require_memory([40], False, None)


def test_a_cap_on_the_address_space_counts(monkeypatch):
    cap = solvers.psutil.Process().memory_info().vms + 10**8
    monkeypatch.setattr(solvers.psutil, "RLIMIT_AS", 9, raising=False)
    monkeypatch.setattr(solvers.psutil.Process, "rlimit", lambda *_: (cap, cap), raising=False)
    with pytest.raises(ValueError, match="too large for the SDP"):
        solvers.require_memory([70], False, None)
