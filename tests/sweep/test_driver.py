"""Sweeps on a real scheduler, with worker processes."""

import csv
import json
import os
import signal

import numpy as np
import pytest
import xarray

import sffcy
from sffcy._cli.main import main
from sffcy._run.run import Run
from sffcy._store.lock import has_writer
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep import driver as driving
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.folder import open_folder
from sffcy._studies.sweep.plan import read_plan
from support.stores import assert_identical, contents, files, simulate, truth
from support.sweeps import (  # noqa: F401
    assert_unbroken,
    client,
    no_figure,
    small_sweep,
    stores,
    sweep_file,
    wait_for,
)

# ruff: noqa: F811 (a fixture is used by naming it)


@pytest.fixture
def short_segments(monkeypatch):
    """A single step of the run loop each."""
    monkeypatch.setattr(driving, "LONGEST_SEGMENT", 0)
    monkeypatch.setattr(driving, "MOST_TASKS_PER_SECOND", 10**9)


def test_points_are_ordinary_stores_and_the_table_pools_them(client, tmp_path):
    out = tmp_path / "é [1]"
    sweep = small_sweep(sweep__replicas=2, linkers__pool=["none", 6])
    table = sffcy.run_sweep(sweep, out, scheduler=client)
    assert len({StoreReader(store).config.run.seed for store in stores(out)}) == 8
    assert_unbroken(out, 2000)

    row = table.sel(filament_rigidity=100, linkers_pool=6)
    alone = sffcy.analyze(sorted((out / row.folder.item()).glob("*.zarr")), fit_range=1.2)
    assert (alone.settings.filament.rigidity, alone.settings.linkers.pool) == (100, 6)
    length = alone.persistence_length.correlation
    assert (row.lp_correlation, row.lp_correlation_error) == (length.value, length.error)
    assert (row.replicas, row.time, row.bound) == (2, 4000, alone.means.bound.value)
    assert (table.lp_correlation.units, table.filament_rigidity.units) == ("um", "pN um^2")
    assert table.lp_correlation.unstack().shape == (2, 2)
    assert table.sel(linkers_pool="none").sizes == {"filament_rigidity": 2}
    xarray.testing.assert_identical(sffcy.open_sweep(out), table)

    with (out / "table.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [each["linkers.pool"] for each in rows] == ["", "6", "", "6"]
    assert float(rows[3]["lp_correlation_um"]) == length.value


def test_order_segments_and_extension_change_nothing(client, tmp_path, short_segments):
    whole = small_sweep(sweep__replicas=2, run__time=6e4, run__frame_interval=1000)
    expected = sffcy.run_sweep(whole, tmp_path / "a", scheduler=client)

    out = tmp_path / "b"
    part = whole | {"sweep.replicas": 1, "filament.rigidity": "10 kMT", "run.time": 3000}
    sffcy.run_sweep(part, out, scheduler=client)
    (first,) = stores(out)
    store_id = StoreReader(first).commit.store_id
    found = sffcy.run_sweep(whole | {"filament.rigidity": [100, 10]}, out, scheduler=client)
    xarray.testing.assert_identical(found.isel(point=[1, 0]), expected)
    assert StoreReader(first).commit.store_id == store_id

    before = list(map(files, stores(out)))
    for again in (whole, part):  # the second asks for less than there is
        sffcy.run_sweep(again, out, scheduler=client)
    assert list(map(files, stores(out))) == before


def test_a_finer_precision_extends_the_stores(client, tmp_path, short_segments):
    sweep = small_sweep(filament__rigidity=100, run__time=None)
    times = []
    for precision in (0.2, 0.05):
        table = sffcy.run_sweep(
            sweep | {"sweep.until_converged": precision}, tmp_path / "a", scheduler=client
        )
        assert table.converged.item()
        assert table.lp_correlation_error.item() <= precision * table.lp_correlation.item()
        times.append(table.time.item())
    (store,) = stores(tmp_path / "a")
    (point,) = read_plan(sweep).points
    config = sffcy.Config.load(point.config, {"run.seed": StoreReader(store).config.run.seed})
    assert times[0] < times[1] == simulate(tmp_path / "b.zarr", config, precision=0.05).time


def test_a_worker_killed_in_mid_run_loses_nothing(client, tmp_path):
    plan = read_plan(
        small_sweep(run__time=1e9, run__frame_interval=500, run__checkpoint_interval=0)
    )
    with open_folder(tmp_path, plan.seed) as folder:
        driver = Driver(plan.points, folder, print)
        steps = driver.steps(client)

        def times():
            next(steps)
            return np.array([StoreReader(store).time for store in stores(tmp_path)])

        wait_for(lambda: np.count_nonzero(times()) == 2 and all(map(has_writer, stores(tmp_path))))
        committed, workers = times(), set(client.run(os.getpid).values())
        os.kill(victim := min(workers), signal.SIGKILL)
        wait_for(lambda: victim not in client.run(os.getpid, on_error="ignore").values())
        at_death = times()
        wait_for(lambda: (times() > at_death).all())
        steps.close()
    assert (at_death >= committed).all()
    assert not driver.done and driver.status().failed == 0
    wait_for(lambda: not any(map(has_writer, stores(tmp_path))))
    for store in stores(tmp_path):
        reader = StoreReader(store)
        assert_identical(contents(store), truth(reader.config, reader.time))
    client.wait_for_workers(2)


def test_a_store_with_another_writer_is_waited_for(client, tmp_path):
    sffcy.run_sweep(small_sweep(run__time=100), tmp_path, scheduler=client)
    with open_folder(tmp_path, None) as folder:
        driver = Driver(read_plan(small_sweep()).points, folder, print)
        steps = driver.steps(client)
        with Run.resume(held := stores(tmp_path)[0]):
            wait_for(lambda: next(steps) or (driver.status().finished and driver.status().busy))
            assert driver.status().busy == (held,)
        list(steps)
    assert driver.status().finished == 2
    assert_unbroken(tmp_path, 2000)


def test_failures_are_told_at_the_end_and_stop_nothing_else(client, tmp_path, capsys):
    out, options = tmp_path / "out", {"sweep__replicas": 2, "filament__rigidity": [1, 2, 3]}
    sffcy.run_sweep(small_sweep(run__time=100, **options), out, scheduler=client)
    (out / "table.json").unlink()  # or its rows would stand in
    damaged, _, swapped, other, _, _ = stores(out)
    (damaged / "theta/c.0.0").unlink()
    swapped.rename(spare := tmp_path / "spare")
    other.rename(swapped)
    spare.rename(other)

    file = sweep_file(tmp_path / "s.toml", **options)
    command = ["sweep", file, "-o", str(out), "--scheduler", client.scheduler.address]
    assert main([*command, "--json"]) == 1
    output, errors = capsys.readouterr()
    assert "3 runs failed" in errors and "sffcy repair" in errors and "not this sweep's" in errors
    columns = json.loads(output)["columns"]
    assert columns["replicas"] == [1, 0, 2]
    assert [bool(each) for each in columns["failures"]] == [True, True, False]
    assert [each is None for each in columns["lp_correlation"]] == [False, True, False]
    with pytest.warns(RuntimeWarning, match="failed"):
        table = sffcy.run_sweep(file, out, scheduler=client)
    assert np.isnan(table.lp_correlation.sel(filament_rigidity=2)).all()


def test_a_drawn_seed_is_kept_and_another_is_refused(client, tmp_path, capsys):
    file = sweep_file(tmp_path / "s.toml", sweep__seed=None, run__time=100)
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    command = ["sweep", file, "-o", str(out := tmp_path / "out")]
    command += ["--scheduler", str(tmp_path / "scheduler.json")]
    for _ in range(2):
        assert main(command) == 0
        output, errors = capsys.readouterr()
        assert f"seed {sffcy.open_sweep(out).seed}:" in errors and "L_p, correlation" in output
    assert "2 of them finished" in errors
    with pytest.raises(sffcy.InputError, match="holds a sweep with seed"):
        sffcy.run_sweep(small_sweep(), out, scheduler=client)


def test_walltime_stops_a_sweep_with_status_75(client, tmp_path, capsys):
    file = sweep_file(tmp_path / "s.toml", run__time=1e9, run__frame_interval=1e4)
    command = ["sweep", file, "-o", str(tmp_path / "out"), "--walltime", "1s", "--json"]
    assert main([*command, "--scheduler", client.scheduler.address]) == 75
    assert json.loads(capsys.readouterr().out) == {"finished": False}
    with pytest.raises(sffcy.StoreError, match="to its end"):
        sffcy.open_sweep(tmp_path / "out")


def test_segments_spare_the_scheduler_and_the_file_system():
    plain, seldom = (read_plan(each).points[0] for each in ({}, {"run.checkpoint_interval": 600}))
    cases = [(plain, 0, 2), (plain, 1e5, 2), (plain, 0, 1000), (seldom, 0, 1000)]
    assert [driving.segment_seconds(*case) for case in cases] == [3, 60, 100, 600]


def test_folders_that_cannot_take_a_sweep(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for place, message in ((tmp_path, "not empty"), (tmp_path / "notes.txt", "is a file")):
        with pytest.raises(sffcy.InputError, match=message):
            sffcy.run_sweep(small_sweep(), place)
    with pytest.raises(sffcy.InputError, match="holds no sweep"):
        sffcy.open_sweep(tmp_path)
    with open_folder(out := tmp_path / "out", 3), pytest.raises(sffcy.StoreBusyError):
        sffcy.run_sweep(small_sweep(), out)
    (out / "sweep.json").write_text("{")
    with pytest.raises(sffcy.StoreError, match="is damaged"):
        sffcy.run_sweep(small_sweep(), out)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--workers", "0"], 2, "workers: 0 is not"),
        (["--workers", "100000"], 2, "cores"),
        (["--workers", "1", "--scheduler", "127.0.0.1:1"], 2, "not allowed with"),
        (["--scheduler", "no such file"], 2, "neither an address"),
    ],
)
def test_bad_options(words, status, message, tmp_path, capsys):
    command = ["sweep", sweep_file(tmp_path / "s.toml"), "-o", str(tmp_path / "out")]
    assert main(command + words) == status
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_bad_last_point_or_no_dask_starts_nothing(tmp_path, capsys, monkeypatch):
    out = ["-o", str(tmp_path / "out")]
    assert main(["sweep", sweep_file(tmp_path / "s.toml", mesh__spacing=[1, -1]), *out]) == 2
    monkeypatch.setattr("sffcy._base.extras.find_spec", lambda _: None)
    assert main(["sweep", sweep_file(tmp_path / "s.toml"), *out]) == 1
    assert 'pip install "dask[distributed]"' in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
