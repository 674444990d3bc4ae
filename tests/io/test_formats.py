"""Matrix Market, Octave's text, NumPy, JSON and Excel."""

import bz2
import datetime
import gzip
import io
import json
import pickle
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from kreisslib.io import load_matrix, load_plant

A = np.array([[-0.5, 2400.0], [0.0, -3.0]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"
GENERAL = np.array([[1, 2 + 1j, 0], [4, 5, 6 - 2j], [7j, 0, 9]])


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    ("symmetry", "matrix"),
    [
        ("general", GENERAL),
        ("general", GENERAL.real.astype(int)),
        ("symmetric", GENERAL + GENERAL.T),
        ("skew-symmetric", (GENERAL - GENERAL.T).real),
        ("hermitian", GENERAL + GENERAL.conj().T),
    ],
)
def test_market_files_written_by_scipy(tmp_path, store, symmetry, matrix):
    scipy.io.mmwrite(tmp_path / "m.mtx", store(matrix), symmetry=symmetry)
    assert_array_equal(load_matrix(tmp_path / "m.mtx"), matrix)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_market_with_fortran_exponents_repeats_and_any_case(write, pack):
    text = BANNER.upper() + "% note\n\n2 2 4\n1 1 -5.D-1\n1 2 .24d+04\n2 2 -1\n2 2 -2\n"
    assert_array_equal(load_matrix(write(pack(text.encode()), "M.MTX.GZ")), A)


def test_a_market_pattern_is_ones(write):
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n"
    assert_array_equal(load_matrix(write(text)), [[1, 1], [1, 0]])


def test_a_large_sparse_file_stays_sparse(write):
    matrix = load_matrix(write(BANNER + "1000000 1000000 2\n1 1 -1\n1000000 3 5\n"))
    assert scipy.sparse.issparse(matrix)
    assert (matrix.nnz, matrix[999_999, 2]) == (2, 5)


SYMMETRIC = BANNER.replace("general", "symmetric")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BANNER + "2 2 4\n1 1 1\n2 2 1\n", "4 entries announced, 2 found"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "1 entry announced, 2 found"),
        (BANNER + "2 2 1\n0 1 1\n", "line 3: row 0, column 1 is not in a 2 by 2"),
        (BANNER + "2 2 1\n1 1.5 1\n", "line 3: row 1, column 1.5"),
        (BANNER + "2 2 1\n1 1 1 2\n", "line 3 has 4 values, not 3"),
        (BANNER + "2 2 1\n1 1 1,5\n", "line 3: '1,5' is not a real number"),
        (BANNER + "2 2 1\n1 1 nan\n", "line 3: the entry is not finite"),
        (BANNER + "2 2\n", "line 2: expected the numbers of rows, columns and entries"),
        (BANNER + "2000000000 2000000000 1\n1 1 1\n", "too large"),
        (BANNER + "5 5 99999999999999\n1 1 1\n", "too large"),
        (BANNER.replace("coordinate", "array") + "900000 900000\n1\n", "too large"),
        (BANNER.replace("real", "quaternion"), "the banner has 'quaternion'"),
        (SYMMETRIC + "2 2 2\n1 2 1\n2 1 1\n", "both triangles"),
        (SYMMETRIC.replace("sym", "skew-sym") + "2 2 1\n1 1 1\n", "not skew-symmetric"),
        ("2 2 2\n1 1 -1\n2 2 -1\n", "banner is missing"),
    ],
)
def test_market_refusals(write, text, cause):
    with pytest.raises(ValueError, match=cause):
        load_matrix(write(text, "m.mtx"))


def octave(name, kind, body, **keywords):
    header = {"name": name, "type": kind} | keywords
    return "".join(f"# {key}: {value}\n" for key, value in header.items()) + body + "\n\n"


SIZE = {"rows": 2, "columns": 2}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (octave("J", "global matrix", " -0.5 2400\n 0 -3", **SIZE), A),
        (octave("J", "complex matrix", " (1,2) (3,0)\n (0,0) 4", **SIZE), [[1 + 2j, 3], [0, 4]]),
        (octave("J", "sparse matrix", "1 1 -0.5\n1 2 2400\n2 2 -3", nnz=3, **SIZE), A),
        (octave("J", "sparse complex matrix", "1 2 (0,5)", nnz=1, **SIZE), [[0, 5j], [0, 0]]),
        (octave("J", "diagonal matrix", "7\n8", **SIZE), [[7, 0], [0, 8]]),
        (octave("J", "int8 matrix", " 2 2\n 1\n 3\n 2\n 4", ndims=2), [[1, 2], [3, 4]]),
        (octave("J", "permutation matrix", "3\n1\n2", size=3, orient="c"), np.eye(3)[[1, 2, 0]]),
        (octave("J", "scalar", "-2"), [[-2]]),
    ],
)
def test_octave_types(write, text, expected):
    title = octave("title", "string", "wing", elements=1, length=4)
    assert_array_equal(
        load_matrix(write("# Created by Octave\n" + title + text, "m.mat")), expected
    )


def test_an_octave_structure_ends_after_its_members(write):
    members = [
        octave("A", "matrix", " -0.5 2400\n 0 -3", **SIZE),
        octave("B", "matrix", " 0\n 1", rows=2, columns=1),
        octave("C", "matrix", " 1 0", rows=1, columns=2),
    ]
    structure = octave("s", "scalar struct", " 1 1\n# length: 3\n" + "".join(members), ndims=2)
    plant = load_plant(write(structure + octave("D", "scalar", "9")))
    assert_array_equal(plant.A, A)
    assert not plant.D.any()


def test_octave_refusals(write):
    with pytest.raises(ValueError, match="4 entries announced, 3 found"):
        load_matrix(write(octave("A", "matrix", " 1 2\n 3", **SIZE)))
    with pytest.raises(ValueError, match="too large"):
        load_matrix(write(octave("A", "matrix", " 1", rows=10**6, columns=10**6)))


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "c16", "longdouble"])
@pytest.mark.parametrize("order", "CF")
def test_npy_becomes_doubles(tmp_path, dtype, order):
    np.save(tmp_path / "m.npy", np.array(A, dtype=dtype, order=order))
    matrix = load_matrix(tmp_path / "m.npy")
    assert matrix.dtype == float
    assert_array_equal(matrix, A)


def test_npz_dense_and_sparse(tmp_path):
    np.savez_compressed(tmp_path / "m.npz", A=A, B=[0, 1], C=[1, 0], name="wing", extra=[{}])
    plant = load_plant(tmp_path / "m.npz")
    assert (plant.B.shape, plant.C.shape) == ((2, 1), (1, 2))
    for store in scipy.sparse.csr_matrix, scipy.sparse.coo_array, scipy.sparse.dia_array:
        scipy.sparse.save_npz(tmp_path / "s.npz", store(A))
        assert_array_equal(load_matrix(tmp_path / "s.npz"), A)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_nothing_is_unpickled(tmp_path, write):
    trap = np.array([Trap(tmp_path / "sprung")], dtype=object)
    np.save(tmp_path / "m.npy", trap)
    np.savez(tmp_path / "m.npz", A=trap)
    for path in tmp_path / "m.npy", tmp_path / "m.npz", write(pickle.dumps(trap), "p.npy"):
        with pytest.raises(ValueError, match="pickle"):
            load_matrix(path)
    assert not (tmp_path / "sprung").exists()


def test_an_absurd_or_truncated_npy(write):
    for shape, cause in ((10**6, 10**6), "too large"), ((3, 3), "damaged or incomplete"):
        stream = io.BytesIO()
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
        with pytest.raises(ValueError, match=cause):
            load_matrix(write(stream.getvalue() + bytes(16)))


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (A.tolist(), A),
        ({"name": "wing", "A": A.tolist(), "W": [[1, 0], [0, 1]]}, A),
        ({"model": {"states": ["u", "v"], "jacobian": A.tolist()}}, A),
        ({"columns": [0, 1], "index": [0, 1], "data": A.tolist()}, A),
        ({"real": A.tolist(), "imag": A.T.tolist()}, A + 1j * A.T),
        ([["1+2j", {"re": 0, "im": 3}], [0, "4"]], [[1 + 2j, 3j], [0, 4]]),
    ],
)
def test_json(write, document, expected):
    assert_array_equal(load_matrix(write(json.dumps(document), "m.json")), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[1, 2], [3]]", "row 2 has 1 value, not 2"),
        ("[[1, null], [3, 4]]", "row 1, column 2 is empty"),
        ("[[1, true], [3, 4]]", "row 1, column 2 is not a number"),
        ("[[1, 2], [NaN, 4]]", "row 2, column 1 is not finite"),
        ('{"A": [[1]], "A": [[2]]}', "occurs twice"),
        ('{"A": [[1, 2],\n [3, 4]', "line 2, column 8: not valid JSON"),
        ('{"A": "eye(2)", "W": [[1, 0], [0, 1]]}', "A: is text"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_json_refusals(write, text, cause):
    with pytest.raises(ValueError, match=cause):
        load_matrix(write(text, "m.json"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_with_title_labels_and_numbers_stored_as_text(tmp_path):
    rows = [["Wing model"], [], [None, None, 1, 2], [None, 1, "-0,5", 2400], [None, 2, 0, -3]]
    assert_array_equal(load_matrix(workbook(tmp_path / "M.XLSX", notes=[["hi"]], data=rows)), A)


def test_a_csv_file_that_was_opened_into_one_column(tmp_path):
    rows = [["u,v"], ["-0.5,2400"], ["0,-3"]]
    assert_array_equal(load_matrix(workbook(tmp_path / "m.xlsx", data=rows)), A)


def test_several_sheets(tmp_path):
    plant = load_plant(workbook(tmp_path / "p.xlsx", C=[[1, 0]], B=[[0], [1]], A=A.tolist()))
    assert_array_equal(plant.A, A)
    path = workbook(tmp_path / "m.xlsx", slow=A.tolist(), fast=(2 * A).tolist())
    with pytest.raises(ValueError, match=r"slow \(2 by 2\), fast \(2 by 2\).*--variable"):
        load_matrix(path)
    assert_array_equal(load_matrix(path, variable="fast"), 2 * A)


def test_formulas_need_a_stored_result(tmp_path):
    path = workbook(tmp_path / "m.xlsx", data=[[-0.5, "=24*100"], [0, -3]])
    with pytest.raises(ValueError, match="cell B1 holds a formula with no stored result"):
        load_matrix(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>2400</v>", old.read(name)))
    assert_array_equal(load_matrix(tmp_path / "saved.xlsx"), A)


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), True])
def test_dates_and_truth_values_are_not_numbers(tmp_path, cell):
    with pytest.raises(ValueError, match="row 1, column 2 is not a number"):
        load_matrix(workbook(tmp_path / "m.xlsx", data=[[1, cell], [3, 4]]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(600), "save it as .xlsx"),
        (b"Octave-1-L\0", "save -v7"),
        (b"\x89HDF\r\n\x1a\n", "damaged or incomplete HDF5"),
        (b"PK\3\4 cut short", "damaged or incomplete zip"),
        (gzip.compress(b"1 2\n3 4\n")[:-6], "damaged or incomplete gzip"),
        (b"<!DOCTYPE html><p>404", "web page"),
    ],
    ids=["xls", "Octave", "HDF5", "zip", "gzip", "HTML"],
)
def test_other_files_are_named_for_what_they_are(write, content, cause):
    with pytest.raises(ValueError, match=cause):
        load_matrix(write(content))


def test_unpacking_stops_at_the_limit(write, monkeypatch):
    monkeypatch.setattr("kreisslib.io.contents.MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="too large"):
        load_matrix(write(gzip.compress(b"0 " * 10_000)))
