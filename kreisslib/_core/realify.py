"""Complex plants, searched as real ones of twice the size.

Each entry ``a + ib`` becomes the block ``[[a, -b], [b, a]]``. That respects sums and products,
keeps every norm, and adds only the conjugates of the poles.
"""

import numpy as np

from kreisslib._core.types import Matrix


def realify(matrix: Matrix) -> Matrix:
    """Return the real matrix that acts on interleaved real and imaginary parts."""
    rows, columns = matrix.shape
    result = np.empty((2 * rows, 2 * columns))
    result[::2, ::2] = result[1::2, 1::2] = matrix.real
    result[1::2, ::2], result[::2, 1::2] = matrix.imag, -matrix.imag
    return result


def complex_gradient(gradient: Matrix) -> Matrix:
    """Turn a gradient in ``realify(K)`` into the ``G`` whose differential is ``Re tr(Gᴴ dK)``."""
    real = gradient[::2, ::2] + gradient[1::2, 1::2]
    return real + 1j * (gradient[1::2, ::2] - gradient[::2, 1::2])
