"""Whatever a release offered still works. Each folder here holds what ``record.py`` saw in one."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from kreisslib import Controller, load_controller, save_controller
from kreisslib.certificates.verify import verify
from tests.released import record

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


@pytest.fixture(params=sorted(HERE.glob("*/interface.json")), ids=lambda file: file.parent.name)
def release(request):
    return request.param.parent


@pytest.fixture
def was(release):
    return json.loads((release / "interface.json").read_bytes())


def lost(before, now):
    return [(key, item) for key in before for item in before[key] if item not in now.get(key, ())]


def test_names_and_their_members_remain(was):
    assert set(was["members"]) <= set(record.public_names())
    now = {name: record.members(record.look_up(name)) for name in was["members"]}
    assert lost(was["members"], now) == []


def test_every_call_keeps_its_meaning(was):
    for name, before in was["signatures"].items():
        now = record.signature(record.look_up(name))
        assert now["positional"][: len(before["positional"])] == before["positional"], name
        assert set(before["names"]) <= set(now["names"]), name
        assert set(now["required"]) <= set(before["required"]), name
        assert before["defaults"].items() <= now["defaults"].items(), name


def test_flags_remain(was):
    assert lost(was["flags"], record.flags()) == []


def test_json_keys_remain(was, release):
    assert lost(was["json"], record.json_keys(release)) == []


def test_the_configuration_still_yields_its_rules_and_paths(was, release):
    assert lost(was["workflow"], record.workflow(ROOT, release)) == []


def test_csv_columns_remain(was):
    assert lost(was["columns"], record.columns(ROOT)) == []


def contents(file):
    if file.suffix == ".json":
        return json.loads(file.read_bytes())
    return {key: value.tolist() for key, value in loadmat(file).items() if key[0] != "_"}


@pytest.mark.parametrize("suffix", ["json", "mat"])
@pytest.mark.parametrize("name", record.CONTROLLERS)
def test_controller_files_are_read_and_written_alike(release, tmp_path, name, suffix):
    stored, controller = release / f"{name}.{suffix}", Controller(*record.CONTROLLERS[name])
    assert np.array_equal(load_controller(stored).matrix, controller.matrix)
    save_controller(tmp_path / stored.name, controller)
    assert contents(stored).items() <= contents(tmp_path / stored.name).items()


@pytest.mark.parametrize("name", ["continuous", "discrete_complex"])
def test_proofs_of_format_version_1_still_prove_their_bounds(name):
    stored = HERE / "proofs_version_1" / f"{name}.json"
    assert verify(stored).startswith("Proved: {lower} <= K <= {upper}\n".format(**contents(stored)))
