"""The table of proved Kreiss constants."""

import pandas as pd

from experiments.proofs.systems import label
from experiments.report.markup import Column, Table


def proofs(rows: pd.DataFrame) -> Table:
    """Proved Kreiss constants

    Bounds over all frequencies, from the files in results/proofs, as the stand-alone checker
    printed them. Times are CPU seconds on one thread.
    """
    columns = [
        Column("name", "System"),
        # Rounding would spoil a bound, so all the digits of the file are shown.
        Column("lower", "Lower bound", ".15g"),
        Column("upper", "Upper bound", ".15g"),
        Column("curves", "Lines", "d"),
        Column("prove_seconds", "Seconds to prove", ".2f"),
        Column("verify_seconds", "To verify", ".2f"),
    ]
    return Table(columns, rows.assign(name=rows.name.map(label)))


TABLES = (proofs,)
