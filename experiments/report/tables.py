"""Every table and caption, and the script that writes a table as LaTeX, Markdown and HTML.

A topic's ``TABLES`` are functions that lay out the CSV file of their name. The docstring of each
is the table's title and caption. Its ``FIGURES`` give the title and the caption of each figure.
"""

import html
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from experiments.common.csvfile import read_table
from experiments.report.markup import Column, Table, one_line
from experiments.topics import gather

STYLESHEET = Path(__file__).with_name("report.css")


def scorecard(rows: pd.DataFrame) -> Table:
    """Scorecard

    Each number that the paper claims, beside ours. The verdict follows from the tolerance in the
    row; an erratum is checked against its corrected value. A verdict is proved if it holds at both
    bounds of a verified proof.
    """
    columns = [
        Column("claim", "Claim", width=0.24),
        Column("published", "Paper", ".7g"),
        Column("computed", "Ours", ".7g"),
        Column("shown", "Verdict", width=0.12),
        Column("tolerance", "Tolerance", width=0.16),
        Column("note", "Note", width=0.17),
    ]
    title = "Partial run: some claims were not checked" if rows.run.iloc[0] == "partial" else ""
    verdicts = rows.verdict.where(rows.proof.isna(), rows.verdict + ", proved")
    rows = rows.assign(note=rows.note.astype(object).fillna(""), shown=verdicts)
    return Table(columns, rows, title, long=True)


def _caption(function: Callable[..., Table]) -> tuple[str, str]:
    title, _, caption = (function.__doc__ or function.__name__).partition("\n")
    return title, one_line(caption)


LAYOUTS = {function.__name__: function for function in (scorecard, *gather("tables", "TABLES"))}
TABLES = {name: _caption(function) for name, function in LAYOUTS.items()}
FIGURES = dict(gather("tables", "FIGURES"))
CAPTIONS = {"tables": TABLES, "figures": FIGURES}


def layout(table: str, csv: Path, title: str = "") -> Table:
    """Return the named table for the rows of ``csv``."""
    result = LAYOUTS[table](read_table(csv))
    return replace(result, title=title) if title else result


def main(table: str, title: str, csv: Path, latex: Path, markdown: Path, page: Path) -> None:
    """Write the table in the three formats."""
    result = layout(table, csv, title)
    latex.write_text(result.latex(), encoding="utf-8")
    markdown.write_text(result.markdown(), encoding="utf-8")
    page.write_text(
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8">\n'
        f"<title>{html.escape(table)}</title>\n"
        f"<style>{STYLESHEET.read_text(encoding='utf-8')}</style>\n"
        f'<body class="kreiss">\n{result.html()}</body></html>\n',
        encoding="utf-8",
    )
