"""The controller file: JSON or ``.mat`` with the matrices A, B, C and D of u = +K y."""

import json
import os
from typing import Any

import numpy as np

from kreisslib._core.atomic import atomic_write
from kreisslib._core.checks import as_matrix, as_positive
from kreisslib._core.plants import Controller
from kreisslib._core.types import Matrix
from kreisslib.io.contents import Variable
from kreisslib.io.selection import listing, named, opened, read_array

FORMAT = "kreisslib-controller"
# Raised only when an older reader would misread the file; new keys alone do not raise it.
FORMAT_VERSION = 2
# Version 2 adds the sample time. A continuous controller keeps the version that all readers know.
_CONTINUOUS_VERSION = 1


def _as_json(matrix: Matrix) -> Any:
    """Return a list of rows; or, as JSON has no complex numbers, one for each part."""
    if np.iscomplexobj(matrix):
        return {"real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
    return matrix.tolist()


def save_controller(path: str | os.PathLike[str], controller: Controller) -> None:
    """Write ``controller`` to ``path``: a MATLAB file if it ends in ``.mat``, otherwise JSON.

    Every digit is kept, and a write that fails leaves an existing file whole. A discrete
    controller's file also has its sample time ``dt``, and ``format_version`` 2.

    Raises:
        ValueError: If ``controller`` is not one, or ``path`` cannot be written.
    """
    if not all(hasattr(controller, name) for name in "ABCD"):
        raise ValueError(f"controller must have A, B, C and D, got {type(controller).__name__}")
    matrices = {name: as_matrix(getattr(controller, name), name) for name in "ABCD"}
    # A discrete model with no stated sample time has dt=True, which counts as 1.
    dt = as_positive(float(step), "dt") if (step := getattr(controller, "dt", None)) else None
    version, sampling = (FORMAT_VERSION, {"dt": dt}) if dt else (_CONTINUOUS_VERSION, {})
    with atomic_write(path) as temporary:
        if temporary.suffix.lower() == ".mat":
            from scipy.io import savemat

            # After "load", variables called format or feedback would hide MATLAB's functions.
            about = {"description": f"{FORMAT}, for u = +K y", "format_version": version}
            savemat(temporary, about | sampling | matrices, appendmat=False)
        else:
            header = {
                "format": FORMAT,
                "format_version": version,
                "feedback": "u = +K y",
            }
            fields = header | sampling | {k: _as_json(v) for k, v in matrices.items()}
            lines = [f'  "{k}": {json.dumps(v, allow_nan=False)}' for k, v in fields.items()]
            temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _sample_time(variables: list[Variable]) -> float | None:
    """Return the sample time, if there is one; refuse a file that could be misread."""
    found = {name: named(variables, name) for name in ("format_version", "E", "dt", "Ts")}
    values = {name: as_matrix(read_array(v), name).ravel() for name, v in found.items() if v}
    version = values.pop("format_version", np.zeros(0)).real.max(initial=0)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"has format version {version:g}, and this kreisslib reads up to {FORMAT_VERSION}; "
            "upgrade kreisslib"
        )
    if values.pop("E", np.zeros(0)).any():
        raise ValueError("holds E, but a controller has no descriptor matrix")
    times = {time for stated in values.values() for time in stated.tolist()}
    if len(times) > 1:
        raise ValueError("holds several sample times that differ")
    if any(times) and version == _CONTINUOUS_VERSION:
        raise ValueError(f"holds {' and '.join(values)}, but format version 1 is continuous")
    if not any(times) and version > _CONTINUOUS_VERSION:
        raise ValueError(
            "has format version 2, which is for discrete time, but no sample time dt; add that, "
            "or upgrade kreisslib if a later release wrote the file"
        )
    return as_positive(times.pop(), "the sample time") if any(times) else None


def load_controller(path: str | os.PathLike[str]) -> Controller:
    """Return the controller in a file with ``A``, ``B``, ``C`` and ``D``, for u = +K y.

    A static controller has empty ``A``, ``B`` and ``C``, or ``D`` alone. Any format of
    :func:`load_matrix` that names its matrices will do. With a sample time ``dt`` or ``Ts`` it is
    in discrete time.

    Raises:
        ValueError: If a matrix is missing or does not fit, or a newer format is announced.
    """
    with opened(path) as variables:
        dt = _sample_time(variables)
        found = {name: named(variables, name) for name in "ABCD"}
        arrays = {name: as_matrix(read_array(v), name) for name, v in found.items() if v}
        if "D" in arrays and not any(arrays[name].size for name in arrays if name != "D"):
            return Controller.static(arrays["D"], dt)
        if missing := [name for name in "ABCD" if name not in arrays]:
            held = listing(variables) or "no numbers"
            raise ValueError(f"the controller's {' and '.join(missing)} is missing; found {held}")
        A, B, C, D = (arrays[name] for name in "ABCD")
        # MATLAB's jsonencode writes a row or a column as a flat list.
        A = np.atleast_2d(A)
        B = B.reshape(len(A), -1) if B.ndim == 1 and len(A) in (1, len(B)) else B
        C = C.reshape(-1, len(A)) if C.ndim == 1 and len(A) in (1, len(C)) else C
        D = D[:, None] if D.ndim == 1 and len(C) > 1 else np.atleast_2d(D)
        return Controller(A, B, C, D, dt)
