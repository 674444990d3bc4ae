"""From rows of cells to matrices: titles, row and column labels, and the entries themselves.

Delimited text and spreadsheets share these rules. Dropping rows alone never turns a damaged
square matrix into a smaller square one, so titles are recognised freely; a column is dropped
only on firm evidence that it holds labels.
"""

import cmath
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from kreisslib.analysis.checks import Matrix
from kreisslib.io.cells import ELLIPSIS, choose_decimal, is_value, parse_with_mark
from kreisslib.io.contents import Variable, count_of, quoted

Cell = str | float

_NAME = re.compile(r"(?:.*\b[Mm]atrix )?([A-Za-z]\w*)(?: [Mm]atrix)? ?[=:]?")
_TOTAL = re.compile(r"(?:grand |row |column )?(?:totals?|sum|summe|gesamt|somme)", re.I)
_TRIPLET_HEADERS = {("i", "j"), ("row", "col"), ("row", "column")}


@dataclass(frozen=True)
class Row:
    """The cells of one line, stripped of spaces, and where the user finds that line."""

    place: str
    cells: list[Cell]


@dataclass(frozen=True)
class Dialect:
    """How to read the numbers of a table.

    Attributes:
        decimal: The decimal mark, or None to infer it.
        separator: What divided the cells; ``";"`` also stands for a spreadsheet's own cells.
    """

    decimal: str | None = None
    separator: str = " "


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _label_count(row: Row) -> int:
    """Count the cells of text before a row's first value."""
    filled = _filled(row)
    return next((k for k, cell in enumerate(filled) if is_value(cell)), len(filled))


def _value_count(row: Row) -> int:
    return len(_filled(row)) - _label_count(row)


def _trim(rows: list[Row]) -> list[Row]:
    """Remove the columns at either side that are empty in every row."""
    used = [[k for k, cell in enumerate(row.cells) if cell != ""] for row in rows]
    first, last = min(ks[0] for ks in used), max(ks[-1] for ks in used)
    return [replace(row, cells=row.cells[first : last + 1]) for row in rows]


def _is_prose(row: Row, body: list[Row]) -> bool:
    """Tell a title or a footnote that holds a number from a row of the matrix ``body``."""
    filled = _filled(row)
    labels = _label_count(row)
    words = sum(not is_value(cell) for cell in filled)
    if not words or not body:
        return False
    width = Counter(map(_value_count, body)).most_common(1)[0][0]
    if 2 * sum(_label_count(other) > 0 for other in body) > len(body):
        return len(body) >= width and (words > labels or len(filled) - labels != width)
    return len(body) == width or (labels > 0 and len(filled) != width)


def _peel(rows: list[Row]) -> tuple[list[Row], list[Row], list[Row]]:
    """Split a run of rows with numbers into leading prose, the matrix, and trailing prose."""
    clean = [k for k, row in enumerate(rows) if all(map(is_value, _filled(row)))]
    if not clean or len(rows) - len(clean) > max(len(clean), _value_count(rows[-1]) - 1):
        # The rows are labelled: the matrix is the rows with the commonest count of values.
        tidy = [
            k for k, row in enumerate(rows) if all(map(is_value, _filled(row)[_label_count(row) :]))
        ]
        counts = Counter(_value_count(rows[k]) for k in tidy)
        width = max(counts, key=lambda count: count * counts[count], default=0)
        if not clean or width > _value_count(rows[clean[0]]):
            clean = [k for k in tidy if _value_count(rows[k]) == width] or [0, len(rows) - 1]
    body = rows[clean[0] : clean[-1] + 1]
    start, stop = 0, len(rows)
    while start < clean[0] and _is_prose(rows[start], body):
        start += 1
    while stop > clean[-1] + 1 and _is_prose(rows[stop - 1], body):
        stop -= 1
    return rows[:start], rows[start:stop], rows[stop:]


def _counts_from(cells: list[Cell]) -> int | None:
    """Return 0 or 1 if the cells are the bare whole numbers counted from there."""
    for start in (0, 1):
        if cells and all(cell in (k, str(k)) for k, cell in enumerate(cells, start)):
            return start
    return None


def _is_index(cells: list[Cell], entries: list[Cell]) -> bool:
    """Tell an unmarked row or column of counting numbers from entries, by their spelling."""
    fractional = [not re.fullmatch(r"[-+]?[0-9]*", str(cell)) for cell in entries]
    start = _counts_from(cells) if len(cells) > 1 else None
    return any(fractional) if start == 0 else start == 1 and all(fractional)


def _without_labels(
    header: Row | None, rows: list[Row], square: bool, notes: list[str]
) -> list[Row]:
    """Return the rows of entries. ``square`` says that only a square matrix makes sense."""
    if header is not None and len(_filled(header)) > 1:
        aligned = _trim([header, *rows])
        corner_is_empty = aligned[0].cells[0] == "" and all(r.cells[0] != "" for r in aligned[1:])
        if corner_is_empty and len(_filled(header)) == len(rows[0].cells) - 1:
            return [replace(row, cells=row.cells[1:]) for row in aligned[1:]]
    rows = _trim(rows)
    top, below = rows[0], rows[1:]
    side = [row.cells[0] for row in below]
    if below and all(_label_count(row) for row in below):
        # Beside labelled rows, a first row without a label of its own numbers the columns.
        numbered = _counts_from(_filled(top)[_label_count(top) :]) is not None
        if not _label_count(top):
            is_header = top.cells[0] == "" or len(top.cells) == _value_count(below[0])
            rows = below if is_header and (numbered or len(below) == _value_count(top)) else rows
        elif numbered and square and len(below) == _value_count(top):
            rows = below
    if all(_label_count(row) for row in rows):
        # A label of several words spans several cells only where spaces divide them.
        shared = min(map(_label_count, rows))
        ragged = len({len(row.cells) for row in rows}) > 1
        return [replace(r, cells=r.cells[_label_count(r) if ragged else shared :]) for r in rows]
    if below and len({len(row.cells) for row in below}) == 1:
        width = len(below[0].cells)
        has_corner = len(top.cells) == width and not is_value(top.cells[0])
        across = top.cells[1:] if has_corner else top.cells
        if (has_corner or len(top.cells) == width - 1) and (
            (_counts_from(across) is not None and _counts_from(across) == _counts_from(side))
            or (across == side and len(set(side)) == len(side) > 1 and not _may_be_entries(below))
        ):
            return [replace(row, cells=row.cells[1:]) for row in below]
    if square and len({len(row.cells) for row in rows}) <= 2:
        return _without_counters(header, rows, notes)
    return rows


def _may_be_entries(rows: list[Row]) -> bool:
    """Tell whether a first column that repeats the first row may be a symmetric matrix's."""
    inner = [row.cells[1:] for row in rows]
    return inner == [list(column) for column in zip(*inner, strict=True)]


def _without_counters(header: Row | None, rows: list[Row], notes: list[str]) -> list[Row]:
    """Drop one row or column of numbers that is not marked as labels but must be."""
    top, below = rows[0], rows[1:]
    n = len(below)
    if n > 1 and all(len(row.cells) == n for row in below):
        if len(top.cells) <= 2 and all(cell in (n, str(n)) for cell in _filled(top)):
            notes.append(f"{top.place} was read as the size of the matrix")
            return below
        if len(top.cells) == n and _is_index(top.cells, [c for r in below for c in r.cells]):
            notes.append(f"{top.place} was read as column numbers")
            return below
    if all(len(row.cells) == len(rows) + 1 for row in rows):
        side = [row.cells[0] for row in rows]
        entries = [cell for row in rows for cell in row.cells[1:]]
        titled = header is not None and len(_filled(header)) >= max(len(rows), 2)
        if _is_index(side, entries) or (titled and _counts_from(side) is not None):
            notes.append("the first column was read as row numbers")
            return [replace(row, cells=row.cells[1:]) for row in rows]
    return rows


def _points_may_group(texts: list[str], separator: str) -> bool:
    """Tell whether 1.500 could be a German or Italian 1500 in this table."""
    if separator == "\t":
        # A program that pads 1.5 to 1.500 would have padded the whole numbers too.
        padded = any("." in text and text.endswith("0") for text in texts)
        return padded and any(re.fullmatch(r"-?[1-9][0-9]*", text) for text in texts)
    return separator == ";"


def to_matrix(rows: list[Row], dialect: Dialect) -> Matrix:
    """Return the matrix whose entries are exactly these cells.

    Raises:
        ValueError: For rows of unequal length or a cell that is not a finite number.
    """
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for i, row in enumerate(rows, 1):
        if any(isinstance(cell, str) and ELLIPSIS.fullmatch(cell) for cell in row.cells):
            raise ValueError(f"{row.place}: dots stand for entries that were left out of the print")
        if len(row.cells) != width:
            found = count_of(len(row.cells), "value")
            raise ValueError(f"{row.place}: row {i} has {found}, not {width}")
    decimal = dialect.decimal
    if decimal is None:
        texts = [cell for row in rows for cell in row.cells if isinstance(cell, str)]
        may_group = _points_may_group(texts, dialect.separator)
        marked = (
            (f"{row.place}, column {j}", cell)
            for row in rows
            for j, cell in enumerate(row.cells, 1)
            if isinstance(cell, str) and ("," in cell or "." in cell)
        )
        in_doubt = may_group or any("," in text for text in texts)
        decimal = choose_decimal(marked, may_group) if in_doubt else "."
    matrix = np.empty((len(rows), width), dtype=complex)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row.cells):
            value = parse_with_mark(cell, decimal) if isinstance(cell, str) else cell
            if value is None or not cmath.isfinite(value):
                cause = "not finite" if value is not None else f"not a number: {quoted(cell)}"
                cause = "empty" if cell == "" else cause
                raise ValueError(f"{row.place}: row {i + 1}, column {j + 1} is {cause}")
            matrix[i, j] = value
    return matrix if matrix.imag.any() else matrix.real.copy()


def _split_blocks(rows: list[Row]) -> tuple[list[tuple[list[Row], list[Row]]], list[Row]]:
    """Return each run of numbers with the text above it, and the text after the last run."""
    runs: list[tuple[list[Row], list[Row]]] = [([], [])]
    for row in filter(_filled, rows):
        # A row of dots belongs to the matrix, so that it is refused for what it is.
        has_values = _value_count(row) > 0 or (
            bool(runs[-1][1]) and all(ELLIPSIS.fullmatch(str(cell)) for cell in _filled(row))
        )
        if runs[-1][1] and not has_values:
            runs.append(([], []))
        runs[-1][has_values].append(row)
    blocks: list[tuple[list[Row], list[Row]]] = []
    text: list[Row] = []
    for above, run in runs:
        text += above
        # Lines such as "Reynolds number, 5000" with other text under them are part of a title.
        is_title = all(_label_count(row) and _value_count(row) < 2 for row in run)
        is_title |= all(2 * sum(map(is_value, _filled(r))) <= len(_filled(r)) for r in run)
        if not run or (is_title and len(runs) > 1 and _name(text) not in tuple("ABCDE")):
            text += run
            continue
        before, body, after = _peel(run)
        blocks.append((text + before, body))
        text = after
    return blocks, text


def _name(titles: list[Row]) -> str:
    """Return the name that the last title of one cell gives, as in ``B`` or ``Matrix B:``."""
    for row in reversed(titles[-2:]):
        if match := _NAME.fullmatch(" ".join(map(str, _filled(row)))):
            return match[1]
    return ""


def _read_block(name: str, titles: list[Row], rows: list[Row], dialect: Dialect) -> Variable:
    header = titles[-1] if titles else None
    words = [str(cell).lower() for cell in _filled(header)] if header else []
    notes: list[str] = []
    try:
        if len(words) == len(rows[0].cells) == 3 and tuple(words[:2]) in _TRIPLET_HEADERS:
            raise ValueError("lists rows, columns and values; save those as Matrix Market")
        if _TOTAL.fullmatch(str(_filled(rows[-1])[0])):
            raise ValueError(f"{rows[-1].place} holds totals; remove them")
        entries = _without_labels(header, rows, name.upper() not in tuple("BCD"), notes)
        return Variable.of(name, to_matrix(entries, dialect), notes)
    except ValueError as error:
        return Variable.unreadable(name, error)


def read_table(rows: list[Row], dialect: Dialect, name: str = "") -> list[Variable]:
    """Return the matrices in ``rows``: one called ``name``, or several under their own titles."""
    blocks, footer = _split_blocks(rows)
    names = [name] if len(blocks) == 1 else [_name(titles) for titles, _ in blocks]
    if len(blocks) > 1 and not all(names):
        titles = next(
            block[0] for block, own in zip(blocks[1:], [*names[1:-1], ""], strict=True) if not own
        )
        stray = titles[0]
        cause = (
            f"{stray.place}: the text {quoted(_filled(stray)[0])} interrupts the numbers; "
            "if these are several matrices, put the name of each on a line above it"
        )
        return [Variable.unreadable(name, cause)]
    variables = [
        _read_block(own, titles, body, dialect)
        for own, (titles, body) in zip(names, blocks, strict=True)
    ]
    skipped = [row for titles, _ in blocks for row in titles] + footer
    notes = [
        f"{row.place} was skipped as text: {quoted(' '.join(map(str, _filled(row))))}"
        for row in skipped
        if any(character.isdigit() for character in str(_filled(row)[0])[:2].lstrip("x"))
        or _value_count(row)
    ]
    return [replace(variable, notes=[*variable.notes, *notes[:3]]) for variable in variables]
