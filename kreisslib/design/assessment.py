"""One scorer for every controller, whoever designed it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kreisslib._core.plants import Controller, Plant
from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib._core.types import Matrix
from kreisslib.analysis.abscissa import numerical_abscissa
from kreisslib.analysis.energy import h2_norm, worst_case_energy
from kreisslib.analysis.growth.transient import transient_growth
from kreisslib.analysis.hinf import hinf_norm
from kreisslib.analysis.kreiss.constant import kreiss_constant
from kreisslib.design.loop import ClosedLoop, Interconnection, closed_loop

# Beyond this many states the 2^(n-1) vertices of the cube are too many to visit.
MAX_VERTEX_STATES = 20


@dataclass(frozen=True, eq=False)
class Assessment:
    """Every measure of one closed loop, taken on the plant's states.

    Attributes:
        kreiss: The bracket on the Kreiss constant 𝒦.
        growth: The bracket on the transient growth 𝓜₀.
        numerical_abscissa: Ω, the initial growth rate.
        h2_mismatch: The H₂ distance of the state's response from that of ``x' = -x``.
        worst_energy: The largest L₂ norm of the state over initial states in the unit cube;
            ``nan`` above 20 plant states, where the vertices are too many.
        gain: The H∞ norm from sensor noise to control.
        poles: The closed-loop poles, the rightmost first.
    """

    kreiss: KreissResult
    growth: GrowthResult
    numerical_abscissa: float
    h2_mismatch: float
    worst_energy: float
    gain: float
    poles: Matrix

    def to_frame(self) -> Any:
        """Return a pandas table of one row, so that ``pandas.concat`` compares controllers."""
        import pandas as pd

        row = {name: getattr(value, "value", value) for name, value in vars(self).items()}
        row |= {"kreiss_upper": self.kreiss.upper, "growth_upper": self.growth.upper}
        return pd.DataFrame([row]).drop(columns="poles")


def loop_kreiss(loop: ClosedLoop, rtol: float = 1e-6) -> KreissResult:
    """Bracket 𝒦, by lines and then by rays if the lines leave it open."""
    A, J = loop.A, loop.J
    contracts = numerical_abscissa(J.T @ A @ J) <= 0
    results = []
    for method in ("mu", "hinf") if contracts else ("hinf", "mu"):
        results.append(kreiss_constant(A, J, J.T, method=method, rtol=rtol))
        if results[-1].certified or np.isinf(results[-1].value):
            return results[-1]
    return min(results, key=lambda result: result.upper)


def loop_growth(loop: ClosedLoop, rtol: float = 1e-6) -> GrowthResult:
    """Bracket 𝓜₀."""
    return transient_growth(loop.A, loop.J, loop.J.T, rtol=rtol)


def mismatch_system(loop: ClosedLoop) -> tuple[Matrix, Matrix, Matrix]:
    """Realise ``Jᵀ (sI - A)⁻¹ J - I / (s + 1)``, the error of section 5.3."""
    size, n = loop.J.shape
    A = -np.eye(size + n, dtype=loop.A.dtype)
    A[:size, :size] = loop.A
    return A, np.vstack([loop.J, np.eye(n)]), np.hstack([loop.J.T, -np.eye(n)])


def assess(plant: Any, controller: Any = None) -> Assessment:
    """Measure the loop ``u = +K y``, or the open loop if ``controller`` is None.

    The norms of an unstable loop are ``inf``.

    Raises:
        ValueError: If the controller does not fit the plant, or the loop is ill-posed.
    """
    plant = Plant.from_system(plant)
    if controller is None:
        controller = Controller.static(np.zeros_like(plant.D.T))
    controller = Controller.from_system(controller)
    loop = closed_loop(plant, controller)
    A, J = loop.A, loop.J
    poles = np.sort_complex(np.linalg.eigvals(A))[::-1]
    mismatch = energy = gain = np.inf
    if poles[0].real < 0:
        mismatch = h2_norm(*mismatch_system(loop))
        few = plant.order <= MAX_VERTEX_STATES
        energy = worst_case_energy(A, J, J.T).value if few else np.nan
        noise = Interconnection(plant, controller.order).noise_to_control(loop)
        gain = hinf_norm(*noise).value
    return Assessment(
        kreiss=loop_kreiss(loop),
        growth=loop_growth(loop),
        numerical_abscissa=numerical_abscissa(J.T @ A @ J),
        h2_mismatch=mismatch,
        worst_energy=energy,
        gain=gain,
        poles=poles,
    )
