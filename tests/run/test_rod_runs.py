"""A run of the rod is never lost, whatever its linkers, and ends well where it cannot go on."""

import json
import pickle
import shutil

import numpy as np
import pytest
import xarray as xr

import sffcy
from sffcy._cli.main import main
from sffcy._report.movie.options import MovieOptions
from sffcy._report.movie.scenes import RunScenes
from sffcy._report.movie.staging import timing_of, window_of
from sffcy._run.run import Run
from sffcy._store.destinations import frame_bytes, log_bytes
from sffcy._store.reader import StoreReader
from support.rods import BROKEN, RODS, rod_config
from support.stores import assert_identical, contents, resume, short_chunks, simulate, truth

each_rod = pytest.mark.parametrize("kind", RODS)


@each_rod
def test_stops_and_repair_leave_the_data_of_an_unbroken_run(kind, tmp_path, monkeypatch):
    config, path = rod_config(kind), tmp_path / "a.zarr"
    with short_chunks(), monkeypatch.context() as patch:
        # Each step is one call of a few hundred of the rod's, so stops fall between frames.
        patch.setattr("sffcy._run.run.STEP_SECONDS", 1e-9)
        patch.setattr("sffcy._run.run.WORK_PER_CALL", 1000)
        Run.create(path, config).close()
        for _ in range(3):
            with Run.resume(path) as run:
                steps = run.steps()
                next(steps), next(steps)
        assert 0 < run.time < config.run.time
    resume(path)
    assert_identical(contents(path), expected := truth(config))
    assert kind == "none" or len(expected["events/time"]) > 50

    for name in ("theta", "origin", *["force", "events/load"] * (kind != "none")):
        min((path / name).glob("c.*")).unlink()
    assert main(["repair", str(path)]) == 0
    assert_identical(contents(path), expected)


@each_rod
def test_frames_pickling_and_starts_keep_to_the_trajectory(kind, tmp_path):
    config = rod_config(kind)
    simulate(tmp_path / "a.zarr", config)
    stored = sffcy.open_run(tmp_path / "a.zarr")
    sparse = truth(sffcy.Config.load(config, {"run.frame_interval": 2}))
    for name in ("theta", "origin", "bound"):
        np.testing.assert_array_equal(stored[name][::8], sparse[name])

    simulation = sffcy.Simulation(config)
    simulation.advance(3.1234)
    copy = pickle.loads(pickle.dumps(simulation))
    copy.advance(8 - copy.time)
    started = sffcy.Simulation(start=tmp_path / "a.zarr", at=8)
    frame = stored.sel(time=8)
    assert started.config.run.time == config.run.time
    for state in (copy.state, started.state):
        np.testing.assert_array_equal(state.theta, frame.theta)
        np.testing.assert_array_equal(state.points[0], frame.origin)
        assert len(state.ids) == frame.bound
    np.testing.assert_array_equal(copy.state.head, started.state.head)


def test_the_heads_of_a_state_stand_still_on_the_surface():
    simulation = sffcy.Simulation(rod_config("surface"))
    simulation.advance(3)
    early = simulation.state
    simulation.advance(0.3)
    late = simulation.state
    _, before, after = np.intersect1d(early.ids, late.ids, return_indices=True)
    assert len(before) >= 3 and set(late.species) <= {"back", "forth"}
    np.testing.assert_allclose(early.head[before], late.head[after], atol=1e-5)
    np.testing.assert_allclose(100 * (late.head - late.foot), late.force, atol=1e-6)
    assert np.all(np.diff(late.arc) >= 0) and np.any(early.arc[before] != late.arc[after])
    np.testing.assert_allclose(np.hypot(*np.diff(late.points, axis=0).T), 0.25)


def test_replicas_are_the_runs_of_their_seeds(tmp_path):
    sffcy.run(rod_config("surface"), tmp_path / "many", replicas=2, progress=False)
    for store in (tmp_path / "many" / f"replica-{n}.zarr" for n in (1, 2)):
        assert_identical(contents(store), truth(StoreReader(store).config))


@pytest.mark.parametrize("kind", ["active", "surface"])
def test_the_forecast_of_disk_holds(kind, tmp_path):
    config = rod_config(kind, {"linkers.unbinding_rate": 20, "run.time": 20})
    data = contents(simulate(tmp_path / "a.zarr", config).path)
    log = sum(values.nbytes for name, values in data.items() if name.startswith("events/"))
    assert 0 < log <= log_bytes(config, 20)
    assert sum(values.nbytes for values in data.values()) <= frame_bytes(config, 20.25)


def test_a_flat_dataset_keeps_the_settings(tmp_path):
    config = rod_config("none")
    simulate(tmp_path / "a.zarr", config)
    sffcy.open_run(tmp_path / "a.zarr", flat_attrs=True).to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as saved:
        assert json.loads(saved.attrs["settings.filament.tip_force"]) == [0, 0.1]
        assert sffcy.analyze(saved).settings == config


def test_a_fault_keeps_the_frames_and_comes_again(tmp_path, capsys):
    path, words = tmp_path / "a.zarr", [f"--set={key}={x}" for key, x in BROKEN.items()]
    messages = []
    for command in (["-o", str(path), *words], ["--resume", str(path)]):
        assert main(["run", *command]) == 1
        messages.append(" ".join(capsys.readouterr().err.rpartition("error:")[2].split()))
    assert messages[0] == messages[1] and "too sharply" in messages[0] and "new run" in messages[0]
    assert main(["info", str(path)]) == 0
    advice = capsys.readouterr().out
    assert "too sharply" in advice and "--resume" not in advice
    store, data = StoreReader(path), contents(path)
    assert store.frames == store.time // store.config.run.frame_interval + 1 > 3
    assert np.isfinite(data["theta"]).all()

    shutil.rmtree(path / "theta")
    assert main(["repair", str(path)]) == 0
    assert_identical(contents(path), data)
    assert main(["analyze", str(path)]) == 0
    with pytest.raises(sffcy.SimulationError, match="too sharply"):
        sffcy.resume(path)
    with pytest.raises(sffcy.InputError, match="earlier time"):
        sffcy.Simulation(start=path)
    assert sffcy.Simulation(start=path, at=store.time / 2).state.theta[-1] > 0


def test_a_fault_of_a_replica_names_it(tmp_path):
    with pytest.raises(sffcy.SimulationError, match=r"Replica \d: .*too sharply"):
        sffcy.run(BROKEN, tmp_path / "many", replicas=2, progress=False)
    assert max(StoreReader(each).frames for each in (tmp_path / "many").glob("*.zarr")) > 3


def test_a_film_follows_a_gliding_rod_to_scale(tmp_path):
    config = sffcy.Config.load(sffcy.examples()["gliding"], {"run.time": 20, "run.seed": 1})
    scenes = RunScenes(StoreReader(simulate(tmp_path / "a.zarr", config).path))
    window = window_of(timing_of(scenes, MovieOptions()), MovieOptions())
    assert window.magnification == 1 and np.ptp(window.x) < 1.1 * config.filament.length
    last, origin = scenes.scene(scenes.count - 1), contents(tmp_path / "a.zarr")["origin"][-1]
    np.testing.assert_allclose(last.curves[0][0] + last.place, origin)
    assert np.hypot(*last.place) > 5
    assert sffcy.movie(tmp_path / "a.zarr", tmp_path / "a.gif", span=(19, 20), width=320).duration
