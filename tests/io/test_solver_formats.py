"""Harwell-Boeing, PETSc, plain HDF5 and pandas' JSON."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from kreisslib.io import FileWarning, load_matrix, load_plant

pytestmark = pytest.mark.filterwarnings("ignore::kreisslib.io.FileWarning")

A = np.array([[-1.5, 20.0, 0.0], [0.0, -2.0, -0.25], [3.0, 0.0, -4.0]])
Z = A + 1j * np.array([[0, 1, 0], [0, 2, 3], [-4, 0, 5]])


def harwell(kind, matrix, *, sides=False, form="(1P,3D10.3)"):
    """Write fields that touch, as Fortran does; a right-hand side if ``sides``."""
    stored = scipy.sparse.csc_array(matrix if kind[1] in "uU" else np.tril(matrix))
    values = [f"{x:10.3E}".replace("E", "D") for x in stored.data.view(float)]
    cards = ["".join(values[k : k + 3]) for k in range(0, len(values), 3)]
    counts = [len(cards) + 2 + sides, 1, 1, len(cards)] + [1] * sides
    lines = [
        "A short title",
        "".join(f"{count:14}" for count in counts),
        f"{kind:14}{3:14}{3:14}{stored.nnz:14}{0:14}",
        f"{'(80I1)':16}{'(80I1)':16}{form:20}",
        *["F             1             0"] * sides,
        *("".join(map(str, part + 1)) for part in (stored.indptr, stored.indices)),
        *cards,
        *[" 1.0 2.0 3.0"] * sides,
    ]
    return "\n".join(lines) + "\n"


def test_harwell_boeing_as_scipy_writes_it(tmp_path):
    matrix = scipy.sparse.random_array((30, 30), density=0.3, rng=1, format="csc")
    scipy.io.hb_write(tmp_path / "m.rua", matrix)
    assert_array_equal(load_matrix(tmp_path / "m.rua"), matrix.toarray())


@pytest.mark.parametrize("sides", [False, True])
@pytest.mark.parametrize(
    ("kind", "matrix"),
    [
        ("RUA", A),
        ("rsa", A + A.T),
        ("RZA", A - A.T),
        ("CUA", Z),
        ("CSA", Z + Z.T),
        ("cha", Z + Z.conj().T),
    ],
)
def test_harwell_and_rutherford_boeing(write, kind, matrix, sides):
    assert_array_equal(load_matrix(write(harwell(kind, matrix, sides=sides))), matrix)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (harwell("RUE", A), "elements"),
        (harwell("RUA", A)[:-12], "6 entries announced, 5 found"),
        (harwell("RUA", A).replace("1357", "1537"), "pointers"),
        (harwell("RUA", A).replace("2.000D+01", "20.000000"), "would rescale"),
    ],
)
def test_harwell_boeing_refusals(write, text, cause):
    with pytest.raises(ValueError, match=cause):
        load_matrix(write(text))


def petsc(matrix, integer=">i4", scalar=">f8", *, is_dense=False):
    stored = scipy.sparse.csr_array(matrix)
    head = [1211216, *matrix.shape]
    if is_dense:
        return np.array([*head, -1], integer).tobytes() + matrix.astype(scalar).tobytes()
    integers = [*head, stored.nnz, *np.diff(stored.indptr), *stored.indices]
    return np.array(integers, integer).tobytes() + stored.data.astype(scalar).tobytes()


@pytest.mark.parametrize("is_dense", [False, True])
@pytest.mark.parametrize("integer", [">i4", ">i8"])
@pytest.mark.parametrize(("scalar", "matrix"), [(">f8", A), (">f4", A), (">c16", Z)])
def test_petsc_binary(write, integer, scalar, matrix, is_dense):
    data = petsc(matrix, integer, scalar, is_dense=is_dense)
    vector = np.array([1211214, 3], integer).tobytes() + np.ones(3, scalar).tobytes()
    assert_array_equal(load_matrix(write(data)), matrix)
    assert_array_equal(load_matrix(write(data + vector)), matrix)
    with pytest.raises(ValueError, match="PETSc file"):
        load_matrix(write(data[:-3]))


def test_a_petsc_file_with_a_pencil(write):
    path = write(petsc(A) + petsc(2 * np.eye(3)))
    with pytest.raises(ValueError, match=r"Mat1 .*Mat2"):
        load_matrix(path)
    assert_array_equal(load_matrix(path, mass="Mat2"), A / 2)


VIEW = (
    "Mat Object: J 1 MPI process\n  type: seqaij\nrow 0: (0, -1.5)  (1, 20.) \nrow 1: (1, -2.) \n"
)


def test_petsc_views(write):
    expected = A[:2, :2]
    assert_array_equal(load_matrix(write(VIEW)), expected)
    assert_array_equal(load_matrix(write(VIEW.partition("aij\n")[2])), expected)
    assert load_matrix(write(VIEW.replace("20.", "20. - 3. i")))[0, 1] == 20 - 3j
    listing = "% Size = 2 2 \nzzz = zeros(3,3);\nzzz = [\n1 1  -1.5\n1 2  2e+01\n2 2  -2\n];\n"
    assert_array_equal(load_matrix(write(listing + " Mat_0 = spconvert(zzz);\n")), expected)
    dense = "Mat_0 = zeros(2,2);\nMat_0 = [\n-1.5 20 \n0 -2 \n];\n"
    assert_array_equal(load_matrix(write(dense)), expected)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("seqaij", "seqsbaij", "one triangle"),
        ("row 1", "row 2", "expected row 1"),
        ("(1, -2.)", "(1, -2.", "expected pairs"),
        ("(1, -2.)", "(2, -2.)", "2 by 3 is not square"),
    ],
)
def test_petsc_view_refusals(write, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        load_matrix(write(VIEW.replace(old, new)))


@pytest.mark.parametrize("userblock", [0, 512])
@pytest.mark.parametrize("fields", [(), ("r", "i"), ("real", "imag"), ("Re", "Im")])
def test_plain_hdf5_is_read_as_h5py_shows_it(tmp_path, userblock, fields):
    with h5py.File(tmp_path / "m.h5", "w", userblock_size=userblock) as file:
        file["run/J"] = np.rec.fromarrays([Z.real, Z.imag], names=fields) if fields else Z
    with pytest.warns(FileWarning, match="rows or columns come first"):
        assert_array_equal(load_matrix(tmp_path / "m.h5"), Z)


def test_hdf5_ports_that_show_the_other_orientation_are_refused(tmp_path):
    with h5py.File(tmp_path / "m.h5", "w") as file:
        file.update(A=A.T, B=np.ones((1, 3)), C=np.ones((3, 1)))
    with pytest.raises(ValueError, match=r"B is 1 by 3.*transpose"):
        load_plant(tmp_path / "m.h5")


@pytest.mark.parametrize("layout", ["csr", "csc", ""])
def test_a_sparse_hdf5_group_must_name_its_layout(tmp_path, layout):
    stored = scipy.sparse.csr_array(A).asformat(layout or "csr")
    with h5py.File(tmp_path / "m.h5", "w") as file:
        group = file.create_group("A")
        group.update(data=stored.data, indices=stored.indices, indptr=stored.indptr)
        group.attrs.update({"shape": (3, 3), "encoding-type": f"{layout}_matrix"})
    if layout:
        assert_array_equal(load_matrix(tmp_path / "m.h5"), A)
    else:
        with pytest.raises(ValueError, match="CSR or CSC"):
            load_matrix(tmp_path / "m.h5")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda file: file["A"].attrs.create("scale_factor", 0.1), "scale_factor"),
        (lambda file: file["A"].attrs.create("_FillValue", 20.0), "missing"),
        (lambda file: file.update(M=A, E=h5py.SoftLink("/M")), "E: is a link to '/M'"),
        (lambda file: file.create_dataset("E", (3, 3), "f8"), "never written"),
    ],
)
def test_hdf5_numbers_that_are_not_the_matrix(tmp_path, change, cause):
    with h5py.File(tmp_path / "m.h5", "w") as file:
        file["A"] = A
        change(file)
    with pytest.raises(ValueError, match=cause):
        load_matrix(tmp_path / "m.h5")


@pytest.mark.parametrize("orient", ["columns", "split", "records", "table", "values"])
@pytest.mark.parametrize("labels", [None, ["w", "u", "v"]])
def test_pandas_json(write, orient, labels):
    frame = pd.DataFrame(A, index=labels, columns=labels)
    assert_allclose(load_matrix(write(frame.to_json(orient=orient))), A)
    if orient in ("columns", "split", "table"):
        assert_allclose(load_matrix(write(frame.iloc[:, [2, 0, 1]].to_json(orient=orient))), A)


def test_pandas_json_by_index_looks_like_the_default_and_the_note_says_so(write):
    with pytest.warns(FileWarning, match="orient='index', this is the transpose"):
        assert_array_equal(load_matrix(write(pd.DataFrame(A).to_json(orient="index"))), A.T)
    with pytest.raises(ValueError, match="row 1, column 2 is empty"):
        load_matrix(write(pd.DataFrame(A).replace(20.0, np.nan).to_json()))
