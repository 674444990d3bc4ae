"""Run one script as a Snakemake job: ``run.py SCRIPT SETTINGS FILES LOG``, the middle two in JSON.

The script's ``main`` gets the settings, wildcards, inputs and outputs as keyword arguments. The
outputs are temporary paths that take their real names only once ``main`` has returned, so a
killed job leaves no half-written result.
"""

import json
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

# Snakemake sets these to the rule's threads, and a timed rule takes every core to run alone.
THREAD_VARIABLES = ["VECLIB_MAXIMUM_THREADS"] + [
    f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS", "NUMEXPR", "RAYON")
]


def run(script: str, settings: dict[str, Any], files: dict[str, Any]) -> None:
    """Call ``experiments.<module>[:function]``, by default ``main``, and publish its outputs."""
    from kreisslib._core.atomic import atomic_write

    def each(paths: dict[str, Any], make: Callable[[str], Path]) -> dict[str, Any]:
        return {k: make(v) if isinstance(v, str) else [*map(make, v)] for k, v in paths.items()}

    with ExitStack() as stack:
        outputs = each(files["output"], lambda path: stack.enter_context(atomic_write(path)))
        module, _, function = script.partition(":")
        main = getattr(import_module(f"experiments.{module}"), function or "main")
        main(**files["wildcards"], **settings, **each(files["input"], Path), **outputs)


def launch(script: str, settings: str, files: str, log_file: str) -> int:
    """Run the job with all it prints sent to its log, and return its exit status.

    A failure's message also goes to the terminal, so that the cause is seen without the log.
    """
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    Path(log_file).parent.mkdir(parents=True, exist_ok=True)
    with (
        os.fdopen(os.dup(2), "w", encoding="utf-8") as terminal,
        Path(log_file).open("w", encoding="utf-8") as log,
    ):
        # Redirecting the descriptors also catches what compiled solvers print.
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
        print(script, settings, flush=True)
        try:
            run(script, json.loads(settings), json.loads(files))
        except Exception as error:
            traceback.print_exc()
            print(f"{script}: {type(error).__name__}: {error}", file=terminal)
            return 1
        print(f"finished in {sum(os.times()[:4]):.2f} CPU seconds", flush=True)
    return 0


if __name__ == "__main__":
    # Python puts this file's folder first on the path; the package is found two above it.
    here = Path(__file__).resolve().parent
    sys.path[:] = [str(here.parents[1]), *(entry for entry in sys.path if Path(entry) != here)]
    sys.exit(launch(*sys.argv[1:]))
