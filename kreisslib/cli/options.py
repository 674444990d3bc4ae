"""The options that the commands share, and the checks of their output paths."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from kreisslib._core.atomic import require_writable

PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")

variable = click.option(
    "--variable",
    metavar="NAME",
    help="The variable, structure or sheet to read.  [default: A, or the only square matrix]",
)
mass = click.option(
    "--mass", metavar="NAME", help="The variable that is E in E x' = A x.  [default: E, if any]"
)
decimal = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    help="The decimal mark, for a table in which 1,234 could mean either.",
)
discrete = click.option(
    "--discrete/--continuous",
    default=None,
    help="Whether the model is x[k+1] = A x[k] or x' = A x.  [default: continuous]",
)
use_bc = click.option("--use-bc", is_flag=True, help="Use the file's B and C.  [default: A alone]")
as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print strict JSON, with null for infinity."
)


def weighted(command: Any) -> Any:
    """Add the options that name an energy weight."""
    command = click.option(
        "--weight-variable", metavar="NAME", help="The weight's name.  [default: W]"
    )(command)
    return click.option(
        "--weight",
        metavar="FILE",
        help="Measure states by x^H W x, with W (or its diagonal) from this file.",
    )(command)


def plant_files(command: Any) -> Any:
    """Add the options that say how to read a plant."""
    continuous = click.option("--continuous", is_flag=True, help="Ignore a file's sample time.")
    dt = click.option(
        "--dt",
        type=click.FloatRange(min=0, min_open=True),
        metavar="T",
        help="The plant is sampled every T.  [default: the file's sample time, if any]",
    )
    states = click.option("--state-feedback", is_flag=True, help="Measure all states: C = I.")
    return weighted(states(dt(continuous(variable(mass(decimal(command)))))))


def pick(given: dict[str, Any], *names: str) -> dict[str, Any]:
    """Return the options that pass unchanged to the keyword arguments of the same names."""
    return {name: given[name] for name in names}


def require_output(path: str | None, suffixes: Sequence[str], others: Sequence[str | None]) -> None:
    """Refuse, before any work is done, an output that cannot be written or would destroy a file.

    Args:
        path: The output, or None if it was not asked for.
        suffixes: The suffixes that it may have.
        others: The command's other files.
    """
    if path is None:
        return
    require_writable(path)
    if Path(path).suffix.lower() not in suffixes:
        raise ValueError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    if any(Path(other).resolve() == Path(path).resolve() for other in others if other):
        raise ValueError(f"{path}: is also an input of this command; choose another name")
