"""The analysis of one point of a sweep. It runs in a process of its own, beside the user's code."""

import inspect
import math
import multiprocessing
import os
import threading
import traceback
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from experiments.sweeps.source import load
from kreisslib import kreiss_constant, transient_growth

ANALYSES: dict[str, Callable[..., Any]] = {"kreiss": kreiss_constant, "growth": transient_growth}
TAKES = {name: inspect.signature(analysis).parameters for name, analysis in ANALYSES.items()}
_load = cache(load)


def enter(home: str) -> None:
    """Work in the folder ``home``, and end when the job does, even if that is killed."""

    def watch() -> None:
        if job := multiprocessing.parent_process():
            job.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    os.chdir(home)


def _failure(error: BaseException) -> str:
    """Put the traceback in the log, and return its gist."""
    traceback.print_exception(error)
    return " ".join(f"{type(error).__name__}: {error}".split())


def check_call(source: str, name: str, arguments: Mapping[str, Any]) -> None:
    """Raise ``ValueError`` if the function cannot be loaded or does not take ``arguments``."""
    try:
        signature = inspect.signature(_load(source, name))
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {source}:{name}: {_failure(error)}") from None
    try:
        # A misspelt argument leaves another missing, and is the more useful one to name.
        signature.bind_partial(**arguments)
        signature.bind(**arguments)
    except TypeError as error:
        takes = ", ".join(signature.parameters)
        raise ValueError(f"fixed and grid do not fit {name}({takes}): {error}") from None


def _arguments(system: Any) -> Mapping[str, Any]:
    # SciPy's dictionary-of-keys matrix is a mapping too.
    if not isinstance(system, Mapping) or hasattr(system, "shape"):
        if system is None:
            raise ValueError("the function returned None, not a matrix or a mapping")
        return {"A": system}
    known = dict.fromkeys(key for keys in TAKES.values() for key in keys)
    if unknown := [key for key in system if key not in known]:
        raise ValueError(f"no analysis takes {unknown[0]!r}; known: {', '.join(known)}")
    if "A" not in system:
        raise ValueError("the mapping that the function returns has no 'A'")
    return system


def analyse(source: str, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the cells of one point. An analysis that fails leaves the other's result standing."""
    try:
        arguments = _arguments(_load(source, name)(**parameters))
    except (Exception, SystemExit) as error:
        return {"status": "failed", "reason": _failure(error)}
    row: dict[str, Any] = {}
    results, reasons = {}, {}
    for key, analysis in ANALYSES.items():
        try:
            result = analysis(**{k: v for k, v in arguments.items() if k in TAKES[key]})
        except Exception as error:
            reasons[key] = _failure(error)
            continue
        results[key], reasons[key] = result, result.reason
        row |= {key: result.value, f"{key}_upper": result.upper}
    if "growth" in results:
        row["time"] = results["growth"].time
    if len(results) < len(ANALYSES):
        status = "failed"
    elif any(math.isinf(result.value) for result in results.values()):
        status = "unstable"
    else:
        status = "certified" if all(r.certified for r in results.values()) else "uncertified"
    apart = "; ".join(f"{key}: {reason}" for key, reason in reasons.items() if reason)
    # An instability is the cause of both, to which the growth only adds advice.
    short, long = sorted(reasons.values(), key=len)
    return row | {"status": status, "reason": long if short and long.startswith(short) else apart}
