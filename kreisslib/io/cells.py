"""The spellings of one number, and the choice between a decimal point and a decimal comma.

Text is matched against patterns and handed to ``float``. Nothing is evaluated.
"""

import re
from collections.abc import Iterable

from kreisslib._core.advice import advice
from kreisslib.io.contents import quoted

UNSIGNED = r"(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[edq][-+]?[0-9]+)?|inf(?:inity)?|nan)"
UNIT = r"(?:im|[ij])"

_PLAIN = re.compile(rf"[-+]?{UNSIGNED}", re.I)
_IMAGINARY = rf"(?:(?P<before>{UNSIGNED}) ?\*? ?{UNIT}|{UNIT}(?:\*(?P<after>{UNSIGNED}))?)"
_COMPLEX = re.compile(
    rf"(?:(?P<real>[-+]?{UNSIGNED}) *(?=[-+]))?(?P<sign>\+ *[-+]|[-+]?) *{_IMAGINARY}", re.I
)
# The patterns below take quadratic time on a longer run of digits.
_LONGEST = 500
# What programs write. It is tried early, since a large table has a million of them.
_DECIMAL = r"[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_COMMON_COMPLEX = re.compile(rf"(-?{_DECIMAL})([-+]{_DECIMAL})[ij]")
_FRACTION = re.compile(r"([-+]?[0-9]+)/([1-9][0-9]*)")
# Fortran drops the letter from an exponent of three digits.
_LONG_EXPONENT = re.compile(r"([-+]?[0-9]*\.[0-9]{3,})([-+][1-3][0-9]{2})")
_TIMES_TEN = re.compile(
    r" ?(?:[x×·*]|\\times|\\cdot) ?10\^[{(]?([-+]?[0-9]+)[})]?|\*\^([-+]?[0-9]+)"
)
_SUPERSCRIPT = re.compile(r"[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOWERED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹dDqQ", "+-0123456789eeee")

# For each decimal mark: whole digits in groups of three, with one of the marks that group them.
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}([{others}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    )
    for mark, others in ((".", ", '"), (",", ". '"))
}
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|NV|#+)")
ELLIPSIS = re.compile(r"\.{2,3}|[…⋮⋯⋱]|\\[cvdl]?dots")


def _real(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(text.translate(_LOWERED))


def parse_number(text: str) -> complex | None:
    """Return the number that ``text`` spells with a decimal point, or None."""
    if _PLAIN.fullmatch(text):
        return _real(text)
    if len(text) > _LONGEST:
        return None
    if match := _COMMON_COMPLEX.fullmatch(text):
        return complex(float(match[1]), float(match[2]))
    if match := _FRACTION.fullmatch(text):
        return float(match[1]) / float(match[2])
    if match := _LONG_EXPONENT.fullmatch(text):
        return float(f"{match[1]}e{match[2]}")
    if text.endswith("%") and _PLAIN.fullmatch(share := text[:-1].rstrip()):
        return _real(share) / 100
    text = _SUPERSCRIPT.sub(lambda power: "^" + power[0].translate(_LOWERED), text)
    text = _TIMES_TEN.sub(lambda power: f"e{power[1] or power[2]}", text)
    if _PLAIN.fullmatch(text):
        return _real(text)
    # NumPy brackets complex numbers. A bracketed real one may be an accountant's negative.
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    if match := _COMPLEX.fullmatch(text):
        size = _real(match["before"] or match["after"] or "1")
        return complex(_real(match["real"] or "0"), -size if "-" in match["sign"] else size)
    return None


def parse_with_mark(text: str, decimal: str) -> complex | None:
    """Return the number that ``text`` spells with this decimal mark and any grouping, or None."""
    if match := _GROUPED[decimal].fullmatch(text):
        text = text.replace(match[1], "")
    if decimal == ",":
        # Before an exponent a point cannot group digits.
        if "." in text and not (_PLAIN.fullmatch(text) and "e" in text.lower()):
            return None
        return parse_number(text.replace(",", "."))
    return None if "," in text else parse_number(text)


def is_value(cell: str | float) -> bool:
    """Tell a cell that stands for an entry, even a bad one, from a label or an empty cell."""
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return True
    if _SPREADSHEET_ERROR.fullmatch(cell):
        return True
    # The letters i and j alone are far more often labels than the imaginary unit.
    if not cell or cell.isalpha():
        return False
    return parse_with_mark(cell, ".") is not None or parse_with_mark(cell, ",") is not None


def choose_decimal(cells: Iterable[tuple[str, str]], points_may_group: bool) -> str:
    """Return the decimal mark that the cells agree on.

    Args:
        cells: The place and the text of each cell.
        points_may_group: Whether 1.234 alone could mean 1234 in a file of this kind.

    Raises:
        ValueError: If the cells use both marks, or if the mark matters and no cell settles it.
    """
    evidence: dict[str, str] = {}
    doubtful = ""
    for place, text in cells:
        point, comma = parse_with_mark(text, "."), parse_with_mark(text, ",")
        if (point is None) != (comma is None):
            evidence.setdefault("," if point is None else ".", f"{place} is {quoted(text)}")
        elif point != comma and not doubtful and ("," in text or points_may_group):
            assert point is not None and comma is not None
            doubtful = f"{place} is {quoted(text)}, which may be {point:.12g} or {comma:.12g}"
    if len(evidence) == 2:
        raise ValueError(
            f"decimal points and decimal commas are mixed: {evidence['.']}, but {evidence[',']}"
        )
    if doubtful and not evidence:
        raise ValueError(
            f"{doubtful}; name the decimal mark with --decimal point or --decimal comma"
            + advice(" (decimal= in Python)", "")
        )
    return next(iter(evidence), ".")
