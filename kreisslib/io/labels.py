"""Telling row and column labels from entries.

Dropping a row and a column could turn a damaged square matrix into a smaller square one, so a
column is dropped only on firm evidence that it holds labels.
"""

import re

from kreisslib.io.cells import is_value, parse_number
from kreisslib.io.contents import Labels, quoted
from kreisslib.io.rows import Cell, Row

_NUMBERED = re.compile(r"(\D+)([0-9]+)")
_REMARK = re.compile(r"(?!n/?a$|null$|none$)[^\W\d].*", re.I)


def _trim(rows: list[Row]) -> list[Row]:
    """Remove the columns at either side that are empty in every row."""
    first = min(row.cells.index(row.filled[0]) for row in rows)
    stop = max(len(row.cells) - row.cells[::-1].index(row.filled[-1]) for row in rows)
    return [row.cut(first, stop) for row in rows]


def _keys(cells: list[Cell]) -> list[object]:
    """Return labels in a form in which 1 equals 1.0."""
    numbers = [
        parse_number(str(cell).replace(",", ".")) if is_value(cell) else None for cell in cells
    ]
    return [cell if number is None else number for cell, number in zip(cells, numbers, strict=True)]


def _counts_from(cells: list[Cell]) -> int | None:
    """Return 0 or 1 if the cells are the whole numbers counted from there."""
    keys = _keys(cells)
    return next((k for k in (0, 1) if keys and keys == list(range(k, k + len(keys)))), None)


def _is_index(cells: list[Cell], entries: list[Cell]) -> bool:
    """Tell an unmarked row or column of counting numbers from entries, by their spelling."""
    fractional = [not re.fullmatch(r"[-+]?[0-9]*", str(cell)) for cell in entries]
    is_bare = len(cells) > 1 and all(str(cell).isdigit() for cell in cells)
    start = _counts_from(cells) if is_bare else None
    # Two entries 0, 1 begin every companion matrix; three that count from 0 are an index.
    signed = len(cells) > 2 and any(str(cell).startswith("-") for cell in entries)
    return any(fractional) or signed if start == 0 else start == 1 and all(fractional)


def _as_labels(cells: list[Cell]) -> list[str]:
    return [f"{key:.15g}" if isinstance(key, float) else str(key) for key in _keys(cells)]


def _is_symmetric(rows: list[Row]) -> bool:
    entries = [row.cells[1:] for row in rows]
    return entries == [list(column) for column in zip(*entries, strict=True)]


def _has_numbers_as_labels(top: Row, below: list[Row]) -> bool:
    """Tell numbers along both edges of a table whose corner is empty, text or absent."""
    if len(below) < 2 or len({len(row.cells) for row in below}) > 1:
        return False
    width = len(below[0].cells)
    has_corner = len(top.cells) == width and not is_value(top.cells[0])
    if not has_corner and len(top.cells) != width - 1:
        return False
    across, side = top.cells[has_corner:], [row.cells[0] for row in below]
    for first in 0, 1:
        counted = set(range(first, first + len(side)))
        if len(across) == len(side) and set(_keys(across)) == set(_keys(side)) == counted:
            return True
    if _counts_from(across) is not None and _counts_from(across) == _counts_from(side):
        return True
    # The edges of a symmetric matrix that has lost its first entry are equal too.
    return (
        _keys(across) == _keys(side)
        and len(set(side)) == len(side) > 1
        and not _is_symmetric(below)
    )


def _without_counters(header: Row | None, rows: list[Row], notes: list[str]) -> list[Row]:
    """Drop one row or column of numbers that is not marked as labels, if that leaves a square."""
    top, below = rows[0], rows[1:]
    n = len(below)
    if n > 1 and all(len(row.cells) == n for row in below):
        # Two equal numbers above two rows of two may be a third row, if they are spelt alike.
        is_apart = len(top.filled) < n or all("." in str(c) for row in below for c in row.cells)
        if is_apart and len(top.filled) < 3 and all(cell in (n, str(n)) for cell in top.filled):
            notes.append(f"{top.place} was read as the size of the matrix")
            return below
        if len(top.cells) == n and _is_index(top.cells, [c for r in below for c in r.cells]):
            notes.append(f"{top.place} was read as column numbers")
            return below
    if all(len(row.cells) == len(rows) + 1 for row in rows):
        side = [row.cells[0] for row in rows]
        entries = [cell for row in rows for cell in row.cells[1:]]
        titled = header is not None and n > 0 and len(header.filled) in (n + 1, n + 2)
        if _is_index(side, entries) or (titled and _counts_from(side) is not None):
            notes.append("the first column was read as row numbers")
            return [row.cut(1) for row in rows]
    return rows


def _without_left(
    header: Row | None, rows: list[Row], square: bool
) -> tuple[Row | None, list[Cell], list[Row]]:
    """Return the row of column labels, the row labels, and the rows of entries."""
    if header is not None and len(header.filled) > 1:
        aligned = _trim([header, *rows])
        side = [row.cells[0] for row in aligned[1:]]
        has_empty_corner = aligned[0].cells[0] == "" and "" not in side
        if has_empty_corner and all(len(row.filled) == len(header.filled) + 1 for row in rows):
            return header, side, [row.cut(1) for row in aligned[1:]]
    rows = _trim(rows)
    top, below = rows[0], rows[1:]
    if len(below) > 1 and all(row.labels for row in below):
        # Above labelled rows, a row of numbers without a label of its own labels the columns.
        is_numbered = _counts_from(top.filled[top.labels :]) is not None
        is_extra = square and len(below) == top.width == below[0].width > 1
        if (is_numbered or is_extra) if not top.labels else (is_numbered and is_extra):
            header, rows = top, below
    if all(row.labels for row in rows):
        # Where spaces divide the cells, a label of several words makes its row longer.
        shared = min(row.labels for row in rows)
        is_ragged = len({len(row.cells) for row in rows}) > 1
        side = [row.filled[0] for row in rows]
        return header, side, [row.cut(row.labels if is_ragged else shared) for row in rows]
    if _has_numbers_as_labels(top, below):
        return top, [row.cells[0] for row in below], [row.cut(1) for row in below]
    return header, [], rows


def without_labels(
    header: Row | None, rows: list[Row], square: bool, notes: list[str]
) -> tuple[list[Row], tuple[Labels, Labels]]:
    """Return the rows of entries and their labels, adding to ``notes`` what had to be inferred.

    Args:
        header: The last row of text above ``rows``, if there is one.
        rows: The rows that hold numbers.
        square: Whether only a square matrix makes sense here.
    """
    right: list[Cell] = []
    if len(rows) > 1 and all(
        _REMARK.fullmatch(str(row.filled[-1])) and not is_value(row.filled[-1]) for row in rows
    ):
        notes.append("the last column was skipped as text")
        right = [row.filled[-1] for row in rows]
        rows = [
            row.cut(0, len(row.cells) - 1 - row.cells[::-1].index(row.filled[-1])) for row in rows
        ]
        header = header.cut(0, len(rows[0].cells)) if header and len(header.filled) > 1 else None
    header, side, rows = _without_left(header if header and header.filled else None, rows, square)
    if square and not side:
        rows = _without_counters(header, rows, notes)
    height, width = len(rows), len(rows[0].cells)
    across = header.filled[-width:] if header and len(header.filled) >= width else []
    # A last column that repeats the header labels the rows.
    side = side or (right if set(right) == set(across) else [])
    if square and header is not None and height == width > 1:
        names = [str(cell) for cell in header.filled]
        is_series = all(map(_NUMBERED.fullmatch, names))
        if not (side or is_series) and len(names) == height and names != sorted(names):
            notes.append(f"the rows were taken to be in the columns' order, {quoted(header.text)}")
    return rows, (_as_labels(side) if len(side) == height else [], _as_labels(across))
