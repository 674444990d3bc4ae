"""Plants and controllers, as data."""

import math
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kreisslib._core.checks import as_matrix, as_real, as_square, as_triple
from kreisslib._core.types import Matrix

# A dense A of this size takes 200 MB, and a plant keeps a copy.
MAX_PLANT_STATES = 5000
# A weight may differ from its adjoint by this share of its largest entry.
_HERMITIAN_RTOL = 1e-8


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


def _state_space(system: Any, role: str) -> tuple[Any, Any, Any, Any, Any]:
    """Return the matrices and the sample time of a model of python-control or SciPy."""
    if not all(hasattr(system, name) for name in "ABCD"):
        raise ValueError(
            f"the {role} must be a {role.title()} or a state-space model with matrices A, B, C "
            f"and D, got {type(system).__name__}"
        )
    return system.A, system.B, system.C, system.D, getattr(system, "dt", None)


def _sample_time(dt: Any) -> float | None:
    """Read ``dt`` as python-control does: 0 is continuous time, and True a step of length 1."""
    if isinstance(dt, bool | np.bool_):
        return 1.0 if dt else None
    if dt is not None and as_real(dt, "dt") < 0:
        raise ValueError(f"dt must be a positive sample time, or None; got {dt!r}")
    return float(dt) if dt else None


def time_base(dt: float | None) -> str:
    """Return "continuous time", or "discrete time" with the sample time."""
    return f"discrete time (dt={dt:.12g})" if dt else "continuous time"


def same_time_base(first: float | None, second: float | None) -> bool:
    """Tell whether two sample times differ by no more than rounding."""
    return math.isclose(first or 0.0, second or 0.0, rel_tol=1e-12)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class _System:
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    dt: float | None = None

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
        return control.ss(self.A.copy(), self.B.copy(), self.C.copy(), self.D.copy(), self.dt or 0)

    def __repr__(self) -> str:
        sizes = f"order={self.order}, inputs={self.inputs}, outputs={self.outputs}"
        return f"{type(self).__name__}({sizes}{f', dt={self.dt:g}' if self.dt else ''})"


class Plant(_System):
    """A plant ``x' = A x + B u``, ``y = C x + D u``.

    With a sample time ``dt > 0`` it is in discrete time, and ``x'`` is the next state.
    Growth is measured in the Euclidean norm of ``x``, so the state coordinates matter.
    A vector ``B`` is one input and a vector ``C`` one output; ``D`` defaults to zero.

    Raises:
        ValueError: If a matrix is malformed, or the shapes do not fit.
    """

    def __init__(self, A: Any, B: Any, C: Any, D: Any = None, dt: float | None = None) -> None:
        if (states := max(getattr(A, "shape", ()), default=0)) > MAX_PLANT_STATES:
            raise ValueError(f"the plant has {states} states, and the limit is {MAX_PLANT_STATES}")
        object.__setattr__(self, "dt", _sample_time(dt))
        A, B, C = as_triple(A, B, C)
        shape = len(C), B.shape[1]
        if D is None or (np.isscalar(D) and D == 0):
            D = np.zeros(shape)
        _store(self, A=A, B=B, C=C, D=_shaped(D, "D", *shape))

    @classmethod
    def from_system(cls, system: Any) -> Self:
        """Return the plant of a state-space model of python-control or SciPy."""
        return system if isinstance(system, cls) else cls(*_state_space(system, "plant"))


class Controller(_System):
    """A controller ``z' = A z + B y``, ``u = C z + D y``: positive feedback, ``u = +K y``.

    A static controller has empty ``A``, ``B`` and ``C``; see :meth:`static`. With a sample
    time ``dt > 0`` it is in discrete time, and ``z'`` is the next state.

    Raises:
        ValueError: If a matrix is malformed, or the shapes do not fit.
    """

    def __init__(self, A: Any, B: Any, C: Any, D: Any, dt: float | None = None) -> None:
        object.__setattr__(self, "dt", _sample_time(dt))
        A = as_matrix(A, "the controller's A")
        A = as_square(A, "the controller's A") if A.size else np.zeros((0, 0))
        D = np.atleast_2d(as_matrix(D, "the controller's D"))
        if D.size == 0:
            raise ValueError("the controller's D is empty; write zeros if it has no direct term")
        B = _shaped(B, "the controller's B", len(A), D.shape[1])
        C = _shaped(C, "the controller's C", len(D), len(A))
        _store(self, A=A, B=B, C=C, D=D)

    @classmethod
    def static(cls, gain: Any, dt: float | None = None) -> Self:
        """Return the controller ``u = gain @ y``."""
        return cls([], [], [], gain, dt)

    @classmethod
    def from_matrix(cls, K: Matrix, order: int, dt: float | None = None) -> Self:
        """Return the controller of the given order whose :attr:`matrix` is ``K``."""
        return cls(K[:order, :order], K[:order, order:], K[order:, :order], K[order:, order:], dt)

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

    @property
    def stable(self) -> bool:
        """Whether the controller is stable by itself; an integrator is not."""
        poles = np.linalg.eigvals(self.A)
        return bool((np.abs(poles) < 1 if self.dt else poles.real < 0).all())


def as_plants(given: Any) -> tuple[Plant, ...]:
    """Return one plant, or a list of plants that one controller can serve.

    Raises:
        ValueError: If the list is empty, or the plants differ in their ports or time base.
    """
    listed = isinstance(given, list | tuple)
    if listed and not given:
        raise ValueError("the list of plants is empty")
    first, *others = plants = tuple(map(Plant.from_system, given if listed else [given]))
    for place, plant in enumerate(others, 2):
        if not same_time_base(plant.dt, first.dt):
            raise ValueError(
                f"the plants must share one sample time, but the first is in "
                f"{time_base(first.dt)} and number {place} in {time_base(plant.dt)}"
            )
        if plant.D.shape != first.D.shape:
            ports = (
                f"{counted(each.inputs, 'input')} and {counted(each.outputs, 'output')}"
                for each in (first, plant)
            )
            raise ValueError(
                f"one controller needs the same ports on every plant, but the first has "
                f"{next(ports)}, and number {place} has {next(ports)}"
            )
    return plants


def altered(plant: Plant, **matrices: Matrix) -> Plant:
    """Return a copy with other matrices, which are not checked; complex ones stay complex."""
    result = copy(plant)
    _store(result, **{name: getattr(plant, name) for name in "ABCD"} | matrices)
    return result


def weight_factor(weight: Any, states: int) -> Matrix:
    """Return the triangular ``F`` with ``W = Fᴴ F``, for a weight ``W`` or its diagonal.

    Raises:
        ValueError: Unless ``W`` is Hermitian, positive definite and of this size.
    """
    W = as_matrix(weight, "weight")
    if W.shape not in ((states,), (states, states)):
        raise ValueError(
            f"weight must be a vector of length {states} or a square matrix of that size, as the "
            f"plant has {counted(states, 'state')}, but has shape {W.shape}"
        )
    W = np.diag(W) if W.ndim == 1 else W
    if abs(W - W.conj().T).max() > _HERMITIAN_RTOL * abs(W).max():
        raise ValueError("weight must be Hermitian (symmetric, if real)")
    try:
        return np.linalg.cholesky((W + W.conj().T) / 2, upper=True)
    except np.linalg.LinAlgError:
        raise ValueError("weight must be positive definite") from None


def weighted(plant: Plant, weight: Any) -> Plant:
    """Return the plant in states ``F x``, whose Euclidean norm is that of the weight."""
    if weight is None:
        return plant
    F = weight_factor(weight, plant.order)
    inverse = np.linalg.inv(F)
    return altered(plant, A=F @ plant.A @ inverse, B=F @ plant.B, C=plant.C @ inverse)
