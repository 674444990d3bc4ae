"""JSON: a matrix as a list of rows or a pandas table, or an object whose members are such.

``pandas.read_json`` must be told the layout, and reads missing entries and dates without a word.
"""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.io.cells import parse_number
from kreisslib.io.contents import (
    MAX_CELLS,
    MAX_DEPTH,
    MAX_VARIABLES,
    Variable,
    count_of,
    describe_shape,
    quoted,
    split_name,
)
from kreisslib.io.meaning import is_setting, mentions

_FRAME_KEYS = ("data", "index", "columns", "schema", "index_names", "column_names")
_BY_COLUMNS = (
    "the outer keys were read as columns, as pandas writes them by default; "
    "if the file was written with orient='index', this is the transpose"
)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {quoted(key)} occurs twice")
        members[key] = value
    return members


def _parts(value: Any) -> tuple[Any, Any] | None:
    """Return the real and imaginary parts of an object that holds just those."""
    if isinstance(value, dict):
        lowered = {key.lower(): part for key, part in value.items()}
        for real, imaginary in ("real", "imag"), ("re", "im"):
            if lowered.keys() == {real, imaginary}:
                return lowered[real], lowered[imaginary]
    return None


def _entry(value: Any, place: str) -> complex:
    if isinstance(value, float):
        return value
    if isinstance(value, str) and (number := parse_number(value.strip())) is not None:
        return number
    if (parts := _parts(value)) and all(isinstance(part, float) for part in parts):
        return complex(*parts)
    shown = quoted(value if isinstance(value, str) else json.dumps(value))
    raise ValueError(f"{place} is " + ("empty" if value is None else f"not a number: {shown}"))


def _array(value: Any) -> Matrix:
    if parts := _parts(value):
        real, imaginary = map(_array, parts)
        if real.shape != imaginary.shape:
            raise ValueError("the real and imaginary parts differ in shape")
        return real + 1j * imaginary
    if not isinstance(value, list):
        return np.array([[_entry(value, "the value")]])
    if not any(isinstance(row, list) for row in value):
        return np.array([_entry(entry, f"entry {k}") for k, entry in enumerate(value, 1)])
    rows = [row if isinstance(row, list) else [row] for row in value]
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise ValueError(f"row {i} has {count_of(len(row), 'value')}, not {len(rows[0])}")
    return np.array(
        [
            [_entry(entry, f"row {i}, column {j}") for j, entry in enumerate(row, 1)]
            for i, row in enumerate(rows, 1)
        ]
    )


def _is_text(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(isinstance(item, str) and _is_text(item) for item in value)
    return isinstance(value, str) and parse_number(value.strip()) is None


def _is_object(value: Any) -> bool:
    return isinstance(value, dict) and not _parts(value)


def _is_flat(value: Any) -> bool:
    """Tell an object whose members are single entries."""
    return _is_object(value) and not any(
        isinstance(v, list) or _is_object(v) for v in value.values()
    )


def _is_grid(lines: list[Any]) -> bool:
    return bool(lines) and all(
        _is_flat(line) and line and line.keys() == lines[0].keys() for line in lines
    )


def _frame(name: str, value: Any) -> tuple[Any, list[Any], list[Any], list[str]] | None:
    """Return the rows, row labels, column labels and notes of what pandas' ``to_json`` writes."""
    is_matrix = split_name(name)[1].upper() in ("", *"ABCDEMW")
    if _is_object(value) and isinstance(value.get("data"), list):
        index, columns = value.get("index", []), value.get("columns")
        if isinstance(columns, list) and isinstance(index, list):
            return value["data"], index, columns, []
        if _is_object(value.get("schema")) and _is_grid(value["data"]):
            return _records(value["data"], value["schema"].get("primaryKey"))
    if isinstance(value, list) and is_matrix and _is_grid(value) and "A" not in value[0]:
        return _records(value, None)
    if _is_object(value) and _is_grid(lines := list(value.values())):
        index = list(lines[0])
        if (len(index) > 1 and set(index) == set(value)) or (is_matrix and "A" not in index):
            return [[line[k] for line in lines] for k in index], index, list(value), [_BY_COLUMNS]
    return None


def _records(lines: list[Any], keys: Any) -> tuple[Any, list[Any], list[Any], list[str]]:
    """Return a table of one object a row, which a key or a column of text may label."""
    texts = [
        key for key in lines[0] if key == "index" or all(_is_text(line[key]) for line in lines)
    ]
    side = [key for key in lines[0] if key in (keys if isinstance(keys, list) else texts[:1])]
    columns = [key for key in lines[0] if key not in side]
    index = [" ".join(_label(line[key]) for key in side) for line in lines] if side else []
    return [[line[key] for key in columns] for line in lines], index, columns, []


def _label(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _labelled(
    name: str, rows: Any, index: list[Any], columns: list[Any], notes: list[str]
) -> Variable:
    array = _array(rows)
    if array.shape != (len(index) or len(array), len(columns)):
        raise ValueError(f"{describe_shape(array.shape)} does not fit its index and columns")
    return Variable.of(name, array, notes, ([*map(_label, index)], [*map(_label, columns)]))


def _walk(name: str, value: Any, depth: int) -> Iterator[Variable]:
    try:
        if frame := _frame(name, value):
            yield _labelled(name or "data" * ("data" in value), *frame)
            is_wrapped = isinstance(value, dict) and isinstance(value.get("data"), list)
            value = {k: v for k, v in value.items() if k not in _FRAME_KEYS} if is_wrapped else {}
        is_list = isinstance(value, list) and value and all(map(_is_object, value))
        if (is_list or _is_object(value)) and depth >= MAX_DEPTH:
            yield Variable.unsearched(name)
        elif _is_object(value) and "value" in value and is_setting(str(value.get("name"))):
            yield from _walk(f"{name}.{value['name']}.value".lstrip("."), value["value"], depth + 1)
        elif _is_object(value):
            for key, member in value.items():
                yield from _walk(f"{name}.{key}" if name else key, member, depth + 1)
        elif is_list:
            for k, member in enumerate(value, 1):
                yield from _walk(f"{name}({k})" if len(value) > 1 else name, member, depth + 1)
        elif _is_text(value) and split_name(name)[1].upper() in tuple("ABCDE"):
            yield Variable.unreadable(name, "is text, not a list of rows")
        elif isinstance(value, bool) and split_name(name)[1] == "dt":
            # python-control marks an unspecified sample time with dt = True.
            yield Variable.of(name, np.array([[-float(value)]]))
        elif isinstance(value, bool) or _is_text(value):
            yield Variable.remark(name, " ".join(value) if isinstance(value, list) else str(value))
        elif value is not None:
            yield Variable.of(name, _array(value))
    except ValueError as error:
        yield Variable.unreadable(name, error)
        yield from mentions(json.dumps(value))


def read_json(text: str) -> list[Variable]:
    """Return the arrays in a JSON document.

    Raises:
        json.JSONDecodeError: If the text is not JSON.
    """
    if text.count(",") > MAX_CELLS:
        raise ValueError(f"is too large: the limit for JSON is {MAX_CELLS:,} entries")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
        variables = list(islice(_walk("", document, 0), MAX_VARIABLES + 1))
    except RecursionError as error:
        raise ValueError("the JSON is nested too deeply") from error
    if len(variables) > MAX_VARIABLES:
        raise ValueError(f"holds more than {MAX_VARIABLES:,} variables")
    return variables
