"""Choosing the matrix that is meant among a file's variables, and reading it as doubles."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.checks import is_sparse
from kreisslib.io.contents import (
    Variable,
    damage_reported,
    describe_shape,
    printable,
    require_sparse_size,
    split_name,
)
from kreisslib.io.formats import open_variables

# A sparse matrix up to this order is returned dense: it takes at most 4 MB, and every
# NumPy function accepts it.
DENSE_ORDER = 500
_MAX_LISTED = 12
_DECIMAL_MARKS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


class MissingFileError(FileNotFoundError, ValueError):
    """No file has this name; caught as either kind of error."""


@contextmanager
def opened(path: str | os.PathLike[str], decimal: str | None = None) -> Iterator[list[Variable]]:
    """Yield the variables of a file. Every refusal in the block comes to name the file."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, got {type(path).__name__}")
    if decimal not in _DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', got {decimal!r}")
    try:
        file, mark = Path(path).expanduser(), _DECIMAL_MARKS[decimal]
        # What overflows is refused afterwards, as not finite.
        with np.errstate(all="ignore"), open_variables(file, mark) as variables:
            yield variables
    except FileNotFoundError as error:
        raise MissingFileError(f"{path}: no such file") from error
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}") from error
    except MemoryError as error:
        raise ValueError(f"{path}: is too large for the memory that is free") from error
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from error


def listing(variables: list[Variable]) -> str:
    """Return the names and shapes of variables, for a message."""
    variables = [variable for variable in variables if variable.text is None]
    shown = [
        f"{printable(variable.name) or 'a table without a name'} "
        f"({'unreadable' if variable.shape is None else describe_shape(variable.shape)})"
        for variable in variables[:_MAX_LISTED]
    ]
    more = len(variables) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")


def named(variables: list[Variable], name: str) -> Variable | None:
    """Return the variable of this name; failing that, the one that differs only in case."""
    variables = [variable for variable in variables if variable.text is None]
    for matches in (
        [variable for variable in variables if variable.name == name],
        [variable for variable in variables if variable.name.lower() == name.lower()],
    ):
        if len(matches) > 1:
            raise ValueError(f"the name {printable(name)} occurs {len(matches)} times")
        if matches:
            return matches[0]
    return None


def may_be_square(variable: Variable) -> bool:
    """Tell a square matrix that is no scalar, or a variable whose shape is unknown."""
    shape = variable.shape
    return shape is None or (len(shape) == 2 and shape[0] == shape[1] > 1)


def choose(variables: list[Variable], wanted: str | None, usual: str = "A") -> Variable:
    """Return the variable ``wanted``; or the one with the ``usual`` name, or the only square one.

    ``wanted`` may also name a structure, which is then searched in the same way.
    """
    if not (variables := [variable for variable in variables if variable.text is None]):
        raise ValueError("holds no numbers")
    if wanted is not None:
        if found := named(variables, wanted):
            return found
        members = [variable for variable in variables if variable.name.startswith(f"{wanted}.")]
        if not members:
            raise ValueError(f"has no variable {wanted!r}; it holds {listing(variables)}")
        variables = members
    if any(may_be_square(variable) and not variable.is_hidden for variable in variables):
        variables = [variable for variable in variables if not variable.is_hidden]
    if len(variables) == 1:
        return variables[0]
    squares = [variable for variable in variables if may_be_square(variable)]
    # A scalar called "a" beside a square matrix is a parameter.
    in_other_case = [v for v in variables if not (v.is_scalar and squares)]
    for matches in (
        [v for v in variables if v.name == usual],
        [v for v in variables if split_name(v.name)[1] == usual],
        [v for v in in_other_case if split_name(v.name)[1].upper() == usual],
        # E is never the state matrix, but it makes the other square matrix a descriptor's.
        [v for v in squares if usual != "A" or split_name(v.name)[1] != "E"],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            hint = "choose one with --variable" + advice(" (variable= in Python)", "")
            raise ValueError(f"holds several matrices: {listing(matches)}; {hint}")
    raise ValueError(f"holds no square matrix {usual}, only {listing(variables)}")


def as_doubles(array: Any) -> Any:
    """Return a finite array of doubles, complex only if an imaginary part is not zero."""
    if is_sparse(array):
        from scipy.sparse import csc_array

        require_sparse_size(array.shape)
        # Indices out of range would make SciPy's compiled code write out of bounds.
        with damage_reported("sparse matrix"):
            if hasattr(array, "check_format"):
                array.check_format(full_check=True)
                if (np.diff(array.indptr) < 0).any():
                    raise ValueError("its columns overlap")
            array = csc_array(array)
        array = array.toarray() if max(array.shape) <= DENSE_ORDER else array
    if array.ndim > 2:
        raise ValueError(f"{describe_shape(array.shape)} is not a matrix")
    values = array.data if is_sparse(array) else array
    is_complex = values.dtype.kind == "c" and values.imag.any()
    array = (array if is_complex else array.real).astype(
        complex if is_complex else float, copy=False
    )
    if not np.isfinite(array.data if is_sparse(array) else array).all():
        if is_sparse(array):
            entries = array.tocoo()
            k = np.argmin(np.isfinite(entries.data))
            i, j = entries.row[k], entries.col[k]
        else:
            i, j = np.argwhere(~np.isfinite(np.atleast_2d(array)))[0]
        raise ValueError(f"row {i + 1}, column {j + 1} is not finite")
    return array if is_sparse(array) else np.require(np.atleast_1d(array), requirements=["C", "W"])


def read_array(variable: Variable, *, square: bool = False) -> Any:
    """Return a variable as a finite vector or matrix of doubles; large sparse ones stay sparse."""
    try:
        array = as_doubles(variable.read())
        if square and 0 in array.shape:
            raise ValueError("the matrix is empty")
        if square and array.shape == (1,):
            return array.reshape(1, 1)
        if square and (array.ndim != 2 or array.shape[0] != array.shape[1]):
            raise ValueError(f"{describe_shape(array.shape)} is not square")
    except ValueError as error:
        name = f"{printable(variable.name)}: " if variable.name else ""
        unseen = [note for note in variable.notes if "hidden" in note]
        raise ValueError("; ".join([f"{name}{error}", *unseen])) from error
    return array
