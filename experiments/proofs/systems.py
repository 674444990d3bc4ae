"""What is proved. A proof's name is the kind of system and its key, as in ``grcar_100``."""

from experiments.table2_designs.labels import LABELS, MINIMISED

# Our designs that minimise the Kreiss constant.
OUR_DESIGNS = [design for design, measure in MINIMISED.items() if measure == "kreiss"]


def label(name: str) -> str:
    """Return what the tables call the system of a proof."""
    kind, _, key = name.partition("_")
    if kind == "grcar":
        return f"Grcar {key}"
    return f"{'Our design' if kind == 'our' else 'Printed controller'} ({LABELS[key]})"
