"""The last job, which fails the run on a failed claim or a regression.

It is a job of its own because Snakemake deletes the outputs of a job that fails, and the tables
are needed most just then.
"""

from pathlib import Path

from experiments.checks.summary import failures
from experiments.common.csvfile import read_rows


def main(scorecard: Path, regression: Path, everything: list[Path], stamp: Path) -> None:
    """Raise if anything failed. It waits for ``everything``, so that a failure stops no job."""
    failed = failures(read_rows(scorecard), read_rows(regression))
    if failed:
        heading = "checks failed; see results/scorecard.csv and results/regression.csv"
        raise RuntimeError("\n  ".join([f"{len(failed)} {heading}", *failed]))
    stamp.write_text("No claim failed, and no result left its baseline.\n", encoding="utf-8")
