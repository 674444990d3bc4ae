"""Harwell-Boeing and Rutherford-Boeing files.

SciPy's reader takes only real unsymmetric ones with no right-hand side and with spaces between
the fields, which leaves out most published files. Numbers and symmetries are Matrix Market's.
"""

import re

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.io.contents import Variable, from_triplets, require_count, require_sparse_size
from kreisslib.io.delimited import Line
from kreisslib.io.market import PATTERN, mirrored, positions, real_columns

_HEADER = re.compile(
    r".*\n(?P<cards>(?: *\b[0-9]{1,14}\b){4,5}) *\n"
    r" *(?P<type>[rcpiq][suhzr][ae])(?P<sizes>(?: +[0-9]{1,14}){3,4}) *\n *(?P<formats>\(.*)\n",
    re.I,
)
_FIELD = re.compile(r"[iedfg]([1-9][0-9]?)(?:\.([0-9]+))?", re.I)
_SYMMETRIES = {"s": "symmetric", "h": "hermitian", "z": "skew-symmetric"}


def is_harwell(text: str) -> bool:
    """Tell a Harwell-Boeing or Rutherford-Boeing file by its four lines of header."""
    return bool(_HEADER.match(text[:1024]))


def _fields(lines: list[Line], form: str, count: int) -> tuple[Matrix, list[Line]]:
    """Return ``count`` numbers in a Fortran format such as ``(1P,4E20.12)``, and their lines."""
    if not (field := _FIELD.search(form)):
        raise ValueError(f"line 4: no Fortran format that can be read in {form!r}")
    words = [(number, word) for number, text in lines for word in text.split()]
    if len(words) != count:
        # Full fields touch. Spaces are tried first, since SciPy writes narrower than it declares.
        width = int(field[1])
        cut = ((k, text[i : i + width]) for k, text in lines for i in range(0, len(text), width))
        words = [(number, word.replace(" ", "")) for number, word in cut if word.strip()]
    require_count(count, len(words))
    # Fortran shifts the point of a number that has none, or that has no exponent under "1P".
    needs = [r"\."] * bool(int(field[2] or 0)) + [r".[-+ed]"] * bool(re.search("[1-9]P", form))
    for number, word in words if needs else ():
        if word.strip("+-0.") and not all(re.search(need, word, re.I) for need in needs):
            raise ValueError(f"line {number}: the format {form} would rescale {word!r}")
    return real_columns(words, 1)[:, 0], words


def read_harwell(text: str) -> list[Variable]:
    """Return the sparse matrix of an assembled file."""
    header = _HEADER.match(text[:1024])
    assert header is not None
    field, structure, storage = list(header["type"].lower())
    if storage == "e" or field == "q":
        raise ValueError("is a Harwell-Boeing file of elements or without values; assemble it")
    height, width, entries = map(int, header["sizes"].split()[:3])
    require_sparse_size((height, width), entries)
    cards = [*map(int, header["cards"].split()), 0][1:5]
    formats = [*re.findall(r"\((?:[^()]|\([^()]*\))*\)", header["formats"].upper()), "", ""]
    # A fifth line of header describes the right-hand sides, which follow the matrix.
    lines = list(enumerate(text.rstrip().split("\n"), 1))[4 + bool(cards[3]) :]
    ends = np.cumsum([0, *cards[:3]]).tolist()
    if len(lines) > ends[3] and not cards[3]:
        raise ValueError(f"line {lines[ends[3]][0]} follows the last line that is announced")

    def section(k: int, count: int) -> tuple[Matrix, list[Line]]:
        return _fields(lines[ends[k] : ends[k + 1]], formats[k], count)

    starts, (rows, places) = section(0, width + 1)[0], section(1, entries)
    counts = np.diff(starts)
    if starts[0] != 1 or starts[-1] != entries + 1 or not ((counts >= 0) & (counts % 1 == 0)).all():
        raise ValueError(f"the column pointers do not rise from 1 to {entries + 1}")
    columns = np.repeat(np.arange(1, width + 1), counts.astype(int))
    rows, columns = positions(np.c_[rows, columns], places, (height, width))
    values = np.ones(entries) if field == "p" else section(2, entries * (1 + (field == "c")))[0]
    values = values[::2] + 1j * values[1::2] if field == "c" else values
    if symmetry := _SYMMETRIES.get(structure):
        rows, columns, values = mirrored(rows, columns, values, symmetry, places)
    notes = [PATTERN] * (field == "p") + ["the right-hand sides were skipped"] * bool(cards[3])
    return [Variable.of("", from_triplets(rows, columns, values, (height, width)), notes)]
