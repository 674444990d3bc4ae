"""Text that holds matrices: delimited tables, and what people paste from a console or a paper."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from kreisslib.io.cells import parse_number, parse_with_mark
from kreisslib.io.contents import (
    MAX_CELLS,
    MAX_ENTRIES,
    MAX_LINES,
    Variable,
    count_of,
    require_dense_size,
)
from kreisslib.io.delimited import Line, read_delimited
from kreisslib.io.meaning import is_setting
from kreisslib.io.script import is_script, read_script, without_comments

# Above this many characters, NumPy's parser is tried first: it is twenty times faster.
_LARGE_TEXT = 100_000
LONGEST_ROW = 1_000_000

_BLOCK_COMMENT = re.compile(
    r"^[ \t]*[%#]\{[ \t]*\n.*?(?:^[ \t]*[%#]\}|\Z)|^[ \t]*#=(?!=).*?=#", re.M | re.S
)
# Neither a spreadsheet's #DIV/0! nor a first column headed "#" begins a comment.
_COMMENT_LINE = re.compile(r"^[ \t]*(?:%|//|!|#(?![A-Z/0]+[!?]|N/A|NV\b|#*[,;\t])).*", re.M)
_TRAILING_COMMENT = re.compile(
    r"[ \t][%#!](?![A-Z/0]+[!?]|N/A|NV\b)(?= *[^\W\d]| .*[^\W\d_]{2})[^\"\n]*$", re.M
)
_PROMPT = re.compile(r"^(?:>>>?|julia>|octave:[0-9]+>|(?:In |Out)\[[0-9]+\]:) ?", re.M)
# The rules of a table drawn in characters, the pieces of tall brackets, and bars at both ends.
_RULE = re.compile(r"^[ \t]*[+|┌├└]?[-=─]{3}[-=─+|: ┬┼┴┐┤┘]*$|[⎛-⎦]", re.M)
_BARS = re.compile(r"^[ \t]*\|([^|\n]*)\|[ \t]*$", re.M)
_PANDAS_SIZE = re.compile(r"^\[[0-9]+ rows x [0-9]+ columns\]$", re.M)
_LATEX = re.compile(r"\\begin\{([pbBv]?matrix|smallmatrix|array|tabular)\}(?:\{[lcr| ]*\})?")
_SPARSE_DISPLAY = re.compile(r"^[ \t]*\([0-9]+, ?[0-9]+\)\s+(?:->\s+)?[-+]?[0-9.]", re.M)

_HEADING = re.compile(r"\s*([A-Za-z_][\w.]*)\s*=\s*(.*?)[\s,;]*")
_FACTOR = r"([-+]?[0-9][^\s*×x)]*?)"
_SCALE = re.compile(
    rf"\s*(?:{_FACTOR}\s*[*×x]"
    rf"|\(?(?:[*×]|x(?= ?10\^)|Common scale factor is)\s*{_FACTOR}\)?)[\s,;]*"
)
_COLUMNS = re.compile(r"\s*Columns? ([0-9]+)(?: (?:through|and|to) ([0-9]+))?:?\s*", re.I)
# As MATLAB and Octave display them under a model, or as in YAML.
_SETTING = re.compile(
    r"^[ \t]*((?:Sampl(?:e|ing)[ _]?time|Ts|dt|(?:Input|Output|Internal|I/O) delays?)"
    r"(?: \(\w+\))?) *: *(.*)",
    re.I | re.M,
)
_STATEMENT = re.compile(r"\s*([A-Za-z]\w*)(?:\([^()]*\))?\s*=\s*\S")


def bare_width(text: str) -> int:
    """Return the length of the first row if it is nothing but numbers, and otherwise 0."""
    first = re.search(r"^[ \t]*+[^#\s].*", text[:LONGEST_ROW], re.M)
    is_bare = first and not re.search(r"[^-+.,0-9eE \t]", first[0].partition("#")[0])
    return len(first[0].partition("#")[0].replace(",", " ").split()) if first and is_bare else 0


def _may_be_square(width: int, lines: int) -> bool:
    return width > 0 and lines <= 2 * width + 1000


def require_table_size(pieces: Iterable[str], width: int = 0) -> None:
    """Refuse a text at the first of its ``pieces`` that takes it past the limits of a table.

    A square of bare numbers, with ``width`` of them in a row, has the limit of a dense array.
    """
    lines = gaps = 0
    for text in pieces:
        lines += text.count("\n")
        if _may_be_square(width, lines) and width**2 <= MAX_ENTRIES:
            continue
        # This finds fewer gaps than there are where runs of spaces divide the cells.
        spaces = text.count(" ") - 2 * text.count("  ") if " " in text else 0
        gaps += max([spaces, *(text.count(mark) for mark in ",;\t|&" if mark in text)])
        if lines > MAX_LINES or gaps > MAX_CELLS:
            raise ValueError(
                f"is too large: the limits for a table or script are {MAX_LINES:,} lines and "
                f"{MAX_CELLS:,} cells, or {MAX_ENTRIES:,} for a square of bare numbers; save it as "
                ".npy, .mat or .mtx"
            )


def _plain_numbers(text: str) -> list[Variable]:
    """Read a large square table that is nothing but numbers, or return nothing."""
    # The first row tells how many there must be, before a long or wide table is parsed in vain.
    width, lines = bare_width(text), text.count("\n") + 1
    if lines < width or not _may_be_square(width, lines):
        return []
    require_dense_size((width, width))
    try:
        matrix = np.loadtxt(io.StringIO(text), delimiter="," if "," in text else None, ndmin=2)
    except ValueError:
        return []
    usable = matrix.shape[0] == matrix.shape[1] and np.isfinite(matrix).all()
    return [Variable.of("", matrix)] if usable else []


def _setting(name: str, text: str) -> Variable:
    """Return the sample time or delay of a displayed model."""
    value = re.sub(r" *(?:s|secs?|seconds?)$", "", text.strip()).replace("unspecified", "-1")
    return Variable.remark("Ts" if name.lower().endswith(" time") else name.replace("/", ""), value)


def _blank(match: re.Match[str]) -> str:
    """Replace a match by its line ends, so that messages name the right line."""
    return "\n" * match[0].count("\n")


def _latex_lines(text: str, begin: re.Match[str]) -> list[Line]:
    """Return the rows of a LaTeX matrix, refusing any factor or exponent around it."""
    line = text.count("\n", 0, begin.start()) + 1
    body, found, after = text[begin.end() :].partition(rf"\end{{{begin[1]}}}")
    before = text[: begin.start()].rpartition("=")[2]
    around = re.sub(r"\\(?:begin|end)\{\w+\*?\}|\\left|\\right", "", before + after)
    if not found or re.search(r"[0-9^'&-]|\\frac", around):
        raise ValueError(f"line {line}: expected one whole LaTeX matrix, with no factor around it")
    body = re.sub(r"(?<![0-9] )(?<![0-9])\\[dt]?frac\{(-?[0-9]+)\}\{([0-9]+)\}", r"\1/\2", body)
    lines = []
    for row in re.sub(r"\\(?:hline|toprule|midrule|bottomrule|[,;!])", "", body).split("\\\\"):
        lines.append((line + row[: -len(row.lstrip())].count("\n"), " ".join(row.split())))
        line += row.count("\n")
    return lines


def _join_columns(lines: list[Line]) -> list[Line]:
    """Put the parts under MATLAB's "Columns 1 through 6" side by side again."""
    parts: list[tuple[int, list[Line]]] = [(0, [])]
    expected = 1
    for number, text in lines:
        if match := _COLUMNS.fullmatch(text):
            if int(match[1]) != expected:
                raise ValueError(f"line {number}: expected column {expected}, found {match[1]}")
            expected = int(match[2] or match[1]) + 1
            parts.append((number, []))
        elif re.match(r"\s*[-+]?(?:[0-9.]|inf|nan)", text, re.I):
            parts[-1][1].append((number, text))
    if len(parts) == 1:
        return lines
    (_, first), *others = parts[1:]
    for number, part in others:
        if len(part) != len(first):
            found = count_of(len(part), "row")
            raise ValueError(f"line {number}: these columns have {found}, not {len(first)}")
    return [
        (number, "  ".join([text, *(part[i][1] for _, part in others)]))
        for i, (number, text) in enumerate(first)
    ]


def _read_section(name: str, lines: list[Line], decimal: str | None) -> list[Variable]:
    """Read one table, undoing the common factor and the wrapping of a console's display."""
    matches = [(number, _SCALE.fullmatch(text)) for number, text in lines]
    scales = [(number, match[1] or match[2]) for number, match in matches if match]
    rest = [line for line, (_, match) in zip(lines, matches, strict=True) if not match]
    try:
        powers = {re.sub(r"^10(?=[\^⁻⁰¹²³⁴-⁹])", "1*10", text) for _, text in scales}
        factors = {parse_with_mark(text, "," if "," in text else ".") for text in powers}
        if None in factors or len(factors) > 1:
            raise ValueError(f"line {scales[-1][0]}: expected one common factor, as in 1.0e+03 *")
        variables = read_delimited(_join_columns(rest), decimal, name)
        if not scales or not variables:
            return variables
        table, *others = variables
        if any(other.text is None for other in others):
            raise ValueError(f"line {scales[0][0]}: it is unclear which matrix the factor scales")
        note = (
            f"the entries were multiplied by {scales[0][1]}; such a display is rounded, "
            "and small entries may have lost all their digits"
        )
        scaled = table.read() * factors.pop()
        return [Variable.of(name, scaled, [note, *table.notes], table.labels), *others]
    except ValueError as error:
        return [Variable.unreadable(name, error)]


def _read_sections(text: str, decimal: str | None) -> list[Variable]:
    """Read the tables under headings such as ``A =``, and lines such as ``Ts = 0.1``."""
    sections: list[tuple[str, list[Line]]] = [("", [])]
    scalars = []
    for number, line in enumerate(text.split("\n"), 1):
        match = _HEADING.fullmatch(line) if "=" in line else None
        if match and (value := parse_number(match[2])) is not None:
            scalars.append(Variable.of(match[1], np.array([[value]])))
        elif match and is_setting(match[1]) and match[2]:
            scalars.append(_setting(match[1], match[2]))
        elif match and not re.search(r"[a-df-hk-z=]", match[2], re.I) and match[1].lower() != "sep":
            sections.append((match[1], [(number, match[2])]))
        elif (change := _STATEMENT.match(line)) and change[1] in dict(sections):
            raise ValueError(
                f"line {number}: the statement changes {change[1]}, and text is never evaluated"
            )
        else:
            sections[-1][1].append((number, line))
    tables = [table for name, lines in sections for table in _read_section(name, lines, decimal)]
    if any(not table.name for table in tables):
        # Above a table without a name, "A = 2.5" is a parameter in a title and not the matrix.
        scalars = [scalar for scalar in scalars if len(scalar.name) > 1]
    return tables + scalars


def read_text(text: str, decimal: str | None = None) -> list[Variable]:
    """Return the matrices in decoded text.

    Args:
        text: The text, from ``decode``.
        decimal: The decimal mark of tables, or None to infer it.
    """
    if len(text) > _LARGE_TEXT and decimal != "," and (variables := _plain_numbers(text)):
        return variables
    require_table_size([text])
    text = _PROMPT.sub("", _BLOCK_COMMENT.sub(_blank, text))
    text = _PANDAS_SIZE.sub("", _COMMENT_LINE.sub("", text))
    times = [_setting(*match) for match in _SETTING.findall(text)]
    text = _SETTING.sub("", text)
    if begin := _LATEX.search(text):
        return read_delimited(_latex_lines(text, begin), decimal) + times
    if match := _SPARSE_DISPLAY.search(text):
        line = text.count("\n", 0, match.end()) + 1
        raise ValueError(
            f"line {line}: the display of a sparse matrix does not give its size; "
            "save it as .mat or Matrix Market"
        )
    # R labels its rows [1,] and its columns [,1].
    text = re.sub(r"\[([0-9]+),\]|\[,([0-9]+)\]", r"x\1\2", text)
    # NumPy 2 prints the type of each number in a list.
    text = re.sub(r"\bnp\.(?:float|int|complex)[0-9]+\(([^()]*)\)", r"\1", text)
    # A label with a colon names the bracket that follows, as in YAML or a program's log.
    text = re.sub(r"^([ \t]*[A-Za-z]\w*):(?=[ \t]*\[[ \t]*\[)", r"\1 =", text, flags=re.M)
    if is_script(code := without_comments(text)):
        return read_script(code) + times
    text = _TRAILING_COMMENT.sub("", text)
    text = _BARS.sub(r"\1", _RULE.sub("", text).replace("│", "|"))
    tables = _read_sections(text, decimal)
    return [replace(table, name="") if table.name == "ans" else table for table in tables] + times
