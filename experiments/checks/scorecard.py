"""The scorecard: each claim of the paper beside our value, with a verdict."""

from dataclasses import asdict
from pathlib import Path

from experiments.checks import claims
from experiments.checks.verdicts import Unchecked, Verdict
from experiments.common.csvfile import read_quantities, read_rows, write_rows

# The paper's protocol. With less effort, a poor design would refute nothing.
PAPER_STARTS = 10


def main(
    starts: int,
    time_limit: float | None,
    basis: int,
    grcar_table: Path,
    grcar_peaks: Path,
    open_loop: Path,
    published: Path,
    comparison: Path,
    certificates: Path,
    nonlinear: Path,
    examples: Path,
    errata: Path,
    scorecard: Path,
    unchecked: Path,
) -> None:
    """Judge what this run can judge, and list the rest. The rule ``check`` acts on failures."""
    printed, ours = (
        {row["objective"]: row for row in read_rows(path)} for path in (published, comparison)
    )
    designs = list(claims.our_designs(ours, printed, read_quantities(nonlinear)))
    if starts < PAPER_STARTS or time_limit is not None:
        reason = f"it needs {PAPER_STARTS} starts and no time limit"
        designs = [Unchecked(each.claim, reason) for each in designs]
    found = [
        *designs,
        *claims.table_1(read_rows(grcar_table)),
        *claims.grcar_figure(read_rows(grcar_peaks)[0]),
        *claims.table_2(read_rows(open_loop)[0], printed),
        *claims.certificates(read_rows(certificates)),
        *claims.youla(ours["youla"], basis),
        *claims.nonlinear(read_quantities(nonlinear)),
        *claims.examples(read_quantities(examples)),
        *claims.formulas(read_quantities(errata)),
    ]
    left_out = [asdict(each) for each in found if isinstance(each, Unchecked)]
    run = {"run": "partial" if left_out else "full"}
    write_rows(scorecard, (asdict(each) | run for each in found if isinstance(each, Verdict)))
    write_rows(unchecked, left_out, header=("claim", "reason"))
