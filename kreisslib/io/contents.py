"""What every reader returns: the named arrays of a file, each read only when asked for."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kreisslib._core.checks import is_sparse

# Sizes beyond these are refused from the header. 1e8 doubles take 800 MB, and a dense matrix of
# that size is far past what the solvers accept.
MAX_ENTRIES = 10**8
MAX_SPARSE_ORDER = 10**7
# The most that is read as text or unpacked from an archive.
MAX_BYTES = 2**30
# Structures nested deeper than this are not searched; it also ends cycles of links.
MAX_DEPTH = 8
# A cell or structure array with more members than this is data, not a list of models.
MAX_MEMBERS = 100
MAX_VARIABLES = 5000
# Tables and scripts are read cell by cell. These allow a labelled matrix of 3,000 states.
MAX_CELLS = 10**7
MAX_LINES = 10**5
# Packed text may grow to any size up to the first figure, and beyond it by the second factor.
# Digits pack by a factor of about 3, and a workbook by about 10.
FREE_UNPACKING, MAX_EXPANSION = 2**25, 100
# Longer text beside a matrix is a document, not a setting.
MAX_TEXT = 2000

Labels = Sequence[str]
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0, "none": 0.0, "": 0.0}


class LimitError(ValueError):
    """A file is past a limit of size, which does not make it a damaged one."""


@dataclass(frozen=True, eq=False)
class Variable:
    """One array in a file.

    Attributes:
        name: Its name, with dots between the levels of a structure; empty if it has none.
        shape: Its shape, or None for something that may be a matrix but cannot be read.
        read: Returns the array, dense or sparse, or raises a ``ValueError`` with the cause.
        notes: What the reader assumed or skipped, for the user to see.
        labels: The labels of its rows and of its columns, each empty if there are none.
        is_hidden: Whether the user's own program does not show it.
        text: Set for a remark: a string, attribute or comment, which is never taken as a matrix.
    """

    name: str
    shape: tuple[int, ...] | None
    read: Callable[[], Any]
    notes: Sequence[str] = ()
    labels: tuple[Labels, Labels] = ((), ())
    is_hidden: bool = False
    text: str | None = None

    @classmethod
    def of(
        cls,
        name: str,
        array: Any,
        notes: Sequence[str] = (),
        labels: tuple[Labels, Labels] = ((), ()),
    ) -> "Variable":
        """Wrap an array that is already in memory."""
        return cls(name, tuple(array.shape), lambda: array, notes, labels)

    @classmethod
    def unreadable(cls, name: str, cause: object, notes: Sequence[str] = ()) -> "Variable":
        """Keep a failure until the variable is wanted, so that it cannot spoil the others."""

        def refuse() -> Any:
            raise ValueError(str(cause))

        return cls(name, None, refuse, notes)

    @classmethod
    def closed(cls, name: str, cause: object) -> "Variable":
        """Stand for a container that cannot be opened, and may hold what changes the model."""
        note = (
            f"{printable(name)} could not be opened; a sample time, E or delay in it was not seen"
        )
        return cls.unreadable(name, cause, [note])

    @classmethod
    def remark(cls, name: str, text: str, notes: Sequence[str] = ()) -> "Variable":
        """Keep text that may say how the matrices are meant. It reads as the number it spells."""
        text = text.strip()[:MAX_TEXT]
        try:
            number = _WORDS[text.lower()] if text.lower() in _WORDS else float(text)
            variable = cls.of(name, np.array([[number]]))
        except ValueError:
            variable = cls.unreadable(name, f"is the text {quoted(text)}, not a number")
        return replace(variable, text=text, notes=notes)

    @classmethod
    def unsearched(cls, name: str) -> "Variable":
        """Stand for a structure that was passed over, so that the user is told."""
        return cls.remark(
            "", "", [f"{printable(name)} is too long or too deep, and was not searched"]
        )

    @classmethod
    def records(cls, name: str) -> "Variable":
        """Stand for an array of records, which is no matrix but may hold settings."""
        return cls.remark("", "", cls.closed(name, "").notes)

    @property
    def is_scalar(self) -> bool:
        return self.shape is not None and math.prod(self.shape) == 1


def describe_shape(shape: Sequence[int]) -> str:
    """Return a shape as words, such as ``2 by 3``."""
    if len(shape) < 2:
        return f"a vector of {shape[0]}" if shape else "1 by 1"
    return " by ".join(map(str, shape))


def count_of(count: int, singular: str, plural: str = "") -> str:
    """Return ``1 value`` or ``2 values``."""
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def quoted(text: object, limit: int = 40) -> str:
    """Return text from a file, shortened and with control characters escaped, for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[: limit - 1] + "…")


def printable(name: str) -> str:
    """Return a name with anything that could steer a terminal escaped."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in name)


def split_name(name: str) -> tuple[str, str]:
    """Return the structure that holds a variable, with its dot, and the variable's own name."""
    owner, dot, leaf = name.rpartition(".")
    return owner + dot, leaf


def require_unpacked_size(size: int, packed: int | None = None) -> None:
    """Refuse ``size`` bytes of content; sooner if they are text that came from ``packed`` bytes."""
    if size > MAX_BYTES:
        raise LimitError(f"is too large: the limit is {MAX_BYTES:,} bytes, after unpacking")
    if packed is not None and size > max(FREE_UNPACKING, MAX_EXPANSION * packed):
        raise LimitError(
            f"is too large: beyond {FREE_UNPACKING:,} bytes, the limit is {MAX_EXPANSION} times "
            "the packed size; unpack it yourself, or save a sparse matrix"
        )


def require_count(announced: int, found: int) -> None:
    """Refuse a file that holds more or fewer entries than its header says."""
    if announced != found:
        raise ValueError(f"{count_of(announced, 'entry', 'entries')} announced, {found} found")


def require_dense_size(shape: Sequence[int]) -> None:
    """Refuse an announced dense shape before memory is taken for it."""
    if min(shape, default=0) < 0:
        raise ValueError(f"the announced size {describe_shape(shape)} is negative")
    if math.prod(max(int(length), 1) for length in shape) > MAX_ENTRIES:
        raise ValueError(
            f"the announced size {describe_shape(shape)} is too large: "
            f"the limit for a dense matrix is {MAX_ENTRIES:,} entries"
        )


def require_sparse_size(shape: Sequence[int], entries: int = 0) -> None:
    """Refuse an announced sparse shape before memory is taken for it."""
    if not shape or min(*shape, entries) < 0:
        raise ValueError("the announced size is missing or negative")
    if max(shape) > MAX_SPARSE_ORDER or entries > MAX_ENTRIES:
        stored = f" with {count_of(entries, 'entry', 'entries')}" if entries else ""
        raise ValueError(
            f"the announced size {describe_shape(shape)}{stored} is too large: the limits for a "
            f"sparse matrix are {MAX_SPARSE_ORDER:,} rows and {MAX_ENTRIES:,} entries"
        )


def dense(array: Any) -> Any:
    """Return a sparse matrix as an array if it is not too large, and an array as it is."""
    if is_sparse(array):
        require_dense_size(array.shape)
        return array.toarray()
    return array


def from_triplets(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Any:
    """Return the sparse matrix with these entries, counted from 0; repeated ones are added."""
    from scipy.sparse import coo_array

    indices = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
    return coo_array((values, indices), shape=shape).tocsc()


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into a ``ValueError``."""
    try:
        with np.errstate(all="ignore"):
            yield
    except LimitError:
        raise
    # These parsers document no closed set of exceptions, and raise a dozen kinds in practice.
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise ValueError(f"damaged or incomplete {kind} ({cause})") from error
