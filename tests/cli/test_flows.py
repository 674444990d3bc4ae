"""``kreiss analyze`` on pencils, horizons and marginal modes, and its file of disturbances."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.io import loadmat, savemat
from scipy.linalg import block_diag, expm, svdvals

from kreisslib import GrowthResult, KreissResult
from kreisslib.analysis.summary import not_below

# K = (c + 1/c)/2 = 2.6 for c = 5.
SHEAR = np.array([[-1.0, 10.0], [0.0, -1.0]])
GROWTH = 5 * (1 + math.sqrt(0.96)) * math.exp(-math.sqrt(0.96))
MASS = np.array([[2.0, 1.0], [1.0, 3.0]])


def test_the_energy_is_the_growth_squared(kreiss, report):
    np.save("s.npy", SHEAR)
    growth = report("analyze s.npy")["transient_growth"]
    assert growth["energy"] == approx(GROWTH**2)
    assert not {"input", "output"} & growth.keys()
    printed = re.search(r"energy G +(\S+)", kreiss("analyze s.npy").stdout)[1]
    assert float(printed) == approx(GROWTH**2)


@pytest.mark.parametrize(("name", "option"), [("E", ""), ("M", "--mass M"), ("B", "--mass B")])
def test_a_mass_matrix(report, name, option):
    savemat("p.mat", {"A": MASS @ SHEAR, name: MASS})
    result = report(f"analyze p.mat {option}")
    assert result["pencil"] and result["kreiss"]["certified"]
    assert (result["kreiss"]["value"], result["transient_growth"]["value"]) == approx((2.6, GROWTH))
    assert (result["spectral_abscissa"], result["numerical_abscissa"]) == approx((-1, 4))


@pytest.mark.parametrize("name", ["M", "B"])
def test_a_possible_mass_matrix_is_offered(kreiss, name):
    savemat("p.mat", {"A": SHEAR, name: MASS})
    assert f"--mass {name}" in kreiss("analyze p.mat").stdout


def test_a_singular_mass_matrix_with_its_sheet(report):
    savemat("p.mat", {"A": block_diag(SHEAR, 1), "E": np.diag([1, 1, 0])})
    result = report("analyze p.mat --plot sheet.svg")
    assert (result["kreiss"]["value"], result["states"]) == (approx(2.6), 3)
    assert "Optimal disturbance" in Path("sheet.svg").read_text()


def test_an_unstable_matrix_is_offered_a_horizon(kreiss, report):
    np.save("u.npy", A := SHEAR + 1.5 * np.eye(2))
    assert kreiss("analyze u.npy").stdout.count("--horizon") == 1
    result = report("analyze u.npy --horizon 2")
    growth = result["transient_growth"]
    assert (result["horizon"], result["kreiss"]["value"], growth["certified"]) == (2, None, True)
    assert (growth["value"], growth["time"]) == approx((svdvals(expm(2 * A))[0], 2))
    steps = report("analyze u.npy --discrete --horizon 1")["transient_growth"]
    assert steps["value"] == approx(svdvals(A)[0])


def test_a_growth_that_the_horizon_keeps_below_k_is_explained(kreiss, report):
    np.save("s.npy", SHEAR)
    assert "peaks after the horizon" in kreiss("analyze s.npy --horizon 0.1").stdout
    assert "peaks after" not in kreiss("analyze s.npy --horizon 5").stdout
    assert report("analyze s.npy --horizon inf")["horizon"] is None


def test_a_limit_is_not_printed_as_a_place(kreiss):
    np.save("r.npy", [[0, 3], [0, -1]])
    summary = kreiss("analyze r.npy --marginal").stdout
    assert re.search(r"Kreiss constant +3\.16227. +in the limit at s = 0", summary)


def test_a_log_gets_a_line_of_progress_now_and_then(kreiss, monkeypatch):
    monkeypatch.setattr("kreisslib.cli.display._LOG_EVERY", 0.0)
    assert "eigenproblem" in kreiss("analyze shear.csv").stderr
    assert kreiss("analyze shear.csv --json").stderr == ""


def test_a_marginal_mode_is_certified_on_request(kreiss, report):
    leslie = np.array([[0, 1, 2], [0.5, 0.1, 0], [0, 0.6, 0.6]])
    np.save("m.npy", leslie / abs(np.linalg.eigvals(leslie)).max())
    assert "--marginal" in kreiss("analyze m.npy --discrete --max-evaluations 50").stdout
    result = report("analyze m.npy --discrete --marginal")
    assert result["marginal"] and result["kreiss"]["certified"]
    assert result["kreiss"]["value"] == approx(1.427435)


@pytest.mark.parametrize(("name", "load"), [("m.npz", np.load), ("m.MAT", loadmat)])
def test_the_saved_disturbances_attain_the_values(kreiss, name, load):
    savemat("w.mat", {"A": (A := SHEAR + 1j * np.eye(2)), "W": MASS})
    kreiss(f"analyze w.mat --weight-variable W --modes {name} --count 2")
    saved = {key: np.squeeze(value) for key, value in load(name).items()}
    flow, s = expm(A * saved["time"]), saved["point"]
    resolvent = np.linalg.inv(s * np.eye(2) - A)
    for key, operator in ("growth", flow), ("kreiss", s.real * resolvent):
        start, end = saved[f"{key}_input"], saved[f"{key}_output"]
        assert_allclose(operator @ start, saved[key] * end, atol=1e-8)
        assert np.vdot(start, MASS @ start) == approx(1)
    for key, operator in ("growth", flow), ("resolvent", resolvent):
        images = saved[f"{key}_outputs"] * saved[f"{key}_gains"]
        assert_allclose(operator @ saved[f"{key}_inputs"], images, atol=1e-8)
        assert images.shape == (2, 2)


def test_a_missing_disturbance_is_named(kreiss):
    assert "no disturbance for the growth" in kreiss("analyze unstable.mtx --modes m.npz").stdout
    assert sorted(np.load("m.npz")) == ["energy", "growth", "kreiss", "point", "time"]


def test_the_growth_is_never_below_the_kreiss_constant():
    low, kreiss = GrowthResult(1.0, math.inf, False, 0.0, "why"), KreissResult(7.0, 8.0, False, 1j)
    raised = not_below(low, kreiss)
    assert (raised.value, raised.certified, math.isnan(raised.time)) == (7, False, True)
    assert "found only 1" in raised.reason and "why" in raised.reason
    assert not_below(low, KreissResult(math.inf, math.inf, False, 1, "unstable")).value == math.inf
    assert not_below(low, KreissResult(1.0, 1.0, True, 1)) is low


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--modes m.txt", "must end in one of .npz, .mat"),
        ("--count 2", "needs --modes"),
        ("--horizon -1", "--horizon"),
        ("--horizon nan", "horizon"),
        ("--horizon 1.5 --discrete", "whole number"),
        ("--mass Q", "Q"),
    ],
)
def test_bad_options_exit_2(kreiss, options, cause):
    assert cause in kreiss(f"analyze plant.json {options}", status=2).stderr


def test_a_labelled_weight_follows_the_states(folder, report):
    Path("A.csv").write_text(",u,v\nu,-1,10\nv,0,-1\n")
    Path("W.csv").write_text(",v,u\nv,100,0\nu,0,1\n")
    # In that norm the coupling is 1, and nothing grows.
    assert report("analyze A.csv --weight W.csv")["kreiss"]["value"] == approx(1)
