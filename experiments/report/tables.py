"""The layout of each table, and the script that writes it as LaTeX, Markdown and HTML."""

import html
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

from experiments.common.csvfile import Row, read_rows, select
from experiments.common.labels import LABELS, NEAR_BEST, excess
from experiments.common.markup import Column, Table
from experiments.paper.tables import DESIGNS, SECONDS_PER_START, YOULA_GROWTH
from experiments.report.quantities import ERRATA, EXAMPLES, LOOPS, NONLINEAR

STYLESHEET = Path(__file__).with_name("report.css")

METHODS = {"hinf": "Theorem 1", "mu": "Theorems 2, 3", "sdp": "SDP, one frequency"}
NAME = Column("label", "Design")
GROWTH = Column("transient_growth", "𝓜₀", "#.5g", r"$\mathcal{M}_0$")
KREISS = Column("kreiss", "𝒦", "#.5g", r"$\mathcal{K}$")
ABSCISSA = Column("numerical_abscissa", "Ω", "#.5g", r"$\Omega$")
MISMATCH = Column("h2_mismatch", "H₂ mismatch", "#.5g", "$H_2$ mism.")
ENERGY = Column("worst_energy", "Energy", "#.5g")
GAIN = Column("gain", "Gain", ".5g")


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
        Column("upper", "Upper bound", "#.8g", bound=True),
        Column("published", "Paper", ".6g"),
        Column("seconds", "Seconds", "#.3g"),
        Column("published_seconds", "Paper's seconds", "d"),
    ]
    return Table(columns, [row | {"method": METHODS[row["method"]]} for row in rows])


def _with_caveats(columns: list[Column], rows: list[Row], **wanted: str) -> Table:
    """Add a column of notes if a bracket is open, or a ``wanted`` cell is false, in any row."""
    wanted |= {
        "transient_growth_certified": "growth uncertified",
        "kreiss_certified": "Kreiss constant uncertified",
    }
    rows = [
        row | {"note": "; ".join(text for key, text in wanted.items() if not row[key])}
        for row in rows
    ]
    noted = any(row["note"] for row in rows)
    return Table([*columns, Column("note", "Note")] if noted else columns, rows)


def open_loop(rows: list[Row]) -> Table:
    """The plant without control."""
    rows = [row | {"spectral_abscissa": -row["decay"] or 0.0} for row in rows]
    stability = Column("spectral_abscissa", "Spectral abscissa", "#.5g")
    return _with_caveats([GROWTH, KREISS, ABSCISSA, MISMATCH, ENERGY, stability], rows)


def published_controllers(rows: list[Row]) -> Table:
    """Table 2 from the printed controllers, each value beside the printed one."""
    pairs = [each for column in (GROWTH, KREISS, ABSCISSA) for each in (column, _paper(column))]
    radius = Column("pole_radius", "max |λ|", "#.5g", r"$\max|\lambda|$")
    rows = [
        row | {f"paper_{key}": text for key, text in DESIGNS[row["objective"]].items()}
        for row in _labelled(rows)
    ]
    return _with_caveats([NAME, *pairs, MISMATCH, ENERGY, GAIN, radius], rows)


def comparison_table(rows: list[Row]) -> Table:
    """Table 2 from our designs. The paper's own plant also gets the paper's growth and time."""
    rows = _labelled(rows)
    columns = [
        *(NAME, Column("order", "Order", "d"), GROWTH, KREISS, ABSCISSA, MISMATCH, ENERGY, GAIN),
        Column("seconds_per_start", "s/start", "#.3g"),
    ]
    if "plant" not in rows[0]:
        growth = {name: values["transient_growth"] for name, values in DESIGNS.items()}
        for row in rows:
            row["paper_transient_growth"] = (growth | {"youla": YOULA_GROWTH}).get(row["objective"])
            row["paper_seconds_per_start"] = SECONDS_PER_START.get(row["objective"])
        columns.insert(columns.index(KREISS), _paper(GROWTH))
        columns.append(_paper(columns[-1]))
    return _with_caveats(columns, rows, in_region="outside the region")


def starts(rows: list[Row]) -> Table:
    """How the random starts of each objective spread."""
    summary = []
    for objective in dict.fromkeys(row["objective"] for row in rows if row["objective"] != "youla"):
        own = select(rows, objective=objective)
        values = sorted(row["value"] for row in own if row["value"] is not None)
        summary.append(
            {
                "objective": objective,
                "best": values[0],
                "median": median(values),
                "worst": values[-1],
                "near": f"{sum(excess(v, values[0]) <= NEAR_BEST for v in values)}/{len(own)}",
                "infeasible": len(own) - len(values),
            }
        )
    columns = [
        NAME,
        *(Column(key, key.title(), "#.6g") for key in ("best", "median", "worst")),
        Column("near", "Within 1% of the best", "s"),
        Column("infeasible", "Infeasible", "d"),
    ]
    return Table(columns, _labelled(summary))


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
        Column("upper", "Verified bound", "#.8g", bound=True),
        Column("solver", "Solver"),
    ]
    return Table(columns, _labelled(rows))


def quantities(names: Mapping[str, str], rows: list[Row]) -> Table:
    """Named numbers."""
    values = {row["quantity"]: row["value"] for row in rows}
    columns = [Column("label", "Quantity"), Column("value", "Value", ".7g")]
    return Table(columns, [{"label": label, "value": values[key]} for key, label in names.items()])


def nonlinear(rows: list[Row]) -> Table:
    """The nonlinear example, with a column for each loop."""
    values = {row["quantity"]: row["value"] for row in rows}
    # A number without a loop in its name belongs to the open loop.
    values |= {f"open_{key}": values[key] for key in NONLINEAR if key in values}
    columns = [Column("label", "Quantity"), *(Column(*loop, ".7g") for loop in LOOPS.items())]
    rows = [
        {"label": label} | {loop: values.get(f"{loop}_{key}") for loop in LOOPS}
        for key, label in NONLINEAR.items()
    ]
    return Table(columns, rows)


def attraction(rows: list[Row]) -> Table:
    """How much of the grid of initial states returns to the origin."""
    columns = [
        Column("source", "Loop"),
        Column("points", "Initial states", "d"),
        Column("converged_share", "Share that converges", ".3f"),
        Column("undecided", "Undecided", "d"),
        Column("safe_radius", "All converge up to norm", ".2g"),
    ]
    return Table(columns, [row | {"source": LOOPS[row["source"]]} for row in rows])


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
    "open_loop": open_loop,
    "published_controllers": published_controllers,
    "comparison_table": comparison_table,
    "starts": starts,
    "tradeoff": tradeoff,
    "certificates": certificates,
    "nonlinear": nonlinear,
    "attraction": attraction,
    "examples": partial(quantities, EXAMPLES),
    "errata": partial(quantities, ERRATA),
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
