"""JSON: a matrix as a list of rows, or an object whose members are such matrices."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.io.cells import parse_number
from kreisslib.io.contents import MAX_DEPTH, Variable, count_of, quoted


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


def _walk(name: str, value: Any, depth: int) -> Iterator[Variable]:
    if _is_object(value):
        for key, member in value.items() if depth < MAX_DEPTH else ():
            yield from _walk(f"{name}.{key}" if name else key, member, depth + 1)
    elif isinstance(value, list) and value and all(map(_is_object, value)):
        for k, member in enumerate(value, 1):
            yield from _walk(f"{name}({k})" if len(value) > 1 else name, member, depth + 1)
    elif isinstance(value, bool):
        # python-control marks an unspecified sample time with dt = True.
        if name.rpartition(".")[2] in ("dt", "discrete"):
            yield Variable.of(name, np.array([[float(value)]]))
    elif _is_text(value):
        if name.rpartition(".")[2].upper() in tuple("ABCDE"):
            yield Variable.unreadable(name, "is text, not a list of rows")
    elif value is not None:
        try:
            yield Variable.of(name, _array(value))
        except ValueError as error:
            yield Variable.unreadable(name, error)


def read_json(text: str) -> list[Variable]:
    """Return the arrays in a JSON document.

    Raises:
        json.JSONDecodeError: If the text is not JSON.
    """
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
        return list(_walk("", document, 0))
    except RecursionError as error:
        raise ValueError("the JSON is nested too deeply") from error
