"""How results reach the user: numbers, tables, strict JSON and progress bars."""

import dataclasses
import decimal
import json
import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from kreisslib._core.progress import listening

# The version of what --json prints. It rises only if a key changes its meaning.
JSON_VERSION = 1
# One more digit than the default tolerance of 1e-6 needs, so that a bracket's ends differ.
_BRACKET_DIGITS = 8
BRACKETS = {"kreiss": "Kreiss constant", "transient_growth": "Transient growth"}
# Seconds between two lines of progress, where there is no terminal to hold a bar.
_LOG_EVERY = 30.0

Show = Callable[[int, str], None]


def number(value: complex, digits: int = 7) -> str:
    """Return a real or complex number in short form."""
    if value.imag == 0:
        return f"{value.real + 0.0:.{digits}g}"
    return f"{value.real:.{digits}g} {'+-'[value.imag < 0]} {abs(value.imag):.{digits}g}i"


def _rounded(value: float, digits: int, rounding: str) -> str:
    return number(float(decimal.Context(digits, rounding).create_decimal(float(value))), digits)


def lower_bound(value: float) -> str:
    """Return ``value`` rounded downwards, so that the printed bound holds too."""
    return _rounded(value, _BRACKET_DIGITS, decimal.ROUND_FLOOR)


def percent(share: float) -> str:
    """Return a share as a percentage, rounded upwards."""
    return f"{float(_rounded(100 * share, 3, decimal.ROUND_CEILING)):g} %"


def bracket(value: float, upper: float) -> str:
    """Return ``[value, upper]`` rounded outwards."""
    return f"[{lower_bound(value)}, {_rounded(upper, _BRACKET_DIGITS, decimal.ROUND_CEILING)}]"


def bracket_of(result: Any) -> str:
    """Return a result's bracket, and whether that is as narrow as was asked."""
    return f"{bracket(result.value, result.upper)}  {'not ' * (not result.certified)}certified"


def _strict(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        # Vectors take no part in comparisons, and have a file of their own.
        names = [field.name for field in dataclasses.fields(value) if field.compare]
        names += ["energy"] * hasattr(value, "energy")
        value = {name: getattr(value, name) for name in names}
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
def _log(total: int) -> Iterator[Show]:
    """Yield a function that writes a line now and then, as suits a batch system's log."""
    began = last = time.monotonic()

    def show(done: int, text: str) -> None:
        nonlocal last
        if (now := time.monotonic()) - last >= _LOG_EVERY:
            last = now
            click.echo(f"[{now - began:.0f} s, {done}/{total}] {text}", err=True)

    # A program that reads the JSON may have merged the two streams.
    is_read = click.get_current_context().params.get("as_json")
    yield (lambda done, text: None) if is_read else show


@contextmanager
def _bar(total: int) -> Iterator[Show]:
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


@contextmanager
def progress_bar(total: int) -> Iterator[Show]:
    """Yield a function that shows the steps done and the current one, on standard error.

    What the solvers report of their own progress appears beside it.
    """
    step = 0, ""

    def show(done: int, text: str) -> None:
        nonlocal step
        draw(*(step := (done, text)))

    def detail(stage: str, fraction: float | None) -> None:
        done, text = step
        text = stage if stage.startswith(text) else f"{text}; {stage}"
        draw(done, text + ("" if fraction is None else f", {fraction:.0%}"))

    with (_bar if sys.stderr.isatty() else _log)(total) as draw, listening(detail):
        yield show
