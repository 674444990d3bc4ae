"""The wavenumbers that grow most, and the disturbance that does."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from experiments.channel_flow.settings import LARGEST_ALPHA, LARGEST_BETA, PROFILES, REYNOLDS
from experiments.common.csvfile import Row, read_rows, read_table, write_rows, write_table
from kreisslib import kreiss_constant, transient_growth
from kreisslib.gallery import channel_flow, channel_velocity

#: The flows, each with the optimal α and β as the literature rounds them. No search sees these.
CLASSICAL = {
    ("poiseuille", 1000): (0, 2.044),
    ("poiseuille", 5000): (0, 2.044),
    ("couette", 1000): (0.035, 1.6),
}
# A peak is flat: a value that is known to 1e-8 places it to 1e-4.
RTOL, STEP = 1e-8, 1e-4
HEIGHTS = np.linspace(-1, 1, 81)


def refine(
    analysis: Callable[..., Any], states: int, profile: str, reynolds: float, start: Row
) -> tuple[float, float]:
    """Return the α and β of a local maximum of ``analysis``, from a point of a map.

    Growth depends on a small α through its product with the Reynolds number, so the search
    does too. Over 100, that varies on the scale of β.
    """

    def loss(x: Any) -> float:
        A = channel_flow(states, profile, reynolds, x[0] * 100 / reynolds, x[1])
        return -np.log(analysis(A, rtol=RTOL).value)

    found = minimize(
        loss,
        [start["alpha"] * REYNOLDS / 100, start["beta"]],
        method="COBYQA",
        bounds=[(0, LARGEST_ALPHA * REYNOLDS / 100), (0, LARGEST_BETA)],
        options={"initial_tr_radius": 0.25, "final_tr_radius": STEP},
    )
    if not found.success:
        raise RuntimeError(f"the search for the optimum of {profile} flow failed: {found.message}")
    return found.x[0] * 100 / reynolds, found.x[1]


def _measure(states: int, profile: str, reynolds: float, alpha: float, beta: float) -> Row:
    A = channel_flow(states, profile, reynolds, alpha, beta)
    growth, kreiss = transient_growth(A), kreiss_constant(A)
    status = "certified" if growth.certified and kreiss.certified else "uncertified"
    values = {"energy": growth.energy, "time": growth.time, "kreiss": kreiss.value}
    return {"alpha": alpha, "beta": beta, **values, "status": status}


def optima(settings: Row, maps: list[Path], table: Path, record: Path) -> None:
    """Refine the best points of the maps, and measure them beside the classical wavenumbers."""
    tables = dict(zip(PROFILES, map(read_table, maps), strict=True))
    rows = []
    for (profile, reynolds), classical in CLASSICAL.items():
        flow, grid = (
            (settings["states"], profile, reynolds),
            tables[profile].replace(np.inf, np.nan),
        )
        points = {
            "classical": classical,
            "largest G": refine(transient_growth, *flow, grid.loc[grid.growth.idxmax()]),
        }
        if reynolds == REYNOLDS:
            points["largest K"] = refine(kreiss_constant, *flow, grid.loc[grid.kreiss.idxmax()])
        for point, wavenumbers in points.items():
            place = {"profile": profile, "reynolds": reynolds, "point": point}
            rows.append(place | _measure(*flow, *wavenumbers))
    write_rows(table, rows)
    write_rows(record, [settings])


def disturbances(states: int, optima: Path, table: Path) -> None:
    """Write the velocities of each optimal disturbance at the start and at its peak.

    The start has unit norm, and the phase that makes its largest ``v`` real and positive.
    """
    parts = []
    for row in read_rows(optima, reynolds=REYNOLDS, point="largest G"):
        alpha, beta = row["alpha"], row["beta"]
        growth = transient_growth(channel_flow(states, row["profile"], REYNOLDS, alpha, beta))
        start, peak = (
            channel_velocity(state, HEIGHTS, alpha, beta) for state in (growth.input, growth.output)
        )
        phase = np.exp(-1j * np.angle(start[1, abs(start[1]).argmax()]))
        for time, field in ((0.0, phase * start), (growth.time, phase * growth.value * peak)):
            columns = {"profile": row["profile"], "beta": beta, "time": time, "y": HEIGHTS}
            for name, velocity in zip("uvw", field, strict=True):
                columns |= {f"{name}_real": velocity.real, f"{name}_imag": velocity.imag}
            parts.append(pd.DataFrame(columns))
    write_table(table, pd.concat(parts))
