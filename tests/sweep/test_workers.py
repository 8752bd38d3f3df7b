"""Workers that are unfit, slow, dying, absent or yet to be started."""

import errno
import itertools
import logging
import os
import signal
import time
from contextlib import closing

import pytest
from distributed import Status

import sffcy
from sffcy._cli.main import main
from sffcy._run.stopping import StopRequests
from sffcy._store.lock import has_writer
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep import analysis_cache, cluster, tasks, workers
from sffcy._studies.sweep import driver as driving
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.folder import open_folder
from sffcy._studies.sweep.plan import read_plan
from support.sweeps import (  # noqa: F401
    assert_unbroken,
    client,
    no_figure,
    small_sweep,
    spoilt,
    stores,
    sweep_file,
    wait_for,
)

# ruff: noqa: F811 (a fixture is used by naming it)

pytestmark = pytest.mark.usefixtures("forked_workers")


def faults():
    """Made in a function, so that they travel to the workers by value."""

    def raising(error):
        def call(*_):
            raise error

        return call

    read_only = raising(OSError(errno.EROFS, "Read-only file system"))
    return {
        "cannot see": lambda patch: patch.setattr(
            "sffcy._studies.sweep.tasks.SWEEP_RECORD", "elsewhere"
        ),
        "has sffcy 0.9": lambda patch: patch.setattr("sffcy._studies.sweep.tasks._VERSION", "0.9"),
        "cannot run this sffcy": lambda patch: patch.delattr("sffcy._studies.sweep.tasks.vet"),
        "Read-only file system": lambda patch: patch.setattr("os.fsync", read_only),
        "failed where another": lambda patch: patch.setattr(
            "sffcy._studies.sweep.tasks._open", raising(ImportError("a broken library"))
        ),
    }


def command(client, tmp_path, **entries):
    file = sweep_file(tmp_path / "s.toml", **entries)
    return ["sweep", file, "-o", str(tmp_path / "out"), "--scheduler", client.scheduler.address]


@pytest.mark.parametrize("fault", faults())
def test_one_bad_worker_is_left_out_and_fails_no_run(client, tmp_path, capsys, fault):
    with spoilt(client, faults()[fault]) as (address,):
        assert main(command(client, tmp_path, sweep__replicas=3)) == 0
    (told,) = [line for line in capsys.readouterr().err.splitlines() if "is left out" in line]
    assert address in told and fault in told
    assert len(stores(tmp_path / "out")) == 6
    assert_unbroken(tmp_path / "out", 2000)
    assert sffcy.open_sweep(tmp_path / "out").replicas.values.tolist() == [3, 3]


def test_a_worker_that_goes_bad_is_left_out_and_later_taken_back(client, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "SECOND_CHANCE", 0.5)
    monkeypatch.setattr(driving, "LONGEST_SEGMENT", 0)
    plan, told = read_plan(small_sweep(run__time=1e9, run__frame_interval=1e4)), []
    with open_folder(tmp_path, plan.seed) as folder:
        driver = Driver(plan.points, folder, told.append)
        with closing(driver.steps(client)) as steps:
            wait_for(lambda: next(steps) or driver.status().workers == 2)
            with spoilt(client, faults()["cannot see"]):
                wait_for(lambda: next(steps) or driver.status().left_out == 1)
            wait_for(lambda: next(steps) or driver.status().workers == 2)
    assert (driver.status().failed, ["cannot see" in each for each in told]) == (0, [True])


def test_with_only_bad_workers_the_sweep_stops_and_says_why(client, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE", 0.5)
    with spoilt(client, faults()["cannot see"], count=2):
        assert main(command(client, tmp_path)) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("error: No worker can take") and "cannot see" in last
    assert not (tmp_path / "out/runs").exists()


def test_a_task_checks_its_worker_before_it_writes(tmp_path):
    (point, _), unseen = read_plan(small_sweep()).points, tmp_path / "unseen"
    answer = tasks.advance(tasks.Ticket("token", unseen), unseen / "a.zarr", point, 1, 1)
    assert "cannot see" in answer.reason and not unseen.exists()


def slow_commits(seconds):
    def fault(patch):
        from sffcy._store.writer import StoreWriter

        commit = StoreWriter.commit
        patch.setattr(StoreWriter, "commit", lambda *a, **k: time.sleep(seconds) or commit(*a, **k))

    return fault


@pytest.mark.parametrize("has_time", [True, False])
def test_a_stop_waits_for_slow_commits_or_says_what_is_lost(
    client, tmp_path, monkeypatch, has_time
):
    monkeypatch.setattr(driving, "SHORTEST_SEGMENT", 60)
    plan, told, stop = (
        read_plan(small_sweep(run__time=1e10, run__frame_interval=1e5)),
        [],
        StopRequests(),
    )
    with (
        spoilt(client, slow_commits(6 if has_time else 3), count=2),
        open_folder(tmp_path, 3) as folder,
    ):
        steps = Driver(plan.points, folder, told.append).steps(client, stop)
        wait_for(lambda: next(steps) or sum(map(has_writer, stores(tmp_path))) == 2)
        time.sleep(0.5)
        stop.signal = signal.SIGTERM
        if not has_time:
            stop.last_moment = time.monotonic() + 1
        list(steps)
        assert [StoreReader(store).time > 0 for store in stores(tmp_path)] == [has_time] * 2
        assert ("Waiting for 2 runs" if has_time else "2 runs did not commit") in told[-1]
        wait_for(lambda: not any(map(has_writer, stores(tmp_path))))


def test_a_slow_disk_brings_the_stop_forward(client, tmp_path, monkeypatch):
    monkeypatch.setattr(driving, "LONGEST_SEGMENT", 0)
    plan, stop = read_plan(small_sweep(run__time=1e10, run__frame_interval=1e5)), StopRequests(1000)
    with spoilt(client, slow_commits(1), count=2), open_folder(tmp_path, 3) as folder:
        driver = Driver(plan.points, folder, print)
        with closing(driver.steps(client, stop)) as steps:
            wait_for(lambda: next(steps) or driver.status().outlook.fraction)
            before = stop.seconds_left + time.monotonic()
    assert stop.last_moment - before >= 5 + 2 * 1


def test_a_run_that_keeps_killing_its_workers_fails_in_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr(driving, "_MOST_DEATHS", 2)
    monkeypatch.setattr(driving.Driver, "_call", lambda *_: (os._exit, 1))
    with cluster.connected(1, None, 1) as doomed, open_folder(tmp_path, 1) as folder:
        driver = Driver(read_plan({}).points, folder, print)
        list(driver.steps(doomed))
    assert "died" in "".join(driver.outcomes[0].failures.values())


def test_a_wait_for_workers_is_told_again_and_again(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(workers, "FIRST_REPORT", 0.1)

    reports = itertools.count(1)

    def start_one_after_three_reports(record):
        if next(reports) == 3:
            empty.scale(1)
        return True

    monkeypatch.setattr(logging.getLogger("sffcy"), "filters", [start_one_after_three_reports])
    with cluster._local_cluster(0) as empty:
        assert sffcy.run_sweep(small_sweep(), tmp_path, scheduler=empty).replicas.all()
    assert len([each for each in caplog.messages if "has had no worker for" in each]) >= 3


def test_an_adaptive_cluster_grows(tmp_path):
    plan = read_plan(small_sweep(run__time=1e10, run__frame_interval=1e5, sweep__replicas=4))
    with (
        cluster._local_cluster(0) as adaptive,
        cluster.connected(None, adaptive, 8) as client,
        open_folder(tmp_path, 3) as folder,
    ):
        adaptive.adapt(minimum=0, maximum=3, interval="100ms")
        driver = Driver(plan.points, folder, print)
        with closing(driver.steps(client)) as steps:
            wait_for(lambda: next(steps) or driver.status().workers == 3)
        wait_for(lambda: not adaptive.scheduler.tasks)


def test_a_paused_worker_keeps_its_task_and_is_asked_to_commit(client, tmp_path, monkeypatch):
    def set_status(name, dask_worker):
        dask_worker.status = Status[name]

    monkeypatch.setattr(driving, "SHORTEST_SEGMENT", 60)
    plan = read_plan(small_sweep(run__time=1e10, run__frame_interval=1e5))
    with open_folder(tmp_path, 3) as folder:
        driver = Driver(plan.points, folder, print)
        with closing(driver.steps(client)) as steps:
            wait_for(lambda: next(steps) or sum(map(has_writer, stores(tmp_path))) == 2)
            client.run(set_status, "paused")
            wait_for(lambda: next(steps) or driver.status().workers == 0)
        client.run(set_status, "running")
    assert not any(map(has_writer, stores(tmp_path)))


def test_an_interrupt_amid_an_answer_leaves_nothing_to_wait_for(client, tmp_path, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(driving, "_answer", interrupted)
    monkeypatch.setattr(driving, "_SLOWEST_COMMIT", 1)
    plan, told = read_plan(small_sweep(filament__rigidity=10)), []
    with open_folder(tmp_path, 3) as folder, pytest.raises(KeyboardInterrupt):
        list((driver := Driver(plan.points, folder, told.append)).steps(client))
    assert (told, driver.done) == ([], False)


def test_part_of_an_analysis_blames_no_worker(client, tmp_path, monkeypatch):
    sweep, told, call = small_sweep(filament__rigidity=10), [], Driver._call
    sffcy.run_sweep(sweep, tmp_path, scheduler=client)
    (store,) = stores(tmp_path)
    (store / "theta/c.0.0").unlink()
    for name in (analysis_cache.RESULTS, ".replica-1.reading"):
        store.with_name(name).unlink()
    turns = itertools.count(1)
    cut_short = (tasks.Segment, False, 1.0)
    monkeypatch.setattr(Driver, "_call", lambda *a: cut_short if next(turns) == 2 else call(*a))
    with open_folder(tmp_path, 3) as folder:
        list((driver := Driver(read_plan(sweep).points, folder, told.append)).steps(client))
    assert (told, list(driver.outcomes[0].failures), next(turns)) == ([], [store], 4)
