from pathlib import Path

import pytest
import yaml

from experiments.dag.files import find_file, folder_name
from experiments.settings import load_settings
from experiments.table2_designs.studies import Studies
from experiments.topics import HERE


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sede": 1}, "unknown key 'sede'; did you mean 'seed'"),
        ({"design": {"start": 3}}, "design: unknown key 'start'; did you mean 'starts'"),
        ({"plants": [{"file": "a.mat", "oder": 2}]}, "plants.0: unknown key 'oder'"),
        ({"plants": [{"file": "a.mat", "objectives": ["fastest"]}]}, "plants.0.objectives.0"),
        ({"design": {"starts": 0}}, "design.starts"),
        ({"design": {"starts": True}}, "not true or false"),
        ({"design": {"time_limit": float("nan")}}, "design.time_limit"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"grcar": {"sizes": []}}, "grcar.sizes"),
        ({"grcar": 10}, "grcar"),
        ({"preset": "fast"}, "preset"),
    ],
)
def test_a_bad_configuration_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        load_settings(changes)


def test_numbers_that_yaml_leaves_as_text_are_accepted():
    changes = yaml.safe_load("design: {time_limit: 1e2, starts: '4'}")
    assert changes["design"]["time_limit"] == "1e2"
    assert load_settings(changes).design.model_dump() == {"starts": 4, "time_limit": 100.0}


def test_the_quick_preset_is_the_quick_file_and_can_be_changed():
    from_file = load_settings(yaml.safe_load((HERE / "quick.yaml").read_text()))
    assert load_settings({"preset": "quick"}).model_dump() == from_file.model_dump()
    changed = load_settings({"preset": "quick", "grcar": {"sizes": [30, 5, 30]}})
    assert changed.grcar.sizes == [5, 30]
    assert changed.grcar.sdp_sizes == from_file.grcar.sdp_sizes


def studies_of(*plants):
    return Studies(load_settings({"plants": list(plants)}), lambda name: find_file(name, [Path()]))


def test_a_plant_gets_the_designs_that_suit_it(plant_file):
    stable, unstable = plant_file("calm.json"), plant_file("wild.json", A=[[1, 30], [0, -2]])
    studies = studies_of(str(stable), {"file": str(unstable), "objectives": ["kreiss"]})
    assert studies["plants/calm/"].designs == studies[""].designs
    assert studies["plants/wild/"].designs == ("kreiss",)
    assert studies.outputs(["tradeoff"]) == ["tradeoff", "plants/calm/tradeoff"]


def test_bad_plants_stop_the_run_before_it_starts(plant_file):
    file = str(plant_file())
    with pytest.raises(ValueError, match=r"no file 'absent\.mat'"):
        studies_of("absent.mat")
    with pytest.raises(ValueError, match="would share"):
        studies_of({"file": file, "name": "Wing"}, {"file": file, "name": "wing"})
    with pytest.raises(ValueError, match=r"plant\.json: decay must lie"):
        studies_of({"file": file, "decay": 5, "radius": 1})
    with pytest.raises(ValueError, match="Youla design needs a stable plant"):
        studies_of({"file": str(plant_file("wild.json", A=[[1, 30], [0, -2]])), "youla": True})
    with pytest.raises(ValueError, match="cannot be detected: its mode at 3"):
        studies_of(str(plant_file("blind.json", A=[[-1, 0], [0, 3]])))
    with pytest.raises(ValueError, match="names no plant"):
        studies_of().of_users([])


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("../../etc", "etc"),
        ("wing {a} $(b); c", "wing_a_b_c"),
        ("-rf", "rf"),
        ("Flügel 2", "Flügel_2"),
        ("...", "plant"),
        ("é" * 200, "é" * 24),
    ],
)
def test_folder_names_are_safe(name, folder):
    assert folder_name(name) == folder
