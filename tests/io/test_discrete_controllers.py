"""Version 2 of the controller file, which adds the sample time."""

import json

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_array_equal
from scipy.io import loadmat, savemat

from kreisslib import Controller, load_controller, save_controller

VERSION_2 = {"format_version": 2, "dt": 0.1, "A": [[0.5]], "B": [[1]], "C": [[2]], "D": [[3]]}


@pytest.mark.parametrize("name", ["k.json", "k.mat"])
@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize(("dt", "version"), [(None, 1), (1 / 3, 2)])
def test_only_a_discrete_controller_gets_version_2(tmp_path, name, order, dt, version):
    matrix, path = np.random.default_rng(0).random((order + 2, order + 1)), tmp_path / name
    save_controller(path, Controller.from_matrix(matrix, order, dt))
    stored = loadmat(path) if name.endswith(".mat") else json.loads(path.read_text())
    assert (stored["format_version"], stored.get("dt")) == (version, dt)
    assert_array_equal(load_controller(path).matrix, matrix)
    assert load_controller(path).dt == dt


def test_models_and_workspaces_of_other_tools_keep_their_sample_time(tmp_path):
    for dt in 0.25, True:
        save_controller(tmp_path / "k.json", scipy.signal.StateSpace(0.5, 1, 2, 3, dt=dt))
        assert load_controller(tmp_path / "k.json").dt == float(dt)
    for Ts in 0.25, 0:
        savemat(tmp_path / "k.mat", {"A": 0.5, "B": 1, "C": 2, "D": 3, "Ts": Ts})
        assert load_controller(tmp_path / "k.mat").dt == (Ts or None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "reads up to 2"),
        ({"format_version": 1}, "version 1 is continuous"),
        ({"dt": 0}, "no sample time"),
        ({"dt": -1}, "must be positive"),
        ({"Ts": 0.2}, "several sample times"),
        ({"E": [[2]]}, "descriptor"),
    ],
)
def test_a_doubtful_time_base_is_refused(tmp_path, change, cause):
    (path := tmp_path / "k.json").write_text(json.dumps(VERSION_2 | change))
    with pytest.raises(ValueError, match=cause):
        load_controller(path)
