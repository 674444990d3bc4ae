"""The convex design: minimise the transient growth over a finite basis of Youla parameters.

For a stable plant G, the controllers ``K = Q (I + G Q)⁻¹`` with stable Q are all the stabilising
ones. With R = (sI - A)⁻¹, the map from x(0) to the plant's state is then ``R + R B Q C R``, which
is affine in Q, so its peak over time is convex in the coefficients of Q.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import linalg, sparse

from kreisslib._core.checks import as_count, as_positive
from kreisslib._core.linalg import balancing, rescaled
from kreisslib._core.peaks import local_maxima, refine_peaks
from kreisslib._core.plants import Controller, Plant
from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib._core.types import Matrix
from kreisslib.analysis.growth.transient import transient_growth
from kreisslib.analysis.kreiss.constant import kreiss_constant
from kreisslib.certificates.solvers import choose_solver, solve, with_fallback
from kreisslib.design.loop import closed_loop
from kreisslib.design.results import DesignError

__all__ = ["YoulaDesign", "youla_design"]

#: Times run from this fraction of the fastest time scale to this multiple of the slowest.
EARLIEST, LATEST = 1e-2, 30.0
#: The times that start the exchange, and those on which each round looks for peaks.
FIRST_TIMES, SEARCH_TIMES = 60, 1200
#: A round adds at most this many of the highest peaks.
NEW_PEAKS = 20
#: A time is constrained on this many leading singular directions, so that a cone does not grow with
#: the plant. Later rounds add any direction that turns out to matter.
DIRECTIONS = 4
#: Combinations of coefficients whose effect is below this fraction of the largest are left at zero:
#: using them would take a gain that rounding cannot support.
EFFECT_RTOL = 1e-7
#: The solver works to this share of ``rtol``, so that its error does not stall the exchange.
TOLERANCE_SHARE = 1e-2
#: The most states of R B Q C R, whose exponential is held for every time; and the most entries of
#: all coefficients' responses at one time. Either takes about 1 GB.
MAX_STATES, MAX_ENTRIES = 200, 2_000_000


@dataclass(frozen=True, repr=False, eq=False)
class YoulaDesign:
    """A controller from the convex design, and its closed loop measured on the plant's states.

    Attributes:
        controller: K as the series connection of ``(I + G Q)⁻¹`` and Q. For Q with ``n_Q`` states
            it has the order ``n + 2 n_Q`` that the paper quotes.
        reduced: The same transfer function with one copy of Q, of order ``n + n_Q``.
        parameter: The Youla parameter Q.
        kreiss: The Kreiss constant of the loop that ``controller`` closes.
        growth: Its transient growth.
        optimum: The solver's optimum on finitely many times. Up to the solver's tolerance, and the
            combinations left at zero, no Q in the basis does better; it is not a checked bound.
        converged: Whether ``growth.value`` is within ``rtol`` of ``optimum``.
        pole: The Laguerre functions have their pole at ``-pole``.
        rounds: The number of convex programs solved.
        solver: ``"MOSEK"`` or ``"CLARABEL"``.
    """

    controller: Controller
    reduced: Controller
    parameter: Controller
    kreiss: KreissResult
    growth: GrowthResult
    optimum: float
    converged: bool
    pole: float
    rounds: int
    solver: str

    def __repr__(self) -> str:
        return (
            f"YoulaDesign(order={self.controller.order}, growth={self.growth.value:.6g}, "
            f"kreiss={self.kreiss.value:.6g}, optimum={self.optimum:.6g}, "
            f"converged={self.converged}, pole={self.pole:.6g}, solver={self.solver!r})"
        )


@with_fallback
def youla_design(
    plant: Any,
    order: int = 9,
    *,
    pole: float | None = None,
    rtol: float = 1e-3,
    max_rounds: int = 40,
    solver: str | None = None,
) -> YoulaDesign:
    """Minimise the closed loop's transient growth over Youla parameters in a Laguerre basis.

    Each entry of Q is a constant plus a combination of the ``order`` functions
    ``√(2a) (s - a)ᵏ / (s + a)ᵏ⁺¹``, k = 0, 1, ..., with ``a = pole``. Q has ``order`` states for
    each measurement. The peak is minimised on a set of times, to which each round adds the peaks
    that the last one missed. The closed loop keeps the plant's poles, and nothing limits the gain.

    Args:
        plant: A real, stable ``Plant``, or a state-space model.
        order: The number of Laguerre functions; 0 leaves a constant Q.
        pole: By default, the largest modulus among the plant's poles.
        rtol: Stop when the growth is this close to the optimum on the times so far.
        max_rounds: Stop after this many programs, with the best design so far.
        solver: ``"MOSEK"`` or ``"CLARABEL"``. By default MOSEK, if it is licensed and works.

    Raises:
        ValueError: If an argument is malformed, or the problem is too large.
        DesignError: If the plant is not stable, or the best Q has no proper controller.
    """
    plant, solver = Plant.from_system(plant), choose_solver(solver)
    if plant.dt:
        raise ValueError(
            "the Youla design is for continuous time; synthesize takes discrete plants"
        )
    if np.iscomplexobj(plant.A):
        raise ValueError("plant must be real for the Youla design; synthesize takes complex plants")
    order, max_rounds = as_count(order, "order", least=0), as_count(max_rounds, "max_rounds")
    _require_size(plant, order)
    rtol, poles = as_positive(rtol, "rtol"), linalg.eigvals(plant.A)
    if poles.real.max() >= 0:
        raise DesignError(
            f"the Youla design needs a stable plant, but {poles[poles.real.argmax()]:.6g} is a "
            "pole; synthesize takes unstable plants"
        )
    pole = float(abs(poles).max()) if pole is None else as_positive(pole, "pole")
    responses = _Responses(plant, order, pole)
    span = (
        EARLIEST / max(pole, float(np.linalg.norm(plant.A, 2))),
        LATEST / min(pole / max(order, 1), -poles.real.max()),
    )
    coefficients, optimum, rounds = _exchange(responses, span, rtol, max_rounds, solver)
    parameter = responses.parameter(coefficients)
    controller, reduced = _controllers(plant, parameter)
    loop = closed_loop(plant, controller)
    growth = transient_growth(loop.A, loop.J, loop.J.T)
    return YoulaDesign(
        controller=controller,
        reduced=reduced,
        parameter=parameter,
        kreiss=kreiss_constant(loop.A, loop.J, loop.J.T),
        growth=growth,
        optimum=optimum,
        converged=growth.value <= optimum * (1 + rtol),
        pole=pole,
        rounds=rounds,
        solver=solver,
    )


def _require_size(plant: Plant, order: int) -> None:
    states = 2 * plant.order + order * plant.outputs
    entries = plant.inputs * plant.outputs * (order + 1) * plant.order * states
    for count, limit, noun in (states, MAX_STATES, "states"), (entries, MAX_ENTRIES, "entries"):
        if count > limit:
            raise ValueError(
                f"the Youla design is too large: its responses have {count:,} {noun}, and the "
                f"limit is {limit:,}; lower the order, or use synthesize"
            )


class _Responses:
    """The closed loop's response from x(0) to x(t), as an affine function of Q's coefficients."""

    def __init__(self, plant: Plant, order: int, pole: float) -> None:
        self.plant = plant
        # The states of this filter are the Laguerre functions, one copy for each measurement.
        chain = -pole * (np.eye(order) + 2 * np.tri(order, k=-1))
        self.A = np.kron(np.eye(plant.outputs), chain)
        self.B = np.kron(np.eye(plant.outputs), np.full((order, 1), np.sqrt(2 * pole)))
        #: The coefficients are the entries of [C_Q, D_Q].
        self.shape = plant.inputs, len(self.A) + plant.outputs

    def parameter(self, coefficients: Matrix) -> Controller:
        """Return Q."""
        C, D = np.split(coefficients.reshape(self.shape), [len(self.A)], 1)
        return Controller(self.A, self.B, C, D)

    def total(self, coefficients: Matrix, times: Matrix) -> Matrix:
        """Return the response at each time."""
        free, forced = self._parts(coefficients, times)
        return free + forced

    def terms(self, times: Matrix) -> tuple[Matrix, Matrix]:
        """Return the response with Q = 0, and each coefficient's effect along a last axis."""
        parts = [self._parts(unit, times) for unit in np.eye(self.shape[0] * self.shape[1])]
        return parts[0][0], np.stack([forced for _, forced in parts], axis=-1)

    def growth(self, coefficients: Matrix) -> GrowthResult:
        """Return the peak of the response over all times."""
        cascade, n = self._cascade(coefficients), self.plant.order
        first = np.eye(n, len(cascade))
        return transient_growth(cascade, (first + np.roll(first, -n, axis=1)).T, first)

    def _cascade(self, coefficients: Matrix) -> Matrix:
        """Return the state matrix of R B Q C R, with the states of its factors in that order."""
        A, B, C, Q = self.plant.A, self.plant.B, self.plant.C, self.parameter(coefficients)
        n = len(A)
        cascade = linalg.block_diag(A, Q.A, A)
        cascade[:n, n:] = np.hstack([B @ Q.C, B @ Q.D @ C])
        cascade[n:-n, -n:] = Q.B @ C
        return cascade

    def _parts(self, coefficients: Matrix, times: Matrix) -> tuple[Matrix, Matrix]:
        """Return the responses of R and of R B Q C R."""
        cascade, n = self._cascade(coefficients), self.plant.order
        scales = balancing(cascade)
        rows = linalg.expm(times[:, None, None] * rescaled(cascade, scales))[:, :n]
        rows *= scales[:n, None] / scales
        return rows[:, :, :n], rows[:, :, -n:]


def _exchange(
    responses: _Responses, span: tuple[float, float], rtol: float, max_rounds: int, solver: str
) -> tuple[Matrix, float, int]:
    """Return the best coefficients found, the last optimum, and the number of programs solved."""
    free, effects = responses.terms(np.geomspace(*span, FIRST_TIMES))
    # The variable is the step from the least-squares Q, along orthonormal changes of the response.
    flat = effects.reshape(-1, effects.shape[-1])
    units = np.linalg.norm(flat, axis=0)
    units[units == 0] = 1
    U, sizes, Vh = linalg.svd(flat / units, full_matrices=False)
    rank = int(np.count_nonzero(sizes > EFFECT_RTOL * sizes[0]))
    steps = Vh[:rank].T / sizes[:rank] / units[:, None]
    centre = -steps @ (U[:, :rank].T @ free.ravel())
    scale = max(1.0, np.linalg.norm(free + effects @ centre, 2, axis=(1, 2)).max())

    search = np.geomspace(*span, SEARCH_TIMES)
    best = np.zeros_like(centre)
    least, optimum = responses.growth(best).value, 1.0
    if rank == 0:  # The control cannot change the response.
        return best, least, 0
    step, gamma = cp.Variable(rank), cp.Variable()
    # The response is I at time 0. The second bound follows from ‖M‖_F <= √n ‖M‖ at the first times,
    # and keeps the early programs bounded while they know few directions.
    constraints = [gamma >= 1 / scale, cp.norm(step) <= np.sqrt(free[..., 0].size) * gamma]
    coefficients = centre
    for rounds in range(max_rounds + 1):
        times, heights = _peaks(responses, coefficients, search)
        if heights[0] < least:
            best, least = coefficients, heights[0]
        # Half of rtol is left for the rounding in the controller's realisation.
        if least <= optimum * (1 + rtol / 2) or rounds == max_rounds:
            break
        if rounds:
            free, effects = responses.terms(times[heights > optimum])
        left, _, right = np.linalg.svd(free + effects @ coefficients)
        # Each time's response, as an affine function of the step with the constant term last.
        affine = np.concatenate([effects @ steps, (free + effects @ centre)[..., None] / scale], -1)
        seen = np.einsum(
            "tia,tijk,tbj->tabk",
            left[..., :DIRECTIONS],
            affine,
            right[:, :DIRECTIONS],
            optimize=True,
        )
        constraints.append(_norms_below(gamma, seen, cp.hstack([step, 1])))
        problem = cp.Problem(cp.Minimize(gamma), constraints)
        # cvxpy's default compiler takes no stacks of cones.
        status = solve(problem, solver, TOLERANCE_SHARE * rtol, backend=cp.SCIPY_CANON_BACKEND)
        if status not in cp.settings.SOLUTION_PRESENT:
            break
        coefficients, optimum = centre + scale * steps @ step.value, scale * problem.value
    return best, float(optimum), rounds


def _norms_below(gamma: cp.Variable, terms: Matrix, weights: cp.Expression) -> cp.Constraint:
    """Return ``‖terms[t] @ weights‖ <= gamma`` for every t.

    It is one stack of cones, since cvxpy takes longer to compile them singly than to solve them.
    """
    count, size = terms.shape[:2]
    dilation = np.zeros((count, 2 * size, 2 * size, terms.shape[-1] + 1))
    dilation[:, :size, size:, :-1] = terms
    dilation[:, size:, :size, :-1] = terms.swapaxes(1, 2)
    dilation[..., -1] = np.eye(2 * size)
    entries = sparse.csr_array(dilation.reshape(-1, dilation.shape[-1])) @ cp.hstack(
        [weights, gamma]
    )
    return cp.PSD(cp.reshape(entries, dilation.shape[:-1], order="C"))


def _peaks(responses: _Responses, coefficients: Matrix, times: Matrix) -> tuple[Matrix, Matrix]:
    """Return the times and heights of the response's highest peaks, the highest first."""

    def norms(logs: Matrix) -> Matrix:
        return np.linalg.norm(responses.total(coefficients, np.exp(logs)), 2, axis=(1, 2))

    heights = norms(logs := np.log(times))
    tops = np.flatnonzero(local_maxima(heights))
    tops = tops[np.argsort(-heights[tops])[: 2 * NEW_PEAKS]]
    logs, heights = refine_peaks(norms, logs[tops], heights[tops], np.gradient(logs)[tops] / 2, 2)
    centres = np.exp(logs)
    # The grid cannot follow a lightly damped mode, so the global search adds the highest peak.
    growth = responses.growth(coefficients)
    if np.isfinite(growth.value):
        centres, heights = np.append(centres, growth.time), np.append(heights, growth.value)
    highest = np.argsort(-heights)[:NEW_PEAKS]
    return centres[highest], heights[highest]


def _controllers(plant: Plant, Q: Controller) -> tuple[Controller, Controller]:
    """Realise ``u = Q e`` with ``e = y - G Q e``: with two copies of Q, and with one."""
    n, k = plant.order, Q.order
    feedthrough = np.eye(plant.outputs) + plant.D @ Q.D
    try:
        # e as a function of the model's state, Q's state and y.
        e = np.linalg.solve(
            feedthrough, np.hstack([-plant.C, -plant.D @ Q.C, np.eye(plant.outputs)])
        )
    except np.linalg.LinAlgError as error:
        raise DesignError("the best Q has no proper controller: I + D D_Q is singular") from error
    u = Q.D @ e
    u[:, n : n + k] += Q.C
    motion = np.vstack([plant.B @ u, Q.B @ e])
    motion[:, : n + k] += linalg.block_diag(plant.A, Q.A)
    reduced = Controller.from_matrix(np.vstack([motion, u]), n + k)
    (A, B), (C, D) = (np.split(rows, [n + k], axis=1) for rows in (motion, e))
    series = Controller(
        np.block([[A, np.zeros((n + k, k))], [Q.B @ C, Q.A]]),
        np.vstack([B, Q.B @ D]),
        np.hstack([Q.D @ C, Q.C]),
        Q.D @ D,
    )
    return series, reduced
