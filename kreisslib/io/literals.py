"""Matrices in brackets, as typed in MATLAB, Python, Julia or Mathematica or printed by NumPy."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kreisslib._core.checks import is_sparse
from kreisslib.io.cells import UNSIGNED, parse_number
from kreisslib.io.contents import Variable, from_triplets, quoted, require_sparse_size
from kreisslib.io.delimited import join_complex
from kreisslib.io.rows import Dialect, Row, to_matrix

_OPENING = re.compile(
    rf"(?:^|[=(*/+-])[ \t]*[\[{{][\s\[{{(]*[-+]?{UNSIGNED}(?:/[0-9]|[ij]?[\s,;\]}}+-])", re.I | re.M
)
_CONSTRUCTOR = re.compile(
    r"(?:\w+\.)?(?:array|asarray|matrix|mat|Matrix|tensor|sparse|double)\(\s*(.*?)"
    r"(?:,\s*shape=\([0-9, ]*\))?(?:,\s*(?:dtype=)?['\"]?[\w.]*(?:float|complex|double)\w*['\"]?)?"
    r"(?:,\s*dtype=u?int[0-9]+)?,?\s*\)",
    re.S,
)
_INNER = re.compile(r"\s*(?:\[([^\[\]]*)\]|\{([^{}]*)\}|\(([^()]*)\))\s*[,;]?")
_SPECIAL = re.compile(
    r"(\w+\.)?(eye|speye|identity|zeros)\(( *[(\[]?[0-9]+(?:[, ] *[0-9]+)?[)\]]? *)\)"
)
_WORDS = {"true": 1.0, "false": 0.0}
# Stands for a line end inside a continued row, so that lines can still be counted.
JOINED = "\v"


def has_literal(text: str) -> bool:
    """Tell whether ``text`` holds a bracket of numbers, rather than, say, a unit in a header."""
    return ("[" in text or "{" in text) and bool(_OPENING.search(text))


def line_count(text: str) -> int:
    """Return the number of line ends, joined ones too."""
    return text.count("\n") + text.count(JOINED)


def _row(text: str, line: int, *, printed: bool) -> Row:
    """Divide one row. NumPy prints ``1. +2.j`` for one number; to MATLAB that is two."""
    text = join_complex(" ".join(text.split()), eagerly=printed).rstrip(", ")
    # Where Python's commas divide the entries, spaces do not.
    cells = text.split(",") if printed and "," in text else re.split(r" ?, ?| ", text)
    return Row(f"line {line}", [cell.strip() for cell in cells])


def _rows(inside: str, line: int) -> tuple[list[Row], bool]:
    """Return the rows between the outer brackets, and whether they are one flat list."""
    rows = []
    if inside.lstrip()[:1] in ("[", "{") or re.match(r"\s*\([^()]*,", inside):
        position = 0
        while match := _INNER.match(inside, position):
            content = match[match.lastindex or 0]
            here = line + line_count(inside[position : match.start(match.lastindex or 0)])
            # In Julia, lists with commas that stand side by side are columns.
            is_column = "," in content and re.match(
                r"\] +\[", inside[match.end(match.lastindex or 0) :][:9]
            )
            if ";" in content or is_column:
                raise ValueError(f"line {here}: matrices built from blocks are not evaluated")
            rows.append(_row(content, here, printed=True))
            line, position = line + line_count(match[0]), match.end()
        if rest := inside[position:].strip():
            if rest.startswith("..."):
                return [*rows, Row(f"line {line + 1}", ["..."])], False
            raise ValueError(f"line {line}: expected a row in brackets, found {quoted(rest)}")
        return rows, False
    for text in inside.split("\n"):
        rows += [_row(part, line, printed=False) for part in text.split(";") if part.strip()]
        line += 1 + line_count(text)
    return rows, len(rows) == 1


def _special(kind: str, arguments: str, is_numpy: bool) -> Any:
    """Return the matrix of ``eye(2)`` or ``zeros(2, 1)``."""
    shape = [int(length) for length in re.findall("[0-9]+", arguments)]
    shape *= 2 if len(shape) == 1 and not (is_numpy and kind == "zeros") else 1
    require_sparse_size(shape)
    if len(shape) == 1:
        return np.zeros(shape)
    index = np.arange(0 if kind == "zeros" else min(shape))
    return from_triplets(index, index, np.ones(len(index)), (shape[0], shape[1]))


def _from_list(table: Any) -> Any:
    """Return MATLAB's ``spconvert`` of rows, columns and values, as PETSc writes them."""
    if (
        is_sparse(table)
        or table.ndim != 2
        or table.shape[1] not in (3, 4)
        or np.iscomplexobj(table)
    ):
        raise ValueError("spconvert needs three or four real columns")
    places = table[:, :2]
    if (places < 1).any() or (places % 1).any():
        raise ValueError("spconvert needs rows and columns that count from 1")
    height, width = (int(length) for length in places.max(axis=0))
    require_sparse_size((height, width))
    values = table[:, 2] + 1j * table[:, 3] if table.shape[1] == 4 else table[:, 2]
    return from_triplets(places[:, 0] - 1, places[:, 1] - 1, values, (height, width))


def _array(text: str, line: int, known: Mapping[str, Variable]) -> Any:
    # One transpose is read; a second one, or a closing quote, makes an expression.
    if (match := re.search(r"(?<=[\w)\]])(?<!\.T)(?:\.?'|\.T)$", text[-5:])) and text[0] != "'":
        array = _array(text.removesuffix(match[0]), line, known)
        array = array.T if array.ndim == 2 or match[0] == ".T" else array[:, None]
        return array.conj() if match[0] == "'" else array
    if match := _CONSTRUCTOR.fullmatch(text):
        line, text = line + line_count(text[: match.start(1)]), match[1]
    if text in known and known[text].shape is not None:
        return known[text].read()
    if (number := _WORDS.get(text.lower(), parse_number(text))) is not None:
        return np.array([[number]])
    if match := _SPECIAL.fullmatch(text):
        return _special(match[2], match[3], bool(match[1]))
    if (match := re.fullmatch(r"spconvert\( *(\w+) *\)", text)) and match[1] in known:
        return _from_list(known[match[1]].read())
    match = re.fullmatch(r"(?:\w+\.)?diag\( *(\[[^\[\]]*\]) *\)", text)
    if match and (entries := _array(match[1], line, {})).size == max(entries.shape):
        index = np.arange(entries.size)
        return from_triplets(index, index, entries.ravel(), (entries.size, entries.size))
    if text[:1] + text[-1:] not in ("[]", "{}", "()"):
        shown = quoted(" ".join(text.split()))
        raise ValueError(f"line {line}: {shown} is an expression, and text is never evaluated")
    rows, is_flat = _rows(text[1:-1], line)
    if not rows:
        return np.zeros((0, 0))
    matrix = to_matrix(rows, Dialect(decimal="."))
    return matrix[0] if is_flat else matrix


def read_value(name: str, text: str, line: int, known: Mapping[str, Variable]) -> Variable:
    """Return the variable that ``text`` spells, perhaps transposed or by a name that is ``known``.

    Anything that needs arithmetic is unreadable.
    """
    try:
        return Variable.of(name, _array(text, line, known))
    except ValueError as error:
        return Variable.unreadable(name, error)
