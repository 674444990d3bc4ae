"""MATLAB's binary files, and the choice among a file's variables."""

import io
import json
import struct

import h5py
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, mmread, savemat

from kreisslib.io import FileWarning, load_matrix, load_plant

A = np.array([[-0.5, 2400.0], [0.0, -3.0]])
Z = A + 1j * np.array([[1, 2], [3, 4]])
PORTS = {"B": [[0.0], [1.0]], "C": [[1.0, 0.0]]}


def mat_bytes(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.fixture
def mat(write):
    return lambda **variables: write(mat_bytes(variables), "model.mat")


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("matrix", [A, Z])
def test_versions_4_to_7(write, options, store, matrix):
    path = write(mat_bytes({"Re": 5000.0, "note": "wing", "J": store(matrix)}, **options), "M.MAT")
    assert_array_equal(load_matrix(path), matrix)


def test_integer_storage_does_not_overflow(mat):
    matrix = load_matrix(mat(A=np.array([[-100, 120], [0, -100]], dtype=np.int8)))
    assert (matrix + matrix)[0, 1] == 240


def put(group, name, matrix):
    """Store a matrix as MATLAB does in version 7.3."""

    def values(array):
        if not np.iscomplexobj(array):
            return array
        return np.rec.fromarrays([array.real, array.imag], names=["real", "imag"])

    if scipy.sparse.issparse(matrix):
        node = group.create_group(name)
        node.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
        node["data"] = values(matrix.data)
        node["ir"], node["jc"] = matrix.indices.astype("u8"), matrix.indptr.astype("u8")
    else:
        node = group.create_dataset(name, data=values(np.asarray(matrix).T))
    node.attrs["MATLAB_class"] = np.bytes_("double")
    return node


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("matrix", [A, Z])
def test_version_7_3(tmp_path, store, matrix):
    with h5py.File(tmp_path / "m.mat", "w", userblock_size=512) as file:
        put(file, "J", store(matrix))
        put(file, "text", np.ones((3, 3), dtype="u2")).attrs["MATLAB_class"] = np.bytes_("char")
        # An empty array is stored as its dimensions.
        put(file, "E", np.zeros(2, dtype="u8")).attrs["MATLAB_empty"] = np.uint8(1)
    assert_array_equal(load_matrix(tmp_path / "m.mat"), matrix)


def test_version_7_3_structure_and_absurd_size(tmp_path):
    with h5py.File(tmp_path / "m.mat", "w", userblock_size=512) as file:
        group = file.create_group("sys")
        for name, matrix in ({"A": A} | PORTS).items():
            put(group, name, matrix)
        file.create_dataset("huge", shape=(10**6, 10**6), dtype="f8", chunks=(8, 8))
    assert_array_equal(load_plant(tmp_path / "m.mat").B, PORTS["B"])
    with pytest.raises(ValueError, match=r"huge: .* too large"):
        load_matrix(tmp_path / "m.mat", variable="huge")


def test_an_absurd_or_truncated_file(write):
    data = mat_bytes({"A": A})
    with pytest.raises(ValueError, match="too large"):
        load_matrix(write(data[:160] + struct.pack("<2i", 10**6, 10**6) + data[168:]))
    with pytest.raises(ValueError, match="bytes announced"):
        load_matrix(write(mat_bytes({"A": A, "E": 2 * A})[:-20]))


@pytest.mark.parametrize("value", [Z, scipy.sparse.csc_array(A), {"A": A}], ids=type)
def test_a_damaged_byte_gives_an_error_or_a_matrix_and_never_a_crash(write, value):
    data, refusals = mat_bytes({"A": value}), 0
    for position in range(128, len(data), 4):
        for byte in 0, 14, 255:
            try:
                matrix = load_matrix(write(data[:position] + bytes([byte]) + data[position + 1 :]))
                assert matrix.shape == (2, 2)
            except ValueError:
                refusals += 1
    assert refusals > 10


def test_an_object_gets_advice_and_does_not_hide_other_variables(write):
    flags = struct.pack("<4I", 6, 8, 17, 0)
    names = b"".join(struct.pack("<2H4s", 1, len(name), name) for name in (b"sys", b"MCOS", b"ss"))
    element = struct.pack("<2I", 14, len(flags + names)) + flags + names
    with pytest.raises(ValueError, match="ssdata"):
        load_matrix(write(mat_bytes({}) + element))
    assert_array_equal(load_matrix(write(mat_bytes({"A": A}) + element)), A)


def test_the_choice_of_a_variable(mat):
    assert_array_equal(load_matrix(mat(W=np.eye(2), A=A)), A)
    assert_array_equal(load_matrix(mat(W=np.eye(2), a=A)), A)
    assert_array_equal(load_matrix(mat(a=0.5, J=A, x=np.ones((2, 1)))), A)
    assert_array_equal(load_matrix(mat(Problem={"name": "wing", "A": A}, W=np.eye(2))), A)
    assert_array_equal(load_matrix(mat(one={"A": -A}, two={"A": A}), variable="two"), A)
    with pytest.raises(ValueError, match=r"J \(2 by 2\), M \(2 by 2\); choose one with --variable"):
        load_matrix(mat(J=A, M=np.eye(2), Re=1.0))
    with pytest.raises(ValueError, match=r"no square matrix A, only J \(2 by 3\), Re \(1 by 1\)"):
        load_matrix(mat(J=np.ones((2, 3)), Re=1.0))
    with pytest.raises(ValueError, match="no variable 'K'; it holds A"):
        load_matrix(mat(A=A), variable="K")
    with pytest.raises(ValueError, match="A: 2 by 2 by 2 is not a matrix"):
        load_matrix(mat(A=np.ones((2, 2, 2)), W=np.eye(2)))


def test_a_plant_needs_matrices_that_fit(mat):
    assert not load_plant(mat(A=A, B=np.eye(2), C=np.eye(2), D=0)).D.any()
    with pytest.raises(ValueError, match="has no C"):
        load_plant(mat(A=A, B=PORTS["B"]))
    with pytest.raises(ValueError, match="B is 1 by 2, but needs 2 rows"):
        load_plant(mat(A=A, B=PORTS["C"], C=PORTS["C"]))
    with pytest.raises(ValueError, match="D is 2 by 2, but C and B make it 1 by 1"):
        load_plant(mat(A=A, D=A, **PORTS))


@pytest.mark.parametrize("E", [np.array([[2.0, 1.0], [0.0, 4e-15]]), np.diag([2.0, 1e-20])])
def test_a_descriptor_is_honoured(mat, E):
    with pytest.warns(FileWarning, match="descriptor"):
        plant = load_plant(mat(A=E @ A, E=E, B=E @ PORTS["B"], C=PORTS["C"]))
    assert_allclose(plant.A, A)
    assert_allclose(plant.B, PORTS["B"], atol=1e-15)
    with pytest.warns(FileWarning, match="descriptor"):
        assert_allclose(load_matrix(mat(J=E @ A, E=E)), A)


def test_a_diagonal_descriptor_keeps_a_matrix_sparse(mat):
    identity = scipy.sparse.eye_array(3000, format="csc")
    shifted = scipy.sparse.eye_array(3000, k=1, format="csc")
    with pytest.warns(FileWarning):
        matrix = load_matrix(mat(A=shifted - identity, E=4 * identity))
    assert (matrix.nnz, matrix[0, 1]) == (5999, 0.25)
    with pytest.raises(ValueError, match="up to 2000 states"):
        load_matrix(mat(A=-identity, E=identity + shifted))


@pytest.mark.parametrize("E", [np.diag([1.0, 0.0]), np.ones((2, 2)), np.eye(3)])
def test_a_descriptor_that_cannot_be_honoured_is_refused(mat, E):
    with pytest.raises(ValueError, match="descriptor matrix E"):
        load_matrix(mat(A=A, E=E))


def test_an_e_that_is_no_descriptor_is_mentioned(mat):
    with pytest.warns(FileWarning, match="no descriptor"):
        assert_array_equal(load_matrix(mat(A=A, E=2.1e11)), A)
    with pytest.warns(FileWarning, match="belongs to A"):
        assert_array_equal(load_matrix(mat(A=A, E=2 * A, W=-A), variable="W"), -A)


@pytest.mark.filterwarnings("error")
def test_a_sample_time_is_not_ignored(mat, write):
    load_plant(mat(A=A, Ts=0.0, E=np.eye(2), **PORTS))
    with pytest.warns(FileWarning, match=r"Ts = 0\.1"):
        load_matrix(mat(A=A, Ts=0.1))
    path = write(json.dumps({"A": A.tolist(), "dt": True} | PORTS))
    with pytest.warns(FileWarning, match="read as discrete"):
        assert load_plant(path).dt == 1
    assert_array_equal(load_plant(path, continuous=True).A, A)


def test_missing_files_and_directories(tmp_path):
    for kind in ValueError, FileNotFoundError:
        with pytest.raises(kind, match=r"absent\.mat: no such file"):
            load_matrix(tmp_path / "absent.mat")
    with pytest.raises(ValueError, match="cannot be read"):
        load_matrix(tmp_path)


def test_the_corpus_agrees_with_scipy(corpus):
    paths = sorted(corpus.glob("*/*.m*"))
    assert paths
    for path in paths:
        expected = mmread(path) if path.suffix == ".mtx" else loadmat(path)["A"]
        assert (
            scipy.sparse.csc_array(load_matrix(path)) != scipy.sparse.csc_array(expected)
        ).nnz == 0


def test_the_sample_inputs_are_read_or_refused_as_listed(corpus):
    folder = corpus.parent / "inputs"
    if not folder.is_dir():
        pytest.skip("the sample inputs are not beside the corpus")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "refuse" in expected:
            with pytest.raises(ValueError, match=expected["refuse"]):
                load_matrix(folder / name)
        else:
            matrix = np.array(expected["real"]) + 1j * np.array(expected["imag"])
            assert_allclose(load_matrix(folder / name), matrix, rtol=1e-15, err_msg=name)
