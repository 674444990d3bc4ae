"""Loading a matrix or a plant, with the descriptor matrix and sample time that a file may hold."""

import os
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.checks import is_sparse
from kreisslib._core.plants import Plant
from kreisslib.io.contents import Variable, describe_shape, require_dense_size
from kreisslib.io.selection import (
    choose,
    listing,
    named,
    opened,
    printable,
    read_array,
    split_name,
)

# Forming E⁻¹A loses about cond(E) times the rounding unit. Past this condition number that
# could exceed the default tolerance of the results, 1e-6.
MAX_DESCRIPTOR_CONDITION = 1e10
# E⁻¹A is dense even where both are sparse; past this order the dense solvers take hours.
MAX_DESCRIPTOR_ORDER = 2000
_SAMPLE_TIMES = {"ts", "tsam", "dt", "sampletime", "samplingtime", "samplingperiod", "discrete"}


class FileWarning(UserWarning):
    """A file holds something that may change the meaning of the matrix that was loaded."""


@dataclass
class Model:
    """The matrices read from a file, and what a user should know about the reading.

    Attributes:
        A: The state matrix; ``E⁻¹A`` if the file has a descriptor matrix.
        name: Its name in the file, or empty.
        B, C, D: The other matrices, where they were asked for and are present.
        sampling: The file's sign of discrete time, such as ``Ts = 0.1``, or empty.
        is_sampling_doubtful: Whether that is a lone ``dt``, as likely an integrator's step.
        descriptor: What became of a variable called E, or empty.
        notes: What the reader assumed or skipped.
        unused: The file's other variables.
    """

    A: Any
    name: str
    B: Any = None
    C: Any = None
    D: Any = None
    sampling: str = ""
    is_sampling_doubtful: bool = False
    descriptor: str = ""
    notes: list[str] = field(default_factory=list)
    unused: list[Variable] = field(default_factory=list)


def _dense(array: Any) -> Any:
    if is_sparse(array):
        require_dense_size(array.shape)
        return array.toarray()
    return array


def _solve_descriptor(model: Model, E: Any) -> None:
    """Replace A and B by E⁻¹A and E⁻¹B, which have the same states."""
    n = E.shape[0]
    diagonal = E.diagonal()
    singular = "the descriptor matrix E is singular or nearly so; eliminate the constraints first"
    if (E.count_nonzero() if is_sparse(E) else np.count_nonzero(E)) == np.count_nonzero(diagonal):
        if not diagonal.all():
            raise ValueError(singular)
        if (diagonal == 1).all():
            model.descriptor = ""
            return
        scale = 1 / diagonal[:, None]
        model.A = model.A.multiply(scale).tocsc() if is_sparse(model.A) else scale * model.A
        model.B = None if model.B is None else scale * model.B
        return
    if n > MAX_DESCRIPTOR_ORDER:
        raise ValueError(
            f"a descriptor matrix E that is not diagonal is supported up to "
            f"{MAX_DESCRIPTOR_ORDER} states, and this one has {n}"
        )
    # The units of an equation do not affect the answer, so they must not affect the test.
    sizes = np.abs(_dense(E)).max(axis=1, keepdims=True)
    if not sizes.all() or np.linalg.cond(E := _dense(E) / sizes) > MAX_DESCRIPTOR_CONDITION:
        raise ValueError(singular)
    model.A = np.linalg.solve(E, _dense(model.A) / sizes)
    model.B = None if model.B is None else np.linalg.solve(E, model.B / sizes)


def _honour_descriptor(model: Model, E: Variable, belongs: bool) -> None:
    name = printable(E.name)
    if E.shape is not None and 0 in E.shape:
        # MATLAB stores the identity as an empty E.
        return
    if not belongs:
        model.descriptor = f"{name} was not applied, since it belongs to A"
    elif E.shape is not None and E.shape != model.A.shape:
        if len(E.shape) == 2 and E.shape[0] == E.shape[1] > 1:
            raise ValueError(
                f"the descriptor matrix {name} is {describe_shape(E.shape)}, "
                f"but A is {describe_shape(model.A.shape)}"
            )
        model.descriptor = f"{name} is {describe_shape(E.shape)}, so it is no descriptor matrix"
    else:
        model.descriptor = f"{name} was read as the descriptor in E x' = A x, giving inv(E) A"
        _solve_descriptor(model, read_array(E, square=True))


def _read_ports(model: Model, found: dict[str, Variable | None]) -> None:
    """Read B, C and D, giving a vector the orientation that its role requires."""
    n = model.A.shape[0]
    arrays = {key: _dense(read_array(item)) for key, item in found.items() if item is not None}
    for key, axis, side in ("B", 0, "rows"), ("C", 1, "columns"):
        if (array := arrays.get(key)) is None:
            continue
        if array.ndim == 1 and (len(array) == n or n == 1):
            array = array.reshape((n, -1) if key == "B" else (-1, n))
        if array.ndim != 2 or array.shape[axis] != n or not array.size:
            raise ValueError(
                f"{key} is {describe_shape(array.shape)}, but needs {n} {side} as A has"
            )
        setattr(model, key, array)
    # MATLAB lets 0 or [] stand for a zero D of any size.
    if (D := arrays.get("D")) is not None and (D.size > 1 or D.any()):
        model.D = D
        if model.B is not None and model.C is not None:
            shape = len(model.C), model.B.shape[1]
            if D.shape != shape and not (D.ndim == 1 and 1 in shape and D.size == max(shape)):
                raise ValueError(
                    f"D is {describe_shape(D.shape)}, but C and B make it {describe_shape(shape)}"
                )
            model.D = D.reshape(shape)


def _find_sampling(model: Model, variables: list[Variable], owner: str) -> None:
    for variable in variables:
        holder, leaf = split_name(variable.name)
        leaf = leaf.lower().replace("_", "").replace(" ", "")
        is_near = not holder or holder == owner or (owner and holder.startswith(owner))
        if leaf not in _SAMPLE_TIMES or not variable.is_scalar or not is_near:
            continue
        if (value := np.ravel(_dense(variable.read()))[0].real) != 0:
            model.sampling = f"{printable(variable.name)} = {value:g}"
            has_ports = all(named(variables, owner + key) for key in "BC")
            model.is_sampling_doubtful = leaf == "dt" and not has_ports
            if not model.is_sampling_doubtful:
                return


def read_model(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    decimal: str | None = None,
    ports: bool = False,
) -> Model:
    """Read the state matrix of a file and, if ``ports``, the B, C and D beside it."""
    with opened(path, decimal) as variables:
        chosen = choose(variables, variable)
        model = Model(read_array(chosen, square=True), chosen.name, notes=list(chosen.notes))
        owner = split_name(chosen.name)[0]
        others = [other for other in variables if other is not chosen]
        found = {key: named(others, owner + key) for key in ("BCD" if ports else "")}
        _read_ports(model, found)
        if E := named(others, owner + "E"):
            rival = named(others, owner + "A")
            is_state = split_name(chosen.name)[1] == "A" or rival is None or rival.is_scalar
            _honour_descriptor(model, E, belongs=is_state)
        _find_sampling(model, others, owner)
        model.unused = [other for other in others if other not in (E, *found.values())]
        return model


def read_weight(
    path: str | os.PathLike[str], variable: str | None, decimal: str | None
) -> tuple[str, Any]:
    """Return the name and value of a weight: ``W``, the only square matrix, or its diagonal."""
    with opened(path, decimal) as variables:
        chosen = choose(variables, variable, usual="W")
        if variable is None and chosen.name == "A" and len(variables) > 1:
            raise ValueError(f"has no weight W; it holds {listing(variables)}")
        weight = read_array(chosen)
        return chosen.name, _dense(weight).ravel() if 1 in weight.shape else weight


def _warn(path: str | os.PathLike[str], messages: list[str]) -> None:
    for message in filter(None, messages):
        warnings.warn(f"{path}: {message}", FileWarning, stacklevel=3)


def load_matrix(
    path: str | os.PathLike[str], *, variable: str | None = None, decimal: str | None = None
) -> Any:
    """Return the square matrix in a file.

    The format is recognised from the content: MATLAB, Octave, NumPy, Matrix Market, JSON,
    Excel, or delimited or pasted text. Nothing is unpickled or evaluated.

    Args:
        path: The file.
        variable: The variable, structure or sheet to read. By default it is ``A``, or the
            file's only square matrix.
        decimal: ``"point"`` or ``"comma"``, for a table in which 1,234 could mean either.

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
    model = read_model(path, variable=variable, decimal=decimal)
    sampling = f"holds {model.sampling}; if the matrix is sampled, analyse it with discrete=True"
    _warn(path, [*model.notes, model.descriptor, model.sampling and sampling])
    return model.A


def plant_from(model: Model, path: str | os.PathLike[str], *, continuous: bool) -> Plant:
    """Return the plant of a model read from ``path``, or say why it has none."""
    if missing := [key for key in "BC" if getattr(model, key) is None]:
        raise ValueError(
            f"{path}: a plant needs A, B and C, and the file has no {' or '.join(missing)}"
        )
    if model.sampling and not continuous:
        raise ValueError(
            f"{path}: holds {model.sampling}, but design is in continuous time only; if the plant "
            "is continuous all the same, say so with --continuous"
            + advice(" (continuous=True in Python)", "")
        )
    try:
        return Plant(_dense(model.A), model.B, model.C, model.D)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def load_plant(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    decimal: str | None = None,
    continuous: bool = False,
) -> Plant:
    """Return the plant whose matrices ``A``, ``B``, ``C`` and perhaps ``D`` are in a file.

    Args:
        path: The file, in any format of :func:`load_matrix` that names its matrices.
        variable: The state matrix, or the structure that holds the plant.
        decimal: As for :func:`load_matrix`.
        continuous: Accept the plant as continuous in time although the file has a sample time.

    Raises:
        ValueError: As :func:`load_matrix`; and if ``B`` or ``C`` is missing or does not fit,
            or the file has a sample time.

    Warns:
        FileWarning: As :func:`load_matrix`. With ``E``, the plant has ``E⁻¹A`` and ``E⁻¹B``.
    """
    model = read_model(path, variable=variable, decimal=decimal, ports=True)
    plant = plant_from(model, path, continuous=continuous)
    _warn(path, [*model.notes, model.descriptor])
    return plant
