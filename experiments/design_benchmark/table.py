"""The design benchmark as one table, under a summary of each kind of controller."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common.csvfile import read_table, write_table
from experiments.report.markup import Column, Table

# A Kreiss constant this near the limit counts as optimal.
OPTIMAL = 1e-3
KIND = Column("controller", "Controller")
COLUMNS = (
    Column("plant", "Plant"),
    Column("states", "n", "d", "$n$"),
    KIND,
    Column("limit", "Limit", "#.6g", floor=True),
    Column("kreiss", "𝒦", "#.6g", r"$\mathcal{K}$"),
    Column("growth", "𝓜₀", "#.5g", r"$\mathcal{M}_0$"),
    Column("gain", "Gain", ".4g"),
    Column("controller_stable", "Stable"),
    Column("seconds", "Seconds", "#.3g"),
    Column("status", "Status"),
    Column("remarks", "Remarks", width=0.2),
)
SUMMARY = (
    KIND,
    Column("found", "Found", "s"),
    Column("optimal", "Within 0.1% of the limit", "d"),
    Column("unstable", "Unstable by itself", "d"),
    Column("kreiss", "𝒦 / LQG's", ".3g", r"$\mathcal{K}$ / LQG's"),
    Column("growth", "𝓜₀ / LQG's", ".3g", r"$\mathcal{M}_0$ / LQG's"),
    Column("gain", "Gain / LQG's", ".3g"),
    Column("seconds", "Seconds in all", ".1f"),
)


def summary(rows: pd.DataFrame) -> Table:
    """Count the outcomes, and take geometric means of the ratios to LQG where both exist."""
    kinds = rows.assign(
        done=rows.status != "failed",
        optimal=rows.gap <= OPTIMAL,
        unstable=rows.controller_stable.eq(False),
    ).groupby("controller", sort=False)
    totals = kinds[["optimal", "unstable", "seconds"]].sum()
    totals["found"] = kinds.done.agg(lambda done: f"{done.sum()}/{len(done)}")
    for key in ("kreiss", "growth", "gain"):
        wide = rows.pivot(index="plant", columns="controller", values=key).astype(float)
        # A plant that is best left alone has no gain, and no ratio.
        logarithms = np.log(wide.where(wide > 0))
        totals[key] = np.exp(logarithms.sub(logarithms["LQG"], axis=0).mean())
    return Table(SUMMARY, totals.reset_index())


def main(parts: list[Path], table: Path, markdown: Path, latex: Path) -> None:
    """Join the rows, adding each controller's name and its relative gap to the limit."""
    rows = read_table(*parts)
    # The folder holds the plant's name as text, even where it looks like a number.
    rows["plant"] = [part.parent.name for part in parts]
    rows["controller"] = ("order " + rows.order.astype(str)).where(rows.method != "lqg", "LQG")
    rows["gap"] = rows.kreiss.astype(float) / rows.limit.astype(float) - 1
    write_table(table, rows)
    rows["remarks"] = ["; ".join(row.dropna()) for _, row in rows[["reason", "notes"]].iterrows()]
    layouts = summary(rows), Table(COLUMNS, rows, long=True)
    markdown.write_text("\n".join(each.markdown() for each in layouts), encoding="utf-8")
    latex.write_text("\n".join(each.latex() for each in layouts), encoding="utf-8")
