"""The controller file, and writes that leave the old file whole."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat

from kreisslib._core.atomic import atomic_write, require_writable
from kreisslib.design import Controller
from kreisslib.io import load_controller, save_controller

# Files like this one must open in every later release.
VERSION_1 = """{
  "format": "kreisslib-controller",
  "format_version": 1,
  "feedback": "u = +K y",
  "A": [[-2.0]],
  "B": [[1.0, 0.5]],
  "C": [[3.0]],
  "D": [[0.0, -1.0]]
}
"""


@pytest.mark.parametrize("name", ["k.json", "k.mat", "K.MAT"])
@pytest.mark.parametrize("order", [0, 1, 3])
def test_a_controller_round_trips_exactly(tmp_path, name, order):
    matrix = np.random.default_rng(order).standard_normal((order + 2, order + 1))
    save_controller(tmp_path / name, Controller.from_matrix(matrix, order))
    controller = load_controller(tmp_path / name)
    assert controller.order == order
    assert_array_equal(controller.matrix, matrix)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_version_1_is_read_and_written(write, tmp_path):
    controller = load_controller(write(VERSION_1, "k.json"))
    assert_array_equal(controller.matrix, [[-2, 1, 0.5], [3, 0, -1]])
    save_controller(tmp_path / "again.json", controller)
    assert (tmp_path / "again.json").read_text() == VERSION_1
    save_controller(tmp_path / "k.mat", controller)
    assert_array_equal(loadmat(tmp_path / "k.mat")["B"], [[1, 0.5]])


@pytest.mark.parametrize(
    ("fields", "matrix"),
    [
        ({"A": [[-2]], "B": [[1]], "C": [[3]], "D": [[4]], "author": "x"}, [[-2, 1], [3, 4]]),
        ({"A": -2, "B": 1, "C": [3, 5], "D": [4, 6]}, [[-2, 1], [3, 4], [5, 6]]),
        ({"A": [], "B": [], "C": [], "D": [[4, 6]]}, [[4, 6]]),
        ({"D": [[4], [6]]}, [[4], [6]]),
    ],
)
def test_files_from_other_programs(write, fields, matrix):
    assert_array_equal(load_controller(write(json.dumps(fields))).matrix, matrix)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "upgrade kreisslib"),
        ({"Ts": 0.1}, "holds Ts"),
        ({"C": None}, "C is missing"),
        ({"B": [[1.0]]}, "B must have shape"),
    ],
)
def test_controller_refusals(write, change, cause):
    with pytest.raises(ValueError, match=rf"k\.json: .*{cause}"):
        load_controller(write(json.dumps(json.loads(VERSION_1) | change), "k.json"))


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_write_leaves_the_old_file_whole(write, tmp_path, failure):
    path = write("old")
    with pytest.raises(failure), atomic_write(path) as temporary:
        temporary.write_text("half")
        raise failure
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_write_keeps_links_and_permissions(write, tmp_path):
    path, link = write("old"), tmp_path / "link.txt"
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_write(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_paths_that_cannot_be_written(tmp_path):
    with pytest.raises(ValueError, match="is a directory"):
        require_writable(tmp_path)
    with pytest.raises(ValueError, match="does not exist"):
        require_writable(tmp_path / "absent" / "k.json")


@pytest.mark.parametrize("name", ["k.json", "k.mat"])
def test_a_complex_controller_round_trips(tmp_path, name):
    controller = Controller([[-1 + 2j]], [[1, 0.5j]], [[3]], [[0, 1 / 3 - 1j]])
    save_controller(tmp_path / name, controller)
    assert_array_equal(load_controller(tmp_path / name).matrix, controller.matrix)
