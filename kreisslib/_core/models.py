"""Opening the models of python-control and SciPy, and our own, without importing either library."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from kreisslib._core.checks import as_matrix, as_real
from kreisslib._core.types import Matrix

#: A transfer function is realised by dense matrices, with at most this many states.
LARGEST_ORDER = 1500

Quadruple = tuple[Any, Any, Any, Any]


class Model(NamedTuple):
    """A system's matrices as they were given, any but ``A`` perhaps None, and its time base."""

    A: Any
    B: Any
    C: Any
    D: Any
    discrete: bool


class ImproperError(ValueError):
    """A continuous-time transfer function grows without bound, and so has no state-space form."""


def is_model(value: Any) -> bool:
    """Tell a model, or a tuple ``(A, B, C, D)`` with ``dt`` or without, from a matrix."""
    if isinstance(value, tuple | list):
        return len(value) in (4, 5) and not _is_row(value[0])
    # The columns of a data frame are attributes too.
    return not hasattr(value, "iloc") and (hasattr(value, "dt") or _has(value, *"ABCD"))


def open_model(A: Any, B: Any = None, C: Any = None, D: Any = None, discrete: Any = False) -> Model:
    """Return the matrices and the time base of a model; plain matrices pass through.

    A transfer function or a zero-pole-gain model is realised. No pole is cancelled.

    Raises:
        ValueError: If the arguments contradict the model, or it has no state-space form.
    """
    if not isinstance(discrete, bool | np.bool_):
        raise ValueError(f"discrete must be True or False, got {discrete!r}")
    if not is_model(A):
        return Model(A, B, C, D, bool(discrete))
    if B is not None or C is not None or D is not None:
        names = "D" if B is None and C is None else "B and C"
        raise ValueError(f"{names} must be omitted when A is a model: it has its own")
    dt = _sample_time(A)
    if dt == 0 and discrete:
        raise ValueError("discrete=True contradicts the continuous-time model A")
    discrete = bool(discrete or dt)
    try:
        return Model(*_matrices(A), discrete)
    except ImproperError:
        if discrete:
            raise ValueError("the transfer function is improper, and so is not causal") from None
        raise


def _has(value: object, *names: str) -> bool:
    return all(hasattr(value, name) for name in names)


def _is_row(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return not value or np.isscalar(value[0]) or not hasattr(value[0], "__len__")
    return getattr(value, "ndim", 1 if hasattr(value, "__len__") else 0) == 1


def _sample_time(model: Any) -> float | None:
    """Return 0 in continuous time, and None if the model leaves its time base open."""
    dt = (*model, None)[4] if isinstance(model, tuple | list) else getattr(model, "dt", None)
    if dt is None:
        # That is continuous time to SciPy and to us, and "either" to python-control.
        homes = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
        return 0 if homes & {"scipy", "kreisslib"} else None
    if not isinstance(dt, bool | np.bool_) and as_real(dt, "dt") < 0:
        raise ValueError(f"dt must not be negative, got {dt!r}")
    return float(dt)


def _matrices(model: Any) -> Quadruple:
    if isinstance(model, tuple | list):
        return model[0], model[1], model[2], model[3]
    if _has(model, *"ABC"):
        if getattr(model, "E", None) is not None:
            raise ValueError("the model has a descriptor matrix E; pass its matrices instead")
        return model.A, model.B, model.C, getattr(model, "D", None)
    if _has(model, "gain", "zeros", "poles"):
        return _cascade(model.zeros, model.poles, model.gain)
    if _has(model, "num", "den"):
        if isinstance(model.den, np.ndarray) and model.den.dtype != object:
            # SciPy has one input and one denominator, and a numerator for each output.
            rows = np.atleast_2d(model.num)
            return _entrywise([[row] for row in rows], [[model.den]] * len(rows))
        return _entrywise(model.num, model.den)
    held = "frequency-response data" if hasattr(model, "omega") else f"a {type(model).__name__}"
    raise ValueError(
        f"A is {held}, which has no state-space form; give a linear model with poles: matrices, "
        "a transfer function, or zeros, poles and a gain"
    )


def _polynomial(coefficients: Any, name: str) -> Matrix:
    return np.trim_zeros(as_matrix(coefficients, name).ravel(), "f")


def _require_order(order: int) -> None:
    if order > LARGEST_ORDER:
        raise ValueError(
            f"the transfer function is too large: its realisation has {order} states, and the "
            f"limit is {LARGEST_ORDER}"
        )


def _companion(numerators: list[Matrix], denominator: Matrix) -> Quadruple:
    """Realise one input and several outputs over one denominator, in controllable form."""
    n = len(denominator) - 1
    if n < 0:
        raise ValueError("the transfer function's denominator is zero")
    if max(map(len, numerators)) > n + 1:
        raise ImproperError("the transfer function is improper: it has more zeros than poles")
    rows = np.array([np.pad(row, (n + 1 - len(row), 0)) for row in numerators]) / denominator[0]
    tail, B, D = denominator[None, 1:] / denominator[0], np.eye(n, 1), rows[:, :1]
    return np.eye(n, k=-1) - B @ tail, B, rows[:, 1:] - D @ tail, D


def _entrywise(numerators: Any, denominators: Any) -> Quadruple:
    """Realise a matrix of fractions. The entries of a column share states if they share poles."""
    outputs, inputs = len(numerators), len(numerators[0])
    groups: dict[tuple[int, tuple[complex, ...]], dict[int, Matrix]] = defaultdict(dict)
    for i, j in np.ndindex(outputs, inputs):
        denominator = tuple(_polynomial(denominators[i][j], "the denominator"))
        groups[j, denominator][i] = _polynomial(numerators[i][j], "the numerator")
    _require_order(sum(len(denominator) - 1 for _, denominator in groups))
    parts = []
    for (j, denominator), rows in groups.items():
        A, B, C, D = _companion(list(rows.values()), np.array(denominator))
        into, out_of = np.eye(1, inputs, j), np.eye(outputs)[:, list(rows)]
        parts.append((A, B @ into, out_of @ C, out_of @ D @ into))
    As, Bs, Cs, Ds = zip(*parts, strict=True)
    return scipy.linalg.block_diag(*As), np.vstack(Bs), np.hstack(Cs), sum(Ds)


def _quadratics(roots: Any, name: str) -> list[Matrix]:
    """Return polynomials of degree two, and at most one of degree one, that have these roots."""
    roots = sorted(as_matrix(roots, name).ravel(), key=lambda r: (not r.imag, abs(r.imag), r.real))
    return [np.poly(roots[k : k + 2]) for k in range(0, len(roots), 2)]


def _cascade(zeros: Any, poles: Any, gain: Any) -> Quadruple:
    """Realise by sections in series, since one polynomial of high degree would lose its roots."""
    if np.ndim(zeros) > 1 or np.size(gain) != 1:
        raise ValueError("a zero-pole-gain model must have one output; convert it with to_ss()")
    _require_order(np.size(poles))
    tops, bottoms = _quadratics(zeros, "the zeros"), _quadratics(poles, "the poles")
    count, one = max(len(tops), len(bottoms), 1), [np.ones(1)]
    gain = as_matrix(gain, "the gain").reshape(1, 1)
    # Each section takes a like share of the gain, so that no signal between them overflows.
    share = float(abs(gain[0, 0])) ** (1 / count) or 1.0
    A, B, C, D = np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), gain / share**count
    for top, bottom in zip((tops + one * count)[:count], bottoms + one * count, strict=False):
        a, b, c, d = _companion([share * top], bottom)
        A = np.block([[A, np.zeros((len(A), len(a)))], [b @ C, a]])
        B, C, D = np.vstack([B, b @ D]), np.hstack([d @ C, c]), d @ D
    return A, B, C, D
