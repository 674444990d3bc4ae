"""The layout of Table 2 and of the tables behind it, and the captions of their figures."""

import math

import pandas as pd

from experiments.paper.tables import DESIGNS, SECONDS_PER_START, YOULA_GROWTH
from experiments.report.markup import Column, Table
from experiments.table2_designs.labels import LABELS, NEAR_BEST

NAME = Column("label", "Design")
GROWTH = Column("transient_growth", "𝓜₀", "#.5g", r"$\mathcal{M}_0$")
KREISS = Column("kreiss", "𝒦", "#.5g", r"$\mathcal{K}$")
ABSCISSA = Column("numerical_abscissa", "Ω", "#.5g", r"$\Omega$")
MISMATCH = Column("h2_mismatch", "H₂ mismatch", "#.5g", "$H_2$ mism.")
ENERGY = Column("worst_energy", "Energy", "#.5g")
GAIN = Column("gain", "Gain", ".5g")
LIMIT = Column("limit", "Limit", "#.5g", floor=True)
# Table 2 as printed, by design.
PAPER = pd.DataFrame(DESIGNS | {"youla": {"transient_growth": YOULA_GROWTH}}).T
PAPER = PAPER.assign(seconds_per_start=SECONDS_PER_START).add_prefix("paper_")
_BAND = "Where an oscillation is too dense to draw, a band spans its crests and troughs."
FIGURES = {
    "scenarios": (
        "Figure 3: selection of scenarios",
        "The winning start of the Kreiss design. Each round designs for its scenarios and then "
        "adds the worst δ, until the two values meet.",
    ),
    "pole_region": (
        "Figure 4: pole region",
        "The region that holds the closed-loop poles, with the poles of our designs.",
    ),
    "growth_kreiss": (
        "Figure 5: open loop and Kreiss design",
        "The growth of the plant's states without control, and after minimising the Kreiss "
        f"constant. {_BAND}",
    ),
    "growth_others": (
        "Figure 6: the indirect designs",
        "The growth of the plant's states after minimising an indirect measure. Optimal "
        f"controllers are not unique, so equally good designs can have different curves. {_BAND}",
    ),
    "growth_all": (
        "All growth curves",
        "The open loop and each of our designs, on logarithmic axes. Once the oscillation is too "
        "dense to draw, the lines follow its crests.",
    ),
    "tradeoff": (
        "Trade-off between 𝒦 and 𝓜₀",
        "The line joins the designs that no other here beats in both measures. They are local "
        "optima, so the true front may lie below.",
    ),
    "starts": (
        "Spread of the starts",
        "How far above the best value each random start ended. Start k is the same point for "
        "every objective.",
    ),
}


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(label=rows.objective.map(LABELS).fillna("Mixed")).join(PAPER, on="objective")


def _paper(column: Column) -> Column:
    return Column(f"paper_{column.key}", "paper", "g")


def _with_caveats(columns: list[Column], rows: pd.DataFrame, **wanted: str) -> Table:
    """Add a column of notes if any row has an open bracket, a gap, or a ``wanted`` cell false."""
    wanted["transient_growth_certified"] = "growth uncertified"
    wanted["kreiss_certified"] = "Kreiss constant uncertified"
    wanted["controller_stable"] = "unstable controller"
    faults = ~rows[list(wanted)].rename(columns=wanted).astype(bool)
    # An unstable loop's values are infinite, and need no certificate.
    unstable = rows.decay.lt(0) & rows.kreiss.eq(math.inf) & rows.transient_growth.eq(math.inf)
    faults.loc[unstable, ["growth uncertified", "Kreiss constant uncertified"]] = False
    faults.insert(0, "unstable loop", unstable)
    for column in (ABSCISSA, MISMATCH, ENERGY):
        faults[f"{column.key.replace('_', ' ')} not computed"] = rows[column.key].isna()
    notes = faults.apply(lambda row: "; ".join(row.index[row]), axis=1)
    noted = [*columns, Column("note", "Note")] if any(notes) else columns
    return Table(noted, _labelled(rows).assign(note=notes))


def open_loop(rows: pd.DataFrame) -> Table:
    """The open loop

    Transient growth 𝓜₀, Kreiss constant 𝒦 and numerical abscissa Ω without control. An uncertified
    value is only the largest that was found.
    """
    stability = Column("spectral_abscissa", "Spectral abscissa", "#.5g")
    columns = [GROWTH, KREISS, ABSCISSA, MISMATCH, ENERGY, stability]
    return _with_caveats(columns, rows.assign(spectral_abscissa=0.0 - rows.decay))


def published_controllers(rows: pd.DataFrame) -> Table:
    """Table 2 from the printed controllers

    Transient growth 𝓜₀, Kreiss constant 𝒦 and numerical abscissa Ω, each beside the printed value.
    The gain is the H∞ norm from sensor noise to control.
    """
    pairs = [each for column in (GROWTH, KREISS, ABSCISSA) for each in (column, _paper(column))]
    radius = Column("pole_radius", "max |λ|", "#.5g", r"$\max|\lambda|$")
    return _with_caveats([NAME, *pairs, MISMATCH, ENERGY, GAIN, radius], rows)


def comparison_table(rows: pd.DataFrame) -> Table:
    """Our designs compared

    The best of the random starts for each objective, all scored alike. No controller of any order
    brings a row's own objective below its limit. The polished design gives up at most 0.1% of 𝒦 for
    less growth and gain. Unless a note says otherwise, the poles lie in the region and 𝓜₀ and 𝒦 are
    certified to 1e-6. The gain is the H∞ norm from sensor noise to control. The Youla design has
    our own basis, so it is a comparison and not a reproduction.
    """
    order, seconds = Column("order", "Order", "d"), Column("seconds_per_start", "s/start", "#.3g")
    columns = [NAME, order, GROWTH, KREISS, ABSCISSA, MISMATCH, ENERGY, LIMIT, GAIN, seconds]
    if "plant" not in rows:  # The paper's own plant also gets the paper's growth and time.
        columns.insert(columns.index(KREISS), _paper(GROWTH))
        columns.append(_paper(seconds))
    return _with_caveats(columns, rows, in_region="outside the region")


def starts(rows: pd.DataFrame) -> Table:
    """Outcome of the starts

    The value that the random starts reached, each in its own objective.
    """
    groups = rows[rows.objective != "youla"].groupby("objective", sort=False)
    summary = groups.value.agg(best="min", median="median", worst="max")
    summary["near"] = groups.excess.agg(lambda own: f"{sum(own <= NEAR_BEST)}/{len(own)}")
    summary["infeasible"] = groups.size() - groups.value.count()
    columns = [
        NAME,
        *(Column(key, key.title(), "#.6g") for key in ("best", "median", "worst")),
        Column("near", "Within 1% of the best", "s"),
        Column("infeasible", "Infeasible", "d"),
    ]
    return Table(columns, _labelled(summary.reset_index()))


def tradeoff(rows: pd.DataFrame) -> Table:
    """Points of the trade-off

    Each mixed design minimises the growth under a bound on the Kreiss constant.
    """
    bound = Column("bound", "Bound on 𝒦", "#.5g", r"Bound on $\mathcal{K}$")
    beaten = Column("dominated", "Dominated")
    return Table([NAME, bound, KREISS, GROWTH, GAIN, beaten], _labelled(rows))


def certificates(rows: pd.DataFrame) -> Table:
    """Semidefinite certificates

    Theorem 3's SDP at the worst frequency, and the vertex SDP of section 5.4. Each bound was
    verified by an eigenvalue computation.
    """
    columns = [
        NAME,
        Column("source", "Controller"),
        Column("frequency", "ω", ".4g", r"$\omega$"),
        Column("value", "Attained", "#.8g"),
        Column("upper", "Verified bound", "#.8g", bound=True),
        Column("solver", "Solver"),
    ]
    return Table(columns, _labelled(rows))


TABLES = (open_loop, published_controllers, comparison_table, starts, tradeoff, certificates)
