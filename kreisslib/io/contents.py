"""What every reader returns: the named arrays of a file, each read only when asked for."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Sizes beyond these are refused from the header. 1e8 doubles take 800 MB, and a dense matrix of
# that size is far past what the solvers accept.
MAX_ENTRIES = 10**8
MAX_SPARSE_ORDER = 10**7
# The most that is read as text or unpacked from an archive.
MAX_BYTES = 2**30
# Structures nested deeper than this are not searched; it also ends cycles of links.
MAX_DEPTH = 8


@dataclass(frozen=True)
class Variable:
    """One array in a file.

    Attributes:
        name: Its name, with dots between the levels of a structure; empty if it has none.
        shape: Its shape, or None for something that may be a matrix but cannot be read.
        read: Returns the array, dense or sparse, or raises a ``ValueError`` with the cause.
        notes: What the reader assumed or skipped, for the user to see.
    """

    name: str
    shape: tuple[int, ...] | None
    read: Callable[[], Any]
    notes: Sequence[str] = field(default=())

    @classmethod
    def of(cls, name: str, array: Any, notes: Sequence[str] = ()) -> "Variable":
        """Wrap an array that is already in memory."""
        return cls(name, tuple(array.shape), lambda: array, notes)

    @classmethod
    def unreadable(cls, name: str, cause: object) -> "Variable":
        """Keep a failure until the variable is wanted, so that it cannot spoil the others."""

        def refuse() -> Any:
            raise ValueError(str(cause))

        return cls(name, None, refuse)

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


def from_triplets(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Any:
    """Return the sparse matrix with these entries, counted from 0; repeated ones are added."""
    from scipy.sparse import coo_array

    indices = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
    return coo_array((values, indices), shape=shape).tocsc()


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into a ``ValueError``."""
    try:
        yield
    # These parsers document no closed set of exceptions, and raise a dozen kinds in practice.
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise ValueError(f"damaged or incomplete {kind} ({cause})") from error
