"""From the files that a command names to its matrices, plants and weight."""

from kreisslib.io.models import Model
from kreisslib.io.selection import listing, split_name


def is_discrete(file: str, model: Model, discrete: bool | None) -> bool:
    """Return whether time is discrete. A workspace's sample time may belong to another model."""
    if discrete is None and model.sampling:
        if not model.is_sampling_doubtful:
            raise ValueError(
                f"{file}: holds {model.sampling}; give --discrete if the matrix is sampled, "
                "or --continuous if it is not"
            )
        model.notes.append(
            f"the file holds {model.sampling}, but time was taken as continuous; "
            "give --discrete if the matrix makes one time step"
        )
    return bool(discrete)


def notes_on(model: Model, weight: str | None = None) -> list[str]:
    """Say what was assumed in reading the file, and what was not used besides A and ``weight``."""
    notes = [*model.notes, *filter(None, [model.descriptor])]
    owner = split_name(model.name)[0].upper()
    ports = [v for v in model.unused if v.name.upper() in (f"{owner}B", f"{owner}C")]
    if ports:
        notes.append(f"not used: {listing(ports)}; add --use-bc to analyse from input to output")
    rest = [v for v in model.unused if v not in ports and not v.is_scalar and v.name != weight]
    if rest:
        notes.append(f"also in the file: {listing(rest)}")
    return notes
