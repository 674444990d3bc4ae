"""Finding the matrices among the titles, headers and footnotes of a table.

Delimited text and spreadsheets share these rules. Dropping rows alone never turns a damaged
square matrix into a smaller square one, so titles are recognised freely.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.io.cells import ELLIPSIS
from kreisslib.io.contents import Variable, quoted
from kreisslib.io.labels import without_labels
from kreisslib.io.rows import Dialect, Row, to_matrix

# The rows of text above a matrix, and the rows of the matrix.
Block = tuple[list[Row], list[Row]]

_NAME = re.compile(r"(?:.*\b[Mm]atrix )?([A-Za-z]\w*)(?: [Mm]atrix)? ?[=:]?")
_TOTAL = re.compile(r"(?:grand |row |column )?(?:totals?|sum|summe|gesamt|somme)", re.I)
_NUMERAL = re.compile(r"[-+]?\.?[0-9]")
# Text that starts with a number, or holds a power of ten that may scale the matrix.
_NUMERIC_TEXT = re.compile(r"^[-+*×]?\s*[0-9]|[0-9][eE][-+]?[0-9]|10(?:\^|\*\*|⁻)|[x×*] ?100")
_TRIPLET_HEADERS = {("i", "j"), ("row", "col"), ("row", "column")}
_TRIPLETS = "lists rows, columns and values, save those as Matrix Market"
_PORTS = ("B", "C", "D")


def _is_prose(row: Row, body: list[Row]) -> bool:
    """Tell a title or a footnote that holds a number from a row of the matrix ``body``."""
    width = Counter(other.width for other in body).most_common(1)[0][0]
    is_mistyped = len(row.filled) == width and all(_NUMERAL.match(str(c)) for c in row.filled)
    if not row.words or is_mistyped:
        return False
    if 2 * sum(other.labels > 0 for other in body) > len(body):
        return len(body) >= width and (row.words > row.labels or row.width < width)
    return len(body) == width > 1 or (row.labels > 0 and len(row.filled) != width)


def _peel(rows: list[Row]) -> tuple[list[Row], list[Row], list[Row]]:
    """Split a run of rows with numbers into leading prose, the matrix, and trailing prose."""
    # The matrix reaches from the first to the last row of the kind that holds the most numbers.
    kinds = [
        (row.labels > 0, row.width) if row.words == row.labels < len(row.filled) else None
        for row in rows
    ]
    counts = Counter(kind for kind in kinds if kind is not None)
    # One number amid damaged rows is no evidence of a 1 by 1 matrix.
    if max((width * count for (_, width), count in counts.items()), default=0) < 2:
        return [], rows, []
    commonest = max(counts, key=lambda kind: (kind[1] * counts[kind], not kind[0]))
    first, last = kinds.index(commonest), len(rows) - kinds[::-1].index(commonest)
    body = rows[first:last]
    start, stop = 0, len(rows)
    while start < first and _is_prose(rows[start], body):
        start += 1
    while stop > last and _is_prose(rows[stop - 1], body):
        stop -= 1
    return rows[:start], rows[start:stop], rows[stop:]


def _name(titles: list[Row]) -> str:
    """Return the name that a title such as ``B`` or ``Matrix B:`` gives, perhaps above a header."""
    matches = [match for row in titles[-2:] if (match := _NAME.fullmatch(row.text))]
    # The header of a single column, "u1", looks like a name too.
    return min((match[1] for match in reversed(matches)), key=len, default="")


def _runs(rows: list[Row]) -> list[Block]:
    """Return each run of rows that hold numbers, with the text above it."""
    runs: list[Block] = [([], [])]
    for row in (row for row in rows if row.filled):
        # A row of dots belongs to the matrix, so that it is refused for what it is.
        is_dots = all(ELLIPSIS.fullmatch(str(cell)) for cell in row.filled)
        has_values = row.width > 0 or (is_dots and bool(runs[-1][1]))
        if runs[-1][1] and not has_values:
            runs.append(([], []))
        runs[-1][has_values].append(row)
    return runs


def _split_blocks(rows: list[Row]) -> tuple[list[Block], list[Row]]:
    """Return the blocks, and the text after the last."""
    runs = _runs(rows)
    # Lines such as "Reynolds number, 5000", set off by other text, are part of a title.
    wordy = [all(2 * row.words >= len(row.filled) for row in run) for _, run in runs]
    blocks: list[Block] = []
    text: list[Row] = []
    for (above, run), is_wordy in zip(runs, wordy, strict=True):
        text += above
        if not run or (is_wordy and not all(wordy) and len(_name(text)) != 1):
            text += run
            continue
        before, body, after = _peel(run)
        blocks.append((text + before, body))
        text = after
    return blocks, text


def _may_be_triplets(matrix: Matrix) -> bool:
    """Tell a table whose rows may be a sparse matrix's row, column and value."""
    if matrix.shape[1] != 3 or len(matrix) < 3:
        return False
    places = matrix[:, :2]
    are_indices = np.isin(places, np.arange(1, len(matrix) + 1)).all()
    return bool(are_indices) and len(np.unique(places, axis=0)) == len(matrix)


def _read_block(name: str, titles: list[Row], rows: list[Row], dialect: Dialect) -> Variable:
    header = titles[-1] if titles else None
    words = [str(cell).lower() for cell in header.filled] if header else []
    notes: list[str] = []
    try:
        if len(words) == len(rows[0].filled) == 3 and tuple(words[:2]) in _TRIPLET_HEADERS:
            raise ValueError(f"{rows[0].place}: if the table {_TRIPLETS}")
        if _TOTAL.fullmatch(str(rows[-1].filled[0])):
            raise ValueError(f"{rows[-1].place} holds totals; remove them")
        is_port = name.upper() in _PORTS
        matrix = to_matrix(without_labels(header, rows, not is_port, notes), dialect)
        if not is_port and _may_be_triplets(matrix):
            if len(matrix) > 3:
                raise ValueError(f"{len(matrix)} by 3 is not square; if it {_TRIPLETS}")
            notes.append(f"the table was read as 3 by 3; if it {_TRIPLETS}")
        return Variable.of(name, matrix, notes)
    except ValueError as error:
        return Variable.unreadable(name, error)


def read_table(rows: list[Row], dialect: Dialect, name: str = "") -> list[Variable]:
    """Return the matrices in ``rows``: one called ``name``, or several under their own titles."""
    blocks, footer = _split_blocks(rows)
    names = [name] if len(blocks) == 1 else [_name(titles) for titles, _ in blocks]
    if len(blocks) > 1 and not all(names):
        stray = blocks[max(names.index(""), 1)][0][0]
        cause = (
            f"{stray.place}: the text {quoted(stray.text)} interrupts the numbers; "
            "if these are several matrices, put the name of each on a line above it"
        )
        return [Variable.unreadable(name, cause)]
    variables = [
        _read_block(own, titles, body, dialect)
        for own, (titles, body) in zip(names, blocks, strict=True)
    ]
    skipped = [row for titles, _ in blocks for row in titles] + footer
    numeric = [row for row in skipped if row.width or _NUMERIC_TEXT.search(row.text)]
    if numeric and len(variables) == 1 and variables[0].is_scalar:
        # Here dropping rows did turn a damaged matrix into a square one.
        cause = f"{numeric[0].place}: {quoted(numeric[0].text)} is not a row of numbers"
        return [Variable.unreadable(name, cause)]
    notes = [f"{row.place} was skipped as text: {quoted(row.text)}" for row in numeric]
    return [replace(variable, notes=[*variable.notes, *notes[:3]]) for variable in variables]
