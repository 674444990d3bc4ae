"""``kreiss design``: what it prints must describe the controller that it saved."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat, savemat
from scipy.linalg import expm

from kreisslib import load_controller, load_plant

QUICK = "design plant.json --starts 1 --objective h2_matching"


def loop_of(path):
    """Close the loop u = +K y without the library."""
    plant, K = load_plant("plant.json"), load_controller(path)
    A, B, C = plant.A, plant.B, plant.C
    return np.block([[A + B @ K.D @ C, B @ K.C], [K.B @ C, K.A]])


def test_the_report_describes_the_saved_controller(report):
    result = report("design plant.json --order 1 --starts 1 --decay 0.05 --radius 3 --out k.json")
    assert np.shape(json.loads(Path("k.json").read_text())["A"]) == (1, 1)
    loop, growth = loop_of("k.json"), result["transient_growth"]
    poles = np.linalg.eigvals(loop)
    assert poles.real.max() <= -0.05 and abs(poles).max() <= 3
    assert np.linalg.norm(expm(loop * growth["time"])[:3, :3], 2) == approx(growth["value"])
    assert result["kreiss"]["upper"] < result["open_loop"]["kreiss"]["value"] / 2


def test_table_plot_and_matlab_file(kreiss):
    result = kreiss(f"{QUICK} --order 0 --out k.mat --plot loop.svg")
    before, after = re.search(r"H2 mismatch +(\S+) +(\S+)", result.stdout).groups()
    assert float(after) < float(before)
    saved = loadmat("k.mat")
    assert saved["D"].shape == (1, 1)
    # As variables, these would hide MATLAB's own functions.
    assert not {"feedback", "format"} & saved.keys()
    assert "<svg" in Path("loop.svg").read_text()
    assert result.stderr == ""


def test_structure_bound_and_starting_controller(report):
    first = report(f"{QUICK} --structure pid --bound gain=2 --out k.json")
    assert first["gain"] <= 2
    assert min(abs(np.linalg.eigvals(load_controller("k.json").A))) == approx(0, abs=1e-12)
    again = report(f"{QUICK} --structure pid --bound gain=2 --initial k.json --out k.json")
    assert again["objective_value"] <= first["objective_value"] * (1 + 1e-9)


def test_blocks_keep_the_other_gains_zero(kreiss):
    savemat("wide.mat", {"A": [[0.1, 5], [0, 0]], "B": np.eye(2), "C": [[1, 0], [0, 1], [1, 1]]})
    line = "design wide.mat --order 0 --starts 1 --objective numerical_abscissa --out k.json"
    assert "--block" in kreiss(f"{line} --structure decentralized", status=2).stderr
    kreiss(f"{line} --block 1:1,3 --block 2:2")
    assert (load_controller("k.json").D != 0).tolist() == [
        [True, False, True],
        [False, True, False],
    ]


def test_an_open_loop_without_a_bound_is_marked(kreiss):
    savemat("integrator.mat", {"A": [[0, 1], [0, -1]], "B": [[0], [1]], "C": [[1, 0]]})
    summary = kreiss("design integrator.mat --order 0 --starts 1 --out k.json").stdout
    assert re.search(r"Transient growth +at least 1\.41421", summary)
    assert "Open loop: the eigenvalue 0 lies on the stability boundary" in summary


def test_a_design_survives_a_write_that_fails(kreiss, monkeypatch):
    def full_disk(path, controller):
        raise OSError("No space left on device")

    monkeypatch.setattr("kreisslib.cli.design.save_controller", full_disk)
    result = kreiss(f"{QUICK} --order 0 --out k.json", status=2)
    Path("printed.json").write_text(result.stdout)
    assert np.linalg.eigvals(loop_of("printed.json")).real.max() < 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("shear.csv --out k.json", "has no B or C"),
        ("plant.json", "--out"),
        ("plant.json --out plant.json", "is also an input"),
        ("plant.json --out k.txt", "must end in one of .json, .mat"),
        ("plant.json --out nowhere/k.json", "does not exist"),
        ("plant.json --out k.json --order -1", "--order"),
        ("plant.json --out k.json --objective speed", "kreiss"),
        ("plant.json --out k.json --decay 5 --radius 1", "decay"),
        ("plant.json --out k.json --bound gain", "NAME=NUMBER"),
        ("plant.json --out k.json --bound colour=1", "colour"),
        ("plant.json --out k.json --block 1:2", "outputs 1 to 1"),
        ("plant.json --out k.json --block 1:1 --structure pid", "not pid"),
        ("stuck.mat --out k.json", "0.5"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_old_output(kreiss, line, cause):
    plant = {"A": np.diag([0.5, -1]), "B": [[0], [1]], "C": [[1, 1]]}
    savemat("stuck.mat", plant)
    Path("k.json").write_text("old")
    assert cause in kreiss(f"design {line}", status=2).stderr
    assert Path("k.json").read_text() == "old"
