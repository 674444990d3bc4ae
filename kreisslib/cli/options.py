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
