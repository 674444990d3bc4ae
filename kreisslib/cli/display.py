"""How results reach the user: numbers, tables, strict JSON and progress bars."""

import dataclasses
import decimal
import json
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

# The version of what --json prints. It rises only if a key changes its meaning.
JSON_VERSION = 1
# One more digit than the default tolerance of 1e-6 needs, so that a bracket's ends differ.
_BRACKET_DIGITS = 8
BRACKETS = {"kreiss": "Kreiss constant", "transient_growth": "Transient growth"}


def number(value: complex, digits: int = 7) -> str:
    """Return a real or complex number in short form."""
    if value.imag == 0:
        return f"{value.real + 0.0:.{digits}g}"
    return f"{value.real:.{digits}g} {'+-'[value.imag < 0]} {abs(value.imag):.{digits}g}i"


def bracket(value: float, upper: float) -> str:
    """Return ``[value, upper]`` rounded outwards, so that the printed bracket holds too."""
    ends = [
        decimal.Context(_BRACKET_DIGITS, rounding).create_decimal(float(end))
        for end, rounding in ((value, decimal.ROUND_FLOOR), (upper, decimal.ROUND_CEILING))
    ]
    return "[" + ", ".join(number(float(end), _BRACKET_DIGITS) for end in ends) + "]"


def bracket_of(result: Any) -> str:
    """Return a result's bracket, and whether that is as narrow as was asked."""
    return f"{bracket(result.value, result.upper)}  {'not ' * (not result.certified)}certified"


def _strict(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag} if math.isfinite(abs(value)) else None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(report: dict[str, Any]) -> None:
    """Print strict JSON: results become objects, and what is not finite becomes null."""
    document = _strict({"format_version": JSON_VERSION} | report)
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]], header: Sequence[str] | None = None) -> None:
    """Print aligned columns of plain text; nothing in a cell is read as markup."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, show_header=header is not None, pad_edge=False, padding=(0, 1))
    for k in range(len(rows[0])):
        table.add_column(header[k] if header else "", overflow="fold")
    for row in rows:
        table.add_row(*row)
    # A pipe has no width, and must not break a number over two lines.
    width = None if sys.stdout.isatty() else 1000
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def reasons(report: dict[str, Any]) -> list[str]:
    """Say why each of a report's brackets is open or infinite."""
    return [f"{name}: {report[key].reason}" for key, name in BRACKETS.items() if report[key].reason]


def print_remarks(remarks: list[str], notes: list[str]) -> None:
    """Print each remark, and each note on how the files were read, as a sentence."""
    if remarks := remarks + [f"Note: {note}" for note in notes]:
        click.echo("\n" + "\n".join(f"{remark}." for remark in remarks))


def publish(report: dict[str, Any], as_json: bool, summary: Callable[..., None]) -> None:
    """Print a report, and go on to the files to be written if ``head`` closes the pipe."""
    try:
        (print_json if as_json else summary)(report)
    except BrokenPipeError:
        # Python flushes standard output once more at exit, which would fail in the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int, str], None]]:
    """Yield a function that shows the steps done and the current one, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda done, text: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(bar_width=20),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)
