"""A few lines that say how the run went."""

from collections import Counter
from pathlib import Path

from experiments.checks.verdicts import VERDICTS
from experiments.common.csvfile import Row, read_rows, select


def _claim(row: Row) -> str:
    return f"{row['claim']}: {row['computed']:.7g} (paper: {row['published']:.7g})"


def failures(claims: list[Row], comparisons: list[Row]) -> list[str]:
    """Return a line for each failed claim and for each value that left its baseline."""
    lines = [f"{_claim(r)}; allowed: {r['tolerance']}" for r in select(claims, verdict="failed")]
    for row in select(comparisons, status="failed"):
        place = ", ".join(
            str(row[key]) for key in ("file", "row", "column") if row[key] is not None
        )
        values = f"{row['value']} (baseline: {row['baseline']}); " if row["column"] else ""
        lines.append(f"{place}: {values}{row['note']}")
    return lines


def main(scorecard: Path, unchecked: Path, regression: Path, summary: Path) -> None:
    """Count the verdicts, and list every row that is not simply reproduced."""
    claims, left_out, comparisons = map(read_rows, (scorecard, unchecked, regression))
    verdicts = Counter(row["verdict"] for row in claims)
    statuses = Counter(row["status"] for row in comparisons)
    lines = [
        f"Scorecard: {len(claims)} claims checked: "
        + ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in VERDICTS),
        *(
            f"  {verdict:9}{_claim(row)}"
            for verdict in ("improved", "erratum")
            for row in select(claims, verdict=verdict)
        ),
        "Baseline: "
        + ", ".join(f"{statuses[status]} {status}" for status in ("passed", "skipped", "failed")),
        *(f"FAILED  {line}" for line in failures(claims, comparisons)),
    ]
    if left_out:
        lines.append(
            f"PARTIAL RUN, not a full reproduction: {len(left_out)} claims were not checked "
            "(results/unchecked.csv)."
        )
    summary.write_text("\n".join(lines) + "\n", encoding="utf-8")
