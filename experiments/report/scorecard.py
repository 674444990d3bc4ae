"""The scorecard: each claim of the paper beside our value, with a verdict; and the run's outcome.

A topic lists functions that yield verdicts, in ``CLAIMS`` or, if they judge our own searches, in
``DESIGN_CLAIMS``. An argument NAME gets the table ``results/NAME.csv``, or else the ``settings``.
"""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common.csvfile import Row, read_rows, read_table, write_rows
from experiments.proofs.claims import proved
from experiments.report.verdicts import VERDICTS, Unchecked, Verdict
from experiments.topics import gather

# The paper's protocol. With less effort, a poor design would refute nothing.
PAPER_STARTS = 10
DESIGN_CLAIMS, CLAIMS = gather("claims", "DESIGN_CLAIMS"), gather("claims", "CLAIMS")
_ARGUMENTS = {judge: inspect.signature(judge).parameters for judge in (*DESIGN_CLAIMS, *CLAIMS)}
JUDGED = sorted({"proofs"}.union(*_ARGUMENTS.values()) - {"settings"})


def _judge(given: Mapping[str, Any]) -> list[Verdict | Unchecked]:
    designs, others = (
        [each for judge in judges for each in judge(*map(given.get, _ARGUMENTS[judge]))]
        for judges in (DESIGN_CLAIMS, CLAIMS)
    )
    effort = given["settings"]["design"]
    if effort["starts"] < PAPER_STARTS or effort["time_limit"] is not None:
        reason = f"it needs {PAPER_STARTS} starts and no time limit"
        designs = [Unchecked(each.claim, reason) for each in designs]
    return designs + others


def main(settings: dict[str, Any], scorecard: Path, unchecked: Path, **tables: Path) -> None:
    """Judge what this run can judge, and list the rest. The rule ``check`` acts on failures."""
    given = {name: read_table(path) for name, path in tables.items()} | {"settings": settings}
    found, proofs = _judge(given), proved(given, _judge)
    left_out = [asdict(each) for each in found if isinstance(each, Unchecked)]
    run = {"run": "partial" if left_out else "full"}
    rows = [asdict(each) | run for each in found if isinstance(each, Verdict)]
    write_rows(scorecard, (r | {"proof": proofs.get((r["claim"], r["verdict"]))} for r in rows))
    write_rows(unchecked, left_out, header=("claim", "reason"))


def _claim(row: Row) -> str:
    computed, published = pd.Series(row)[["computed", "published"]].astype(float)
    return f"{row['claim']}: {computed:.7g} (paper: {published:.7g})"


def failures(scorecard: Path, regression: Path) -> list[str]:
    """Return a line for each failed claim and for each value that left its baseline."""
    claims = read_rows(scorecard, verdict="failed")
    lines = [f"{_claim(row)}; allowed: {row['tolerance']}" for row in claims]
    for row in read_rows(regression, status="failed"):
        place = ", ".join(str(row[k]) for k in ("file", "row", "column") if row[k] is not None)
        values = f"{row['value']} (baseline: {row['baseline']}); " if row["column"] else ""
        lines.append(f"{place}: {values}{row['note']}")
    return lines


def counted(values: pd.Series, names: Sequence[str]) -> str:
    """Return how often each of ``names`` occurs, in words."""
    return ", ".join(f"{values.eq(name).sum()} {name}" for name in names)


def summarise(scorecard: Path, unchecked: Path, regression: Path, summary: Path) -> None:
    """Say in a few lines how the run went: the counts, and every row not simply reproduced."""
    verdicts, statuses = read_table(scorecard).verdict, read_table(regression).status
    lines = [f"Scorecard: {len(verdicts)} claims checked: {counted(verdicts, VERDICTS)}"]
    for verdict in ("improved", "erratum"):
        lines += [f"  {verdict:9}{_claim(row)}" for row in read_rows(scorecard, verdict=verdict)]
    count = read_table(scorecard).proof.count()
    lines.append(f"Proved: {count} of these verdicts, by the files in results/proofs")
    lines.append(f"Baseline: {counted(statuses, ('passed', 'skipped', 'failed'))}")
    lines += [f"FAILED  {line}" for line in failures(scorecard, regression)]
    if left_out := len(read_table(unchecked)):
        lines.append(
            f"PARTIAL RUN, not a full reproduction: {left_out} claims were not checked "
            "(results/unchecked.csv)."
        )
    summary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def check(scorecard: Path, regression: Path, everything: list[Path], stamp: Path) -> None:
    """Fail the run on a failed claim or a regression, once ``everything`` else is written.

    It is a job of its own because Snakemake deletes the outputs of a job that fails, and the
    tables are needed most just then.
    """
    if failed := failures(scorecard, regression):
        heading = "checks failed; see results/scorecard.csv and results/regression.csv"
        raise RuntimeError("\n  ".join([f"{len(failed)} {heading}", *failed]))
    stamp.write_text("No claim failed, and no result left its baseline.\n", encoding="utf-8")
