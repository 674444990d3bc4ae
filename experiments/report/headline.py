"""The README's table of headline results, from the baseline."""

from pathlib import Path

from experiments.common.csvfile import read_table
from experiments.paper.tables import DESIGNS, SECONDS_PER_START
from experiments.report.markup import Column, Table


def headline(reference: Path) -> Table:
    """Set the main results beside the paper's. Bounds are rounded so that they stay bounds."""
    ours = read_table(reference / "comparison_table.csv").set_index("objective")
    printed = read_table(reference / "published_controllers.csv").set_index("objective")
    grcar = read_table(reference / "grcar_table.csv").query("method == 'hinf'").iloc[-1]
    proof = read_table(reference / "proofs.csv").set_index("name").loc[f"grcar_{grcar.n}"]
    kreiss, polished, peak = (ours.loc[row] for row in ("kreiss", "kreiss_polished", "peak_growth"))
    paper = DESIGNS["kreiss"]
    limit = Column("limit", "", ".5g", floor=True).text(kreiss)
    lower = Column("lower", "", "#.7g", floor=True).text(proof)
    upper = Column("upper", "", "#.7g", bound=True).text(proof)
    rows = [
        (
            "Kreiss constant of the 7-state loop",
            f"{paper['kreiss']}, at {SECONDS_PER_START['kreiss']:g} s a start",
            f"{kreiss.kreiss:.5g}, at {kreiss.seconds_per_start:.2g} s a start; "
            f"no controller gets below {limit}",
        ),
        (
            "Its growth and its gain",
            f"{paper['transient_growth']} and {printed.gain['kreiss']:.0f}",
            f"{polished.transient_growth:.3g} and {polished.gain:.0f}, "
            f"polished at a constant of {polished.kreiss:.5g}",
        ),
        (
            "Its least growth",
            min((design["transient_growth"] for design in DESIGNS.values()), key=float),
            f"{peak.transient_growth:.3g}, at a gain of {peak.gain:.0f}",
        ),
        (
            f"Kreiss constant of Grcar {grcar.n}",
            f"{grcar.published:.0f}, in {grcar.published_seconds:.0f} s",
            f"{grcar.value:.0f}, in {grcar.seconds:.1g} s; proved between {lower} and {upper}",
        ),
    ]
    columns = [Column("what", ""), Column("paper", "The paper"), Column("ours", "kreisslib")]
    return Table(columns, [dict(zip(("what", "paper", "ours"), row, strict=True)) for row in rows])
