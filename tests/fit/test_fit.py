"""Whole fits, with short runs."""

import hashlib
import json
import re
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sffcy
from sffcy._cli.main import main
from sffcy._studies.fit.design import Design, Needs
from sffcy._studies.fit.files import results_folder
from sffcy._studies.fit.forecast import disk_bytes
from sffcy._studies.fit.reading import read_runs
from sffcy._studies.fit.request import read_request
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import read_plan
from sffcy._studies.sweep.point import Point
from support.sweeps import client, stores  # noqa: F401
from support.traces import apart, chains, table, tool

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MOTORS = tool("known.motors")
FORCE, FILAMENT = "linkers.detachment_force", {"filament.ends": "free", "filament.length": 8}
SETTINGS = f"""
[filament]
ends = "free"
length = "8 um"
[run]
time = 1e5
[fit]
seed = 1
design_size = 8
rounds = 2
[fit.ranges]
"{FORCE}" = ["1 pN", "10 pN"]
"""
RNG = np.random.default_rng


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    (folder / "fit.toml").write_text(SETTINGS)
    MOTORS.shapes(FILAMENT, 60, RNG(1), 0.005).to_csv(folder / "[b]$x$.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def fitted(folder, client):  # noqa: F811
    def fit(traces, settings=folder / "fit.toml", output="out", **options):
        return sffcy.fit(
            traces, settings, folder / output, scheduler=client, progress=False, **options
        )

    return fit


@pytest.fixture(scope="module")
def results(folder, fitted):
    return fitted(folder / "[b]$x$.csv")


def assert_covers(found, truth, precision):
    error = np.log(found.interval_68[1] / found.interval_68[0]) / 2
    assert abs(np.log(found.median / truth)) < 3 * error < 3 * precision and found.constrained


def test_known_motors_come_back_and_the_files_say_so(results, folder):
    found = results.parameters[FORCE]
    assert_covers(found, 3, 0.15)
    assert results.goodness.p_value > 0.01 and found.edge is None
    assert results.method.noise == pytest.approx(0.005, rel=4 * np.sqrt(0.5 / (8 * 60)))
    rows = results.prediction
    assert np.mean((rows.low < rows.data) & (rows.data < rows.high)) > 0.6

    out = results.folder
    assert json.loads((out / "results.json").read_text()) == results.to_dict()
    assert pd.read_csv(out / "parameters.csv").high_95[0] == pytest.approx(found.interval_95[1])
    assert pd.read_csv(out / "samples.csv")[f"{FORCE}_pN"].median() == pytest.approx(found.median)
    assert list(pd.read_csv(out / "prediction.csv").data_um) == pytest.approx(list(rows.data))
    assert sffcy.Config.load(out / "best.toml") == results.best
    assert results.best.linkers.detachment_force == found.best
    assert (out / "report.txt").read_text(encoding="utf-8").startswith("[b]$x$.csv: 60 curves")
    assert {each.name for each in out.glob("*.png")} == {"corner.png", "prediction.png"}
    swept = {each.name for each in read_plan(out / "runs.toml").points}
    assert len(swept) > 8 and swept <= {each.parent.name for each in stores(folder / "out")}


def test_the_forecast_of_the_disk_holds(results, folder):
    request = read_request(folder / "fit.toml")
    design = Design(request, 1, Needs({8: 1}))
    used = sum(each.stat().st_size for each in (folder / "out/runs").rglob("*"))
    expected = disk_bytes(design, [point for (point,) in design.first_trials()])
    assert results.method.rounds == 2 and 2 / 3 < expected / used < 1.5


def test_the_results_in_a_notebook(results):
    assert FORCE in repr(results)
    assert results.to_xarray().linkers_detachment_force.units == "pN"
    assert results.plot.spectrum().containers[0][0].get_ydata() == pytest.approx(
        results.prediction.data
    )
    assert results.plot.corner().axes[0].get_xlabel() == "detachment_force (pN)"
    plt.close("all")


def test_the_command_finds_the_runs_finished_and_gives_the_same(results, folder, capsys, drawn):
    before = {each: each.stat().st_mtime_ns for each in (folder / "out").glob("runs/**/zarr.json")}
    words = ["fit", folder / "[b]$x$.csv", folder / "fit.toml", "-o", folder / "out", "--json"]
    assert main(list(map(str, words))) == 0
    printed, said = capsys.readouterr()
    worded = dict.fromkeys(("decisions", "warnings"))  # these name flags, and there keywords
    assert json.loads(printed) | worded == {"finished": True} | results.to_dict() | worded
    assert re.search(r"8 runs, 8 of them finished\. That takes about \d.* MB of disk", said, re.S)
    assert {each: each.stat().st_mtime_ns for each in before} == before


def test_chains_of_the_same_name_get_their_own_folder_and_are_rejected(
    results, folder, fitted, drawn
):
    (other := folder / "mutant/[b]$x$.csv").parent.mkdir()
    table(apart(chains(60, 30, 32, 0.005, length=8)), np.arange(60)).to_csv(other, index=False)
    first = (results.folder / "results.json").read_bytes()
    found = fitted(other)
    assert found.folder.name == "fit-mutant_b_x_csv"
    assert (results.folder / "results.json").read_bytes() == first
    checksum = hashlib.sha256(other.read_bytes()).hexdigest()
    assert json.loads((found.folder / "results.json").read_text())["provenance"] == {
        "version": sffcy.__version__,
        "inputs": [{"path": str(other), "sha256": checksum}],
    }
    assert results_folder(folder / "out", other.name, found.provenance) == found.folder

    assert found.goodness.rejected and found.goodness.p_value < 1e-6
    assert "does not explain" in " ".join(found.warnings)
    report = (found.folder / "report.txt").read_text(encoding="utf-8")
    assert report.index("does not explain") < report.index(FORCE) and "68%" not in report


@pytest.mark.long
def test_filaments_that_differ_get_larger_errors(results, fitted, drawn):
    theta = MOTORS.angles(FILAMENT, 200, 1000.0, 2) * np.tile([0.3] * 9 + [3], 20)[:, None]
    found = fitted(MOTORS.traced(theta, FILAMENT, RNG(0), 0.003), unit="um", film=False)
    assert any("differ from each other" in each for each in found.warnings)
    assert (found.prediction.error / found.prediction.data)[0] > 1.5 * np.sqrt(2 / 200)


@pytest.mark.long
def test_a_film_gives_a_rate_and_what_it_cannot_see_is_named(fitted, drawn):
    settings = tomllib.loads(SETTINGS)
    settings["run"]["time"], settings["fit"]["design_size"] = 4e4, 12
    settings["fit"]["ranges"] = {
        "linkers.unbinding_rate": [0.003, 0.1],
        "linkers.rupture_force": [30, 99],
    }
    found = fitted(MOTORS.films(FILAMENT, 2, RNG(3), 0.005, frames=80), settings, "film")
    assert_covers(found.parameters["linkers.unbinding_rate"], 0.01, 0.3)
    assert set(found.prediction.lag) == {0, 20, 80} and not found.goodness.rejected
    assert not found.parameters["linkers.rupture_force"].constrained
    assert "hardly narrow linkers.rupture_force" in (found.folder / "report.txt").read_text("utf-8")
    assert len(drawn[found.folder / "prediction.png"].axes) == 3


def test_a_run_that_another_fit_took_further_is_read_as_it_was(tmp_path):
    def read(time):
        point = Point(sffcy.Config.load(settings, {"run.time": time}), 1, time, None)
        return read_runs(Outcome(point, sffcy.analyze(store), finished=[store]))

    settings, store = FILAMENT | {"filament.length": 30}, tmp_path / "run.zarr"
    sffcy.run(settings, store, seed=1, time=2e3, progress=False)
    before = read(2e3)
    sffcy.resume(store, time=5e4, progress=False)
    after, longer = read(2e3), read(5e4)
    assert np.array_equal(before.angles, after.angles) and before[2:] == after[2:]
    assert longer.is_settled and not before.is_settled  # so the advice to run longer works


@pytest.mark.long
def test_whole_filaments_of_any_length_give_the_motors_back(fitted, drawn):
    rng, curves = RNG(4), []
    for length in rng.uniform(6, 12, 50):
        own = FILAMENT | {"filament.length": length}
        theta = MOTORS.angles(own, 4, 2000.0, int(rng.integers(2**62)))
        curves += list(MOTORS.traced(theta, own, rng, 0.01, round(4 * length)))
    settings = tomllib.loads(SETTINGS) | {"run": {}}
    found = fitted(apart(curves), settings, "lengths", unit="um", film=False)
    assert_covers(found.parameters[FORCE], 3, 0.1)
    assert found.goodness.p_value > 0.01


@pytest.mark.long
def test_an_exported_run_is_fitted_without_thermal_bending(results, folder, fitted, drawn):
    settings = FILAMENT | {"run.frame_interval": 1000}
    sffcy.run(settings, folder / "run.zarr", seed=1, time=1e5, progress=False)
    assert main(["export", str(folder / "run.zarr"), "-o", str(folder / "run.csv")]) == 0
    found = fitted(folder / "run.csv")
    assert results.method.thermal and not found.method.thermal
    assert_covers(found.parameters[FORCE], 3, 0.15)
    assert found.goodness.p_value > 0.01


def test_a_walltime_leaves_runs_to_go_on_from(folder, tmp_path, capsys):
    words = ["fit", folder / "[b]$x$.csv", folder / "fit.toml", "-o", tmp_path, "--workers=1"]
    assert main([*map(str, words), "--walltime=1s", "--json"]) == 75
    assert json.loads(capsys.readouterr().out) == {"finished": False} and stores(tmp_path)


def test_bad_input_writes_nothing(folder, tmp_path, capsys, monkeypatch):
    traces, settings, out = str(folder / "[b]$x$.csv"), str(folder / "fit.toml"), tmp_path / "out"
    for words, status, cause in (
        ([settings, traces], 2, "traces first"),
        ([str(tmp_path / "none.csv"), settings], 2, "does not exist"),
        ([traces, settings, "--modes=1:400"], 2, "--modes: these curves have"),
    ):
        assert main(["fit", *words, "-o", str(out)]) == status
        assert cause in capsys.readouterr().err
    for lacking in ({"emcee"}, {"emcee", "distributed"}):
        monkeypatch.setattr("sffcy._base.extras.find_spec", lambda x, gone=lacking: x not in gone)
        assert main(["fit", traces, settings, "-o", str(out)]) == 1
        assert re.search(r"pip install .*emcee.*dask", capsys.readouterr().err)
        with pytest.raises(sffcy.SffcyError, match=r"pip install .*emcee.*dask"):
            sffcy.fit(traces, settings, out)
    assert not out.exists()


def test_the_manuals_file_is_the_example():
    page = (Path(__file__).parents[2] / "docs/fitting.md").read_text(encoding="utf-8")
    shown = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0]
    assert tomllib.loads(shown) == tomllib.loads(sffcy.examples()["fit"].read_text("utf-8"))
