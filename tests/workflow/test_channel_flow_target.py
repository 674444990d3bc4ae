import math
import os
import re
import shutil
from itertools import product

import numpy as np
import pytest
from scipy import integrate, linalg, optimize

from experiments.channel_flow import baseline, compute, figures
from experiments.channel_flow.settings import PROFILES, ChannelFlow
from experiments.common.csvfile import read_rows, read_table, select, write_rows, write_table
from experiments.settings import load_settings
from kreisslib import transient_growth
from kreisslib.gallery import channel_flow

OPTIMA = baseline.BASELINE / "channel_flow/optima.csv"
DEFAULTS = ChannelFlow().model_dump()


@pytest.mark.parametrize(
    ("profile", "reynolds", "alpha", "beta", "energy", "time", "kreiss"),
    [
        ("poiseuille", 1000, 0, 2.044, 196.17448, 75.70, 9.760886),
        ("poiseuille", 5000, 0, 2.044, 4896.948, 379.07, None),
        ("couette", 1000, 0.035, 1.6, 1184.5651, 116.89, 19.827989),
    ],
)
def test_the_baseline_holds_the_classical_optima(
    profile, reynolds, alpha, beta, energy, time, kreiss
):
    rows = {row["point"]: row for row in read_rows(OPTIMA, profile=profile, reynolds=reynolds)}
    assert {row["status"] for row in rows.values()} == {"certified"}
    classical, refined = rows["classical"], rows["largest G"]
    assert classical["energy"] == pytest.approx(energy, rel=1e-6)
    assert kreiss is None or classical["kreiss"] == pytest.approx(kreiss, rel=1e-6)
    assert refined["energy"] >= classical["energy"]
    for key, value in {"beta": beta, "energy": energy, "time": time}.items():
        assert f"{refined[key]:.3g}" == f"{value:.3g}"
    assert refined["alpha"] == pytest.approx(alpha, abs=1e-3)


def test_the_search_leaves_a_saddle_for_the_optimum_that_plain_exponentials_give():
    def loss(x):
        A = channel_flow(24, "couette", 1000, x[0] / 100, x[1])
        return -np.log(linalg.norm(linalg.expm(100 * x[2] * A), 2))

    options = {"xatol": 1e-5, "fatol": 1e-12}
    x = optimize.minimize(loss, [3.5, 1.6, 1.2], method="Nelder-Mead", options=options).x
    # Growth is even in α, so it has no slope in α at this start.
    found = compute.refine(transient_growth, 24, "couette", 1000, {"alpha": 0, "beta": 2})
    assert found == pytest.approx((x[0] / 100, x[1]), rel=baseline.PLACE.rtol / 2)


def test_rolls_become_streaks_of_the_optimal_energy(tmp_path):
    compute.disturbances(30, OPTIMA, tmp_path / "fields.csv")
    for profile in PROFILES:
        (best,) = read_rows(OPTIMA, profile=profile, reynolds=1000, point="largest G")
        fields = select(read_table(tmp_path / "fields.csv"), profile=profile)
        start, peak = (
            [integrate.simpson(at[f"{c}_real"] ** 2 + at[f"{c}_imag"] ** 2, x=at.y) for c in "uvw"]
            for _, at in fields.groupby("time")
        )
        assert (sum(start), sum(peak)) == pytest.approx((1, best["energy"]), rel=1e-4)
        assert start[0] < 0.01 * sum(start) and peak[0] > 0.99 * sum(peak)


def test_the_figures_name_the_optima(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("experiments.report.style.save_figure", lambda f, *paths: drawn.append(f))
    compute.disturbances(20, OPTIMA, tmp_path / "fields.csv")
    figures.maps([OPTIMA.with_stem(profile) for profile in PROFILES], OPTIMA, None, None)
    figures.disturbances(tmp_path / "fields.csv", OPTIMA, None, None)
    assert "$G = 1185$" in [text.get_text() for axes in drawn[0].axes for text in axes.texts]
    assert drawn[1].axes[1].get_title().endswith("196.2")


@pytest.fixture
def guard(results, tmp_path):
    """Compare the results with the baseline, and return the line that says that they passed."""

    def guard(**changes):
        table, stamp = tmp_path / "regression.csv", tmp_path / "passed.txt"
        baseline.compare(DEFAULTS | changes, [results / name for name in baseline.FILES], table)
        baseline.check(table, [], stamp)
        return stamp.read_text()

    return guard


@pytest.mark.parametrize(
    ("file", "column", "factor", "key"),
    [
        ("couette", "kreiss", 1 + 3e-6, {"alpha": 0.5, "beta": 1}),
        ("poiseuille", "growth", 1 - 3e-6, {"alpha": 2, "beta": 4}),
        ("optima", "energy", 1 + 5e-6, {"reynolds": 5000, "point": "classical"}),
        ("optima", "alpha", 1.01, {"profile": "couette", "point": "largest G"}),
        ("optima", "kreiss", 1 - 3e-6, {"profile": "couette", "point": "largest K"}),
    ],
)
def test_a_number_that_moves_fails_the_target(file, column, factor, key, alter, guard):
    assert " 0 skipped" in guard()
    alter(f"channel_flow/{file}.csv", column, factor, **key)
    with pytest.raises(RuntimeError, match=rf"1 checks failed(?s:.*){file}\.csv.*{column}"):
        guard()


def test_the_baseline_checks_every_point_of_the_coarse_maps(results, guard):
    coarse = load_settings({"preset": "quick"}).channel_flow
    for profile in PROFILES:
        path, grid = results / f"channel_flow/{profile}.csv", coarse.sweep(profile).grid
        table = read_table(path).set_index(list(grid))
        write_table(path, table.loc[list(product(*grid.values()))].reset_index())
    passed = len(PROFILES) * coarse.points**2 * 3 + len(read_rows(OPTIMA)) * 6
    assert f" {passed} passed" in guard(**coarse.model_dump())
    with pytest.raises(RuntimeError, match="missing from this run"):
        guard()


def test_only_a_finished_default_run_renews_the_baseline(results, tmp_path):
    def renew(message):
        with pytest.raises(ValueError, match=message):
            baseline.renew(tmp_path, tmp_path / "checkout")

    renew("run the target")
    shutil.copytree(baseline.ROOT / "figures/reference", tmp_path / "figures")
    for path in (*results.glob("channel_flow/*"), *tmp_path.glob("figures/*")):
        os.utime(path, (0, 0))
    baseline.renew(tmp_path, tmp_path / "checkout")
    copy = tmp_path / "checkout/results/reference/channel_flow/optima.csv"
    assert copy.read_bytes() == OPTIMA.read_bytes()
    write_rows(results / baseline.RECORD, [DEFAULTS | {"points": 5}])
    renew("different runs")
    os.utime(results / baseline.RECORD, (0, 0))
    renew("default settings")


def test_the_manual_shows_the_baseline():
    page = (baseline.ROOT / "docs/channel-flow.md").read_text(encoding="utf-8")
    shown = re.findall(r"^\| (Poiseuille|Couette) \| (\d+) \| (.*?) \| (.*) \|$", page, re.M)
    assert len(shown) == len(read_rows(OPTIMA))
    for profile, reynolds, point, cells in shown:
        flow = {"profile": profile.lower(), "reynolds": int(reynolds)}
        (row,) = read_rows(OPTIMA, **flow, point=point.replace("$", ""))
        keys = ("alpha", "beta", "energy", "time", "kreiss")
        for key, cell in zip(keys, cells.split(" | "), strict=True):
            unit = 10.0 ** -len(cell.partition(".")[2]) if float(cell) else 1e-5
            assert math.isclose(row[key], float(cell), abs_tol=unit), (flow, point, key)
