"""The text format that Octave's ``save`` writes by default."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kreisslib.io.cells import parse_number
from kreisslib.io.contents import (
    MAX_DEPTH,
    Variable,
    from_triplets,
    quoted,
    require_count,
    require_dense_size,
    require_sparse_size,
)
from kreisslib.io.delimited import Line, join_pairs
from kreisslib.io.market import positions, real_columns

_KEYWORD = re.compile(r"[#%] (\w+): ?(.*)")
_START = re.compile(r"^[#%] name: .*\n[#%] type: ", re.M)
_NUMERIC = re.compile(
    r"(?:(?:float|complex|sparse|diagonal|bool|u?int[0-9]+) )*(?:scalar|matrix)"
    r"|bool|permutation matrix|null_matrix"
)


@dataclass
class _Record:
    """The keywords and the data lines from one ``# name:`` to the next."""

    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    data: list[Line] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")

    def count(self, keyword: str) -> int:
        if not re.fullmatch(r"[0-9]+", text := self.keywords.get(keyword, "")):
            raise ValueError(f"line {self.line}: no number of {keyword} follows")
        return int(text)

    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            if not self.data or not re.fullmatch(r"[0-9 ]+", self.data[0][1]):
                raise ValueError(f"line {self.line}: no dimensions follow")
            return tuple(map(int, self.data[0][1].split()))
        if "size" in self.keywords:
            return self.count("size"), self.count("size")
        return (self.count("rows"), self.count("columns")) if "rows" in self.keywords else (1, 1)


def is_octave(text: str) -> bool:
    """Tell Octave's text format by the header of its first variable."""
    return bool(_START.search(text[:4096]))


def _records(text: str) -> Iterator[_Record]:
    record = _Record(0)
    for number, line in enumerate(text.split("\n"), 1):
        if match := _KEYWORD.fullmatch(line := line.strip()):
            if match[1] == "name":
                yield record
                record = _Record(number)
            record.keywords.setdefault(match[1], match[2])
        elif line and line[0] not in "#%":
            record.data.append((number, line))
    yield record


def _numbers(lines: list[Line], announced: int) -> Any:
    values = []
    for number, text in lines:
        for word in join_pairs(re.sub(r"\bNA\b", "NaN", text)).split():
            if (value := parse_number(word)) is None:
                raise ValueError(f"line {number}: {quoted(word)} is not a number")
            values.append(value)
    require_count(announced, len(values))
    return np.array(values)


def _array(record: _Record) -> Any:
    shape, kind = record.shape(), record.kind
    if not any(word in kind for word in ("sparse", "diagonal", "permutation")):
        require_dense_size(shape)
        # With "ndims" the entries come column by column; with "rows", row by row.
        if "ndims" in record.keywords:
            return _numbers(record.data[1:], math.prod(shape)).reshape(shape, order="F")
        return _numbers(record.data, math.prod(shape)).reshape(shape)
    require_sparse_size(shape)
    if len(shape) != 2:
        raise ValueError(f"line {record.line}: a {kind} needs rows and columns")
    size = (shape[0], shape[1])
    if "sparse" in kind:
        require_count(record.count("nnz"), len(record.data))
        lines = [(number, re.sub(r"[(,)]", " ", text)) for number, text in record.data]
        table = real_columns(lines, 4 if "complex" in kind else 3)
        values = table[:, 2] + 1j * table[:, 3] if "complex" in kind else table[:, 2]
        return from_triplets(*positions(table, lines, size), values, size)
    values = _numbers(record.data, min(size))
    index = np.arange(len(values))
    if "diagonal" in kind:
        return from_triplets(index, index, values, size)
    matrix = from_triplets(values - 1, index, np.ones(len(values)), size)
    return matrix if record.keywords.get("orient") == "c" else matrix.T


def _variables(record: _Record, name: str, rest: Iterator[_Record], depth: int) -> list[Variable]:
    """Return the arrays of one record, taking the records of its members from ``rest``."""
    if _NUMERIC.fullmatch(record.kind):
        return [Variable(name, record.shape(), lambda: _array(record))]
    if "string" in record.kind or "range" in record.kind:
        text = " ".join(text for _, text in record.data)
        return [Variable.remark(name, text if "string" in record.kind else "a range")]
    if depth > 2 * MAX_DEPTH:
        raise ValueError(f"line {record.line}: the structures are nested too deeply")
    is_cell = record.kind == "cell"
    members = record.count("length") if "length" in record.keywords else 0
    members = math.prod(record.shape()) if is_cell else members
    found = []
    for k in range(1, members + 1):
        if (member := next(rest, None)) is None:
            raise ValueError(f"line {record.line}: {members} members announced, {k - 1} found")
        # Octave wraps each field of a structure array or an object in a cell.
        suffix = (f"{{{k}}}" if members > 1 else "") if is_cell else f".{member.keywords['name']}"
        found += _variables(member, name + suffix, rest, depth + 1)
    return [Variable.remark(name, "a function")] if "function" in record.kind else found


def read_octave(text: str) -> list[Variable]:
    """Return the numeric variables, among them the members of structures, cells and objects."""
    records = _records(text)
    next(records)
    return [
        variable
        for record in records
        for variable in _variables(record, record.keywords["name"], records, 0)
    ]
