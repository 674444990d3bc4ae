"""The nonlinear example's tables, and the captions of its figures."""

import pandas as pd

from experiments.report.markup import Column, Table

LOOPS = {"open": "Open loop", "printed": "Printed controller", "ours": "Our controller"}
NAMES = {
    "kreiss": "Kreiss constant",
    "transient_growth": "Transient growth",
    "numerical_abscissa": "Numerical abscissa",
    "gain": "Gain",
    "decay": "Slowest decay rate",
    "converged": "States that converge to 0, of eight",
    "monotone": "States whose norm never rises, of eight",
    "threshold": "Threshold on x2(0)",
    "equilibrium_x1": "Remote equilibrium, x1",
    "equilibrium_x2": "Remote equilibrium, x2",
}
FIGURES = {
    "nonlinear": (
        "Figure 7: the nonlinear example",
        "The norm of the state from eight initial states, dashed where it does not return to 0, "
        "and the open loop's path to the remote equilibrium.",
    ),
    "attraction": (
        "Region of attraction",
        "The outcome of a simulation from each initial state, with the controller at rest. "
        "Opposite states behave alike, so half the directions are shown.",
    ),
}


def nonlinear(rows: pd.DataFrame) -> Table:
    """The nonlinear example

    The threshold, the remote equilibrium, and the measures of the open loop, the printed controller
    and ours. The eight initial states are the paper's.
    """
    # A number without a loop in its name belongs to the open loop.
    keys = rows.quantity.str.extract(f"(?:(?P<loop>{'|'.join(LOOPS)})_)?(?P<name>.*)")
    wide = rows.join(keys.fillna("open")).pivot(index="name", columns="loop", values="value")
    columns = [Column("label", "Quantity"), *(Column(*loop, ".7g") for loop in LOOPS.items())]
    return Table(columns, wide.loc[list(NAMES)].assign(label=list(NAMES.values())))


def attraction(rows: pd.DataFrame) -> Table:
    """Regions of attraction

    Counts over the polar grid of initial states. They sample the region and do not bound it.
    """
    columns = [
        Column("source", "Loop"),
        Column("points", "Initial states", "d"),
        Column("converged_share", "Share that converges", ".3f"),
        Column("undecided", "Undecided", "d"),
        Column("safe_radius", "All converge up to norm", ".2g"),
    ]
    return Table(columns, rows.assign(source=rows.source.map(LOOPS)))


TABLES = (nonlinear, attraction)
