"""``kreiss design`` beside the limit of feedback, on real plants, and when it is stopped."""

import json
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

from kreisslib import Controller, assess, load_controller, save_controller
from kreisslib.cli import design as command
from kreisslib.design import Progress

# The sensor misses the second state, so K >= max s / |(s - 3, 4)| = 5/4, at s = 25/3.
LEAK = {"A": [[-1, 4], [0, 3]], "B": np.eye(2), "C": [[1, 0]]}
QUICK = "--order 0 --starts 1 --slack 0 --out k.json"


@pytest.fixture(autouse=True)
def leak(folder):
    savemat("leak.mat", LEAK)


def test_a_design_at_the_limit_says_so_and_spares_its_starts(kreiss):
    summary = kreiss(
        "design plant_downstream.json --order 0 --starts 6 --slack 1e-9 --out k.json"
    ).stdout
    assert re.search(r"No controller can do better.* the actuators set it", summary)
    assert re.search(r"[1-5] more w\w+ not needed", summary)


def test_a_design_above_the_limit_gives_the_room(kreiss, report):
    line = f"design plant.json {QUICK} --bound gain=0.01"
    result = report(line)
    assert result["gap"] == approx(result["kreiss"]["value"] / result["limit"] - 1)
    printed = re.search(r"room left: the design is (\S+) % above", kreiss(line).stdout)[1]
    assert float(printed) == approx(100 * result["gap"], rel=0.01)


def test_an_unstable_controller_is_pointed_out(kreiss):
    line = "design plant.json --starts 1 --slack 0 --objective h2_matching --out k.json"
    assert "not stable by itself" in kreiss(f"{line} --structure pid").stdout
    assert "not stable by itself" not in kreiss(f"{line} --order 1 --stable").stdout
    assert load_controller("k.json").A[0, 0] < 0


def test_a_sampled_plant_gets_a_discrete_controller(kreiss):
    A, B = np.array([[1.05, 0.5], [0, 0.8]]), np.array([[0], [1]])
    savemat("d.mat", {"A": A, "B": B, "Ts": 0.1})
    assert "--state-feedback" in kreiss(f"design d.mat {QUICK}", status=2).stderr
    summary = kreiss(f"design d.mat {QUICK} --state-feedback --decay 1 --plot loop.svg").stdout
    saved = json.loads(Path("k.json").read_text())
    assert (saved["format_version"], saved["dt"]) == (2, 0.1)
    assert abs(np.linalg.eigvals(A + B @ saved["D"])).max() <= np.exp(-0.1)
    assert re.search(r"H2 mismatch +not computed +not computed", summary)
    assert "nan" not in summary.lower().split()


def test_the_sample_time_of_a_script_reaches_the_controller(kreiss):
    Path("s.m").write_text("A = [-0.4 3; 0 -0.4]; B = [0; 1]; C = [1 0];\nG = ss(A, B, C, 0, 0.2);")
    kreiss(f"design s.m {QUICK}")
    K = load_controller("k.json")
    assert K.dt == 0.2
    assert abs(np.linalg.eigvals([[-0.4, 3], [K.D[0, 0], -0.4]])).max() < 1


def test_one_weighted_controller_serves_several_files(report):
    plants = [np.array([[-0.1, 0], [shear, -0.2]]) for shear in (1, 3)]
    for k, A in enumerate(plants):
        savemat(f"p{k}.mat", {"A": A, "B": [[1], [0]], "C": [[0, 1]], "W": [4, 1]})
    result = report(f"design p0.mat p1.mat --weight-variable W {QUICK}")
    gain, F = load_controller("k.json").D[0, 0], np.diag([2, 1])
    loops = [F @ (A + np.array([[0, gain], [0, 0]])) @ np.linalg.inv(F) for A in plants]
    rates = [np.linalg.eigvalsh(A + A.T)[-1] / 2 for A in loops]
    assert result["numerical_abscissa"] == approx(max(rates))
    assert (result["files"], result["weighted"]) == (["p0.mat", "p1.mat"], True)


def endless(*_, **__):
    for _ in range(6000):
        time.sleep(0.01)
    pytest.fail("the work was never interrupted")


def stubborn(*_, callback, time_limit, **__):
    """Survive one interrupt, as a synthesis does, and then certify for ever."""
    try:
        if time_limit is None:
            signal.raise_signal(signal.SIGTERM)
        endless()
    except KeyboardInterrupt:
        callback(Progress(0, 1, 1, "done", 2.0, 2.0, 0.0, Controller.static(-0.25)))
    endless()


def test_sigterm_saves_the_best_controller_although_certifying_never_ends(kreiss, monkeypatch):
    monkeypatch.setattr(command, "synthesize", stubborn)
    assert "It was saved" in kreiss(f"design plant.json {QUICK}", status=130).stdout
    assert load_controller("k.json").D == -0.25
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_time_limit_ends_the_certifying_and_the_json_keeps_its_keys(report, monkeypatch):
    whole = report(f"design plant.json {QUICK}")
    monkeypatch.setattr(command, "synthesize", stubborn)
    monkeypatch.setattr(command, "_OVERTIME", 0.0)
    result = report(f"design plant.json {QUICK} --time-limit 0.5 --plot loop.svg")
    assert (result["stopped"], result["kreiss"], result.keys()) == (
        "time limit",
        None,
        whole.keys(),
    )
    assert load_controller("k.json").D == -0.25
    assert result["objective_value"] == 2
    assert not Path("loop.svg").exists()


def test_a_time_limit_with_no_controller_is_an_error(kreiss, monkeypatch):
    monkeypatch.setattr(command, "synthesize", endless)
    monkeypatch.setattr(command, "_OVERTIME", 0.0)
    assert "time limit" in kreiss(f"design plant.json {QUICK} --time-limit 0.01", status=2).stderr


def test_a_signal_in_the_measuring_keeps_the_brackets(kreiss, monkeypatch):
    monkeypatch.setattr(command, "assess", lambda *_, **__: signal.raise_signal(signal.SIGTERM))
    result = json.loads(kreiss(f"design leak.mat {QUICK} --json", status=130).stdout)
    assert result["kreiss"]["value"] >= 1.25
    assert (result["gain"], result["stopped"]) == (None, "interrupted")
    assert "cut short" in result["omitted"]["gain"]


def test_a_zero_controller_and_an_unmeasured_open_loop_are_named(kreiss, monkeypatch):
    def closed_only(plants, *controller, **options):
        if not controller:
            signal.raise_signal(signal.SIGTERM)
        return assess(plants, *controller, **options)

    savemat("calm.mat", {"A": -np.eye(2), "B": [[1], [0]], "C": [[1, 0]]})
    save_controller("zero.json", Controller.static(0.0))
    monkeypatch.setattr(command, "assess", closed_only)
    summary = kreiss(f"design calm.mat {QUICK} --initial zero.json", status=130).stdout
    assert "The controller is zero" in summary
    assert summary.count("Not computed") == summary.count("Not computed (open loop)") == 1


def test_a_signal_waits_until_the_controller_is_written(kreiss, monkeypatch):
    def disturbed(path, controller):
        signal.raise_signal(signal.SIGTERM)
        save_controller(path, controller)

    monkeypatch.setattr(command, "save_controller", disturbed)
    kreiss(f"design leak.mat {QUICK}", status=130)
    assert load_controller("k.json").order == 0


def test_plants_that_do_not_fit_together_are_refused(kreiss):
    savemat("sampled.mat", LEAK | {"Ts": 0.1})
    assert "same ports" in kreiss(f"design leak.mat plant.json {QUICK}", status=2).stderr
    assert "time" in kreiss(f"design leak.mat sampled.mat {QUICK}", status=2).stderr
    line = f"design sampled.mat {QUICK} --objective h2_matching"
    assert "no discrete-time form" in kreiss(line, status=2).stderr
