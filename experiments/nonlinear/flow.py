"""The paper's nonlinear system, in open or closed loop, integrated for many states at once."""

import numpy as np
from scipy import integrate, linalg

from experiments.paper import systems
from kreisslib._core.types import Matrix
from kreisslib.design import Controller, Plant, closed_loop

PLANT = Plant(systems.NONLINEAR_A, systems.NONLINEAR_B, systems.NONLINEAR_C)

ORIGIN, ELSEWHERE, ESCAPED, UNDECIDED = "origin", "elsewhere", "escaped", "undecided"
# A plant state beyond this norm counts as lost: an unstable controller can drive it to infinity.
ESCAPE = 15.0
# A state is at rest if, over the loop's slowest time constant, it would move by this fraction.
AT_REST = 1e-6
# States are examined at least this often, and by default given up after this time.
LONGEST_SPAN = 16.0
HORIZON = 5000.0
# The absolute tolerance is this much below the relative one, measured on each initial state.
SMALL_COMPONENT = 1e-2
MAX_STEPS = 200_000


class Flow:
    """``z' = A z + ‖x‖ J ROTATION x``, where ``x = Jᵀ z`` holds the plant's two states."""

    def __init__(self, controller: Controller | None = None) -> None:
        self.A = PLANT.A if controller is None else closed_loop(PLANT, controller).A
        self.size = len(self.A)
        self.decay = -float(np.linalg.eigvals(self.A).real.max())
        # With AᵀP + PA = -I, V = zᵀPz obeys V' <= -‖z‖² (1 - 2 ‖P J‖ ‖z‖). So every state with V
        # below `self.level` converges to 0, and need not be followed further.
        self.P = linalg.solve_continuous_lyapunov(self.A.T, -np.eye(self.size))
        self.level = linalg.eigvalsh(self.P)[0] / (2 * linalg.norm(self.P[:, :2], 2)) ** 2

    def velocity(self, states: Matrix) -> Matrix:
        """Return the derivative of each row of ``states``."""
        x = states[:, :2]
        result = states @ self.A.T
        norms = np.hypot(x[:, :1], x[:, 1:])
        result[:, :2] += norms * (x @ systems.ROTATION.T)
        # A lost state spins ever faster, so its clock is slowed. That leaves its path as it is.
        return result if norms.max() < ESCAPE else result / np.maximum(norms / ESCAPE, 1) ** 4

    def embed(self, plant_states: Matrix) -> Matrix:
        """Return the loop's states for rows of plant states, with the controller at rest."""
        return np.pad(np.atleast_2d(plant_states), ((0, 0), (0, self.size - 2)))

    def simulate(self, states: Matrix, times: Matrix, rtol: float = 1e-10) -> Matrix:
        """Return the states at ``times``, indexed by time, trajectory and component."""
        # LSODA bounds the error of every component, so no trajectory hides among the others.
        scale = np.repeat(np.linalg.norm(states, axis=1), self.size)
        result, info = integrate.odeint(
            lambda flat, _: self.velocity(flat.reshape(states.shape)).ravel(),
            states.ravel(),
            times,
            rtol=rtol,
            atol=SMALL_COMPONENT * rtol * scale,
            ml=self.size - 1,
            mu=self.size - 1,
            mxstep=MAX_STEPS,
            full_output=True,
        )
        if info["message"] != "Integration successful.":
            raise RuntimeError(f"the simulation failed: {info['message']}")
        return result.reshape(len(times), *states.shape)

    def outcomes(
        self, states: Matrix, rtol: float = 1e-10, horizon: float = HORIZON
    ) -> tuple[Matrix, Matrix]:
        """Return where each row of ``states`` ends, and the last state computed for it."""
        states = states.copy()
        outcome = np.full(len(states), UNDECIDED, dtype=object)
        elapsed, span = 0.0, 1.0
        while elapsed < horizon and (active := outcome == UNDECIDED).any():
            ends = self.simulate(states[active], np.array([0.0, span]), rtol)[-1]
            captured = np.sum(ends @ self.P * ends, axis=1) < self.level
            drift = np.linalg.norm(self.velocity(ends), axis=1) / self.decay
            resting = drift < max(AT_REST, rtol / SMALL_COMPONENT) * np.linalg.norm(ends, axis=1)
            states[active] = ends
            lost = np.linalg.norm(ends[:, :2], axis=1) > ESCAPE
            names = ORIGIN, ESCAPED, ELSEWHERE
            outcome[active] = np.select([captured, lost, resting], names, UNDECIDED)
            elapsed, span = elapsed + span, min(2 * span, LONGEST_SPAN)
        return outcome, states
