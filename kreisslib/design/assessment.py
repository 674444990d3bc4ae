"""One scorer for every controller, whoever designed it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from kreisslib._core.plants import Controller, Plant, as_plants, weighted
from kreisslib._core.prepare import DENSE_LIMIT
from kreisslib._core.results import GrowthResult, HinfResult, KreissResult, Result, is_closed
from kreisslib._core.types import Matrix
from kreisslib.analysis.abscissa import numerical_abscissa
from kreisslib.analysis.energy import h2_norm, worst_case_energy
from kreisslib.analysis.growth.transient import transient_growth
from kreisslib.analysis.hinf import hinf_norm
from kreisslib.analysis.kreiss.constant import kreiss_constant
from kreisslib.design.loop import ClosedLoop, Interconnection, closed_loop
from kreisslib.design.region import exponents

# Beyond this many states the 2^(n-1) vertices of the cube are too many to visit.
MAX_VERTEX_STATES = 20
# The relative width of the brackets that results report.
RTOL = 1e-6
# The reported bracket of each loop that still exists: a large one takes seconds.
_KREISS: WeakKeyDictionary[ClosedLoop, KreissResult] = WeakKeyDictionary()


class NotComputed(float):
    """Stands for a measure that was not computed, and prints the ``reason``.

    Its numerical value is not a number, so that no arithmetic or comparison takes it for one.
    """

    reason: str

    def __new__(cls, reason: str) -> Self:
        self = super().__new__(cls, math.nan)
        self.reason = reason
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return NotComputed, (self.reason,)

    def __repr__(self) -> str:
        return f"not computed: {self.reason}"

    def __format__(self, _: str) -> str:
        return repr(self)


@dataclass(frozen=True, eq=False)
class Assessment:
    """Every measure of a closed loop, taken on the plant's states; the worst, for several plants.

    A measure that was not computed prints its reason, and is listed in ``omitted``.

    Attributes:
        kreiss: The bracket on the Kreiss constant 𝒦.
        growth: The bracket on the transient growth 𝓜₀.
        numerical_abscissa: Ω, the initial growth rate; in continuous time only.
        h2_mismatch: The H₂ distance of the state's response from that of ``x' = -x``; in
            continuous time only.
        worst_energy: The largest L₂ norm of the state over initial states in the unit cube; for
            up to 20 plant states, beyond which the vertices are too many.
        gain: The H∞ norm from sensor noise to control.
        poles: The closed-loop poles, the least stable first.
        controller_stable: Whether the controller is stable by itself.
        dt: The sample time, or None in continuous time.
    """

    kreiss: KreissResult
    growth: GrowthResult
    numerical_abscissa: float
    h2_mismatch: float
    worst_energy: float
    gain: float
    poles: Matrix
    controller_stable: bool = True
    dt: float | None = None

    @property
    def omitted(self) -> Mapping[str, str]:
        """The reason for each measure that was not computed, by its name."""
        return {name: v.reason for name, v in vars(self).items() if isinstance(v, NotComputed)}

    def to_frame(self) -> Any:
        """Return a pandas table of one row, so that ``pandas.concat`` compares controllers.

        The column ``omitted`` explains any cell that is missing.
        """
        import pandas as pd

        row = {name: getattr(value, "value", value) for name, value in vars(self).items()}
        row |= {"kreiss_upper": self.kreiss.upper, "growth_upper": self.growth.upper}
        row["omitted"] = "; ".join(f"{name}: {reason}" for name, reason in self.omitted.items())
        return pd.DataFrame([row]).drop(columns=["poles", "dt"])


def loop_kreiss(loop: ClosedLoop, rtol: float = RTOL, weight: Any = None) -> KreissResult:
    """Bracket 𝒦, by lines and then by rays if the lines leave it open; by circles if discrete."""
    if weight is not None or rtol != RTOL:
        return _bracket_kreiss(loop, rtol, weight)
    if loop not in _KREISS:
        _KREISS[loop] = _bracket_kreiss(loop, rtol, weight)
    return _KREISS[loop]


def _bracket_kreiss(loop: ClosedLoop, rtol: float, weight: Any) -> KreissResult:
    A, J = loop.A, loop.J
    if loop.dt:
        return kreiss_constant(A, J, J.T, discrete=True, rtol=rtol, weight=weight)
    block = weighted(Plant(J.T @ A @ J, None, None), weight).A
    results = []
    for method in ("mu", "hinf") if numerical_abscissa(block) <= 0 else ("hinf", "mu"):
        results.append(kreiss_constant(A, J, J.T, method=method, rtol=rtol, weight=weight))
        if results[-1].certified or np.isinf(results[-1].value):
            return results[-1]
    return min(results, key=lambda result: result.upper)


def loop_growth(loop: ClosedLoop, rtol: float = RTOL, weight: Any = None) -> GrowthResult:
    """Bracket 𝓜₀."""
    ports = loop.J, loop.J.T
    return transient_growth(loop.A, *ports, discrete=bool(loop.dt), rtol=rtol, weight=weight)


def loop_gain(wiring: Interconnection, loop: ClosedLoop) -> HinfResult:
    """Return the H∞ norm from sensor noise to control."""
    return hinf_norm(*wiring.noise_to_control(loop), discrete=bool(loop.dt))


def _largest(results: Sequence[Result]) -> Result:
    """Return a bracket on the largest of several bracketed quantities."""
    top = max(results, key=lambda result: result.value)
    widest = max(results, key=lambda result: result.upper)
    if widest.upper <= top.upper:
        return top
    certified = is_closed(top.value, widest.upper, RTOL)
    reason = "" if certified else widest.reason
    return replace(top, upper=widest.upper, certified=certified, reason=reason)


def loop_brackets(loops: Sequence[ClosedLoop], weight: Any) -> tuple[KreissResult, GrowthResult]:
    """Bracket the largest 𝒦 and the largest 𝓜₀ over the loops."""
    kreiss = _largest([loop_kreiss(loop, weight=weight) for loop in loops])
    return kreiss, _largest([loop_growth(loop, weight=weight) for loop in loops])


def mismatch_system(loop: ClosedLoop) -> tuple[Matrix, Matrix, Matrix]:
    """Realise ``Jᵀ (sI - A)⁻¹ J - I / (s + 1)``, the error of section 5.3."""
    size, n = loop.J.shape
    A = -np.eye(size + n, dtype=loop.A.dtype)
    A[:size, :size] = loop.A
    return A, np.vstack([loop.J, np.eye(n)]), np.hstack([loop.J.T, -np.eye(n)])


def cayley(A: Matrix) -> tuple[Matrix, Matrix]:
    """Return ``F`` and ``M`` such that ``C Aᵏ`` and ``C M exp(F t)`` have one Gramian."""
    identity = np.eye(len(A))
    inverse = np.linalg.inv(A + identity)
    return inverse @ (A - identity), np.sqrt(2) * inverse


def _measures(plant: Plant, controller: Controller) -> dict[str, float]:
    """Return the measures that are plain numbers."""
    loop = closed_loop(plant, controller)
    A, J, n = loop.A, loop.J, plant.order
    found = dict.fromkeys(["h2_mismatch", "worst_energy", "gain"], np.inf)
    if exponents(loop.poles, loop.dt).real.max() < 0:
        found["gain"] = loop_gain(Interconnection(plant, controller.order), loop).value
        if n > MAX_VERTEX_STATES:
            reason = f"the plant has {n} states, and the limit is {MAX_VERTEX_STATES}"
            found["worst_energy"] = NotComputed(reason)
        else:
            state, factor = cayley(A) if loop.dt else (A, np.eye(len(A)))
            found["worst_energy"] = worst_case_energy(state, J, J.T @ factor).value
        if len(A) + n > DENSE_LIMIT:
            reason = f"its model has {len(A) + n} states, and the limit is {DENSE_LIMIT}"
            found["h2_mismatch"] = NotComputed(reason)
        elif not loop.dt:
            found["h2_mismatch"] = h2_norm(*mismatch_system(loop))
    if loop.dt:
        formless = NotComputed("it has no discrete-time form")
        return found | {"numerical_abscissa": formless, "h2_mismatch": formless}
    return found | {"numerical_abscissa": numerical_abscissa(J.T @ A @ J)}


def assess(
    plant: Any,
    controller: Any = None,
    *,
    weight: Any = None,
    brackets: tuple[KreissResult, GrowthResult] | None = None,
) -> Assessment:
    """Measure the loop ``u = +K y``, or the open loop if ``controller`` is None.

    The norms of an unstable loop are ``inf``.

    Args:
        plant: A plant, or a list of them; each measure is then the worst over the list.
        controller: A ``Controller``, a model of python-control or SciPy, or a static gain.
        weight: A positive definite W, or its diagonal: states are measured by ``√(xᴴWx)``.
        brackets: This loop's ``kreiss`` and ``growth``, if a ``Design`` has them already.

    Raises:
        ValueError: If the controller does not fit the plant, the loop is ill-posed, or it has more
            than 1,500 states.
    """
    plants = as_plants(plant)
    if controller is None:
        controller = Controller.static(np.zeros_like(plants[0].D.T))
    controller = Controller.from_system(controller)
    if (states := max(each.order for each in plants) + controller.order) > DENSE_LIMIT:
        raise ValueError(f"the loop has {states} states, and the limit is {DENSE_LIMIT}")
    loops = [closed_loop(each, controller) for each in plants]
    poles = np.sort_complex(np.concatenate([loop.poles for loop in loops]))[::-1]
    if dt := plants[0].dt:
        poles = poles[np.argsort(-np.abs(poles), kind="stable")]
    found = [_measures(weighted(each, weight), controller) for each in plants]
    # A measure that one plant lacks is not known for the worst of them.
    worst: dict[str, Any] = {
        name: max((each[name] for each in found), key=lambda v: (isinstance(v, NotComputed), v))
        for name in found[0]
    }
    kreiss, growth = brackets or loop_brackets(loops, weight)
    return Assessment(
        kreiss, growth, **worst, poles=poles, controller_stable=controller.stable, dt=dt
    )
