"""`sffcy sweep` as a real process, with its own workers."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import sffcy
from sffcy._cli.main import main
from sffcy._documents.colors import COLORS
from sffcy._store.lock import has_writer
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep import cluster
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.folder import open_folder
from sffcy._studies.sweep.plan import read_plan
from support.stores import assert_identical, contents, truth
from support.sweeps import small_sweep, stores, sweep_file, wait_for

# The suite may itself run in the background, where SIGINT is ignored.
PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    "from sffcy._cli.main import main; sys.exit(main())"
)


@pytest.fixture
def start(tmp_path):
    processes = []

    def start(**entries):
        file = sweep_file(
            tmp_path / "s.toml", filament__rigidity=10, run__frame_interval=1e3, **entries
        )
        command = [sys.executable, "-P", "-c", PROGRAM, "sweep", file, "-o", tmp_path / "out"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        processes.append(subprocess.Popen(command, start_new_session=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_ctrl_c_and_a_killed_driver_lose_nothing_and_leave_no_worker(start, tmp_path):
    out = tmp_path / "out"
    process = start(run__time=1e9, run__checkpoint_interval=0)
    (store,) = wait_for(lambda: stores(out))
    wait_for(lambda: StoreReader(store).time)

    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    sockets = [each for member in family for each in member.net_connections()]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

    committed = StoreReader(store).time
    process.kill()
    wait_for(lambda: all(map(is_gone, family)))
    killed_at = StoreReader(store).time
    assert killed_at >= committed

    for number in (signal.SIGINT, signal.SIGUSR1):
        process = start(run__time=1e9)
        wait_for(lambda: has_writer(store))
        os.killpg(process.pid, number)  # as a terminal and a batch queue do it: to the workers too
        _, errors = process.communicate(timeout=120)
        assert process.returncode == 128 + number
        assert errors.splitlines()[-1].startswith(f"Stopped by {number.name}")
        assert "Traceback" not in errors and "arning" not in errors
        assert not has_writer(store)

    end = StoreReader(store).time + 5000
    process = start(run__time=end)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert_identical(contents(store), truth(StoreReader(store).config, end))
    pixels = imread(out / "persistence_length.png")[..., :3]
    assert np.isclose(pixels, to_rgb(COLORS[0]), atol=0.01).all(axis=2).sum() > 100


def test_a_sweep_waits_for_workers_and_tells_of_a_lost_scheduler(tmp_path, monkeypatch):
    with cluster._local_cluster(0) as empty, open_folder(tmp_path, 3) as folder:
        address, driver = (
            empty.scheduler_address,
            Driver(read_plan(small_sweep()).points, folder, print),
        )
        monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
        with cluster.connected(None, address, 1) as client:
            steps = driver.steps(client)
            for _ in range(3):
                next(steps)
            assert (driver.status().workers, driver.done) == (0, False)
            empty.close()
            with pytest.raises(sffcy.SffcyError, match="scheduler was lost"):
                list(steps)
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(sffcy.SffcyError, match="No Dask scheduler answers"):
        sffcy.run_sweep(small_sweep(), tmp_path, scheduler=address)


def test_a_killed_scheduler_ends_the_command_without_a_traceback(tmp_path):
    (tmp_path / "s.toml").write_text("filament.length = 8", encoding="utf-8")
    file = ["--scheduler-file", "address.json"]
    serve = (
        "dask scheduler --host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
    )
    sweep = "sffcy sweep s.toml -o out --scheduler address.json"
    start = partial(subprocess.Popen, cwd=tmp_path, stderr=subprocess.PIPE, encoding="utf-8")
    with start([sys.executable, "-m", *serve.split(), *file]) as scheduler:
        try:
            while not (tmp_path / "address.json").exists() and scheduler.poll() is None:
                time.sleep(0.05)
            with start([sys.executable, "-m", *sweep.split()]) as command:
                assert any("waiting for workers" in line for line in command.stderr)
                scheduler.kill()
                said = command.stderr.read()
        finally:
            scheduler.kill()
    assert command.returncode == 1 and "scheduler was lost" in said and "Traceback" not in said


def test_a_command_starts_its_workers_again_and_a_script_is_told_of_the_guard(
    tmp_path, monkeypatch, capsys
):
    starts = []

    def killed(**options):
        starts.append(options)
        raise RuntimeError("Nanny failed to start.")

    monkeypatch.setattr("distributed.LocalCluster", killed)
    with pytest.raises(sffcy.SffcyError, match="__main__"):
        sffcy.run_sweep(small_sweep(), tmp_path / "a")
    assert len(starts) == 1
    (tmp_path / "s.toml").write_text("filament.length = 8", encoding="utf-8")
    assert main(["sweep", str(tmp_path / "s.toml"), "-o", str(tmp_path / "b")]) == 1
    assert len(starts) > 2 and "Try fewer" in capsys.readouterr().err


def test_the_slurm_recipe_writes_a_job_script():
    slurm = pytest.importorskip("dask_jobqueue.slurm")
    manual = (Path(__file__).parents[2] / "docs/sweeps.md").read_text(encoding="utf-8")
    (arguments,) = re.findall(r"SLURMCluster\((.*?)\n    \)", manual, re.DOTALL)
    job = slurm.SLURMJob("tcp://127.0.0.1:8786", name="job", **eval(f"dict({arguments})"))
    script = job.job_script()
    for part in ("--cpus-per-task=1", "-t 04:00:00", "--nthreads 1", "--lifetime"):
        assert part in script
    assert "--nworkers" not in script  # dask-jobqueue would never replace such a job
    assert sys.executable in script
