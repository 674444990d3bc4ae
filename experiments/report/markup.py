"""One table as LaTeX (booktabs), Markdown and HTML. Titles, cells and notes stay plain text."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import pandas as pd

_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "`": "asciigrave"}
_NAMED |= {"<": "less", ">": "greater", "|": "bar"}
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"\\text{name}{{}}" for character, name in _NAMED.items()}
    # At the start of a row, the line break before it would take these as its arguments.
    | {character: f"{{{character}}}" for character in "[]*"}
)
_MISSING = "–"


def one_line(text: str) -> str:
    """Return ``text`` with each run of white space and control characters as one space."""
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).strip()


def latex_text(text: str) -> str:
    """Return ``text`` so that LaTeX prints it literally."""
    return one_line(text).translate(_LATEX).replace("--", "-{}-").replace(_MISSING, "--")


def markdown_text(text: str) -> str:
    """Return ``text`` so that Markdown shows it literally."""
    return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", one_line(text))


@dataclass(frozen=True)
class Column:
    """A column of a table.

    Attributes:
        key: The key of the cell in each row.
        header: The header, as plain text.
        number: A format such as ``".4g"`` for a column of numbers; empty for text.
        latex: The header as LaTeX source, where plain text will not do.
        width: The share of the line at which LaTeX wraps the text; 0 for no wrapping.
        bound: Whether the numbers are upper bounds, which are rounded up so that they stay so.
        floor: Whether they are lower bounds, which are rounded down.
    """

    key: str
    header: str
    number: str = ""
    latex: str = ""
    width: float = 0.0
    bound: bool = False
    floor: bool = False

    def text(self, row: Mapping[str, Any]) -> str:
        """Return this column's cell of ``row`` as plain text."""
        value = row.get(self.key)
        if value is None or pd.isna(value):
            return _MISSING
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str) or not self.number:
            return str(value)
        if self.number == "d":
            return str(int(value))
        if self.bound or self.floor:
            digits = int(self.number.strip("#.g"))
            way = ROUND_FLOOR if self.floor else ROUND_CEILING
            value = float(Context(digits, way).create_decimal(repr(float(value))))
        return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", format(value, self.number)).rstrip(".")

    def latex_cell(self, row: Mapping[str, Any]) -> str:
        """Return the cell as LaTeX source, with numbers set as mathematics."""
        text = self.text(row)
        if self.number and re.fullmatch(r"-?([\d.]+(e-?\d+)?|inf)", text):
            text = re.sub(r"e(-?\d+)", r"\\times10^{\1}", text).replace("inf", r"\infty")
            return f"${text}$"
        return latex_text(text)

    def latex_alignment(self) -> str:
        """Return this column's letter in the preamble of a tabular."""
        if self.width:
            return rf">{{\raggedright\arraybackslash}}p{{{self.width}\linewidth}}"
        return "r" if self.number else "l"


@dataclass(frozen=True)
class Table:
    """Rows under columns, with an optional title. A long table may break across LaTeX pages."""

    columns: Sequence[Column]
    data: pd.DataFrame | Sequence[Mapping[str, Any]]
    title: str = ""
    long: bool = False

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of ``data``."""
        return pd.DataFrame(self.data, dtype=object).to_dict("records")

    def latex(self) -> str:
        """Return a ``tabular``, or a ``longtable``, to be included in a document."""
        environment = "longtable" if self.long else "tabular"
        alignment = "".join(column.latex_alignment() for column in self.columns)
        header = [column.latex or latex_text(column.header) for column in self.columns]
        title = rf"\multicolumn{{{len(header)}}}{{l}}{{{latex_text(self.title)}}} \\"
        cells = [[column.latex_cell(row) for column in self.columns] for row in self.rows]
        lines = [
            r"% Needs \usepackage{booktabs" + (",array,longtable}" if self.long else "}"),
            rf"\begin{{{environment}}}{{{alignment}}}",
            *([title] if self.title else []),
            r"\toprule",
            " & ".join(header) + r" \\",
            r"\midrule" + (r" \endhead" if self.long else ""),
            *(" & ".join(row) + r" \\" for row in cells),
            r"\bottomrule",
            rf"\end{{{environment}}}",
        ]
        return "\n".join(lines) + "\n"

    def markdown(self) -> str:
        """Return a pipe table."""
        rows = [
            [markdown_text(column.header) for column in self.columns],
            ["---:" if column.number else "---" for column in self.columns],
            *([markdown_text(column.text(row)) for column in self.columns] for row in self.rows),
        ]
        title = f"**{markdown_text(self.title)}**\n\n" if self.title else ""
        return title + "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def html(self) -> str:
        """Return a ``table`` element; a row with a ``verdict`` gets it as its class."""

        def line(tag: str, texts: list[str], verdict: str = "") -> str:
            kinds = ["number" if column.number else "text" for column in self.columns]
            pairs = zip(kinds, map(html.escape, texts), strict=True)
            cells = "".join(f'<{tag} class="{kind}">{text}</{tag}>' for kind, text in pairs)
            return f'<tr class="{html.escape(verdict)}">{cells}</tr>\n'

        title = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        head = line("th", [column.header for column in self.columns])
        body = "".join(
            line("td", [column.text(row) for column in self.columns], row.get("verdict", ""))
            for row in self.rows
        )
        return f"<table>{title}\n<thead>{head}</thead>\n<tbody>{body}</tbody></table>\n"


def quantity_table(table: pd.DataFrame, names: Mapping[str, str]) -> Table:
    """Lay out named numbers. One with no entry in ``names`` stays in its CSV file."""
    rows = table.set_index("quantity").loc[list(names)].assign(label=list(names.values()))
    return Table([Column("label", "Quantity"), Column("value", "Value", ".7g")], rows)
