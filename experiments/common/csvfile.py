"""Result files: CSV at full precision, read back as numbers, truth values and text."""

from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

Row = dict[str, Any]

# A spreadsheet runs a cell that starts with one of these; an apostrophe makes it text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_OPTIONS: dict[str, Any] = {"keep_default_na": False, "na_values": ["", "nan"]}
# From 3.1 on, pandas reads every digit unasked.
if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
    _OPTIONS["float_precision"] = "round_trip"


def _text(cell: Any) -> str:
    cell = cell.item() if hasattr(cell, "item") else cell
    guard = "'" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else ""
    return "" if cell is None else f"{guard}{cell}"


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write ``table`` without its index; a missing value is an empty cell."""
    cells = table.astype(object).map(_text, na_action="ignore")
    cells.to_csv(path, index=False, lineterminator="\n")


def write_rows(path: Path, rows: Iterable[Mapping[str, Any]], header: Iterable[str] = ()) -> None:
    """Write ``rows`` under ``header`` and their other keys; None or no value is an empty cell."""
    cells = [{key: _text(cell) for key, cell in row.items()} for row in rows]
    table = pd.DataFrame(cells, columns=list(dict.fromkeys(chain(header, *cells))))
    table.to_csv(path, index=False, lineterminator="\n")


def write_quantities(path: Path, quantities: Mapping[str, Any]) -> None:
    """Write named numbers under the columns ``quantity`` and ``value``."""
    write_rows(path, ({"quantity": k, "value": float(v)} for k, v in quantities.items()))


def read_table(*paths: Path) -> pd.DataFrame:
    """Return a result file with every digit, or several files one below the other."""
    parts = [pd.read_csv(path, **_OPTIONS).replace("^'", "", regex=True) for path in paths]
    if len(parts) == 1:
        return parts[0]
    # As objects, whole numbers stay whole where another part lacks their column.
    return pd.concat([part.astype(object) for part in parts], ignore_index=True)


def select(table: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """Return the rows whose cells equal ``wanted``."""
    return table[table[list(wanted)].eq(list(wanted.values())).all(axis=1)]


def read_rows(path: Path, **wanted: Any) -> list[Row]:
    """Return the ``wanted`` rows of a result file as dictionaries, with None for an empty cell."""
    table = select(read_table(path), **wanted).astype(object)
    return table.where(table.notna(), None).to_dict("records")


def named(table: pd.DataFrame) -> dict[str, float]:
    """Return the named numbers of a table that ``write_quantities`` wrote."""
    return table.set_index("quantity")["value"].to_dict()
