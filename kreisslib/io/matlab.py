"""MATLAB's binary files: versions 4 to 7 through SciPy, and version 7.3 through HDF5."""

import io
import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np

from kreisslib.analysis.checks import is_sparse
from kreisslib.io.contents import (
    MAX_DEPTH,
    Variable,
    damage_reported,
    require_dense_size,
    require_sparse_size,
)

_KIND = "MATLAB file"
_NUMERIC = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# A cell or structure array with more members than this is data, not a list of models.
_MAX_MEMBERS = 100
_OBJECT = (
    "is a MATLAB object, which only MATLAB can open; save its matrices instead, as in "
    "[A, B, C, D] = ssdata(sys); save model.mat A B C D"
)


def is_version_4(head: bytes) -> bool:
    """Tell a version 4 file, which has no signature, by its first variable's header."""
    if len(head) < 20:
        return False
    for order in "<>":
        code, rows, columns, imaginary, name_length = struct.unpack(f"{order}5i", head[:20])
        if 0 <= code < 1053 and min(rows, columns) >= 0 and imaginary in (0, 1):
            return 1 < name_length < 256
    return False


def _load(stream: IO[bytes], name: str) -> Any:
    from scipy.io import loadmat

    # mat_dtype=True would undo the integer storage of doubles, but drops imaginary parts.
    with damage_reported(_KIND), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stream.seek(0)
        value = loadmat(stream, variable_names=[name], spmatrix=False)[name]
        # In place of a variable that it cannot read, SciPy returns the message.
        if isinstance(value, str):
            raise ValueError(value)
        return value


def _load_checked(stream: IO[bytes], name: str, shape: tuple[int, ...], sparse: bool) -> Any:
    (require_sparse_size if sparse else require_dense_size)(shape)
    return _load(stream, name)


def _members(name: str, value: Any, depth: int) -> Iterator[Variable]:
    """Yield the arrays inside a loaded structure or cell."""
    if type(value).__name__ == "MatlabOpaque":
        yield Variable.unreadable(name, _OBJECT)
    elif is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        yield Variable.of(name, value)
    elif isinstance(value, np.ndarray) and depth < MAX_DEPTH and value.size <= _MAX_MEMBERS:
        for k, item in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names or ():
                owner = name if value.size == 1 else f"{name}({k})"
                yield from _members(f"{owner}.{field}", item[field], depth + 1)
            if value.dtype.kind == "O":
                yield from _members(f"{name}{{{k}}}", item, depth + 1)


def _list_variables(stream: IO[bytes]) -> list[tuple[str, tuple[int, ...], str]]:
    """Return the name, shape and class of each variable, as ``scipy.io.whosmat`` would.

    That function fails on a file that holds an object, and passes over a file that is cut short.
    """
    from scipy.io import whosmat

    head = stream.read(128)
    if is_version_4(head):
        stream.seek(0)
        return list(whosmat(stream))
    order = "<" if head[126:] == b"IM" else ">"
    size = stream.seek(0, 2)
    listing, position = [], 128
    while position < size:
        stream.seek(position)
        length = 8 + struct.unpack(f"{order}2I", stream.read(8))[1]
        if position + length > size:
            raise ValueError(f"{position + length} bytes announced, {size} found")
        stream.seek(position)
        try:
            # The header of a variable lies in its first bytes, even when it is compressed.
            listing += whosmat(io.BytesIO(head + stream.read(min(length, 2**18))))[:1]
        except TypeError:
            listing.append((f"object {len(listing) + 1}", (1, 1), "opaque"))
        position += length
    return listing


def read_matlab(stream: IO[bytes]) -> list[Variable]:
    """Return the numeric variables of a file of version 4 to 7."""
    with damage_reported(_KIND):
        listing = _list_variables(stream)
    variables = []
    for name, shape, kind in listing:
        if name.startswith("__"):
            continue
        if kind in _NUMERIC or kind == "sparse":
            # SciPy lists a sparse logical matrix as "logical".
            sparse = kind in ("sparse", "logical")
            variables.append(
                Variable(name, shape, partial(_load_checked, stream, name, shape, sparse))
            )
        elif kind in ("struct", "cell", "object") and 0 < math.prod(shape) <= _MAX_MEMBERS:
            variables += _members(name, _load(stream, name), 0)
        elif kind == "opaque":
            variables.append(Variable.unreadable(name, _OBJECT))
    return variables


def _dataset(node: Any) -> Any:
    require_dense_size(node.shape[::-1])
    with damage_reported(_KIND):
        if node.external or node.is_virtual:
            raise ValueError("its data lie in another file")
        data = np.asarray(node[()])
        # MATLAB stores column by column, which HDF5 shows as the transpose.
        return (data["real"] + 1j * data["imag"] if data.dtype.names else data).T


def _sparse_group(group: Any, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    require_sparse_size(shape)
    if "data" not in group:
        return csc_array(shape)
    with damage_reported(_KIND):
        values, rows, starts = (_dataset(group[key]).ravel() for key in ("data", "ir", "jc"))
        return csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)


def _walk(name: str, node: Any, depth: int) -> Iterator[Variable]:
    import h5py

    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
    if "MATLAB_object_decode" in node.attrs:
        if kind not in ("string", "datetime", "function_handle"):
            yield Variable.unreadable(name, _OBJECT)
    elif "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1
        yield Variable(name, shape, partial(_sparse_group, node, shape))
    elif isinstance(node, h5py.Group):
        for key in node if depth < MAX_DEPTH else ():
            # "#refs#" holds the members of cells; other kinds of link may leave the file.
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _walk(f"{name}.{key}" if name else key, node[key], depth + 1)
    elif node.attrs.get("MATLAB_empty", 0):
        yield Variable.of(name, np.zeros((0, 0)))
    elif h5py.check_ref_dtype(node.dtype):
        small = depth < MAX_DEPTH and node.size <= _MAX_MEMBERS
        for k, reference in enumerate(node[()].flat if small else (), 1):
            yield from _walk(f"{name}{{{k}}}", node.file[reference], depth + 1)
    elif kind in _NUMERIC or (not kind and node.dtype.kind in "biufcV"):
        yield Variable(name, node.shape[::-1], partial(_dataset, node))


def read_matlab_hdf5(stream: IO[bytes], cleanup: ExitStack) -> list[Variable]:
    """Return the numeric variables of a version 7.3 file, which stays open until ``cleanup``."""
    import h5py

    with damage_reported(_KIND):
        return list(_walk("", cleanup.enter_context(h5py.File(stream, "r")), 0))
