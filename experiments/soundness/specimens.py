"""Small sound files in every format that is read, for the fuzzer to damage."""

import gzip
import io
import json
import zipfile
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
import openpyxl
import scipy.io
import scipy.sparse

A = np.array([[-1.5, 20.0, 0.0], [0.0, -2.0, -0.25], [3.0, 0.0, -4.0]])
SPARSE = scipy.sparse.csr_array(A)
MODEL: dict[str, Any] = {"A": A, "B": A[:, :1], "C": A[:1], "E": 2 * np.eye(3), "Ts": 0.5}

_TEXTS = {
    "labelled.csv": "Run 7, Re 5000\nTs,0.5\n,v,u\nu,20,-1.5\nv,-2,0\n",
    "blocks.csv": "A\n-1,5;2.000,5\n0;-2\nB\n0\n1\nC\n1;0\n",
    "display.txt": "A =\n 1.0e+02 *\n Column 1\n -0.01 + 0.02i\n 0\n Column 2\n 0.2\n -0.02\n",
    "matrix.tex": "\\begin{pmatrix} -\\frac{1}{2} & 2\\times 10^{3} \\\\ 0 & -3 \\end{pmatrix}",
    "script.m": "% wing\nA = [-1.5 20; ...\n 0 -2];\nB = [0 1]'; C = eye(2); M = diag([1 2]);\n"
    "sys = dss(A, B, C, zeros(2, 1), M, 0.5, 'InputDelay', 0);\nx = A(1, 2);\n",
    "script.py": "A = np.array([[-1.5, 20], [0, -2]], dtype=float).T\nss(A, A, A, 0, dt=True)\n",
    "listing.m": "z = zeros(3,3);\nz = [\n1 1 -1.5\n1 2 20\n2 2 -2\n];\nS = spconvert(z);\n",
    "view.txt": "Mat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, -1.5) (1, 20.)\n"
    "row 1: (1, -2. + 1. i)\n",
    "octave.txt": "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n# name: A\n"
    "# type: sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 2\n1 1 -1.5\n2 2 -2\n"
    "# name: E\n# type: permutation matrix\n# size: 2\n# orient: c\n2\n1\n",
    "hermitian.mtx": "%%MatrixMarket matrix coordinate complex hermitian\n"
    "2 2 2\n1 1 -1 0\n2 1 3 4\n",
    "array.mtx": "%%MatrixMarket matrix array real general\n2 2\n-1.5\n0\n20\n-2\n",
    "harwell.csa": "title\n 3 1 1 1\nCSA 2 2 2 0\n(3I2) (2I2) (1P,4E8.1)\n 1 3 3\n 1 2\n"
    "-1.5E+00 0.0E+00 2.0E+01-1.0E+00\n",
    "model.json": json.dumps({"model": MODEL, "time": "discrete"}, default=np.ndarray.tolist),
    "frame.json": '{"v": {"u": 20, "v": {"real": -2, "imag": 1}}, "u": {"u": -1.5, "v": 0}}',
    "split.json": '{"columns": ["v", "u"], "index": ["u", "v"], "data": [[20, -1.5], [-2, 0]]}',
    "table.json": '{"schema": {"primaryKey": ["k"]}, "data": [{"k": "u", "u": -1.5}]}',
}


def _written(write: Callable[[io.BytesIO], object]) -> bytes:
    write(stream := io.BytesIO())
    return stream.getvalue()


def repacked(data: bytes, change: Callable[[str, bytes], bytes] = lambda _, part: part) -> bytes:
    """Return a zip archive with its members changed, and with no date in its index."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), change(name, old.read(name)))
    return out.getvalue()


def _matlab(variables: dict[str, Any], **options: Any) -> bytes:
    data = _written(lambda stream: scipy.io.savemat(stream, variables, **options))
    # The header's date would make every run differ.
    return data if "format" in options else b"MATLAB 5.0 MAT-file".ljust(116) + data[116:]


def _hdf5(stream: io.BytesIO) -> None:
    with h5py.File(stream, "w") as file:
        file.attrs["dt"] = 0.5
        file.create_dataset("E", data=MODEL["E"] * 1j, compression="gzip")
        group = file.create_group("A")
        group.update(data=SPARSE.data, ir=SPARSE.indices, jc=SPARSE.indptr)
        group.attrs.update(MATLAB_sparse=3, MATLAB_class=np.bytes_("double"))


def _workbook() -> bytes:
    workbook = openpyxl.Workbook()
    for title, rows in ("A", [["Ts", 0.5], *A.tolist()]), ("old", [[1, "=A1"]]):
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet.row_dimensions[1].hidden = sheet.column_dimensions["B"].hidden = True
    return repacked(_written(workbook.save), lambda name, part: part * ("docProps" not in name))


def specimens() -> dict[str, bytes]:
    """Return the content of each file by its name."""
    petsc = np.array([1211216, 3, 3, SPARSE.nnz, *np.diff(SPARSE.indptr), *SPARSE.indices], ">i4")
    nested = {"P": {"A": SPARSE * 1j, "name": "wing", "aux": {"E": MODEL["E"]}}}
    return {name: text.encode() for name, text in _TEXTS.items()} | {
        "version4.mat": _matlab(MODEL | {"A": SPARSE, "name": "wing"}, format="4"),
        "version5.mat": _matlab(MODEL | {"name": "wing"}),
        "nested.mat": _matlab(nested),
        "version7.mat": _matlab(nested, do_compression=True),
        "matrix.npy": _written(lambda stream: np.save(stream, A)),
        "model.npz": repacked(_written(lambda stream: np.savez(stream, name="wing", **MODEL))),
        "sparse.npz": repacked(_written(lambda stream: scipy.sparse.save_npz(stream, SPARSE))),
        "model.h5": _written(_hdf5),
        "book.xlsx": _workbook(),
        "matrix.petsc": petsc.tobytes() + SPARSE.data.astype(">f8").tobytes(),
        "table.csv.gz": gzip.compress(_TEXTS["labelled.csv"].encode(), mtime=0),
    }
