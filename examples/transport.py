"""A function for the target ``sweeps``; see sweep.yaml and docs/sweeps.md."""

import numpy as np


def operator(n, diffusion, reaction):
    """Linear finite elements for u_t = diffusion u_xx + u_x + reaction u, on (0, 1)."""
    h, same, up = 1 / (n + 1), np.eye(n), np.eye(n, k=1)
    mass = h / 6 * (up + 4 * same + up.T)
    A = diffusion / h * (up - 2 * same + up.T) + (up - up.T) / 2 + reaction * mass
    return {"A": A, "E": mass, "weight": mass}
