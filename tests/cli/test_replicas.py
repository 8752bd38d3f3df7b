"""A folder of replicas under each command, and from Python."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import sffcy
from sffcy._store.layout import REPLICAS_RECORD
from sffcy._store.lock import WriterLock, has_writer
from sffcy._store.stored_run import read_run
from support.stores import assert_identical, contents, copy, files, flip_bit

SMALL = ["--set", "filament.length=16", "--seed", "5"]
NAME = "many [b]"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replicas") / NAME
    return folder, sffcy.run({"filament.length": 16}, folder, seed=5, time=2e4, replicas=2)


@pytest.fixture
def folder(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return copy(made[0], tmp_path / NAME)


def test_run_info_and_analyze_agree(folder, command):
    ran = command("run", "--resume", NAME, "--time", "3e4", "--json")
    info, analysed = (command(name, NAME, "--json") for name in ("info", "analyze"))
    assert ran["persistence_length"] == analysed["persistence_length"]
    for each in (ran, info, analysed):
        assert (each["time"], each["frames"]) == (6e4, 602)
        assert [run["time"] for run in each["runs"]] == [3e4, 3e4]
    assert (ran["seed"], ran["replicas"], info["state"]) == (5, 2, "finished")
    assert "2 × 30,000 s" in command("info", NAME)


def test_a_script_without_a_guard_gets_the_same_and_leaves_no_file(made, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sffcy\n"
        "results = sffcy.run({'filament.length': 16}, seed=5, time=2e4, replicas=2)\n"
        "print(results.settings.run.seed, results.means.bound.value)\n"
    )
    output = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
    assert output.split() == ["5", str(made[1].means.bound.value)]
    assert list(tmp_path.iterdir()) == [script]


def test_a_missing_replica_is_never_pooled_over_and_can_be_remade(made, folder, command):
    shutil.rmtree(folder / "replica-2.zarr")
    for words in (["analyze"], ["info"], ["run", "--resume"]):
        assert "lacks replica-2.zarr" in command(*words, NAME, status=1)
    assert "starts again from its seed" in command("repair", NAME)
    assert command("info", NAME, "--json")["state"] == "stopped"
    assert sffcy.resume(folder).means == made[1].means
    assert_identical(*(contents(each / "replica-2.zarr") for each in (folder, made[0])))


@pytest.mark.parametrize(("length", "seed_of"), [(16, 1), (17, 2)])
def test_no_other_run_stands_in_for_a_replica(folder, command, length, seed_of):
    seed = read_run(folder).stores[seed_of - 1].config.run.seed
    store = folder / "replica-2.zarr"
    sffcy.run({"filament.length": length}, store, seed=seed, time=100, overwrite=True)
    assert "is not replica 2" in command("analyze", NAME, status=1)


@pytest.mark.parametrize("spoil", [flip_bit, os.remove])
def test_a_damaged_record_is_noticed_and_repaired(made, folder, command, spoil):
    spoil(folder / REPLICAS_RECORD)
    assert f"sffcy repair '{NAME}'" in command("analyze", NAME, status=1)
    assert "written again" in command("repair", NAME)
    assert files(folder)[REPLICAS_RECORD] == files(made[0])[REPLICAS_RECORD]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "--resume", NAME, "--replicas", "1"], "can only add"),
        (["run", "--resume", NAME, "--replicas", "3", "--time", "5"], "has reached 20,000 s"),
        (["run", "--resume", f"{NAME}/replica-1.zarr", "--replicas", "3"], "is a single run"),
        (["run", "-o", "new", "--replicas", "0"], "from 1 to 256"),
        (["run", "-o", NAME, "--replicas", "2"], "holds a run already"),
        (["export", NAME, "-o", "points.csv"], "replica-1.zarr"),
    ],
)
def test_bad_input_changes_nothing(folder, command, words, message):
    before = files(folder.parent)
    assert message in command(*words, status=2)
    assert files(folder.parent) == before


def test_overwrite_spares_a_writer_and_the_users_files(folder, command):
    words = "run", "-o", NAME, *SMALL, "--time", "100", "--overwrite"
    for held in (folder, folder / "replica-2.zarr"):
        lock = WriterLock(held)
        assert "another process" in command(*words, status=1)
        lock.release()
    (folder / "notes.txt").touch()
    assert "notes.txt" in command(*words, status=2)
    (folder / "notes.txt").unlink()
    command(*words)
    assert sffcy.open_run(folder).sizes["time"] == 2


def test_walltime_leaves_a_checkpoint(folder, command):
    words = "run", "--resume", NAME, "--time", "1e9", "--walltime", "0.01s", "--json"
    outcome = command(*words, status=75)
    assert outcome["time"] == sffcy.analyze(NAME).time > 4e4


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(tmp_path, number):
    long = tmp_path / "long"
    options = ["--replicas=2", "--time=1e9", "--set=run.checkpoint_interval=0.1", "--json"]
    words = [sys.executable, "-m", "sffcy", "run", "-o", long, *SMALL, *options]
    with subprocess.Popen(words, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            while not (long.exists() and all(each.time for each in read_run(long).stores)):
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.05)
            assert psutil.Process(process.pid).children()
        finally:
            # A batch queue signals every process of a job.
            (os.killpg if number == signal.SIGTERM else os.kill)(process.pid, number)
        output = process.communicate(timeout=120)[0]
    if number == signal.SIGTERM:
        assert process.returncode == 128 + number
        assert json.loads(output)["time"] == sum(each.time for each in read_run(long).stores)
    deadline = time.monotonic() + 120
    while has_writer(long):
        assert time.monotonic() < deadline
        time.sleep(0.02)
