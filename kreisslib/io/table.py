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
from kreisslib.io.contents import Variable, describe_shape, quoted
from kreisslib.io.labels import without_labels
from kreisslib.io.meaning import is_setting
from kreisslib.io.rows import Dialect, Row, to_matrix

# The rows of text above a matrix, and the rows of the matrix.
Block = tuple[list[Row], list[Row]]

_NAME = re.compile(r"(?:.*\b[Mm]atrix )?([A-Za-z]\w*)(?: [Mm]atrix)? ?[=:]?")
_UNIT = re.compile(r"[(\[].*[)\]]|.+/.+|-")
_TOTAL = re.compile(r"(?:grand |row |column )?(?:totals?|sum|summe|gesamt|somme)", re.I)
_NUMERAL = re.compile(r"[-+]?\.?[0-9]")
# Text that starts with a number, or holds a power of ten that may scale the matrix.
_NUMERIC_TEXT = re.compile(r"^[-+*×]?\s*[0-9]|[0-9][eE][-+]?[0-9]|10(?:\^|\*\*|⁻)|[x×*] ?100")
_TRIPLET_HEADER = re.compile(
    r"(?:i j(?! k l)|[ij]?rows?\w* [ij]?col\w*|col\w* row\w*|from to|source target) \S+(?: \S+)?"
)
TRIPLETS = "lists rows, columns and values, save those as Matrix Market"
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


def may_be_triplets(matrix: Matrix) -> bool:
    """Tell a table whose rows may be a sparse matrix's row, column and real or complex value."""
    if matrix.shape[1] not in (3, 4) or len(matrix) < 3 or not matrix[:, 2:].any(axis=1).all():
        return False
    # Matrix Market without its banner starts with the size and the number of entries.
    places = matrix[int(matrix[0, 2] == len(matrix) - 1 and matrix[0, 0] == matrix[0, 1]) :, :2]
    are_indices = any(np.isin(places, np.arange(len(matrix)) + first).all() for first in (0, 1))
    return are_indices and len(np.unique(places, axis=0)) == len(places)


def _header(titles: list[Row], rows: list[Row]) -> Row | None:
    """Return the row of column labels: the last title, unless that holds units or the like."""
    side = {str(row.filled[0]).casefold() for row in rows}
    named = (t for t in titles[::-1] if side <= {str(cell).casefold() for cell in t.filled})
    if len(side) > 1 and (header := next(named, None)):
        return header
    if len(titles) > 1 and len(titles[-2].filled) >= len(units := titles[-1].filled) > 1:
        are_units = len(set(units)) < len(units) or _UNIT.fullmatch(str(units[-1]))
        return titles[-2 if are_units else -1]
    return titles[-1] if titles else None


def _read_block(name: str, titles: list[Row], rows: list[Row], dialect: Dialect) -> Variable:
    header = _header(titles, rows)
    words = [str(cell).lower() for cell in header.filled] if header else []
    notes: list[str] = []
    try:
        if len(words) in (3, 4) and _TRIPLET_HEADER.fullmatch(" ".join(words)):
            raise ValueError(f"{rows[0].place}: if the table {TRIPLETS}")
        if _TOTAL.fullmatch(str(rows[-1].filled[0])):
            raise ValueError(f"{rows[-1].place} holds totals; remove them")
        is_port = name.upper() in _PORTS
        rows, labels = without_labels(header, rows, not is_port, notes)
        matrix = to_matrix(rows, dialect)
        if not is_port and len(matrix) != matrix.shape[1] and may_be_triplets(matrix):
            raise ValueError(f"{describe_shape(matrix.shape)} is not square; if it {TRIPLETS}")
        return Variable.of(name, matrix, notes, labels)
    except ValueError as error:
        return Variable.unreadable(name, error)


def read_table(rows: list[Row], dialect: Dialect, name: str = "") -> list[Variable]:
    """Return the matrices in ``rows``: one called ``name``, or several under their own titles."""
    settings = [_setting(row) for row in rows]
    rows = [row for row, setting in zip(rows, settings, strict=True) if not setting]
    return _matrices(rows, dialect, name) + [setting for setting in settings if setting]


def _setting(row: Row) -> Variable | None:
    """Return the remark in a row such as ``Ts, 0.1`` or ``Sample time, 10, ms``."""
    if not 1 < len(row.filled) < 6 or not row.labels or row.width - row.words + row.labels != 1:
        return None
    name = " ".join(map(str, row.filled[: row.labels]))
    value = " ".join(map(str, row.filled[row.labels :]))
    return (
        Variable.remark(name.rstrip(" =:"), value.removesuffix(" s")) if is_setting(name) else None
    )


def _matrices(rows: list[Row], dialect: Dialect, name: str) -> list[Variable]:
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
