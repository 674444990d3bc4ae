"""Matrix arithmetic in double precision or in more bits, behind one interface."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from kreisslib._core.extended import precision
from kreisslib._core.linalg import adjoint
from kreisslib._core.types import Matrix

Found = TypeVar("Found")

#: The precisions that are tried in turn. FLINT works in words of 64 bits.
PRECISIONS = (53, 128, 256, 512, 1024)


class Doubles:
    """NumPy's arithmetic. Matrices also have ``+``, ``-``, and ``*`` and ``/`` by a number."""

    bits = 53

    def number(self, x: complex) -> Any:
        return x

    def matrix(self, M: Matrix) -> Any:
        return M

    def rounded(self, M: Any) -> Matrix:
        """Return the nearest array of doubles."""
        return M

    def diagonal(self, M: Any) -> Matrix:
        """Return the real part of the diagonal, in doubles."""
        return M.diagonal().real

    def adjoint(self, M: Any) -> Any:
        return adjoint(M)

    def times(self, X: Any, Y: Any) -> Any:
        return X @ Y

    def solve(self, M: Any, Y: Any) -> Any:
        return np.linalg.solve(M, Y)

    def integers(self, M: Any, powers: Matrix) -> tuple[Matrix, Matrix]:
        """Round down the real and imaginary parts of each entry, times 2 to its power."""
        entries, whole = np.array(M.tolist(), dtype=object), np.frompyfunc(self._whole, 2, 1)
        real, imag = np.frompyfunc(lambda x: (x.real, x.imag), 1, 2)(entries)
        return whole(real, powers), whole(imag, powers)

    def _whole(self, x: Any, power: int) -> int:
        mantissa, exponent = self._split(x)
        power += exponent
        return mantissa << power if power >= 0 else mantissa >> -power

    def _split(self, x: Any) -> tuple[int, int]:
        mantissa, denominator = x.as_integer_ratio()
        return mantissa, 1 - denominator.bit_length()


class Flint(Doubles):
    """The midpoints of FLINT's balls. Their radii are dropped, as the checker has the last word."""

    def __init__(self, bits: int, flint: Any) -> None:
        self.bits, self._flint = bits, flint

    def number(self, x: complex) -> Any:
        return self._flint.acb(x) if isinstance(x, complex) else self._flint.arb(x)

    def matrix(self, M: Matrix) -> Any:
        return (self._flint.acb_mat if np.iscomplexobj(M) else self._flint.arb_mat)(M.tolist())

    def rounded(self, M: Any) -> Matrix:
        kind = complex if isinstance(M, self._flint.acb_mat) else float
        return np.array([kind(x) for x in M.entries()]).reshape(M.nrows(), M.ncols())

    def diagonal(self, M: Any) -> Matrix:
        return np.array([float(M[i, i].real) for i in range(M.nrows())])

    def adjoint(self, M: Any) -> Any:
        return (M.conjugate() if isinstance(M, self._flint.acb_mat) else M).transpose()

    def times(self, X: Any, Y: Any) -> Any:
        return X.mid() * Y.mid()

    def solve(self, M: Any, Y: Any) -> Any:
        return M.mid().solve(Y.mid(), algorithm="approx")

    def _split(self, x: Any) -> tuple[int, int]:
        mantissa, exponent = x.mid().man_exp()
        return int(mantissa), int(exponent)


@contextmanager
def _arithmetic(bits: int) -> Iterator[Doubles]:
    if bits == Doubles.bits:
        yield Doubles()
    else:
        with precision(bits) as flint:
            yield Flint(bits, flint)


def in_enough_bits(attempt: Callable[[Doubles], Found | None], most: int) -> Found | None:
    """Repeat ``attempt`` in ever more bits, up to ``most``, until it returns something."""
    for bits in (bits for bits in PRECISIONS if bits <= most):
        # An overflow or a singular matrix is one more way in which a precision falls short.
        with _arithmetic(bits) as arithmetic, suppress(ArithmeticError, np.linalg.LinAlgError):
            if (found := attempt(arithmetic)) is not None:
                return found
    return None
