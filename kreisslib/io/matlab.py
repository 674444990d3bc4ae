"""MATLAB's binary files of versions 4 to 7, through SciPy."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np

from kreisslib._core.checks import is_sparse
from kreisslib.io.contents import (
    MAX_DEPTH,
    MAX_MEMBERS,
    MAX_TEXT,
    MAX_VARIABLES,
    Variable,
    damage_reported,
    require_dense_size,
    require_sparse_size,
    require_unpacked_size,
)

_KIND = "MATLAB file"
NUMERIC = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_OBJECT = (
    "is a MATLAB object, which only MATLAB can open; save its matrices instead, as in "
    "[A, B, C, D] = ssdata(sys); save model.mat A B C D"
)

# The codes of data types and of array classes in version 5.
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_DATA_CLASSES = range(4, 16)
_SPARSE_CLASS = 5

Span = tuple[int, int]
Entry = tuple[str, tuple[int, ...], str, Span | None]


def matlab_object(name: str) -> Variable:
    """Stand for an object, such as an ``ss`` model, whose content cannot be seen."""
    return Variable.closed(name, _OBJECT)


def is_version_4(head: bytes) -> bool:
    """Tell a version 4 file, which has no signature, by its first variable's header."""
    if len(head) < 20:
        return False
    for order in "<>":
        code, rows, columns, imaginary, name_length = struct.unpack(f"{order}5i", head[:20])
        if 0 <= code < 1053 and min(rows, columns) >= 0 and imaginary in (0, 1):
            return 1 < name_length < 256
    return False


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each data element of version 5."""
    position = 0
    while position + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}2I", data, position)
        # An element of up to four bytes shares one word between its length and its type.
        start, step = (4, 8) if kind >> 16 else (8, 8 + length + -length % 8)
        kind, length = (kind & 0xFFFF, kind >> 16) if kind >> 16 else (kind, length)
        if kind not in _DATA_TYPES and kind != _MATRIX:
            raise ValueError(f"unknown data type {kind}")
        yield kind, data[position + start : position + start + length]
        position += step


def _check_layout(data: memoryview, order: str) -> None:
    """Refuse the damage on which SciPy's compiled reader crashes or exhausts memory."""
    parts = list(_elements(data, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
    members = [content for kind, content in parts if kind == _MATRIX]
    if array_class in _DATA_CLASSES:
        needed = (6 if array_class == _SPARSE_CLASS else 4) + is_complex
        if members or len(parts) < needed:
            raise ValueError("an array lacks some of its data")
    elif array_class < min(_DATA_CLASSES):
        count = math.prod(np.frombuffer(parts[1][1], f"{order}i4").tolist())
        if count > max(len(members), MAX_MEMBERS):
            raise ValueError(f"{count} members announced, {len(members)} found")
    for member in members:
        _check_layout(member, order)


def _load(stream: IO[bytes], name: str, span: Span | None) -> Any:
    """Read one variable; ``span`` is its place in the file, or None in version 4."""
    from scipy.io import loadmat

    with damage_reported(_KIND):
        stream.seek(0)
        if span is not None:
            head = stream.read(128)
            stream.seek(span[0])
            data, order = stream.read(span[1]), _byte_order(head)
            if struct.unpack_from(f"{order}I", data)[0] == _COMPRESSED:
                tag = zlib.decompressobj().decompress(data[8:], 8)
                require_unpacked_size(size := 8 + struct.unpack(f"{order}2I", tag)[1])
                unpacker = zlib.decompressobj()
                # One byte more makes zlib reach the checksum.
                data = unpacker.decompress(data[8:], size + 1)
            (length,) = struct.unpack_from(f"{order}I", data, 4)
            _check_layout(memoryview(data)[8 : 8 + length], order)
            stream = io.BytesIO(head + data)
        # mat_dtype=True would undo the integer storage of doubles, but drops imaginary parts.
        value = loadmat(stream, variable_names=[name], spmatrix=False)[name]
        # In place of a variable that it cannot read, SciPy returns the message.
        if isinstance(value, str):
            raise ValueError(value)
        return value


def _load_array(stream: IO[bytes], entry: Entry) -> Any:
    name, shape, kind, span = entry
    # SciPy lists a sparse logical matrix as "logical".
    (require_sparse_size if kind in ("sparse", "logical") else require_dense_size)(shape)
    return _load(stream, name, span)


def _members(name: str, value: Any, depth: int) -> Iterator[Variable]:
    """Yield the arrays inside a loaded structure or cell."""
    if type(value).__name__ == "MatlabOpaque":
        yield matlab_object(name)
    elif is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        yield Variable.of(name, value)
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.kind == "U":
        yield Variable.remark(name, " ".join(value.flat[:MAX_MEMBERS]))
    elif depth >= MAX_DEPTH or value.size > MAX_MEMBERS:
        yield Variable.unsearched(name)
    else:
        for k, item in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names or ():
                owner = name if value.size == 1 else f"{name}({k})"
                yield from _members(f"{owner}.{field}", item[field], depth + 1)
            if value.dtype.kind == "O":
                yield from _members(f"{name}{{{k}}}", item, depth + 1)


def _byte_order(head: bytes) -> str:
    return "<" if head[126:] == b"IM" else ">"


def _list_variables(stream: IO[bytes]) -> Iterator[Entry]:
    """Yield the name, shape, class and place of each variable.

    ``scipy.io.whosmat`` alone fails on a file that holds an object, and passes over a file that
    is cut short.
    """
    from scipy.io import whosmat

    head = stream.read(128)
    if is_version_4(head):
        stream.seek(0)
        yield from ((name, shape, kind, None) for name, shape, kind in whosmat(stream))
        return
    size, position = stream.seek(0, 2), 128
    while position + 8 <= size:
        stream.seek(position)
        length = 8 + struct.unpack(f"{_byte_order(head)}2I", stream.read(8))[1]
        if position + length > size:
            raise ValueError(f"{position + length} bytes announced, {size} found")
        stream.seek(position)
        try:
            # The header of a variable lies in its first bytes, even when it is compressed.
            name, shape, kind = whosmat(io.BytesIO(head + stream.read(min(length, 2**18))))[0]
        except TypeError:
            name, shape, kind = "an object", (1, 1), "opaque"
        yield name, shape, kind, (position, length)
        position += length


def read_matlab(stream: IO[bytes]) -> list[Variable]:
    """Return the numeric variables of a file of version 4 to 7."""
    with damage_reported(_KIND):
        listed = list(islice(_list_variables(stream), MAX_VARIABLES + 1))
    if len(listed) > MAX_VARIABLES:
        raise ValueError(f"holds more than {MAX_VARIABLES:,} variables")
    entries = [entry for entry in listed if not entry[0].startswith("__")]
    variables = []
    for entry in entries:
        name, shape, kind, span = entry
        if kind in NUMERIC or kind == "sparse":
            variables.append(Variable(name, shape, partial(_load_array, stream, entry)))
        elif kind in ("struct", "cell", "object") and 0 < math.prod(shape) <= MAX_MEMBERS:
            try:
                variables += _members(name, _load(stream, name, span), 0)
            except ValueError as error:
                variables.append(Variable.closed(name, error))
        elif kind in ("struct", "cell", "object") and 0 not in shape:
            variables.append(Variable.unsearched(name))
        elif kind == "char" and math.prod(shape) <= MAX_TEXT:
            with suppress(ValueError):
                variables += _members(name, _load(stream, name, span), 0)
        elif kind == "function":
            variables.append(Variable.remark(name, "a function"))
        elif kind == "opaque":
            variables.append(matlab_object(name))
    return variables
