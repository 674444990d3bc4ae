"""The campaign's counts by family and measure, and its verdict."""

from pathlib import Path

import pandas as pd

from experiments.common.csvfile import read_table, write_table
from experiments.soundness.families import ORDINARY

FAULTS = ["value_above", "upper_below", "exception"]
#: The share of the ordinary families' brackets that must be certified.
CERTIFIED_SHARE = 0.99
#: A value this near the judge's has found the peak, certified or not.
FOUND_RTOL = 1e-5


def main(parts: list[Path], summary: Path, violations: Path) -> None:
    """Count the outcomes, and list every case that is not sound."""
    rows = read_table(*parts).infer_objects()
    write_table(violations, rows[rows.verdict != "sound"])
    counts = pd.DataFrame({fault: rows.verdict == fault for fault in FAULTS})
    found = rows.value >= rows.truth * (1 - FOUND_RTOL)
    counts = counts.assign(cases=1, certified=rows.certified, found=found, seconds=rows.seconds)
    write_table(summary, counts.groupby([rows.family, rows.measure]).sum().reset_index())


def check(summary: Path, violations: Path, stamp: Path) -> None:
    """Write the totals to ``stamp``.

    Raises:
        ValueError: If a result is wrong, or too few brackets of ordinary systems are certified.
    """
    counts = read_table(summary)
    brackets = counts[counts.family.isin(ORDINARY) & counts.measure.isin(["kreiss", "growth"])]
    share = brackets.certified.sum() / brackets.cases.sum()
    faults = ", ".join(f"{counts[fault].sum()} {fault}" for fault in FAULTS)
    text = f"{counts.cases.sum()} results: {faults}; {share:.2%} of ordinary brackets certified"
    if counts[FAULTS].to_numpy().any() or share < CERTIFIED_SHARE:
        raise ValueError(f"{text}; see {summary} and {violations}")
    stamp.write_text(text + "\n", encoding="utf-8")
