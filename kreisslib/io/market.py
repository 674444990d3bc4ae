"""Matrix Market files.

SciPy's reader takes ``1.5D+02`` for 1.5 and refuses a banner in lower case, hence this one.
"""

import re
from typing import Any

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.io.cells import parse_number
from kreisslib.io.contents import (
    Variable,
    count_of,
    from_triplets,
    quoted,
    require_count,
    require_dense_size,
    require_sparse_size,
)
from kreisslib.io.delimited import Line

_BANNER = re.compile(r"\A[%\s]*matrixmarket|^[% \t]*matrixmarket[ \t]+matrix\b", re.I | re.M)
_VALUES_PER_ENTRY = {"real": 1, "double": 1, "integer": 1, "complex": 2, "pattern": 0}
PATTERN = "the file gives only a pattern; its entries were taken as 1"
_MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conjugate}


def is_market(text: str) -> bool:
    """Tell a Matrix Market file by its banner."""
    return bool(_BANNER.search(text[:4096]))


def real_columns(lines: list[Line], width: int) -> Matrix:
    """Return lines of ``width`` real numbers each as an array, or name the first bad line."""
    if not lines:
        return np.empty((0, width))
    try:
        table = np.loadtxt([text for _, text in lines], ndmin=2, comments=None)
        if table.shape[1] == width:
            return table
    except ValueError:
        # The slower loop reads Fortran's exponents, and finds the place of a fault.
        pass
    table = np.empty((len(lines), width))
    for i, (number, text) in enumerate(lines):
        words = text.split()
        if len(words) != width:
            raise ValueError(f"line {number} has {count_of(len(words), 'value')}, not {width}")
        for j, word in enumerate(words):
            value = parse_number(word)
            if not isinstance(value, float):
                raise ValueError(f"line {number}: {quoted(word)} is not a real number")
            table[i, j] = value
    return table


def positions(table: Matrix, lines: list[Line], shape: tuple[int, int]) -> tuple[Any, Any]:
    """Return the first two columns of ``table``, counted from 1, as indices counted from 0."""
    indices = table[:, :2]
    valid = ((indices >= 1) & (indices <= shape) & (indices == np.floor(indices))).all(axis=1)
    if not valid.all():
        k = int(np.argmin(valid))
        raise ValueError(
            f"line {lines[k][0]}: row {indices[k, 0]:.15g}, column {indices[k, 1]:.15g} is not in "
            f"a {shape[0]} by {shape[1]} matrix, whose indices start at 1"
        )
    return indices[:, 0].astype(np.int64) - 1, indices[:, 1].astype(np.int64) - 1


def _banner(number: int, text: str) -> tuple[bool, str, str]:
    """Return whether the file lists coordinates, its field and its symmetry."""
    words = text.lower().lstrip("% ").split()[1:]
    allowed = [["matrix"], ["coordinate", "array"], [*_VALUES_PER_ENTRY], ["general", *_MIRRORS]]
    for k, choices in enumerate(allowed):
        if k >= len(words) or words[k] not in choices:
            found = quoted(words[k]) if k < len(words) else "nothing"
            raise ValueError(f"line {number}: the banner has {found} for {' or '.join(choices)}")
    if words[1:3] == ["array", "pattern"]:
        raise ValueError(f"line {number}: an array cannot be a pattern")
    return words[1] == "coordinate", words[2], words[3]


def _sizes(lines: list[Line], count: int) -> list[int]:
    if not lines:
        raise ValueError("the line that gives the size is missing")
    number, text = lines[0]
    words = text.split()
    if len(words) != count or not all(word.isascii() and word.isdigit() for word in words):
        names = "rows, columns and entries" if count == 3 else "rows and columns"
        raise ValueError(f"line {number}: expected the numbers of {names}, found {quoted(text)}")
    return [int(word) for word in words]


def mirrored(rows: Any, columns: Any, values: Any, symmetry: str, lines: list[Line]) -> Any:
    """Add the triangle that a symmetric, skew-symmetric or Hermitian file leaves out."""
    images = _MIRRORS[symmetry](values)
    off = rows != columns
    if (wrong := ~off & (images != values)).any():
        raise ValueError(
            f"line {lines[np.argmax(wrong)][0]}: this diagonal entry is not {symmetry}"
        )
    n = int(max(rows.max(initial=0), columns.max(initial=0))) + 1
    if (twice := off & np.isin(rows * n + columns, columns * n + rows)).any():
        raise ValueError(
            f"line {lines[np.argmax(twice)][0]}: the entry is given in both triangles, "
            f"but a {symmetry} file holds only one"
        )
    return np.r_[rows, columns[off]], np.r_[columns, rows[off]], np.r_[values, images[off]]


def read_market(text: str) -> list[Variable]:
    """Return the matrix of a Matrix Market file: sparse from coordinates, dense from an array."""
    numbered = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    # People add their own notes above the banner, and after entries.
    start = next((k for k, (_, line) in enumerate(numbered) if is_market(line)), 0)
    is_sparse, field, symmetry = _banner(*numbered[start])
    lines = [(k, line.partition("%")[0]) for k, line in numbered[start + 1 :] if line[0] != "%"]
    height, width, *stored = _sizes(lines, 2 + is_sparse)
    shape, lines = (height, width), lines[1:]
    if symmetry != "general" and height != width:
        raise ValueError(f"a {symmetry} matrix cannot be {height} by {width}")
    skew = int(symmetry == "skew-symmetric")
    if is_sparse:
        announced = stored[0]
        require_sparse_size(shape, announced)
    else:
        require_dense_size(shape)
        announced = (
            height * width if symmetry == "general" else height * (height + 1 - 2 * skew) // 2
        )
    require_count(announced, len(lines))

    table = real_columns(lines, 2 * is_sparse + _VALUES_PER_ENTRY[field])
    if not (finite := np.isfinite(table).all(axis=1)).all():
        raise ValueError(f"line {lines[np.argmin(finite)][0]}: the entry is not finite")
    values = table[:, -2] + 1j * table[:, -1] if field == "complex" else table[:, -1]
    notes = []
    if field == "pattern":
        values = np.ones(announced)
        notes.append(PATTERN)
    if is_sparse:
        rows, columns = positions(table, lines, shape)
        if repeats := announced - len(np.unique(rows * width + columns)):
            notes.append(f"{count_of(repeats, 'repeated entry', 'repeated entries')} added up")
    elif symmetry == "general":
        return [Variable.of("", values.reshape(shape, order="F"))]
    else:
        columns, rows = np.triu_indices(height, skew)
    if symmetry != "general":
        rows, columns, values = mirrored(rows, columns, values, symmetry, lines)
    matrix = from_triplets(rows, columns, values, shape)
    return [Variable.of("", matrix if is_sparse else matrix.toarray(), notes)]
