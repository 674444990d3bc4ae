"""Prove the Kreiss constants, and have the bare checker read the files in a job of its own."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.common.csvfile import read_table, write_rows
from experiments.paper.controllers import PRINTED, as_controller
from kreisslib import closed_loop, load_controller, load_plant, prove
from kreisslib.certificates import verify
from kreisslib.gallery import grcar


def _prove_each(systems: dict[Path, tuple[Any, ...]], rtol: float, times: Path) -> None:
    rows = []
    for path, system in systems.items():
        start = time.process_time()
        proof = prove(*system, rtol=rtol)
        rows.append([path.stem, len(system[0]), proof.curves, time.process_time() - start])
        proof.save(path)
    header = ("name", "states", "curves", "prove_seconds")
    write_rows(times, (dict(zip(header, row, strict=True)) for row in rows), header)


def matrices(sizes: list[int], rtol: float, times: Path, proofs: Sequence[Path] = ()) -> None:
    """Prove the constants of Table 1."""
    _prove_each({path: (grcar(n),) for n, path in zip(sizes, proofs, strict=True)}, rtol, times)


def loops(
    objectives: list[str],
    rtol: float,
    problem: Path,
    controllers: list[Path],
    proofs: list[Path],
    times: Path,
) -> None:
    """Prove the constants of the printed controllers and then of ours, for the loops as rounded."""
    plant, printed = load_plant(problem), (as_controller(PRINTED[name]) for name in objectives)
    closed = (closed_loop(plant, K) for K in (*printed, *map(load_controller, controllers)))
    systems = ((loop.A, loop.J, loop.J.T) for loop in closed)
    _prove_each(dict(zip(proofs, systems, strict=True)), rtol, times)


def check(proofs: list[Path], times: list[Path], table: Path) -> None:
    """Run the checker without any package. The table has the bounds that it printed."""
    made, rows = read_table(*times).set_index("name").to_dict("index"), []
    for path in proofs:
        command = [sys.executable, "-I", "-S", verify.__file__, str(path)]
        start = sum(os.times()[2:4])
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = sum(os.times()[2:4]) - start
        print(f"{path}: {result.stdout}{result.stderr}")
        bounds = re.match(r"Proved: (?P<lower>\S+) <= K <= (?P<upper>\S+)", result.stdout)
        if result.returncode or not bounds:
            raise ValueError(f"{path}: {result.stderr.strip()}")
        effort = made[path.stem] | {"verify_seconds": seconds, "bytes": path.stat().st_size}
        rows.append({"name": path.stem, **bounds.groupdict(), **effort, "file": path.as_posix()})
    write_rows(table, rows)
