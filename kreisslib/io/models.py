"""Loading a matrix or a plant, with the descriptor matrix and sample time that a file may hold."""

import os
import warnings
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.plants import Plant
from kreisslib.io.contents import dense
from kreisslib.io.meaning import UNSPECIFIED
from kreisslib.io.reading import Model, read_model, read_weight

__all__ = [
    "FileWarning",
    "Model",
    "load_matrix",
    "load_plant",
    "plant_from",
    "read_model",
    "read_weight",
]

# A plant is dense. At this order its A takes 200 MB, and it is far past what a design accepts.
MAX_PLANT_ORDER = 5000


class FileWarning(UserWarning):
    """A file holds something that may change the meaning of the matrix that was loaded."""


def _warn(path: str | os.PathLike[str], messages: list[str]) -> None:
    for message in filter(None, messages):
        warnings.warn(f"{path}: {message}", FileWarning, stacklevel=3)


def load_matrix(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    decimal: str | None = None,
    mass: str | os.PathLike[str] | None = None,
) -> Any:
    """Return the square matrix in a file.

    The format is recognised from the content: MATLAB, Octave, NumPy, HDF5, Matrix Market,
    Harwell-Boeing, PETSc, JSON, Excel, or delimited or pasted text. Nothing
    is unpickled or evaluated.

    Args:
        path: The file.
        variable: The variable, structure or sheet to read. By default it is ``A``, or the
            file's only square matrix.
        decimal: ``"point"`` or ``"comma"``, for a table in which 1,234 could mean either.
        mass: The variable, or else the file, that holds the descriptor matrix or its diagonal.
            By default it is the variable ``E``, if there is one.

    Returns:
        An array of doubles, complex only if an imaginary part is not zero. A matrix that is
        stored sparse and has more than 500 rows is a ``scipy.sparse.csc_array``. If the file
        also holds a descriptor matrix ``E``, the result is ``E⁻¹A``.

    Raises:
        ValueError: If the file is missing, damaged or ambiguous. The message gives the file,
            the place and the cause.

    Warns:
        FileWarning: If the file holds ``E`` or a sample time, or the reader had to assume
            something or skip a number.
    """
    model = read_model(path, variable=variable, decimal=decimal, mass=mass)
    sampling = f"holds {model.sampling}; if the matrix is sampled, analyse it with discrete=True"
    _warn(path, [*model.notes_without(), model.sampling and sampling])
    return model.A


def _sample_time(model: Model) -> float | None:
    """Return the sample time of a plant that the user has said nothing about."""
    if not model.sampling:
        return None
    if (period := model.timing.period) is None:
        raise ValueError(
            f"holds {model.sampling}, which leaves open whether and how the plant is sampled; "
            "give --dt T or --continuous" + advice(" (dt= or continuous=True in Python)", "")
        )
    dt = 1.0 if period == UNSPECIFIED else period
    model.notes.append(
        f"the file holds {model.sampling}, so the plant was read as discrete with dt = {dt:g}; "
        "if it is not, give --continuous" + advice(" (continuous=True in Python)", "")
    )
    return dt


def plant_from(
    model: Model,
    path: str | os.PathLike[str],
    *,
    continuous: bool = False,
    dt: float | None = None,
    state_feedback: bool = False,
) -> Plant:
    """Return the plant of a model read from ``path``, or say why it has none.

    The options are those of :func:`load_plant`. A note on time joins the model's notes.
    """
    assert model.E is None, "a plant needs the descriptor matrix divided out"
    if continuous and dt is not None:
        raise ValueError(
            advice("give dt or continuous", "give --dt or --continuous") + ", not both"
        )
    try:
        if model.B is None or (model.C is None and not state_feedback):
            missing = " or ".join(key for key in "BC" if getattr(model, key) is None)
            offer = "; if all states are measured, give --state-feedback"
            offer += advice(" (state_feedback=True in Python)", "") + ", for C = I"
            raise ValueError(
                f"a plant needs A, B and C, and the file has no {missing}"
                + offer * (missing == "C")
            )
        if model.delay:
            raise ValueError(
                f"holds {model.delay}, and a plant has no delay; "
                "replace it by states, as MATLAB's pade and absorbDelay do"
            )
        if (n := model.A.shape[0]) > MAX_PLANT_ORDER:
            raise ValueError(f"has {n:,} states, and the limit for a plant is {MAX_PLANT_ORDER:,}")
        C, D = (np.eye(n), None) if state_feedback else (model.C, model.D)
        if state_feedback and model.C is not None:
            model.notes.append("the file's C and D were not used, since all states are measured")
        if dt is None and not continuous:
            dt = _sample_time(model)
        return Plant(dense(model.A), model.B, C, D, dt)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def load_plant(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    decimal: str | None = None,
    continuous: bool = False,
    dt: float | None = None,
    mass: str | os.PathLike[str] | None = None,
    state_feedback: bool = False,
) -> Plant:
    """Return the plant whose matrices ``A``, ``B``, ``C`` and perhaps ``D`` are in a file.

    It is discrete in time if the file has a sample time.

    Args:
        path: The file, in any format of :func:`load_matrix` that names its matrices.
        variable: The state matrix, or the structure that holds the plant.
        decimal: As for :func:`load_matrix`.
        continuous: Take the plant as continuous in time although the file has a sample time.
        dt: Take the plant as discrete with this sample time, whatever the file says.
        mass: As for :func:`load_matrix`.
        state_feedback: Measure all states: ``C`` is the identity and ``D`` is zero.

    Raises:
        ValueError: As :func:`load_matrix`; and if ``B`` or ``C`` is missing or does not fit,
            or the file holds a delay, or leaves open whether the plant is sampled.

    Warns:
        FileWarning: As :func:`load_matrix`. With ``E``, the plant has ``E⁻¹A`` and ``E⁻¹B``.
    """
    model = read_model(path, variable=variable, decimal=decimal, ports=True, mass=mass)
    plant = plant_from(model, path, continuous=continuous, dt=dt, state_feedback=state_feedback)
    _warn(path, model.notes_without())
    return plant
