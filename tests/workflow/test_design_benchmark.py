"""The scripts of the optional target ``design_benchmark``."""

import json
from pathlib import Path

import numpy as np
import pytest

from experiments.common.csvfile import read_rows
from experiments.design_benchmark import figure, measure, table
from experiments.design_benchmark.settings import list_plants
from kreisslib import Plant, closed_loop

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(("dt", "pole"), [(None, -np.sqrt(5)), (0.1, (3 - np.sqrt(5)) / 2)])
def test_lqg_has_the_poles_of_the_scalar_riccati_equation(dt, pole):
    plant = Plant([[2.0]], [[1.0]], [[1.0]], [[0.3]], dt)
    loop = closed_loop(plant, measure.lqg(plant))
    assert np.poly(loop.A) == pytest.approx(np.poly([pole, pole]))


def test_failures_are_rows_with_a_reason_beside_the_designs(tmp_path):
    (folder := tmp_path / "plants").mkdir()
    # No feedback changes the Jordan block, whose Kreiss constant is 2.6.
    A = [[-1, 10, 0], [0, -1, 0], [0, 0, 1]]
    (folder / "007.json").write_text(json.dumps({"A": A, "B": [0, 0, 1], "C": [0, 0, 1]}))
    (folder / "lost.json").write_text(json.dumps({"A": A, "B": [1, 0, 0], "C": [0, 0, 1]}))
    (folder / "broken.json").write_text("{")
    (folder / "README.md").write_text("Not a plant.")
    parts = []
    for name, file in list_plants("plants", [ROOT, tmp_path]).items():
        (tmp_path / name).mkdir()
        parts += [tmp_path / name / "order_0.csv", tmp_path / name / "lqg.csv"]
        measure.design(name, "0", str(file), "", parts[-2], starts=1)
        measure.baseline(name, str(file), "", parts[-1])
    table.main(parts, tmp_path / "all.csv", tmp_path / "all.md", tmp_path / "all.tex")
    figure.main(tmp_path / "all.csv", tmp_path / "all.pdf", tmp_path / "all.png")

    ours, baseline, *failed = read_rows(tmp_path / "all.csv")
    assert (ours["plant"], ours["controller"], ours["status"]) == ("007", "order 0", "certified")
    assert [ours["limit"], ours["kreiss"], baseline["kreiss"]] == pytest.approx([2.6] * 3, rel=1e-3)
    assert [row["status"] for row in failed] == ["failed"] * 4
    assert "broken.json" in failed[0]["reason"] and str(tmp_path) not in failed[0]["reason"]
    assert "cannot be stabilised" in failed[2]["reason"]
    assert "| order 0 | 1/3 | 1 | 0 | 1 |" in (tmp_path / "all.md").read_text()


def test_plants_get_distinct_names_and_a_bad_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no folder 'absent'"):
        list_plants("absent", [tmp_path])
    with pytest.raises(ValueError, match="holds no plant file"):
        list_plants(".", [tmp_path])
    for name in ("a.json", "a.mat", "b c.mat"):
        (tmp_path / name).touch()
    assert list(list_plants(".", [tmp_path])) == ["a_json", "a_mat", "b_c"]
    (tmp_path / "b+c.mat").touch()
    with pytest.raises(ValueError, match="would share the name"):
        list_plants(".", [tmp_path])


def test_the_target_plans_a_job_for_each_plant_and_order(workflow):
    plan = workflow("design_benchmark", "-n", "--config", "design_benchmark={orders: [0, 1, 3]}")
    assert ["design_benchmark_case", "6"] in [line.split() for line in plan.splitlines()]
