"""Table 1 by the SDP of Theorem 3, at the one frequency where the Kreiss constant is attained."""

from functools import partial
from pathlib import Path

from experiments.common.csvfile import write_rows
from experiments.common.grcar import timed_row
from kreisslib import kreiss_constant, kreiss_sdp
from kreisslib.gallery import grcar

# The ratio is flat to second order at its maximum, so a smaller frequency changes it by less than
# the SDP's accuracy. At exactly 0 the variables are real, which is ten times cheaper.
NEGLIGIBLE_FREQUENCY = 1e-4


def worst_frequency(point: complex) -> float:
    """Return the paper's ω = Im s / Re s for the maximiser ``point``; 0 if it lies at infinity."""
    frequency = abs(point.imag / point.real)
    return frequency if frequency > NEGLIGIBLE_FREQUENCY else 0.0


def main(n: str, table: Path) -> None:
    """Solve and verify the SDP. Its ``upper`` bounds that frequency only, not all of them."""
    frequency = worst_frequency(complex(kreiss_constant(grcar(int(n))).point))
    row, result = timed_row(int(n), "sdp", partial(kreiss_sdp, frequency=frequency))
    details = {
        "status": f"{row['status']} at one frequency",
        "frequency": frequency,
        "solver": result.solver,
        "solver_status": result.status,
        "solver_optimum": result.optimum,
    }
    write_rows(table, [row | details])
