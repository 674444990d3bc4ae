"""Excel workbooks. Each sheet is a table, named after the sheet."""

import warnings
from dataclasses import replace
from typing import IO, Any

from kreisslib.io.contents import MAX_ENTRIES, Variable, damage_reported
from kreisslib.io.decoding import plain_characters
from kreisslib.io.delimited import unfolded
from kreisslib.io.rows import Cell, Dialect, Row
from kreisslib.io.table import read_table


def _cell(value: Any) -> Cell:
    # Whole numbers stay int: their spelling helps to tell row numbers from entries.
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else plain_characters(str(value)).strip()


def _sheets(stream: IO[bytes], *, computed: bool) -> dict[str, dict[int, tuple[Any, ...]]]:
    """Return the rows that are not empty, by sheet and number: results, or else formulas."""
    from openpyxl import load_workbook

    stream.seek(0)
    workbook = load_workbook(stream, read_only=True, data_only=computed, keep_links=False)
    sheets: dict[str, dict[int, tuple[Any, ...]]] = {}
    cells = 0
    for sheet in workbook.worksheets:
        # The announced extent may be stale or absurd; the cells themselves decide.
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = {}
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if (cells := cells + max(len(values), 100)) > 2 * MAX_ENTRIES:
                raise ValueError("the cells spread over too large a range")
            if any(value is not None for value in values):
                rows[number] = values
    return sheets


def _first_uncomputed(formulas: dict[int, tuple[Any, ...]], values: dict[int, Any]) -> str:
    from openpyxl.utils import get_column_letter

    for number, row in formulas.items():
        results = values.get(number, ())
        for k, formula in enumerate(row):
            if formula is not None and (k >= len(results) or results[k] is None):
                return f"{get_column_letter(k + 1)}{number}"
    return ""


def read_workbook(stream: IO[bytes], decimal: str | None) -> list[Variable]:
    """Return the matrices on the sheets of an ``.xlsx`` file, using formulas' stored results."""
    with damage_reported("Excel workbook"), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which holds a number.
        warnings.simplefilter("ignore")
        values, formulas = _sheets(stream, computed=True), _sheets(stream, computed=False)
    sheets = {}
    for title, cells in values.items():
        name = title.strip()
        if place := _first_uncomputed(formulas[title], cells):
            cause = (
                f"cell {place} holds a formula with no stored result; "
                "open the workbook in a spreadsheet program and save it again"
            )
            sheets[name] = [Variable.unreadable(name, cause)]
            continue
        width = max(map(len, cells.values()), default=0)
        rows = [
            Row(f"sheet row {number}", [*map(_cell, row), *[""] * (width - len(row))])
            for number, row in cells.items()
        ]
        tables = read_table(rows, Dialect(decimal, ";"), name)
        if tables := unfolded(rows, tables, decimal, name) or tables:
            sheets[name] = tables
    return [
        replace(table, name=f"{name}.{table.name}") if len(tables) > 1 < len(sheets) else table
        for name, tables in sheets.items()
        for table in tables
    ]
