"""The layout of each table, and the script that writes it as LaTeX, Markdown and HTML."""

import html
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from experiments.common.csvfile import Row, read_rows
from experiments.common.labels import LABELS
from experiments.common.markup import Column, Table
from experiments.paper.tables import DESIGNS, SECONDS_PER_START, YOULA_GROWTH

STYLESHEET = Path(__file__).with_name("report.css")

METHODS = {"hinf": "Theorem 1", "mu": "Theorems 2, 3", "sdp": "SDP, one frequency"}
NAME = Column("label", "Design")
GROWTH = Column("transient_growth", "𝓜₀", "#.5g", r"$\mathcal{M}_0$")
KREISS = Column("kreiss", "𝒦", "#.5g", r"$\mathcal{K}$")
ABSCISSA = Column("numerical_abscissa", "Ω", "#.5g", r"$\Omega$")
MISMATCH = Column("h2_mismatch", "H₂ mismatch", "#.5g", "$H_2$ mism.")
ENERGY = Column("worst_energy", "Energy", "#.5g")
GAIN = Column("gain", "Gain", ".4g")


def _labelled(rows: list[Row]) -> list[Row]:
    return [row | {"label": LABELS.get(row["objective"], "Mixed")} for row in rows]


def _paper(column: Column) -> Column:
    return Column(f"paper_{column.key}", "paper", "g")


def grcar_table(rows: list[Row]) -> Table:
    """Table 1."""
    columns = [
        Column("n", "n", "d", "$n$"),
        Column("method", "Method"),
        Column("value", "Attained", "#.8g"),
        Column("upper", "Upper bound", "#.8g"),
        Column("published", "Paper", ".6g"),
        Column("seconds", "Seconds", "#.3g"),
        Column("published_seconds", "Paper's seconds", "d"),
    ]
    return Table(columns, [row | {"method": METHODS[row["method"]]} for row in rows])


def published_controllers(rows: list[Row]) -> Table:
    """Table 2 from the printed controllers, each value beside the printed one."""
    pairs = [each for column in (GROWTH, KREISS, ABSCISSA) for each in (column, _paper(column))]
    radius = Column("pole_radius", "max |λ|", "#.5g", r"$\max|\lambda|$")
    rows = [
        row | {f"paper_{key}": text for key, text in DESIGNS[row["objective"]].items()}
        for row in _labelled(rows)
    ]
    return Table([NAME, *pairs, MISMATCH, ENERGY, GAIN, radius], rows)


def comparison_table(rows: list[Row]) -> Table:
    """Table 2 from our designs. The paper's own plant also gets the paper's growth and time."""
    rows = [row | {"near": f"{row['starts_near_best']}/{row['starts']}"} for row in _labelled(rows)]
    columns = [
        *(NAME, Column("order", "Order", "d"), GROWTH, KREISS, ABSCISSA, MISMATCH, ENERGY, GAIN),
        Column("in_region", "In region"),
        Column("near", "Within 1%", "s"),
        Column("seconds_per_start", "s/start", "#.3g"),
    ]
    if "plant" not in rows[0]:
        growth = {name: values["transient_growth"] for name, values in DESIGNS.items()}
        for row in rows:
            row["paper_transient_growth"] = (growth | {"youla": YOULA_GROWTH}).get(row["objective"])
            row["paper_seconds_per_start"] = SECONDS_PER_START.get(row["objective"])
        columns.insert(columns.index(KREISS), _paper(GROWTH))
        columns.append(_paper(columns[-1]))
    return Table(columns, rows)


def tradeoff(rows: list[Row]) -> Table:
    """The points of the trade-off curve."""
    bound = Column("bound", "Bound on 𝒦", "#.5g", r"Bound on $\mathcal{K}$")
    beaten = Column("dominated", "Dominated")
    return Table([NAME, bound, KREISS, GROWTH, GAIN, beaten], _labelled(rows))


def certificates(rows: list[Row]) -> Table:
    """The semidefinite certificates."""
    columns = [
        NAME,
        Column("source", "Controller"),
        Column("frequency", "ω", ".4g", r"$\omega$"),
        Column("value", "Attained", "#.8g"),
        Column("upper", "Verified bound", "#.8g"),
        Column("solver", "Solver"),
    ]
    return Table(columns, _labelled(rows))


def quantities(rows: list[Row]) -> Table:
    """Named numbers."""
    return Table([Column("quantity", "Quantity"), Column("value", "Value", ".7g")], rows)


def attraction(rows: list[Row]) -> Table:
    """How much of the grid of initial states returns to the origin."""
    columns = [
        Column("source", "Loop"),
        Column("points", "Initial states", "d"),
        Column("converged_share", "Share that converges", ".3f"),
        Column("undecided", "Undecided", "d"),
        Column("safe_radius", "All converge up to norm", ".2g"),
    ]
    return Table(columns, rows)


def scorecard(rows: list[Row]) -> Table:
    """Every claim with its verdict."""
    columns = [
        Column("claim", "Claim", width=0.24),
        Column("published", "Paper", ".7g"),
        Column("computed", "Ours", ".7g"),
        Column("verdict", "Verdict"),
        Column("tolerance", "Tolerance", width=0.16),
        Column("note", "Note", width=0.17),
    ]
    title = "Partial run: some claims were not checked" if rows[0]["run"] == "partial" else ""
    return Table(columns, [row | {"note": row["note"] or ""} for row in rows], title, long=True)


LAYOUTS: dict[str, Callable[[list[Row]], Table]] = {
    "scorecard": scorecard,
    "grcar_table": grcar_table,
    "published_controllers": published_controllers,
    "comparison_table": comparison_table,
    "tradeoff": tradeoff,
    "certificates": certificates,
    "nonlinear": quantities,
    "attraction": attraction,
    "examples": quantities,
    "errata": quantities,
}


def layout(table: str, csv: Path, title: str = "") -> Table:
    """Return the named table for the rows of ``csv``."""
    result = LAYOUTS[table](read_rows(csv))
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
