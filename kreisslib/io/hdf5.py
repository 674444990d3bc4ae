"""HDF5 files: plain ones, and MATLAB's of version 7.3, which say their layout in attributes."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count
from typing import IO, Any

import numpy as np

from kreisslib.io.contents import (
    MAX_DEPTH,
    MAX_MEMBERS,
    MAX_TEXT,
    MAX_VARIABLES,
    LimitError,
    Variable,
    damage_reported,
    quoted,
    require_dense_size,
    require_sparse_size,
)
from kreisslib.io.matlab import NUMERIC, matlab_object
from kreisslib.io.meaning import is_setting

_KIND = "HDF5 or MATLAB 7.3 file"
_AS_SHOWN = (
    "HDF5 does not say whether rows or columns come first; the arrays were read as h5py shows "
    "them, which is their transpose if Fortran, Julia or MATLAB's h5write stored them"
)
_PARTS = ("real", "imag"), ("re", "im"), ("r", "i"), ("real", "imaginary")
_MISSING = "_FillValue", "missing_value"
# Attributes by which a program says that the stored numbers are not the matrix.
_ENCODED = {
    "pandas_type": "is a pandas table; save it with to_csv",
    "OCTAVE_NEW_FORMAT": "is in Octave's HDF5 format; save it with save -v7",
    "scale_factor": "is packed with a scale_factor; save the unpacked matrix",
    "add_offset": "is packed with an add_offset; save the unpacked matrix",
    "complex": "keeps real and imaginary parts along an axis; save a complex array",
    "__complex__": "keeps real and imaginary parts along an axis; save a complex array",
}


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _parts(names: Any) -> list[str]:
    """Return the names of the real and the imaginary part, if ``names`` are just those."""
    spelt = {name.lower(): name for name in names}
    return next(([spelt[part] for part in pair] for pair in _PARTS if {*pair} == {*spelt}), [])


def _dataset(node: Any, by_columns: bool = False) -> Any:
    require_dense_size(node.shape[::-1] if by_columns else node.shape)
    with damage_reported(_KIND):
        if node.external or node.is_virtual:
            raise ValueError("its data lie in another file")
        require_dense_size(node.chunks or ())
        fields = node.dtype.names or ()
        kinds = [node.dtype[field].kind for field in fields] or [node.dtype.kind]
    if not set(kinds) <= set("biufc") or (fields and not _parts(fields)):
        raise ValueError(f"holds {quoted(node.dtype, 60)}, not real or complex numbers")
    with damage_reported(_KIND):
        if node.size and not node.id.get_storage_size():
            raise ValueError("an array was created but never written")
        data = np.asarray(node[()])
        is_missing = any((data == node.attrs[key]).any() for key in _MISSING if key in node.attrs)
        if fields:
            real, imaginary = _parts(fields)
            data = data[real] + 1j * data[imaginary]
    if is_missing:
        raise ValueError("some entries are marked as missing by its _FillValue or missing_value")
    return data.T if by_columns else data


def _compressed(group: Any, keys: tuple[str, ...], shape: tuple[int, ...], layout: str) -> Any:
    """Read a sparse matrix from its values, indices and starts, by rows (csr) or columns (csc)."""
    from scipy.sparse import csc_array, csr_array

    require_sparse_size(shape)
    if layout not in ("csr", "csc"):
        raise ValueError("does not say whether it is CSR or CSC; save it with sparse.save_npz")
    with damage_reported(_KIND):
        if keys[0] not in group:
            return csc_array(shape)
        values, indices, starts = (_dataset(group[key]).ravel() for key in keys)
        arrays = values, indices.astype(np.int64), starts.astype(np.int64)
        return (csr_array if layout == "csr" else csc_array)(arrays, shape=shape)


def _attributes(name: str, node: Any) -> Iterator[Variable]:
    """Yield the attributes that matter: a sample time is often among them."""
    for key in node.attrs:
        shape, kind = node.attrs.get_id(key).shape, node.attrs.get_id(key).dtype.kind
        member = f"{name}.{key}".lstrip(".")
        if shape is None or key.startswith("MATLAB_"):
            continue
        if (np.prod(shape) == 1 and kind in "biuf") or (kind in "SO" and len(shape) < 2):
            yield Variable.remark(member, " ".join(map(_text, np.ravel(node.attrs[key]))))
        elif kind == "V" and key != "REFERENCE_LIST":
            yield Variable.records(member)
        elif kind in "biufc" and (len(shape) == 2 or is_setting(key)):
            yield Variable.of(member, node.attrs[key], [_AS_SHOWN])


def _require_few(objects: int) -> None:
    if objects > MAX_VARIABLES:
        raise LimitError(f"holds more than {MAX_VARIABLES:,} arrays and groups")


class _Walk:
    """A search of one file, which links may lead in circles."""

    def __init__(self, by_columns: bool) -> None:
        self.by_columns, self.visits = by_columns, 0

    def variables(self, name: str, node: Any, depth: int) -> Iterator[Variable]:
        import h5py

        self.visits += 1
        _require_few(self.visits)
        kind = _text(node.attrs.get("MATLAB_class", ""))
        yield from _attributes(name, node)
        if causes := [cause for key, cause in _ENCODED.items() if key in node.attrs]:
            yield Variable.unreadable(name, causes[0])
        elif "MATLAB_object_decode" in node.attrs:
            is_plain = kind in ("string", "datetime", "function_handle")
            yield Variable.remark(name, f"a {kind}") if is_plain else matlab_object(name)
        elif "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1
            keys = "data", "ir", "jc"
            yield Variable(name, shape, partial(_compressed, node, keys, shape, "csc"))
        elif isinstance(node, h5py.Group):
            yield from self.members(name, node, depth)
        elif not isinstance(node, h5py.Dataset):
            return
        elif node.attrs.get("MATLAB_empty", 0) or node.shape is None:
            yield Variable.of(name, np.zeros((0, 0)))
        elif h5py.check_ref_dtype(node.dtype):
            if depth >= MAX_DEPTH or node.size > MAX_MEMBERS:
                yield Variable.unsearched(name)
                return
            for k, reference in enumerate(node[()].flat, 1):
                yield from self.variables(f"{name}{{{k}}}", node.file[reference], depth + 1)
        elif kind == "char" and node.size <= MAX_TEXT:
            yield Variable.remark(name, "".join(map(chr, _dataset(node).flat)))
        elif node.size <= MAX_MEMBERS and h5py.check_string_dtype(node.dtype) and not node.external:
            yield Variable.remark(name, " ".join(map(_text, np.ravel(node[()]))))
        elif kind in NUMERIC or (not kind and node.dtype.kind in "biufcV"):
            by_columns = self.by_columns or bool(kind)
            shape = node.shape[::-1] if by_columns else node.shape
            notes = [] if by_columns or node.ndim < 2 else [_AS_SHOWN]
            if node.dtype.names and not _parts(node.dtype.names):
                yield Variable.records(name)
            if node.chunks and node.id.get_num_chunks() < np.prod(
                np.ceil(np.divide(node.shape, node.chunks))
            ):
                notes.append(
                    f"parts of the array were never written, and count as {node.fillvalue}"
                )
            yield Variable(name, shape, partial(_dataset, node, by_columns), notes)

    def members(self, name: str, group: Any, depth: int) -> Iterator[Variable]:
        import h5py

        # "#refs#" holds the members of MATLAB's cells.
        links = {key: group.get(key, getlink=True) for key in group if not key.startswith("#")}
        hard = [key for key, link in links.items() if isinstance(link, h5py.HardLink)]
        if {"data", "indices", "indptr"} <= {*hard}:
            said = {key.removeprefix("h5sparse_"): value for key, value in group.attrs.items()}
            size = said.get("shape", _dataset(group["shape"]) if "shape" in hard else ())
            shape = tuple(map(int, size))
            layout = _text(said.get("format", said.get("encoding-type")))[:3]
            keys = "data", "indices", "indptr"
            yield Variable(name, shape, partial(_compressed, group, keys, shape, layout))
            links = {key: link for key, link in links.items() if key not in (*keys, "shape")}
        for key, link in links.items():
            member = f"{name}.{key}" if name else key
            if depth >= MAX_DEPTH:
                yield Variable.unsearched(member)
            elif key in hard:
                yield from self.variables(member, group[key], depth + 1)
            else:
                # Such a link may lead out of the file.
                cause = f"is a link to {quoted(link.path)}, and links are not followed"
                yield Variable.unreadable(member, cause)


def read_hdf5(stream: IO[bytes], cleanup: ExitStack, *, by_columns: bool) -> list[Variable]:
    """Return the variables of a file, which stays open until ``cleanup``.

    MATLAB and Julia store arrays ``by_columns``, which HDF5 shows as their transposes.
    """
    import h5py

    with damage_reported(_KIND):
        root = cleanup.enter_context(h5py.File(stream, "r"))
        if "#refs#" not in root:
            # HDF5 counts far sooner than the walk, which opens each object. True ends its count.
            counter = count(1)
            root.visit(lambda _: next(counter) > MAX_VARIABLES or None)
            _require_few(next(counter))
        return list(_Walk(by_columns).variables("", root, 0))
