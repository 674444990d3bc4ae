"""Damage sound files at random: each must be read, or refused with a ``ValueError``.

The reader runs in a process of its own, so that a crash or a hang is a row of the table.
"""

import multiprocessing
import random
import re
import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Iterator
from io import BytesIO
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from experiments.common.csvfile import write_rows
from experiments.soundness.specimens import repacked, specimens
from kreisslib._core.checks import is_sparse
from kreisslib.io.models import read_model

COLUMNS = ("seed", "case", "specimen", "outcome", "seconds", "detail")
SOUND = ("read", "refused")
# A case may take this much processor time. One that waits far longer is taken to hang.
MAX_SECONDS, MAX_WAIT = 2.0, 60.0
# The cap on the address space, which only Linux enforces.
MAX_MEMORY = 2 * 10**9

_WORDS = [
    *(b"%d" % number for number in (0, -1, 9999, 10**7, 10**9, 2**63, 10**400)),
    *b"1e999 nan 0.5 1i [ ] ( ) { } [] {} ' \" , ; = % ... null true A E Ts".split(),
    *(b"\n", b" ", b"\0", "−²".encode()),
]
_INTEGERS = 0, 1, 255, 2**15, 10**7, 10**9, 2**31 - 1, 2**32 - 1


def mutated(data: bytes, rng: random.Random) -> bytes:
    """Return ``data`` with one piece changed, dropped or repeated; in an archive, in one member."""
    if data.startswith(b"PK") and rng.random() < 0.8:
        try:
            names = zipfile.ZipFile(BytesIO(data)).namelist()
            target = rng.choice([name for name in names if "theme" not in name] or [""])
            return repacked(data, lambda name, part: mutated(part, rng) if name == target else part)
        except Exception:
            # An earlier change broke the archive, in any of a dozen ways.
            return data
    start = rng.randrange(len(data) + 1)
    stop = start + rng.choice([1, 1, 2, 4, 8, 40])
    kind = rng.choice(["bytes", "word", "number", "integer", "drop", "repeat", "cut"])
    if kind == "number" and (numbers := list(re.finditer(rb"[0-9.]+", data))):
        start, stop = rng.choice(numbers).span()
    elif kind == "integer":
        start, stop = start - start % 4, start - start % 4 + 4
    piece = {
        "bytes": rng.randbytes(stop - start),
        "word": rng.choice(_WORDS),
        "number": rng.choice(_WORDS[:11]),
        "integer": rng.choice(_INTEGERS).to_bytes(4, rng.choice(["big", "little"])),
        "repeat": data[start:stop] * rng.choice([2, 2, 3, 2000]),
    }.get(kind, b"")
    return data[:start] + piece + (b"" if kind == "cut" else data[stop:])


def case(files: dict[str, bytes], seed: int, number: int) -> tuple[str, bytes]:
    """Return the specimen's name and the damaged content of one case, to run or to replay."""
    rng = random.Random(f"{seed} {number}")
    name = list(files)[number % len(files)]
    data = files[name]
    for _ in range(rng.choice([1, 1, 2, 4])):
        data = mutated(data, rng)
    return name, data


def _outcome(path: Path) -> tuple[str, str]:
    try:
        model = read_model(path, ports=True, pencil=True)
    except ValueError as error:
        return "memory" if isinstance(error.__cause__, MemoryError) else "refused", ""
    except Exception as error:
        return "exception", repr(error)[:200]
    A = model.A
    is_sound = A.shape[0] == A.shape[1] and np.isfinite(A.data if is_sparse(A) else A).all()
    return "read" if is_sound else "malformed", ""


def _serve(connection: Connection) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    warnings.simplefilter("ignore")
    while path := connection.recv():
        began = time.process_time()
        outcome, detail = _outcome(path)
        seconds = time.process_time() - began
        connection.send(("slow" if seconds > MAX_SECONDS else outcome, seconds, detail))


def run(seed: int, count: int) -> Iterator[dict[str, Any]]:
    """Yield a row for each of ``count`` cases."""
    files, context, number = specimens(), multiprocessing.get_context("spawn"), 0
    with tempfile.TemporaryDirectory() as folder:
        while number < count:
            ours, theirs = context.Pipe()
            reader = context.Process(target=_serve, args=(theirs,), daemon=True)
            reader.start()
            theirs.close()
            outcome = ""
            while number < count and outcome not in ("crash", "hang"):
                name, data = case(files, seed, number)
                (path := Path(folder) / name).write_bytes(data)
                try:
                    ours.send(path)
                    answer = ours.recv() if ours.poll(MAX_WAIT) else ("hang", None, "")
                except (EOFError, ConnectionError):
                    answer = "crash", None, ""
                yield dict(zip(COLUMNS, (seed, number, name, *answer), strict=True))
                outcome, number = answer[0], number + 1
            reader.kill()
            reader.join()


def main(output: Path, seed: int = 0, count: int = 5000) -> None:
    """Write one row for each damaged file. An outcome that is not in ``SOUND`` is a fault."""
    write_rows(output, run(seed, count), COLUMNS)
