"""NumPy's ``.npy`` and ``.npz`` files, and SciPy's sparse ``.npz``. Nothing is unpickled."""

import io
import math
import zipfile
from typing import IO, Any

from numpy.lib import format as npy

from kreisslib.io.contents import (
    MAX_TEXT,
    MAX_VARIABLES,
    Variable,
    damage_reported,
    require_dense_size,
    require_sparse_size,
    require_unpacked_size,
)

_KIND = "NumPy file"
_SPARSE_PARTS = [
    "format",
    "shape",
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "offsets",
    "_is_array",
]
_PICKLED = (
    "holds pickled Python objects, which are never loaded because they can run code; "
    "save arrays of numbers with numpy.savez, or a sparse matrix with scipy.sparse.save_npz"
)


def read_npy(stream: IO[bytes], name: str = "") -> Variable:
    """Return the array of a ``.npy`` file, having read only its header."""
    with damage_reported(_KIND):
        is_old = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return Variable.closed(name, _PICKLED)
    if dtype.names and name not in ("", "A"):
        return Variable.records(name)
    size = math.prod(shape) * dtype.itemsize
    is_text = dtype.kind in "SU" and len(shape) < 2 and 0 < size <= 4 * MAX_TEXT and name
    # An archive's member would have to be unpacked to find its end.
    has_more = not name and stream.tell() + size < stream.seek(0, io.SEEK_END)

    def read() -> Any:
        require_dense_size(shape)
        if dtype.kind not in "biufc" and not is_text:
            raise ValueError(f"holds {dtype.name} values, not numbers")
        with damage_reported(_KIND):
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    if is_text:
        with damage_reported(_KIND):
            # NumPy's own conversion makes a corrupt string of a number that is no character.
            codec = "latin-1" if dtype.kind == "S" else "utf-32-le"
            entries = read().astype(dtype.newbyteorder("<")).reshape(-1, 1)
            words = [entry.tobytes().decode(codec).rstrip("\0") for entry in entries]
        return Variable.remark(name, " ".join(words))
    return Variable(
        name,
        shape,
        read,
        ["the file goes on after its first array, which alone was read"] * has_more,
    )


def read_npz(archive: zipfile.ZipFile, stream: IO[bytes]) -> list[Variable]:
    """Return the arrays of a ``.npz`` file, or the one sparse matrix that they make up."""
    if len(archive.namelist()) > MAX_VARIABLES:
        raise ValueError(f"holds more than {MAX_VARIABLES:,} arrays")
    with damage_reported(_KIND):
        members = {m[:-4]: archive.open(m) for m in archive.namelist() if m.endswith(".npy")}
    variables = {name: read_npy(member, name) for name, member in members.items()}
    if not {"format", "shape", "data"} <= variables.keys():
        return list(variables.values())

    from scipy.sparse import load_npz

    require_unpacked_size(sum(member.file_size for member in archive.infolist()))
    for part in variables.values():
        require_dense_size(part.shape or ())
    require_sparse_size([int(length) for length in variables["shape"].read().real.flat[:3]])
    rest = [variable for name, variable in variables.items() if name not in _SPARSE_PARTS]
    with damage_reported(_KIND):
        stream.seek(0)
        return [Variable.of("", load_npz(stream)), *rest]
