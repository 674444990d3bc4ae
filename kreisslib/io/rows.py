"""Rows of cells, as text and spreadsheets give them, and their conversion to a matrix."""

import cmath
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.io.cells import ELLIPSIS, choose_decimal, is_value, parse_with_mark
from kreisslib.io.contents import count_of, quoted

Cell = str | float


@dataclass(frozen=True)
class Row:
    """The cells of one line, stripped of spaces, and where the user finds that line."""

    place: str
    cells: list[Cell]

    @cached_property
    def filled(self) -> list[Cell]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell != ""]

    @cached_property
    def words(self) -> int:
        """The number of cells of text."""
        return sum(not is_value(cell) for cell in self.filled)

    @cached_property
    def labels(self) -> int:
        """The number of cells of text before the first value."""
        return next((k for k, cell in enumerate(self.filled) if is_value(cell)), len(self.filled))

    @property
    def width(self) -> int:
        """The number of cells from the first value on."""
        return len(self.filled) - self.labels

    @property
    def text(self) -> str:
        return " ".join(map(str, self.filled))

    def cut(self, start: int, stop: int | None = None) -> "Row":
        """Return the row with only the cells from ``start`` to ``stop``."""
        return Row(self.place, self.cells[start:stop])


@dataclass(frozen=True)
class Dialect:
    """How to read the numbers of a table.

    Attributes:
        decimal: The decimal mark, or None to infer it.
        separator: What divided the cells; ``";"`` also stands for a spreadsheet's own cells.
    """

    decimal: str | None = None
    separator: str = " "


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
