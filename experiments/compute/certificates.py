"""The paper's two SDP certificates, for its printed controllers and for ours."""

from pathlib import Path

from experiments.common.csvfile import Row, write_rows
from experiments.common.problem import Problem
from experiments.compute.grcar_sdp import worst_frequency
from experiments.paper.controllers import PRINTED, as_controller
from kreisslib import energy_sdp, kreiss_constant, kreiss_sdp, load_controller
from kreisslib.design import ClosedLoop, closed_loop


def certify(objective: str, loop: ClosedLoop) -> Row:
    """Solve Theorem 3's SDP at the worst frequency, or the vertex SDP of section 5.4."""
    A, J = loop.A, loop.J
    frequency = None
    if objective == "kreiss":
        frequency = worst_frequency(complex(kreiss_constant(A, J, J.T).point))
    result = (
        energy_sdp(A, J, J.T) if frequency is None else kreiss_sdp(A, J, J.T, frequency=frequency)
    )
    fields = ("value", "upper", "certified", "solver", "status", "reason")
    return {"frequency": frequency} | {name: getattr(result, name) for name in fields}


def main(problem: Path, kreiss: Path, worst_energy: Path, table: Path) -> None:
    """Certify the Kreiss design and the worst-case energy design."""
    plant = Problem.read(problem).plant
    rows = []
    for objective, ours in {"kreiss": kreiss, "worst_energy": worst_energy}.items():
        both = {"printed": as_controller(PRINTED[objective]), "ours": load_controller(ours)}
        for source, controller in both.items():
            row = certify(objective, closed_loop(plant, controller))
            rows.append({"objective": objective, "source": source} | row)
    write_rows(table, rows)
