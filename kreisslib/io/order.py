"""Putting labelled rows and columns in one order, which sorting or a pivot table may have upset."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from kreisslib.io.contents import Labels, quoted

_DERIVATIVE = re.compile(r"d\(?(.+?)\)?/dt|(.+?)(?:_?dot|'|_next|\+|\(k\+1\))|dot_?(.+)")
_UNIT = re.compile(r"\s+[(\[][^()\[\]]*[)\]]$")
_NUMBERED = re.compile(r"(\D*)([0-9]{1,9})(\D*)")


def _state(label: str) -> str:
    """Return ``u`` for ``U``, ``du/dt``, ``u_dot`` or ``u [m/s]``."""
    label = _UNIT.sub("", label).casefold().replace(" ", "")
    match = _DERIVATIVE.fullmatch(label)
    return match[match.lastindex or 0] if match else label


def _numbers(labels: Labels) -> list[int]:
    """Return the numbers of a series such as x1, x3, x2, counted from 0; otherwise nothing."""
    parts = [match for label in labels if (match := _NUMBERED.fullmatch(label))]
    if len(parts) < len(labels) or len({(part[1], part[3]) for part in parts}) != 1:
        return []
    numbers = [int(part[2]) for part in parts]
    first = min(numbers)
    # Bare numbers with gaps are coordinates, which may well descend.
    is_series = parts[0][1] or max(numbers) - first == len(numbers) - 1
    return [number - first for number in numbers] if is_series else []


def _spellings(labels: Labels) -> Iterator[list[Any]]:
    yield list(labels)
    yield [_state(label) for label in labels]
    yield [_state(label).removeprefix("d") for label in labels]
    yield _numbers(labels)


def _shown(labels: Labels) -> str:
    return quoted(" ".join(labels))


def _places(labels: Labels, references: Sequence[Labels], side: str) -> list[int] | None:
    """Return where each label of a reference stands in ``labels``, or None if none matches.

    Raises:
        ValueError: If the labels are out of order, and it is not clear which order is meant.
    """
    references = [reference for reference in references if len(reference) == len(labels)]
    for own, *others in zip(*map(_spellings, [labels, *references]), strict=True):
        for other in others:
            if own and own == other:
                return list(range(len(own)))
            if own and sorted(own) == sorted(other):
                if len(set(own)) < len(own):
                    raise ValueError(f"the {side} {_shown(labels)} are out of order, and repeat")
                place = {label: k for k, label in enumerate(own)}
                return [place[label] for label in other]
    for reference in references:
        if any(a != b and a in reference for a, b in zip(labels, reference, strict=True)):
            raise ValueError(f"the {side} {_shown(labels)} match {_shown(reference)} only in part")
    if _numbers(labels) != sorted(_numbers(labels)):
        raise ValueError(
            f"the {side} {_shown(labels)} are out of order; reorder them, "
            "or give rows and columns the same labels"
        )
    return None


def in_order(
    array: Any, labels: Labels, references: Sequence[Labels], axis: int, notes: list[str]
) -> Any:
    """Return ``array`` with its rows or columns, which bear ``labels``, in a reference's order."""
    side = ("rows", "columns")[axis]
    places = _places(labels, references, side) if len(labels) > 1 else None
    if places is None or places == sorted(places):
        return array
    ordered = [labels[k] for k in places]
    notes.append(f"the {side} {_shown(labels)} were put in the order {_shown(ordered)}")
    return np.take(array, places, axis=axis)


def square_in_order(
    array: Any, rows: Labels, columns: Labels, notes: list[str]
) -> tuple[Any, list[Labels]]:
    """Return a square matrix with its columns in the order of its rows, and the states' labels."""
    places = _places(columns, [rows], "columns") if columns else None
    if places is None:
        in_order(array, rows, [], 0, notes)
        return array, [rows, columns]
    return in_order(array, columns, [rows], 1, notes), [rows, [columns[k] for k in places]]
