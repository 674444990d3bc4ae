"""One static start on a large channel flow, beside release 0.1.0 from the repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

from kreisslib.gallery import channel_flow

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "77fa4a6"
STATES = 200
# The flow is driven in its first two velocity modes, and sensed in its first two vorticity modes.
START = """
import json, sys, time
import numpy as np
from kreisslib import Plant, synthesize

A = np.load(sys.argv[1])
ports, half = np.eye(len(A)), len(A) // 2
plant = Plant(A, ports[:, :2], ports[half : half + 2])
began = time.process_time()
design = synthesize(plant, 0, starts=1, **json.loads(sys.argv[2]))
print(time.process_time() - began, design.kreiss.value, design.kreiss.upper)
"""


@pytest.fixture
def release(tmp_path):
    try:
        command = ["git", "archive", RELEASE, "kreisslib"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the baseline is commit {RELEASE}, which git cannot find here")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path, filter="data")
    return tmp_path


def test_a_static_start_against_the_release(release, tmp_path, capsys):
    np.save(tmp_path / "flow.npy", channel_flow(STATES, beta=2.044))

    def start(source, **options):
        command = [sys.executable, "-c", START, tmp_path / "flow.npy", json.dumps(options)]
        environment = os.environ | {"PYTHONPATH": str(source)}
        output = subprocess.check_output(command, cwd=source, env=environment, text=True)
        return map(float, output.split())

    (ours, value, upper), (theirs, best, _) = start(ROOT, slack=0), start(release)
    with capsys.disabled():
        print(f"\nCPU seconds: {ours:.1f} for K = {value:.7f}; release {theirs:.1f} for {best:.7f}")
        print(f"Ratio of the times: {ours / theirs:.2f}")
    assert upper <= best * (1 + 1e-5)
