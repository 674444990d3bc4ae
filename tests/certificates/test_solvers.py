import sys

import cvxpy as cp
import mosek
import pytest

from kreisslib import kreiss_sdp
from kreisslib.certificates import solvers


@pytest.fixture(autouse=True)
def fresh_probe():
    solvers.mosek_is_licensed.cache_clear()
    yield
    solvers.mosek_is_licensed.cache_clear()


def test_the_probe_agrees_with_a_real_solve():
    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver="MOSEK")
        expected = "MOSEK"
    except mosek.Error:
        expected = "CLARABEL"
    result = kreiss_sdp([[-1, 4], [0, -1]])
    assert result.solver == expected and result.certified


def test_a_licence_selects_mosek_unless_the_caller_chooses(monkeypatch):
    monkeypatch.setattr(mosek.Env, "checkoutlicense", lambda self, feature: None)
    assert solvers.choose_solver() == "MOSEK"
    assert solvers.choose_solver("clarabel") == "CLARABEL"


def test_mosek_accepts_our_options(monkeypatch):
    """The options are set before the licence is needed, so this runs without one."""

    class Reached(Exception):
        pass

    def optimize(task, *arguments):
        raise Reached(task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap))

    monkeypatch.setattr(mosek.Env, "checkoutlicense", lambda self, feature: None)
    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    with pytest.raises(Reached, match=r"2\.5e-05"):
        kreiss_sdp([[-1, 4], [0, -1]])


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
