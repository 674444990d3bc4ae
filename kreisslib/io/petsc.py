"""PETSc's matrices: the binary viewer's files, and the rows that ``MatView`` prints."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from kreisslib.io.cells import parse_number
from kreisslib.io.contents import (
    MAX_VARIABLES,
    Variable,
    from_triplets,
    quoted,
    require_dense_size,
    require_sparse_size,
)

_MATRIX, _VECTOR = 1211216, 1211214
_DENSE = -1
_ROW = re.compile(r"\s*row ([0-9]{1,9}):(.*)")
_ENTRY = re.compile(r"\s*\(([0-9]{1,9}), *([^()]*)\)")
_OBJECT = re.compile(r"\s*Mat(?:rix)? Object: *(?:\(\w+\))? *([A-Za-z_]\w*)?")


def index_type(head: bytes) -> str:
    """Return the type of the integers in a binary file of PETSc, or nothing for another file."""
    marks = {n: [mark.to_bytes(n) for mark in (_MATRIX, _VECTOR)] for n in (4, 8)}
    return next((f">i{n}" for n in marks if head[:n] in marks[n]), "")


def _sparse(counts: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Any:
    if columns.size and not 0 <= columns.min() <= columns.max() < shape[1]:
        raise ValueError(f"a column index lies outside the {shape[0]} by {shape[1]} matrix")
    rows = np.repeat(np.arange(shape[0]), counts)
    return from_triplets(rows, columns, values.astype(values.dtype.newbyteorder("=")), shape)


def _objects(data: bytes, integer: str, scalar: str) -> list[Variable]:
    """Return the matrices and vectors that fill ``data`` exactly, if it has these types."""
    position = 0

    def take(count: int, kind: str = integer) -> Any:
        nonlocal position
        start, position = position, position + count * np.dtype(kind).itemsize
        if count < 0 or position > len(data):
            raise ValueError("damaged or incomplete PETSc file (it ends before its entries do)")
        return np.frombuffer(data, kind, count, start)

    found: list[Variable] = []
    while position < len(data):
        mark, height = take(2).tolist()
        name = f"{'Vec' if mark == _VECTOR else 'Mat'}{len(found) + 1}"
        if mark not in (_MATRIX, _VECTOR) or len(found) > MAX_VARIABLES:
            raise ValueError("damaged PETSc file, or one with more than matrices and vectors")
        if mark == _VECTOR:
            found.append(Variable.of(name, take(height, scalar)))
            continue
        width, entries = take(2).tolist()
        shape = height, width
        if entries == _DENSE:
            require_dense_size(shape)
            found.append(Variable.of(name, take(height * width, scalar).reshape(shape)))
            continue
        require_sparse_size(shape, entries)
        counts = take(height)
        if ((counts < 0) | (counts > width)).any() or counts.sum() != entries:
            raise ValueError(f"damaged PETSc file (its rows do not hold {entries} entries)")
        read = partial(_sparse, counts, take(entries), take(entries, scalar), shape)
        found.append(Variable(name, shape, read))
    return found


def read_petsc(data: bytes) -> list[Variable]:
    """Return the objects of a binary file, named ``Mat1``, ``Vec2`` and so on by their place.

    The file does not name its type of scalar, but only one type makes its length come out.
    """
    for scalar in ">c16", ">f4":
        with suppress(ValueError):
            return _objects(data, index_type(data), scalar)
    return _objects(data, index_type(data), ">f8")


def is_view(text: str) -> bool:
    """Tell the lines ``row 0: (0, -3.)  (1, 12.)``, whose pairs are not complex numbers."""
    return bool(re.search(r"^[ \t]*row [0-9]+:[ \t]*\([0-9]+,", text[:65536], re.M))


def _viewed(name: str, lines: list[tuple[int, str]]) -> Variable:
    rows, columns, values, height, width = [], [], [], 0, None
    for number, line in lines:
        if re.search(r"type: *\w*sbaij", line):
            raise ValueError(f"line {number}: an SBAIJ view holds one triangle; convert it to AIJ")
        if size := re.search(r"rows=([0-9]{1,9}), cols=([0-9]{1,9})", line):
            width = int(size[2])
        if not (row := _ROW.fullmatch(line)):
            if re.match(r"\s*(?:row\b|[-+(0-9])", line):
                raise ValueError(f"line {number}: {quoted(line)} is not a row of PETSc's view")
            continue
        if int(row[1]) != height:
            raise ValueError(f"line {number}: expected row {height}, found row {row[1]}")
        entries = [(int(j), parse_number(text.strip())) for j, text in _ENTRY.findall(row[2])]
        if _ENTRY.sub("", row[2]).strip() or any(value is None for _, value in entries):
            raise ValueError(f"line {number}: expected pairs (column, value) in PETSc's view")
        rows += [height] * len(entries)
        columns += [j for j, _ in entries]
        values += [value for _, value in entries]
        height += 1
    shape = height, max(width or height, max(columns, default=-1) + 1)
    require_sparse_size(shape)
    note = "PETSc's view rounds to six digits; its binary viewer keeps them all"
    return Variable.of(name, from_triplets(rows, columns, np.array(values), shape), [note])


def read_view(text: str) -> list[Variable]:
    """Return the sparse matrices that ``MatView`` printed."""
    objects: list[tuple[str, list[tuple[int, str]]]] = [("", [])]
    for number, line in enumerate(text.split("\n"), 1):
        if match := _OBJECT.match(line):
            objects.append((match[1] or "", []))
        else:
            objects[-1][1].append((number, line))
    # What stands above the first heading is the program's own output, unless it has rows.
    if len(objects) > 1 and not any(_ROW.fullmatch(line) for _, line in objects[0][1]):
        del objects[0]
    return [_viewed(name or f"Mat{k}", lines) for k, (name, lines) in enumerate(objects, 1)]
