"""Settings that every test shares."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The matrices are small and pytest-xdist already fills the cores. The variables must be set before
# NumPy loads, and they reach the subprocesses that tests start.
for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
):
    os.environ[variable] = "1"
os.environ.setdefault("MPLBACKEND", "Agg")

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of public matrices and plants, which is not distributed with the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "corpus"
    folder = Path(os.environ.get("KREISSLIB_CORPUS", default))
    if not folder.is_dir():
        pytest.skip(f"no corpus of public matrices at {folder}; KREISSLIB_CORPUS names another")
    return folder
