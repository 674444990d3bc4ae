"""What stands in a file's corners, or cannot be opened, is named if it could change the model."""

import json
import warnings

import h5py
import numpy as np
import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.workbook.defined_name import DefinedName
from scipy.io import savemat

from kreisslib.io import load_matrix, load_plant

pytestmark = pytest.mark.filterwarnings("ignore::kreisslib.io.FileWarning")

A = np.array([[-0.25, 3.0], [0.0, -0.75]])
PLANT = {"A": A, "B": [[1], [2]], "C": [[4, 5]]}
SCRIPT = "A = [-0.25 3; 0 -0.75];\nB = [1; 2];\nC = [4 5];\nD = 0;\n"
RECORD = np.array([(0.1, 2)], dtype=[("Ts", float), ("n", int)])


def notes(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert np.array_equal(load_matrix(path), A)
    return "\n".join(str(warning.message).removeprefix(str(path)) for warning in caught)


@pytest.mark.parametrize("settings", [{"T_s": 0.1}, {"Ts": np.array([0.1], dtype=object)}])
def test_a_sample_time_with_a_subscript_or_in_a_cell(tmp_path, settings):
    savemat(tmp_path / "plant.mat", PLANT | settings)
    assert load_plant(tmp_path / "plant.mat").dt == 0.1


@pytest.mark.parametrize(("domain", "dt"), [("'c'", None), ("'d'", 1), ("0.1", 0.1)])
def test_scilab_names_the_time_base_first(write, domain, dt):
    assert load_plant(write(f"{SCRIPT}G = syslin({domain}, A, B, C, D)")).dt == dt


@pytest.mark.parametrize(
    "line",
    [
        "for k = 1:9\n  x = A*x + B*u;\nend",
        "x(:, k+1) = A*x(:, k) + B*u(k);",
        "z = tf('z'); G = C/(z*eye(2) - A)*B;",
        "model = (A, B, C, D, 0.1)",
        "model = my_model(A, B, C, .05)",
    ],
)
def test_a_script_that_steps_its_plant_is_asked_about(write, line):
    with pytest.raises(ValueError, match="--dt T or --continuous"):
        load_plant(write(SCRIPT + line))


@pytest.mark.parametrize(
    "line", ["dx = A*x + B*u;", "y = lsim(A, B, C, D, u, t);", "[b, a] = ss2tf(A, B, C, D, 1);"]
)
def test_a_script_that_only_uses_its_plant_is_not(write, line):
    assert load_plant(path := write(SCRIPT + line)).dt is None and not notes(path)


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("X = A\nX[0, 0] = 5", "may change A too"),
        ("model = from_matrices(A, B, C, E=mass())", "mass matrix"),
        ("N = [2 0; 0 1]; Q = eye(2); eig(A, N)", "--mass N"),
        ("% values x 1000", "x 1000"),
        ("% dx/dt = -A x", "-A x"),
        ("% symmetric: upper triangle", "upper triangle"),
        ("% A^T", "A^T"),
        ("% real part", "real part"),
    ],
)
def test_a_line_that_may_change_the_matrix_is_named(write, line, note):
    assert note in notes(write(SCRIPT + line))


def test_julias_block_comment_hides_its_matrix(write):
    assert not notes(write("#=\nA = [1 2; 3 4]\n=#\nJ = [-0.25 3; 0 -0.75]"))


@pytest.mark.parametrize(
    ("members", "note"),
    [
        ({"A": A, "settings": {"dt": 0.1}}, "settings could not be opened"),
        ({"A": A, "settings": RECORD}, "settings could not be opened"),
        ({"A": A, "rows": ["u", "v"], "columns": ["v", "u"]}, "different orders"),
        ({"Q": A, "A": "see the other file"}, "Q was read, and not A"),
        ({"Q": A, "L": np.dstack([A, A, A])}, "Q was read, and not L"),
    ],
)
def test_what_an_archive_passes_over(tmp_path, members, note):
    np.savez(tmp_path / "model.npz", **members)
    assert note in notes(tmp_path / "model.npz")


def test_a_second_array_in_one_npy_file(tmp_path):
    with (tmp_path / "two.npy").open("wb") as file:
        np.save(file, A)
        np.save(file, np.eye(2))
    assert "goes on" in notes(tmp_path / "two.npy")


@pytest.mark.parametrize("settings", [[["Ts", 0.1]], [{"name": "Ts", "value": 0.1}]])
def test_settings_in_a_json_list(write, settings):
    assert "Ts" in notes(write(json.dumps({"A": A.tolist(), "settings": settings})))


def test_hdf5_records_and_unwritten_parts(tmp_path):
    with h5py.File(path := tmp_path / "model.h5", "w") as file:
        matrix, file["settings"] = file.create_dataset("A", (2, 2), float, chunks=(1, 1)), RECORD
        matrix[0], matrix[1, 1] = A[0], A[1, 1]
    assert "never written" in notes(path) and "settings could not be opened" in notes(path)
    with h5py.File(path, "a") as file:
        file["A"].attrs["missing_value"] = 3.0
    with pytest.raises(ValueError, match="marked as missing"):
        load_matrix(path)


def add_sheet(book, name, *rows):
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda book: setattr(book["A"]["A1"], "comment", Comment("Ts = 0.1", "")), "Ts = 0.1"),
        (lambda book: book.defined_names.add(DefinedName("Ts", attr_text="0.1")), "Ts = 0.1"),
        (lambda book: setattr(book["A"], "title", "A transposed"), "transposed"),
        (lambda book: add_sheet(book, "settings", ["Ts", "Re"], [0.1, 100]), "Ts = 0.1"),
        (lambda book: add_sheet(book, "settings", ["Ts", "=1/10"]), "could not be opened"),
    ],
)
def test_the_corners_of_a_workbook(tmp_path, change, note):
    book = openpyxl.Workbook()
    add_sheet(book, "A", *A.tolist())
    change(book)
    book.save(tmp_path / "model.xlsx")
    assert note in notes(tmp_path / "model.xlsx")


def test_text_that_is_no_unicode_is_damage(tmp_path):
    np.savez(tmp_path / "model.npz", A=A, title=np.array([2**30], "<u4").view("<U1"))
    with pytest.raises(ValueError, match="damaged"):
        load_matrix(tmp_path / "model.npz")
