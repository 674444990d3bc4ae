"""The ``sweeps`` section of the configuration, and the jobs that it asks for."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, model_validator

from experiments.common.schema import Count, Section, Size, Text

#: The columns of a sweep's table that follow those of its grid.
COLUMNS = ("kreiss", "kreiss_upper", "growth", "growth_upper", "time", "status", "reason")
#: The table of one job.
CHUNK = "results/chunks/{sweep}/{part}.csv"
# Every job of a cluster lists all points when it starts.
MOST_POINTS = 100_000
LARGEST_DEFAULT_CHUNK = 25
# A job gets its settings as one argument of a command, and Linux takes 131,072 characters in that.
LONGEST_SETTINGS = 100_000


def _typed(value: Any) -> Any:
    """Read the numbers and truth values that arrive as text: YAML's ``1e3``, all of --config."""
    if isinstance(value, Mapping):
        return {key: _typed(each) for key, each in value.items()}
    if isinstance(value, list):
        return [*map(_typed, value)]
    if isinstance(value, str):
        with suppress(ValueError):
            if not isinstance(parsed := json.loads(value), str | list | dict):
                return parsed
    return value


class Range(Section):
    """Evenly spaced values, or with ``log`` evenly spaced logarithms, that include both ends."""

    start: Annotated[float, Field(allow_inf_nan=False)]
    stop: Annotated[float, Field(allow_inf_nan=False)]
    count: Annotated[Size, Field(le=MOST_POINTS)]
    log: bool = False

    def values(self) -> list[float]:
        """Return the values, rounded so that 0.3 is not written as 0.30000000000000004."""
        if self.log and min(self.start, self.stop) <= 0:
            raise ValueError("a range with log needs a positive start and stop")
        a, b, n = self.start, self.stop, self.count - 1
        if self.log:
            return [float(f"{a * (b / a) ** (i / n):.14g}") for i in range(n + 1)]
        digits = 13 - math.floor(math.log10(max(abs(a), abs(b)) or 1))
        return [round(a + (b - a) * i / n, digits) + 0.0 for i in range(n + 1)]


def _values(entry: Any) -> list[Any]:
    values = Range.model_validate(entry).values() if isinstance(entry, Mapping) else _typed(entry)
    if not isinstance(values, list) or not values:
        raise ValueError("must be a list of values, or a range with start, stop and count")
    for value in values:
        if not (math.isfinite(value) if isinstance(value, int | float) else isinstance(value, str)):
            raise ValueError(f"{value!r} is no finite number, text or truth value")
    if len(set(values)) < len(values):
        raise ValueError("holds a value twice")
    return values


def _name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .+=-]{0,58}\w)?", name):
        raise ValueError("names the files, so use up to 60 letters and digits, or . + = - inside")
    return name


def _function(text: str) -> str:
    source, _, name = text.rpartition(":")
    parts = name.split(".") + ([] if source.endswith(".py") else source.split("."))
    if not all(map(str.isidentifier, parts)):
        raise ValueError(f"must be FILE.py:FUNCTION or MODULE:FUNCTION, got {text!r}")
    return text


class Sweep(Section):
    """A function that makes a system, and the arguments to call it with."""

    name: Annotated[str, AfterValidator(_name)]
    function: Annotated[str, AfterValidator(_function)]
    fixed: Annotated[dict[str, JsonValue], BeforeValidator(_typed)] = Field(default={})
    grid: dict[str, Annotated[list[Any], BeforeValidator(_values)]] = Field(min_length=1)
    chunk: Count | None = None
    files: list[Text] = Field(default=[])

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        for key in self.grid:
            if key in self.fixed:
                raise ValueError(f"{key!r} is both in fixed and in grid")
            if key in COLUMNS:
                raise ValueError(f"{key!r} is a column of the results; rename that parameter")
        if (size := math.prod(map(len, self.grid.values()))) > MOST_POINTS:
            raise ValueError(f"the grid has {size:,} points, and the most is {MOST_POINTS:,}")
        widest = {key: max(v, key=lambda x: len(json.dumps(x))) for key, v in self.grid.items()}
        job = [widest] * min(self.chunk or LARGEST_DEFAULT_CHUNK, size)
        for value, remedy in (
            (self.grid, "the grid's values; divide them among several sweeps"),
            (self.fixed, "fixed; let the function read large data from a file"),
            ([self.fixed, job], "the points of one job; lower chunk"),
        ):
            if len(json.dumps(value)) > LONGEST_SETTINGS:
                raise ValueError(f"a command line has no room for {remedy}")
        return self


def split(grid: dict[str, list[Any]], chunk: int | None) -> dict[str, dict[int, dict[str, Any]]]:
    """Return the points of each job by their rows in the table, under a hash of the points.

    By default a job takes one line along the parameter with the most values, so a change to
    the values of another parameter leaves the jobs of the remaining lines as they are.
    """
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    lengths = [*map(len, grid.values())]
    longest = max(reversed(range(len(lengths))), key=lengths.__getitem__)
    length, stride = lengths[longest], math.prod(lengths[longest + 1 :])
    rows = sorted(range(len(points)), key=lambda row: (row // (stride * length), row % stride))
    size, span = (chunk, len(rows)) if chunk else (LARGEST_DEFAULT_CHUNK, length)
    lines = [rows[at : at + span] for at in range(0, len(rows), span)]
    chunks = {}
    for part in (line[at : at + size] for line in lines for at in range(0, span, size)):
        text = json.dumps([points[row] for row in part], sort_keys=True)
        chunks[hashlib.sha256(text.encode()).hexdigest()[:12]] = {r: points[r] for r in part}
    return chunks


def sweep_outputs(sweeps: list[Sweep]) -> list[str]:
    """Return the files that the target ``sweeps`` makes, of which there must be some."""
    if not sweeps:
        raise ValueError("The configuration has no sweeps; see docs/sweeps.md")
    forms = ("results/sweeps/{}.csv", "figures/sweeps/{}.png", "figures/sweeps/{}.pdf")
    return [form.format(sweep.name) for sweep in sweeps for form in forms]


def _distinct(sweeps: list[Sweep]) -> list[Sweep]:
    # Some file systems ignore case.
    names = [sweep.name.casefold() for sweep in sweeps]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two sweeps share the name {repeated[0]!r}")
    return sweeps


SECTIONS: dict[str, Any] = {"sweeps": (Annotated[list[Sweep], AfterValidator(_distinct)], [])}
#: Functions from the settings to sweeps, by the path of each one's table under ``results/``.
SWEEPS = [lambda settings: {f"sweeps/{sweep.name}": sweep for sweep in settings.sweeps}]
