"""Matrices in brackets, as typed in MATLAB, Python, Julia or Mathematica or printed by NumPy.

Only ``name = [numbers]`` is understood. A statement that computes or changes a variable makes
that variable unreadable, since its value is then not the one written.
"""

import re
from collections.abc import Iterator

import numpy as np

from kreisslib.io.cells import UNSIGNED, parse_number
from kreisslib.io.contents import Variable, quoted
from kreisslib.io.delimited import join_complex
from kreisslib.io.rows import Dialect, Row, to_matrix

_OPENING = re.compile(
    rf"(?:^|[=(*/+-])[ \t]*[\[{{][\s\[{{(]*[-+]?{UNSIGNED}(?:/[0-9]|[ij]?[\s,;\]}}+-])", re.I | re.M
)
# MATLAB ignores the words after three dots. Dots before a number are NumPy's abbreviation.
_CONTINUATION = re.compile(r"(?<=\S) *\.\.\. *(?:[^\W\d][^\n\]]*)?\n")
_ASSIGNMENT = re.compile(r"([A-Za-z_][\w.]*)\s*(?::?=|<-)(?!=)\s*(.*)", re.S)
_CHANGE = re.compile(
    r"(?:^|[\s,\[])([A-Za-z_][\w.]*)\s*(?:[(\[{].*[)\]}])?\s*[-+*/@^]?=(?!=)", re.S
)
_CONSTRUCTOR = re.compile(
    r"(?:\w+\.)?(?:array|asarray|matrix|mat|Matrix|tensor|sparse|double)\(\s*(.*?)"
    r"(?:,\s*shape=\([0-9, ]*\))?(?:,\s*(?:dtype=)?['\"]?[\w.]*(?:float|complex|double)\w*['\"]?)?"
    r"(?:,\s*dtype=u?int[0-9]+)?,?\s*\)",
    re.S,
)
_INNER = re.compile(r"\s*(?:\[([^\[\]]*)\]|\{([^{}]*)\}|\(([^()]*)\))\s*[,;]?")
# Stands for a line end inside a continued row, so that lines can still be counted.
_JOINED = "\v"


def has_literal(text: str) -> bool:
    """Tell whether ``text`` holds a bracket of numbers, rather than, say, a unit in a header."""
    return ("[" in text or "{" in text) and bool(_OPENING.search(text))


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with its line; outside brackets, a line end or semicolon ends one."""
    depth = start = 0
    line = 1
    for mark in re.finditer(r"[\[\]{}();\n]", text + "\n"):
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if depth <= 0 and mark[0] in ";\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement
            line += _line_count(text[start : mark.end()])
            start, depth = mark.end(), 0
    if depth:
        raise ValueError(f"line {line}: a bracket is opened and never closed")


def _line_count(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)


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
            here = line + _line_count(inside[position : match.start(match.lastindex or 0)])
            if ";" in content:
                raise ValueError(f"line {here}: matrices built from blocks are not evaluated")
            rows.append(_row(content, here, printed=True))
            line, position = line + _line_count(match[0]), match.end()
        if rest := inside[position:].strip():
            if rest.startswith("..."):
                return [*rows, Row(f"line {line + 1}", ["..."])], False
            raise ValueError(f"line {line}: expected a row in brackets, found {quoted(rest)}")
        return rows, False
    for text in inside.split("\n"):
        rows += [_row(part, line, printed=False) for part in text.split(";") if part.strip()]
        line += 1 + _line_count(text)
    return rows, len(rows) == 1


def _value(name: str, text: str, line: int) -> Variable:
    try:
        if match := _CONSTRUCTOR.fullmatch(text):
            line, text = line + _line_count(text[: match.start(1)]), match[1]
        if (number := parse_number(text)) is not None:
            return Variable.of(name, np.array([[number]]))
        if text[:1] + text[-1:] not in ("[]", "{}", "()"):
            shown = quoted(" ".join(text.split()))
            raise ValueError(f"line {line}: {shown} is an expression, and text is never evaluated")
        rows, is_flat = _rows(text[1:-1], line)
        if not rows:
            return Variable.of(name, np.zeros((0, 0)))
        matrix = to_matrix(rows, Dialect(decimal="."))
        return Variable.of(name, matrix[0] if is_flat else matrix)
    except ValueError as error:
        return Variable.unreadable(name, error)


def read_literals(text: str) -> list[Variable]:
    """Return the variables that ``text``, free of comments, sets to numbers in brackets."""
    text = _CONTINUATION.sub(_JOINED, text).replace("\\\n", _JOINED)
    variables: dict[str, Variable] = {}
    bare: list[tuple[int, str]] = []
    for line, statement in _statements(text):
        match = _ASSIGNMENT.fullmatch(statement)
        if (match and not match[2]) or statement.startswith("function "):
            # The name above a printed value, or of what a MATLAB function returns.
            continue
        if match and match[1] not in variables:
            variables[match[1]] = _value(match[1], match[2], line)
        elif changed := _CHANGE.findall(statement) if not _CONSTRUCTOR.fullmatch(statement) else []:
            for name in changed:
                cause = f"line {line}: the statement changes {name}, and text is never evaluated"
                variables[name] = Variable.unreadable(name, cause)
        elif has_literal(statement):
            bare.append((line, statement))
        elif re.match(r"[-+*/.]?\s*[0-9]", statement):
            raise ValueError(f"line {line}: {quoted(statement)} stands outside the brackets")
    if len(bare) > 1:
        # Rows printed one to a line, each in brackets of its own.
        bare = [(bare[0][0], "[" + "\n".join(row.rstrip(",") for _, row in bare) + "]")]
    return [*variables.values(), *(_value("", statement, line) for line, statement in bare)]
