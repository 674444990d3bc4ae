"""The record of how the results were made: code, configuration, packages and machine."""

import json
import os
import platform
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  # Loads the BLAS libraries, so that they can be described.
from threadpoolctl import threadpool_info

import kreisslib
from experiments.common.csvfile import read_table
from experiments.dag.fingerprint import PACKAGES, versions

FORMAT_VERSION = 1
BLAS_FIELDS = ("internal_api", "version", "architecture", "num_threads")


def processor() -> str:
    """Return the processor's model, which only Linux gives in full."""
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.is_file() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def main(
    code: dict[str, Any],
    configuration: dict[str, Any],
    studies: dict[str, Any],
    scorecard: Path,
    certificates: Path,
    results: list[Path],
    provenance: Path,
) -> None:
    """Describe this run. It waits for ``results``, so that it is renewed whenever one is."""
    blas = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    record = {
        "format_version": FORMAT_VERSION,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "run": read_table(scorecard).run[0],
        **code,
        "configuration": configuration,
        "plants": studies,
        "seeds": {"seed": configuration["seed"], "starts": configuration["design"]["starts"]},
        "packages": {"python": platform.python_version(), "kreisslib": kreisslib.__version__}
        | versions((*PACKAGES, "mosek", "snakemake")),
        "cpu": {"model": processor(), "machine": platform.machine(), "count": os.cpu_count()},
        "system": platform.system(),
        "blas": [{field: pool.get(field) for field in BLAS_FIELDS} for pool in blas],
        "threads": int(os.environ["OMP_NUM_THREADS"]),
        "sdp_solver": ", ".join(sorted(set(read_table(certificates).solver))),
    }
    provenance.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
