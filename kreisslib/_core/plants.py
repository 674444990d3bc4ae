"""Plants and controllers, as data."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kreisslib._core.checks import as_matrix, as_square, as_triple
from kreisslib._core.types import Matrix


def counted(count: int, noun: str) -> str:
    """Return "1 input" or "2 inputs"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def _store(system: object, **matrices: Matrix) -> None:
    """Give a frozen system its matrices, read-only and all complex if one is."""
    dtype = np.result_type(*matrices.values())
    for name, given in matrices.items():
        matrix = given.astype(dtype)
        matrix.flags.writeable = False
        object.__setattr__(system, name, matrix)


def _shaped(value: Any, name: str, rows: int, columns: int) -> Matrix:
    """Return ``value`` with the given shape, which a vector or an empty list may lack."""
    matrix = as_matrix(value, name)
    if matrix.size == rows * columns and (
        matrix.size == 0 or (matrix.ndim == 1 and 1 in (rows, columns))
    ):
        return matrix.reshape(rows, columns)
    if matrix.shape != (rows, columns):
        raise ValueError(f"{name} must have shape {(rows, columns)}, but has {matrix.shape}")
    return matrix


def _state_space(system: Any, role: str) -> tuple[Any, Any, Any, Any]:
    """Return the matrices of a continuous-time model of python-control or SciPy."""
    if not all(hasattr(system, name) for name in "ABCD"):
        raise ValueError(
            f"the {role} must be a {role.title()} or a state-space model with matrices A, B, C "
            f"and D, got {type(system).__name__}"
        )
    if getattr(system, "dt", None):
        raise ValueError(
            f"the {role} is in discrete time (dt={system.dt}), but design is for continuous time"
        )
    return system.A, system.B, system.C, system.D


@dataclass(frozen=True, init=False, repr=False, eq=False)
class _System:
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(self.D.shape[1])

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return int(self.D.shape[0])

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.A)

    def to_control(self) -> Any:
        """Return the same system as a ``control.StateSpace``, with no change of sign.

        Close the loop there with ``control.feedback(plant, controller, sign=+1)``.

        Raises:
            ImportError: If python-control is not installed.
            ValueError: If the system is complex, which python-control cannot hold.
        """
        if np.iscomplexobj(self.D):
            raise ValueError("python-control has no complex systems, and this one is complex")
        try:
            import control
        except ImportError as error:
            raise ImportError("to_control needs python-control: pip install control") from error
        return control.ss(self.A.copy(), self.B.copy(), self.C.copy(), self.D.copy(), dt=0)

    def __repr__(self) -> str:
        sizes = f"order={self.order}, inputs={self.inputs}, outputs={self.outputs}"
        return f"{type(self).__name__}({sizes})"


class Plant(_System):
    """A continuous-time plant ``x' = A x + B u``, ``y = C x + D u``.

    Growth is measured in the Euclidean norm of ``x``, so the state coordinates matter.
    A vector ``B`` is one input and a vector ``C`` one output; ``D`` defaults to zero.

    Raises:
        ValueError: If a matrix is malformed, or the shapes do not fit.
    """

    def __init__(self, A: Any, B: Any, C: Any, D: Any = None) -> None:
        A, B, C = as_triple(A, B, C)
        shape = len(C), B.shape[1]
        if D is None or (np.isscalar(D) and D == 0):
            D = np.zeros(shape)
        _store(self, A=A, B=B, C=C, D=_shaped(D, "D", *shape))

    @classmethod
    def from_system(cls, system: Any) -> Self:
        """Return the plant of a continuous-time state-space model of python-control or SciPy."""
        return system if isinstance(system, cls) else cls(*_state_space(system, "plant"))


class Controller(_System):
    """A controller ``z' = A z + B y``, ``u = C z + D y``: positive feedback, ``u = +K y``.

    A static controller has empty ``A``, ``B`` and ``C``; see :meth:`static`.

    Raises:
        ValueError: If a matrix is malformed, or the shapes do not fit.
    """

    def __init__(self, A: Any, B: Any, C: Any, D: Any) -> None:
        A = as_matrix(A, "the controller's A")
        A = as_square(A, "the controller's A") if A.size else np.zeros((0, 0))
        D = np.atleast_2d(as_matrix(D, "the controller's D"))
        if D.size == 0:
            raise ValueError("the controller's D is empty; write zeros if it has no direct term")
        B = _shaped(B, "the controller's B", len(A), D.shape[1])
        C = _shaped(C, "the controller's C", len(D), len(A))
        _store(self, A=A, B=B, C=C, D=D)

    @classmethod
    def static(cls, gain: Any) -> Self:
        """Return the controller ``u = gain @ y``."""
        return cls([], [], [], gain)

    @classmethod
    def from_matrix(cls, K: Matrix, order: int) -> Self:
        """Return the controller of the given order whose :attr:`matrix` is ``K``."""
        return cls(K[:order, :order], K[:order, order:], K[order:, :order], K[order:, order:])

    @classmethod
    def from_system(cls, system: Any) -> Self:
        """Return the controller of a model of python-control or SciPy, read as ``u = +K y``.

        A transfer function is realised first, and a plain matrix is a static gain.
        """
        if isinstance(system, cls):
            return system
        if isinstance(system, np.ndarray | list | float | int):
            return cls.static(system)
        if hasattr(system, "to_ss") and not hasattr(system, "A"):
            system = system.to_ss()
        return cls(*_state_space(system, "controller"))

    @property
    def matrix(self) -> Matrix:
        """The block matrix ``[[A, B], [C, D]]``."""
        return np.block([[self.A, self.B], [self.C, self.D]])
