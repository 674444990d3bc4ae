"""Result files: CSV at full precision, read back as numbers, truth values and text."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

Row = dict[str, Any]

# A spreadsheet runs a cell that starts with one of these; an apostrophe makes it text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_WORDS = {"True": True, "False": False, "": None}


def _encode(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def _decode(text: str) -> Any:
    if text.startswith("'"):
        return text[1:]
    if text in _WORDS:
        return _WORDS[text]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text


def write_rows(path: Path, rows: Iterable[Mapping[str, Any]], header: Iterable[str] = ()) -> None:
    """Write ``rows`` under ``header`` and their other keys; None or no value is an empty cell."""
    rows = list(rows)
    columns = list(dict.fromkeys([*header, *(column for row in rows for column in row)]))
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _encode(value) for key, value in row.items()} for row in rows)


def read_rows(path: Path) -> list[Row]:
    """Return the rows of a file that ``write_rows`` wrote."""
    with path.open(newline="", encoding="utf-8") as stream:
        return [{k: _decode(v) for k, v in row.items()} for row in csv.DictReader(stream)]


def write_quantities(path: Path, quantities: Mapping[str, Any]) -> None:
    """Write named numbers under the columns ``quantity`` and ``value``."""
    write_rows(path, ({"quantity": k, "value": float(v)} for k, v in quantities.items()))


def read_quantities(path: Path) -> dict[str, float]:
    """Return the named numbers of a file that ``write_quantities`` wrote."""
    return {row["quantity"]: row["value"] for row in read_rows(path)}


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """Return the rows whose cells equal ``wanted``."""
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def columns(rows: list[Row], *names: str) -> list[list[Any]]:
    """Return the named columns, each as a list."""
    return [[row[name] for row in rows] for name in names]
