"""The disturbances that grow most, at any time or point, and their responses."""

import numbers
from typing import Any

import numpy as np

from kreisslib._core.checks import as_count, as_real
from kreisslib._core.linalg import numerical_context
from kreisslib._core.prepare import prepare
from kreisslib._core.results import Modes
from kreisslib.analysis.curves import for_sampling


def growth_modes(
    A: Any,
    time: float,
    B: Any = None,
    C: Any = None,
    *,
    count: int = 1,
    E: Any = None,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    sparse: bool | None = None,
) -> Modes:
    """Return the ``count`` inputs that C exp(At) B, or C Aᵗ B, amplifies most at ``time``.

    The operator maps each column of ``inputs`` to its gain times that of ``outputs``. Both are
    orthonormal in the weight. A may be unstable. The other arguments are those of
    ``transient_growth``.

    Raises:
        ValueError: If an argument is malformed, or the response overflows.
    """
    time, count = as_real(time, "time"), as_count(count, "count")
    system = prepare(A, B, C, E=E, discrete=discrete, weight=weight, shift=shift, sparse=sparse)
    if time < 0 or (system.discrete and time % 1):
        steps = ", and a whole number of steps in discrete time" * system.discrete
        raise ValueError(f"time must not be negative{steps}; got {time!r}")
    with numerical_context(system.states * system.explicit):
        return for_sampling(system).response_modes(time, count)


def resolvent_modes(
    A: Any,
    point: complex,
    B: Any = None,
    C: Any = None,
    *,
    count: int = 1,
    E: Any = None,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    sparse: bool | None = None,
) -> Modes:
    """Return the ``count`` forcings that C (sI - A)⁻¹ B amplifies most at s = ``point``.

    The gains are singular values of the resolvent itself, with no factor Re s, so the point may
    lie anywhere off the spectrum: ``1j * omega`` gives the response to harmonic forcing. The other
    arguments are those of ``growth_modes``.

    Raises:
        ValueError: If an argument is malformed, or ``point`` is an eigenvalue.
    """
    if isinstance(point, bool) or not (
        isinstance(point, numbers.Complex) and np.isfinite(complex(point))
    ):
        raise ValueError(f"point must be a finite number, got {point!r}")
    count = as_count(count, "count")
    system = prepare(A, B, C, E=E, discrete=discrete, weight=weight, shift=shift, sparse=sparse)
    with numerical_context(system.states * system.explicit):
        return for_sampling(system).resolvent_modes(complex(point), count)
