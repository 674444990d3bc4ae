"""The types that every layer shares."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Matrix = NDArray[Any]
#: A linear map, given by its action on a vector or on the columns of a matrix.
Apply = Callable[[Matrix], Matrix]
#: Applies (sI - A)⁻¹ to its argument or, with ``adjoint=True``, the conjugate transpose of that.
Solver = Callable[..., Matrix]
