"""The controller file: JSON or ``.mat`` with the matrices A, B, C and D of u = +K y."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kreisslib.io.atomic import atomic_write

if TYPE_CHECKING:
    from kreisslib.design import Controller

FORMAT = "kreisslib-controller"
FORMAT_VERSION = 1


def save_controller(path: str | os.PathLike[str], controller: "Controller") -> None:
    """Write ``controller`` to ``path``: a MATLAB file if it ends in ``.mat``, otherwise JSON."""
    matrices = {name: np.asarray(getattr(controller, name), dtype=float) for name in "ABCD"}
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "feedback": "u = +K y"}
    with atomic_write(path) as temporary:
        if temporary.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(temporary, header | matrices, appendmat=False)
        else:
            fields: dict[str, Any] = header | {k: v.tolist() for k, v in matrices.items()}
            lines = [f'  "{k}": {json.dumps(v, allow_nan=False)}' for k, v in fields.items()]
            temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def load_controller(path: str | os.PathLike[str]) -> "Controller":
    """Read a controller."""
    from kreisslib.design import Controller

    if Path(path).suffix.lower() == ".mat":
        from scipy.io import loadmat

        fields = loadmat(path)
    else:
        fields = json.loads(Path(path).read_text(encoding="utf-8"))
    A, B, C, D = (np.array(fields[name], dtype=float) for name in "ABCD")
    if A.size == 0:
        A, B, C = np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((D.shape[0], 0))
    return Controller(A, B, C, D)
