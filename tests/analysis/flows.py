"""Large test problems from fluid dynamics, built sparse."""

import numpy as np
import scipy.sparse as sp


def convection_diffusion(n, diffusion=0.05, reaction=4.0):
    """Return the gallery's matrix of that name, with no dense copy."""
    second, first = diffusion * (n + 1) ** 2, (n + 1) / 2
    diagonals = [second - first, reaction - 2 * second, second + first]
    return sp.diags_array(diagonals, offsets=[-1, 0, 1], shape=(n, n), format="csc")


def oseen(cells, reynolds=400.0):
    """Return A, E and the number of velocities for a shear flow in a closed unit box.

    The equations are u' + U ∂u/∂x + v U' e₁ = -∇p + Δu / Re and div u = 0, with U = 4y(1 - y), on
    a staggered grid of square cells. The pressure of the last cell is fixed at zero.
    """
    m, h = cells, 1 / cells
    centres = sp.eye_array(m)
    y_faces, y_centres = h * np.arange(1, m), h * (np.arange(m) + 0.5)
    difference = (sp.eye_array(m, m - 1) - sp.eye_array(m, m - 1, k=-1)) / h
    mean = abs(difference) * h / 2
    walls = sp.diags_array(np.r_[2.0, np.zeros(m - 2), 2.0]) / h**2
    on_faces, on_centres = -difference.T @ difference, -difference @ difference.T - walls

    def advection(size, y):
        central = (sp.eye_array(size, k=1) - sp.eye_array(size, k=-1)) / (2 * h)
        return sp.kron(sp.diags_array(4 * y * (1 - y)), central)

    uu = sp.kronsum(on_faces, on_centres) / reynolds - advection(m - 1, y_centres)
    vv = sp.kronsum(on_centres, on_faces) / reynolds - advection(m, y_faces)
    uv = -sp.kron(sp.diags_array(4 - 8 * y_centres) @ mean, mean.T)
    divergence = sp.hstack([sp.kron(centres, difference), sp.kron(difference, centres)]).tocsr()[
        :-1
    ]
    momentum = sp.block_array([[uu, uv], [None, vv]])
    A = h**2 * sp.block_array([[momentum, divergence.T], [divergence, None]], format="csc")
    velocities = momentum.shape[0]
    E = sp.diags_array(h**2 * (np.arange(A.shape[0]) < velocities), format="csc")
    return A, E, velocities
