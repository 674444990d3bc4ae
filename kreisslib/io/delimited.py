"""Dividing lines of text into cells: CSV in its dialects, and columns set off by spaces."""

import csv
import re

from kreisslib.io.cells import UNIT, UNSIGNED, is_value
from kreisslib.io.contents import Variable
from kreisslib.io.rows import Dialect, Row
from kreisslib.io.table import read_table

Line = tuple[int, str]

# The last lines of a table show its separator; the first may be a long title.
_SAMPLE_LINES = 50
_QUOTED = re.compile(r'"[^"]*"')
_ANY_SEPARATOR = re.compile(r"[\s,;|&\"']+")
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[,;\t]*', re.I)
# Two numbers with only spaces between them, the second not an imaginary part.
_SPACED_NUMBERS = re.compile(r"[0-9.ij)]\s+[-+(]?[0-9.][0-9.e+-]*(?![0-9.e+ij-])", re.I)
_PAIR = re.compile(rf"\( *([-+]?{UNSIGNED}) *, *([-+]?{UNSIGNED}) *\)", re.I)
_SIZE = r"(?:(?:[0-9.,]+(?:[edq][-+]?[0-9]+)?|inf|nan)(?: ?\*)?)?"
_SPACED_SIGN = re.compile(rf"(?<=[0-9.fn]) *([-+]) +(?={_SIZE}{UNIT}\b)", re.I)
_LEADING_SIGN = re.compile(rf"(?<=[0-9.fn]) +([-+])(?={_SIZE}{UNIT}\b)", re.I)
# A Fortran field that is full leaves no space before the next minus sign.
_GLUED = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9]+(?:[ed][-+]?[0-9]+)?(?:[\s-]|$))", re.I)
_WORD = re.compile(r'"[^"]*"|\([^()]*\)(?!\S)|\S+')


def join_complex(text: str, *, eagerly: bool) -> str:
    """Close up ``1 + 2i``; and if ``eagerly``, also ``1 +2i``, which may be two numbers."""
    text = _SPACED_SIGN.sub(r"\1", text)
    return _LEADING_SIGN.sub(r"\1", text) if eagerly else text


def join_pairs(text: str) -> str:
    """Rewrite the complex numbers ``(1.0,2.0)`` of Fortran, C++ and Octave as ``1.0+2.0j``."""
    return _PAIR.sub(lambda pair: f"{pair[1]}+{pair[2].removeprefix('+')}j", text)


def _refuse_indexed_pairs(lines: list[Line]) -> None:
    """Refuse pairs in which one part counts the columns: they are no complex numbers."""
    rows = [
        (number, pairs) for number, text in lines if "(" in text and (pairs := _PAIR.findall(text))
    ]
    for part in (0, 1) if any(len(pairs) > 1 for _, pairs in rows) else ():
        indices = [[int(p[part]) if p[part].isdigit() else -1 for p in pairs] for _, pairs in rows]
        if all(row == sorted(set(row)) and 0 <= row[0] <= row[-1] <= len(rows) for row in indices):
            raise ValueError(
                f"line {rows[0][0]}: the pairs may be a column and a value, or a complex number; "
                "save a sparse matrix as Matrix Market, and write complex numbers as 1+2i"
            )


def _rank(text: str) -> int:
    """Rank a line as evidence: 2 if it is mostly numbers, 1 if it has any, else 0."""
    words = [word for word in _ANY_SEPARATOR.split(text) if word]
    numbers = sum(map(is_value, words))
    return 2 if numbers > max(len(words) / 2, 1) else min(numbers, 1)


def _separator(texts: list[str]) -> str:
    """Return the separator of most lines of numbers; titles may hold any character."""
    ranked = [(_rank(text), text) for text in texts[-_SAMPLE_LINES:]]
    best = max((rank for rank, _ in ranked), default=0)
    sample = [_QUOTED.sub("0", text).strip(" ") for rank, text in ranked if rank == best]

    def is_common(pattern: str | re.Pattern[str]) -> bool:
        return 2 * sum(bool(re.search(pattern, text)) for text in sample) >= max(len(sample), 1)

    if is_common(r"[0-9.], *\t"):
        return ","
    # A semicolon only at the end of a line closes a row, as in MATLAB.
    for separator, pattern in (";", r";.|^[^\s,]*;"), ("\t", r"\S *\t"), ("&", "&"), ("|", r"\|"):
        if is_common(pattern):
            return separator
    return "," if is_common(",") and not is_common(_SPACED_NUMBERS) else " "


def _clean(cell: str) -> str:
    """Remove the quotes, and the marks with which spreadsheets keep a number as text."""
    cell = cell.strip()
    if cell[:1] in ("'", '"', "=", "$"):
        match = re.fullmatch(r"""=?"(.*)"|'(.*?)'?|\$(.*)\$""", cell)
        return match[match.lastindex or 0].strip() if match else cell
    return cell


def _split(lines: list[Line], separator: str, eagerly: bool = False) -> list[Row]:
    if separator != ";":
        lines = [(number, text.rstrip(" ").removesuffix(";")) for number, text in lines]
    if separator == " ":
        words = ((k, _WORD.findall(join_complex(text, eagerly=eagerly))) for k, text in lines)
        return [Row(f"line {number}", [*map(_clean, cells)]) for number, cells in words]
    reader = csv.reader(
        (text + "\n" for _, text in lines), delimiter=separator, skipinitialspace=True, strict=False
    )
    rows, start = [], 0
    try:
        for cells in reader:
            rows.append(Row(f"line {lines[start][0]}", [*map(_clean, cells)]))
            start = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {lines[start][0]}: {error}") from error
    return rows


def _is_square(variables: list[Variable]) -> bool:
    tables = [variable for variable in variables if variable.text is None]
    shape = tables[0].shape if len(tables) == 1 else None
    return shape is not None and shape[0] == shape[1]


def unfolded(
    rows: list[Row], found: list[Variable], decimal: str | None, name: str
) -> list[Variable]:
    """Return the square matrix that lies in one column, a whole line to a cell, or nothing.

    A spreadsheet that expects another separator opens a CSV file so. ``found`` is what ``rows``
    give as they stand: a column of numbers with decimal commas stays a column.
    """
    if any(v.shape for v in found if v.text is None) or any(len(row.filled) > 1 for row in rows):
        return []
    lines = [(int(row.place.split()[-1]), row.text) for row in rows]
    separator = _separator([text for _, text in lines])
    variables = read_table(_split(lines, separator), Dialect(decimal, separator), name)
    return variables if _is_square(variables) else []


def read_delimited(lines: list[Line], decimal: str | None, name: str = "") -> list[Variable]:
    """Return the matrices in numbered lines of delimited text, finding the separator."""
    _refuse_indexed_pairs(lines)
    lines = [(number, join_pairs(text)) for number, text in lines if text.strip()]
    if lines and (hint := _SEPARATOR_HINT.fullmatch(lines[0][1])):
        separator, lines = hint[1], lines[1:]
    else:
        separator = _separator([text for _, text in lines])
    if separator == ";" and len(lines) == 1 and not name:
        # One line cannot be a square table, so its semicolons end rows: "1 2; 3 4".
        number, text = lines[0]
        rows = read_delimited([(number, part) for part in text.split(";")], decimal)
        if _is_square(rows):
            return rows
    rows_of_cells = _split(lines, separator)
    variables = read_table(rows_of_cells, Dialect(decimal, separator), name)
    if _is_square(variables) or sum(v.text is None for v in variables) > 1:
        return variables
    if inner := unfolded(rows_of_cells, variables, decimal, name):
        return inner
    # Tabs that align columns by eye give rows of unequal length; a spreadsheet's never do.
    numeric = [row for row in rows_of_cells if row.width and row.words == row.labels]
    aligned = separator == "\t" and len({len(row.cells) for row in numeric}) > 1
    if separator == " " or aligned:
        parted = [(number, _GLUED.sub(" ", text)) for number, text in lines]
        for texts, eagerly in (lines, False), (lines, True), (parted, False):
            other = read_table(_split(texts, " ", eagerly), Dialect(decimal), name)
            if _is_square(other):
                return other
    return variables
