"""The one interface through which every algorithm sees a system, however it is stored."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from kreisslib._core.linalg import one_norm
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.results import Modes
from kreisslib._core.stability import Stability
from kreisslib._core.types import Matrix, Solver


@dataclass(frozen=True, eq=False)
class System(ABC):
    """The operator C (sI - A)⁻¹ B, with the weight already in B and C.

    Attributes:
        plain: Whether whole states are measured, so that ``C`` is the inverse of ``B``.
        marginal: The caller's word that eigenvalues within rounding of the boundary lie on it.
        explicit: Whether the matrices are arrays. Upper bounds rest on level-set tests and
            Gramians, which need every entry; without them a search can only attain values.
    """

    A: Any
    B: Any
    C: Any
    discrete: bool
    plain: bool
    marginal: bool = field(default=False, kw_only=True)
    explicit: ClassVar[bool] = False

    @property
    def states(self) -> int:
        """The number of states."""
        return int(self.A.shape[0])

    @property
    def real(self) -> bool:
        """Whether all matrices are real."""
        return all(M.dtype.kind != "c" for M in (self.A, self.B, self.C))

    @property
    def norm(self) -> float:
        """The 1-norm of A."""
        return one_norm(self.A)

    @property
    @abstractmethod
    def direct_gain(self) -> float:
        """‖CB‖, from below: the response at time zero, and the Kreiss ratio at infinity."""

    @property
    def ceiling(self) -> float:
        """‖C‖·‖B‖, which bounds both the ratio and the response if ``A`` is a contraction."""
        return 1.0 if self.plain else float("inf")

    @property
    @abstractmethod
    def stability(self) -> Stability:
        """Where the eigenvalues lie, as far as they are known."""

    def eigenvalues(self, near: Sequence[complex] = ()) -> Matrix:
        """Return the eigenvalues. If not all are known, those nearest to ``near`` are added."""
        return self.stability.spectrum

    def parts(self) -> list[Self]:
        """Return uncoupled systems, the largest of whose constants and growths are this one's."""
        return [self]

    def refined(self) -> Self | None:
        """Return the same system in a form on which doubles lose fewer digits, if one is known."""
        return None

    def peaks_at_once(self, rtol: float) -> bool:
        """Tell whether ``direct_gain`` and ``ceiling`` bracket K and the growth to ``rtol``."""
        return self.ceiling <= self.direct_gain * (1 + rtol) and self.is_contraction()

    @abstractmethod
    def is_contraction(self) -> bool:
        """Tell whether it is established that no state can grow."""

    @abstractmethod
    def spectral_abscissa(self) -> float:
        """Return the largest real part of an eigenvalue."""

    @abstractmethod
    def numerical_abscissa(self) -> float:
        """Return the fastest rate at which the norm of a state can grow; NaN if out of reach."""

    @abstractmethod
    def factor(self, point: complex) -> Solver | None:
        """Factor ``point·I - A``; return None if it is singular."""

    @abstractmethod
    def resolvent(self) -> Resolvent:
        """Return a fresh sampler of ‖C (sI - A)⁻¹ B‖."""

    @abstractmethod
    def response_norm(self, time: float) -> float:
        """Return ‖C exp(At) B‖, or ‖C Aᵗ B‖ in discrete time."""

    @abstractmethod
    def resolvent_modes(self, point: complex, count: int) -> Modes:
        """Return the leading singular values and vectors of C (point·I - A)⁻¹ B."""

    @abstractmethod
    def response_modes(self, time: float, count: int) -> Modes:
        """Return those of C exp(At) B, or of C Aᵗ B in discrete time."""
