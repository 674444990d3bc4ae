"""Reading a model: the state matrix of a file, with the ports, mass and time that belong to it."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.checks import is_sparse
from kreisslib.io.contents import Labels, Variable, dense, describe_shape, printable, split_name
from kreisslib.io.descriptor import divided, is_identity, mass_candidates
from kreisslib.io.meaning import (
    Timing,
    find_delay,
    find_timing,
    labelled_settings,
    of_this_model,
    unapplied,
)
from kreisslib.io.order import in_order, square_in_order
from kreisslib.io.selection import (
    as_doubles,
    choose,
    listing,
    may_be_square,
    named,
    opened,
    read_array,
)
from kreisslib.io.table import TRIPLETS, may_be_triplets


@dataclass
class Model:
    """The matrices read from a file, and what a user should know about the reading.

    Attributes:
        A: The state matrix; ``E⁻¹A`` if the file's descriptor matrix was divided out.
        name: Its name in the file, or empty.
        B, C, D: The other matrices, where they were asked for and are present.
        E: The descriptor matrix, where a pencil was asked for and it is not the identity.
        timing: What the file says of discrete time.
        delay: A delay that the file holds, such as ``InputDelay = 0.5``, or empty.
        descriptor: What became of the descriptor matrix, or empty.
        mass_offers: The variables that may be a mass matrix, though none was applied.
        states: The labels of the states, in each spelling that the file has.
        notes: What the reader assumed or skipped.
        unused: The file's other variables.
    """

    A: Any
    name: str
    B: Any = None
    C: Any = None
    D: Any = None
    E: Any = None
    timing: Timing = field(default_factory=Timing)
    delay: str = ""
    descriptor: str = ""
    mass_offers: list[str] = field(default_factory=list)
    states: list[Labels] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unused: list[Variable] = field(default_factory=list)

    @property
    def sampling(self) -> str:
        """The file's sign of discrete time, such as ``Ts = 0.1``, or empty."""
        return self.timing.sampling

    @property
    def is_sampling_doubtful(self) -> bool:
        """Whether that sign is as likely an integrator's step, or a passing remark."""
        return self.timing.is_doubtful

    def notes_without(self, weight: str | None = None) -> list[str]:
        """Return all notes but that on time; the variable ``weight`` is not offered as a mass."""
        offers = [
            f"{name} was not applied; if it is the mass matrix of {name} x' = A x, "
            f"give --mass {name}" + advice(f" (mass={name!r} in Python)", "")
            for name in map(printable, self.mass_offers[:3])
            if name != weight
        ]
        return list(dict.fromkeys(filter(None, [*self.notes, self.descriptor, *offers])))


def _beside(variables: list[Variable], state: str, key: str) -> Variable | None:
    """Return the matrix ``key`` of a state matrix: ``Bd`` for ``Ad``, else ``B`` or ``aux.B``."""
    owner, leaf = split_name(state)
    if leaf.startswith("A") and (
        twins := [v for v in variables if v.name == owner + key + leaf[1:] and v.text is None]
    ):
        return named(twins, twins[0].name)
    inside = [
        variable
        for variable in variables
        if variable.name.startswith(owner or "aux.") and variable.name.endswith(f".{key}")
        if variable.text is None
    ]
    # SuiteSparse's Problem.b is a right-hand side, and must not hide Problem.aux.B.
    exact = any(variable.name == owner + key for variable in variables)
    return inside[0] if len(inside) == 1 and not exact else named(variables, owner + key)


def _read(variable: Variable, rows: list[Labels], columns: list[Labels], notes: list[str]) -> Any:
    """Read a matrix that accompanies A, with labelled rows and columns in the order given."""
    array, own = read_array(variable), list(variable.notes)
    try:
        for axis, references in enumerate([rows, columns]):
            if any(references):
                array = in_order(array, variable.labels[axis], references, axis, own)
    except ValueError as error:
        raise ValueError(f"{printable(variable.name) or 'the table'}: {error}") from error
    notes += [note if note in notes else f"{printable(variable.name)}: {note}" for note in own]
    return array


def _read_ports(model: Model, found: dict[str, Variable | None]) -> None:
    """Read B, C and D, giving a vector the orientation that its role requires."""
    n = model.A.shape[0]
    inputs, outputs = (
        [port.labels[axis]] if (port := found.get(key)) else []
        for key, axis in (("B", 1), ("C", 0))
    )
    orders = {"B": (model.states, []), "C": ([], model.states), "D": (outputs, inputs)}
    arrays = {k: dense(_read(v, *orders[k], model.notes)) for k, v in found.items() if v}
    for key, axis, side in ("B", 0, "rows"), ("C", 1, "columns"):
        if (array := arrays.get(key)) is None:
            continue
        if array.ndim < 2 and (array.size == n or n == 1):
            array = array.reshape((n, -1) if key == "B" else (-1, n))
        if array.ndim != 2 or array.shape[axis] != n or not array.size:
            cause = f"{key} is {describe_shape(array.shape)}, but needs {n} {side} as A has"
            raise ValueError("; ".join([cause, *model.notes[:1]]))
        setattr(model, key, array)
    # MATLAB lets 0 or [] stand for a zero D of any size.
    if (D := arrays.get("D")) is not None and (D.size > 1 or D.any()):
        model.D = D
        if model.B is not None and model.C is not None:
            shape = len(model.C), model.B.shape[1]
            if D.shape != shape and not (D.ndim < 2 and 1 in shape and D.size == max(shape)):
                raise ValueError(
                    f"D is {describe_shape(D.shape)}, but C and B make it {describe_shape(shape)}"
                )
            model.D = D.reshape(shape)


def _named_mass(variables: list[Variable], mass: str, decimal: str | None) -> Variable:
    """Return the variable called ``mass``, at any depth; or the matrix in the file of that name."""
    if found := named(variables, mass):
        return found
    inside = [v for v in variables if v.name.endswith(f".{mass}") and v.text is None]
    if len(inside) == 1:
        return inside[0]
    if inside or not Path(mass).is_file():
        raise ValueError(f"has no single mass matrix {mass!r}; it holds {listing(variables)}")
    with opened(mass, decimal) as held:
        chosen = choose(held, None, usual="E")
        return Variable.of(mass, read_array(chosen), chosen.notes, chosen.labels)


def _read_descriptor(model: Model, E: Variable, *, is_named: bool) -> None:
    """Give the model its E. One that the user named may be a diagonal, and must fit."""
    name, n = printable(E.name), model.A.shape[0]
    shape = E.shape
    is_vector = shape is not None and np.prod(shape) == n == max(shape, default=1)
    if shape is not None and shape != (n, n) and not (is_vector and (is_named or n == 1)):
        if is_named or (len(shape) == 2 and shape[0] == shape[1] > 1):
            raise ValueError(
                f"the descriptor matrix {name} is {describe_shape(shape)}, but A is {n} by {n}"
            )
        # MATLAB stores the identity as an empty E.
        if 0 not in shape:
            model.descriptor = f"{name} is {describe_shape(shape)}, so it is no descriptor matrix"
        return
    matrix = _read(E, model.states, model.states, model.notes)
    if is_vector:
        from scipy.sparse import diags_array

        matrix = as_doubles(diags_array(dense(matrix).ravel(), format="csc"))
    elif any(E.labels) and not any(model.states):
        matrix = square_in_order(matrix, *E.labels, model.notes)[0]
    if not is_identity(matrix):
        model.E, model.descriptor = matrix, f"{name} was read as the descriptor in E x' = A x"


def read_model(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    decimal: str | None = None,
    ports: bool = False,
    mass: str | os.PathLike[str] | None = None,
    pencil: bool = False,
) -> Model:
    """Read the state matrix of a file and, if ``ports``, the B, C and D beside it.

    The descriptor matrix is ``mass``, or else the variable ``E``. It is divided out, unless
    ``pencil`` asks for it as it is stored.
    """
    if not isinstance(mass, str | os.PathLike | None):
        raise ValueError(f"mass must be the name of a variable or file, got {type(mass).__name__}")
    with opened(path, decimal) as variables:
        given = None if mass is None else _named_mass(variables, os.fspath(mass), decimal)
        if given and not any(v is not given and v.text is None for v in variables):
            raise ValueError(f"holds no matrix besides the mass matrix {printable(given.name)}")
        chosen = choose([v for v in variables if v is not given], variable)
        notes = list(chosen.notes)
        A, states = square_in_order(read_array(chosen, square=True), *chosen.labels, notes)
        model = Model(A, chosen.name, states=states, notes=notes + _if_triplets(A))
        owner, leaf = split_name(chosen.name)
        others = [other for other in variables if other is not chosen and other is not given]
        model.notes += _if_another_is_meant(chosen, others) * (variable is None)
        others += list(labelled_settings(others))
        own = of_this_model(others, chosen.name)
        found = {key: _beside(own, chosen.name, key) for key in ("BCD" if ports else "")}
        _read_ports(model, found)
        E, rival = _beside(own, chosen.name, "E"), named(own, owner + "A")
        is_second = leaf != "A" and rival is not None and not rival.is_scalar
        if is_second and (B := found.get("B")) and B.name == f"{owner}B":
            model.notes.append(f"{B.name} was used as it is, although it may belong to {owner}A")
        if given:
            _read_descriptor(model, given, is_named=True)
        elif E and (not is_second or split_name(E.name)[1].upper() != "E"):
            _read_descriptor(model, E, is_named=False)
        elif E and 0 not in (E.shape or ()):
            model.descriptor = f"{printable(E.name)} was not applied, since it belongs to A"
        if not given and not (E and E.shape == A.shape):
            model.mass_offers = [v.name for v in mass_candidates(own, A.shape[0])]
        if model.E is not None and not pencil:
            with np.errstate(all="ignore"):
                model.A, model.B = divided(model.E, model.A, model.B)
            if not np.isfinite(model.A.data if is_sparse(model.A) else model.A).all():
                raise ValueError("inv(E) A overflows")
            model.E, model.descriptor = None, f"{model.descriptor}, giving inv(E) A"
        used = [*found.values(), None if given else E]
        rest = [other for other in own if other not in used]
        model.timing, model.delay = find_timing(others, chosen.name), find_delay(rest)
        model.notes += unapplied(rest, chosen.name, is_plant=named(own, owner + "B") is not None)
        model.notes += [f"the file holds {model.delay}; no delay was applied"] * bool(model.delay)
        model.unused = [v for v in others if v.text is None and v not in used]
        return model


def _if_another_is_meant(chosen: Variable, others: list[Variable]) -> list[str]:
    """Return a note if the choice passed over something called A, a stack or a larger matrix."""
    is_usual = not chosen.name or "A" in re.split(r"[.{(]", chosen.name)
    rivals = [
        other.name
        for other in others
        if (not is_usual and re.match(r"A(?:$|[.{(])", other.name) and not other.is_hidden)
        or (not is_usual and len(other.shape or ()) > 2)
        or (
            chosen.is_scalar
            and other.shape
            and may_be_square(other)
            and split_name(other.name)[1] != "D"
        )
    ]
    return [f"{printable(chosen.name)} was read, and not {printable(name)}" for name in rivals[:1]]


def _if_triplets(A: Any) -> list[str]:
    """Return a note if a small matrix may be a list of rows, columns and values instead."""
    n = A.shape[0]
    is_suspect = n in (3, 4) and (may_be_triplets(A) or may_be_triplets(A.T))
    return [f"the table was read as {n} by {n}; if it {TRIPLETS}"] * is_suspect


def read_weight(
    path: str | os.PathLike[str],
    variable: str | None,
    decimal: str | None,
    model: Model | None = None,
) -> tuple[str, Any]:
    """Return the name and value of a weight: ``W``, the only square matrix, or its diagonal.

    A labelled weight is put in the order of the states of ``model``, which receives the notes.
    """
    with opened(path, decimal) as variables:
        chosen = choose(variables, variable, usual="W")
        if variable is None and chosen.name == "A" and sum(v.text is None for v in variables) > 1:
            raise ValueError(f"has no weight W; it holds {listing(variables)}")
        states, notes = (model.states, model.notes) if model else ([], [])
        weight = _read(replace(chosen, name=chosen.name or "weight"), states, states, notes)
        if weight.ndim == 2 and weight.shape[0] == weight.shape[1] and not any(states):
            weight = square_in_order(weight, *chosen.labels, notes)[0]
        return chosen.name, dense(weight).ravel() if 1 in weight.shape else weight
