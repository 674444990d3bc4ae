"""MATLAB files of version 7.3, which are HDF5 files with MATLAB's attributes."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np

from kreisslib.io.contents import (
    MAX_DEPTH,
    Variable,
    damage_reported,
    require_dense_size,
    require_sparse_size,
)
from kreisslib.io.matlab import KIND, MAX_MEMBERS, NUMERIC, OBJECT


def _dataset(node: Any) -> Any:
    require_dense_size(node.shape[::-1])
    with damage_reported(KIND):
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
    with damage_reported(KIND):
        values, rows, starts = (_dataset(group[key]).ravel() for key in ("data", "ir", "jc"))
        return csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)


def _walk(name: str, node: Any, depth: int) -> Iterator[Variable]:
    import h5py

    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
    if "MATLAB_object_decode" in node.attrs:
        if kind not in ("string", "datetime", "function_handle"):
            yield Variable.unreadable(name, OBJECT)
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
        small = depth < MAX_DEPTH and node.size <= MAX_MEMBERS
        for k, reference in enumerate(node[()].flat if small else (), 1):
            yield from _walk(f"{name}{{{k}}}", node.file[reference], depth + 1)
    elif kind in NUMERIC or (not kind and node.dtype.kind in "biufcV"):
        yield Variable(name, node.shape[::-1], partial(_dataset, node))


def read_matlab_hdf5(stream: IO[bytes], cleanup: ExitStack) -> list[Variable]:
    """Return the numeric variables of a version 7.3 file, which stays open until ``cleanup``."""
    import h5py

    with damage_reported(KIND):
        return list(_walk("", cleanup.enter_context(h5py.File(stream, "r")), 0))
