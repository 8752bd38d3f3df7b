"""Creating and locking a store, and the faults of disks and folders."""

import errno
import fcntl
import itertools
import os
import resource
import shutil
import sys
import tempfile
import threading
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest
import zarr

import sffcy
from sffcy._run.recovery.repair import repair
from sffcy._run.run import Run
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep.folder import open_folder
from support.stores import (
    assert_identical,
    contents,
    copy,
    files,
    resume,
    short_chunks,
    simulate,
    small_config,
    truth,
    writer_state,
)

NOBODY = 65534


def test_a_store_is_not_overwritten_unless_asked(store):
    before = files(store)
    with pytest.raises(sffcy.InputError, match=r"sffcy\.resume\(.*overwrite=True"):
        Run.create(store, small_config(run__seed=8))
    assert files(store) == before
    simulate(store, small_config(run__seed=8, time=50), overwrite=True)
    assert_identical(contents(store), truth(small_config(run__seed=8, time=50)))
    assert list(store.parent.iterdir()) == [store]


@pytest.mark.parametrize("target", ["thesis", "thesis/draft.tex", "."])
def test_nothing_but_a_store_is_ever_overwritten(tmp_path, target):
    (tmp_path / "thesis/checkpoints").mkdir(parents=True)
    (tmp_path / "thesis/draft.tex").write_text("precious")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(sffcy.InputError, match="never replaced"):
        Run.create(tmp_path / target, small_config(), overwrite=True)
    assert sorted(tmp_path.rglob("*")) == before


def test_an_empty_folder_will_do_unless_it_is_the_working_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sffcy.InputError, match="working folder"):
        Run.create(".", small_config())
    Path("empty").mkdir()
    assert simulate("empty", small_config(time=10)).finished


@pytest.mark.parametrize("litter", [".DS_Store", "Thumbs.db", "desktop.ini"])
def test_what_a_file_browser_leaves_does_not_fill_a_folder(tmp_path, litter):
    for name in ("run", "sweep", "full"):
        (tmp_path / name).mkdir()
        (tmp_path / name / litter).write_text("icons")
    assert simulate(tmp_path / "run", small_config(time=10)).finished
    assert (tmp_path / "run" / litter).read_text() == "icons"
    with open_folder(tmp_path / "sweep", 1) as folder:
        assert folder.seed == 1
    (tmp_path / "full/notes").touch()
    with pytest.raises(sffcy.InputError, match="never replaced"):
        Run.create(tmp_path / "full", small_config())


def open_below(folder):
    places = (os.path.realpath(each) for each in list(Path("/proc/self/fd").iterdir()))
    return [place for place in places if Path(place).is_relative_to(folder)]


@pytest.mark.skipif(sys.platform != "linux", reason="It looks for open files in /proc.")
def test_no_folder_is_renamed_while_anything_in_it_is_open(store, monkeypatch):
    """Windows drives under WSL and SMB shares refuse that."""
    renamed, rename = [], os.rename

    def as_on_smb(source, target):
        if open_below(source):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        renamed.append(rename(source, target))

    monkeypatch.setattr(os, "rename", as_on_smb)
    for path in (store.with_name("new.zarr"), store):
        simulate(path, small_config(time=50), overwrite=True)
        assert_identical(contents(path), truth(small_config(time=50)))
    assert len(renamed) >= 3
    assert len(list(store.parent.iterdir())) == 2


def test_a_store_that_cannot_be_replaced_stays(store, monkeypatch):
    before, rename = files(store), os.rename

    def failing(source, target):
        if str(source).endswith(".new"):
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        rename(source, target)

    monkeypatch.setattr(os, "rename", failing)
    with pytest.raises(sffcy.StoreError, match="Input/output error"):
        Run.create(store, small_config(), overwrite=True)
    assert (files(store), list(store.parent.iterdir())) == (before, [store])


@pytest.mark.parametrize("number", [524, errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named_and_left_clean(tmp_path, monkeypatch, number):
    def no_locks(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with pytest.raises(sffcy.StoreError, match=r"no file locks.*Use another"):
        Run.create(tmp_path / "run.zarr", small_config())
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(sffcy.StoreError, match="no file locks"), open_folder(tmp_path, 1):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="It stands in for macOS.")
@pytest.mark.parametrize("has_full_sync", [True, False])
def test_on_macos_syncs_reach_the_drive_and_a_moved_store_is_found(
    tmp_path, monkeypatch, has_full_sync
):
    calls, full_sync, get_path = Counter(), 51, 50

    def control(descriptor, command, buffer=None):
        if command == get_path:
            return os.fsencode(Path(f"/proc/self/fd/{descriptor}").readlink()).ljust(
                len(buffer), b"\0"
            )
        if not has_full_sync:
            raise OSError(errno.ENOTSUP, "as on a network share")
        return calls.update([command])

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", full_sync, raising=False)
    monkeypatch.setattr(fcntl, "F_GETPATH", get_path, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: calls.update(["fsync"]))
    with Run.create(tmp_path / "first", small_config()) as run:
        (tmp_path / "first").rename(tmp_path / "second")
        list(run.steps())
    assert run.path == tmp_path / "second"
    assert list(calls) == [full_sync if has_full_sync else "fsync"]


def test_a_link_leads_to_the_store_and_stays_a_link(store):
    link = store.with_name("link")
    link.symlink_to(store)
    simulate(link, small_config(time=10), overwrite=True)
    assert link.is_symlink()
    assert StoreReader(store).frames == 2


@pytest.mark.parametrize("name", ["a b/é µ [x]{y}*?#%20'.zarr", "-r", "~x", "n" * 255, "\udcff"])
def test_odd_paths(tmp_path, monkeypatch, expected, name):
    monkeypatch.chdir(tmp_path)
    simulate(name, small_config(time=100))
    resume(name, time=400)
    assert (tmp_path / name).is_dir()
    assert sffcy.open_run(name).energy.values.tolist() == expected["energy"].tolist()


@pytest.mark.parametrize("name", ["", "s3://bucket/run.zarr", "a\0b", "file/run.zarr", "n" * 256])
def test_impossible_paths_are_refused(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    with pytest.raises(sffcy.StoreError):
        Run.create(name, small_config())
    assert list(tmp_path.iterdir()) == [tmp_path / "file"]


def test_a_second_writer_is_refused(tmp_path):
    store = tmp_path / "run.zarr"
    with Run.create(store, small_config()):
        assert writer_state(store) == "alive"
        before = files(store)
        with pytest.raises(sffcy.StoreBusyError):
            Run.resume(store)
        with pytest.raises(sffcy.StoreBusyError):
            Run.create(store, small_config(), overwrite=True)
        assert files(store) == before
    assert writer_state(store) == "gone"
    resume(store)
    assert writer_state(store) == "finished"


def test_of_runs_that_start_at_once_one_gets_the_name(tmp_path):
    runs, errors, start = [], [], threading.Barrier(4)

    def create(seed):
        start.wait()
        try:
            runs.append(Run.create(tmp_path / "run.zarr", small_config(run__seed=seed)))
        except sffcy.StoreError as error:
            errors.append(error)

    threads = [threading.Thread(target=create, args=(seed,)) for seed in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(runs), len(errors)) == (1, 3)
    with runs[0] as run:
        list(run.steps())
    assert_identical(contents(run.path), truth(run.config))


def test_readers_that_ask_for_the_writer_never_keep_it_out(store):
    seen, done = set(), threading.Event()

    def watch():
        while not done.is_set():
            seen.add(writer_state(store))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        for _ in range(5):
            with Run.resume(store):
                assert writer_state(store) == "alive"
    finally:
        done.set()
        watcher.join()
    assert seen <= {"alive", "finished"}


def test_a_reader_that_hangs_while_it_asks_does_not_keep_the_writer_out(store):
    with (store / "checkpoints/alive.lock").open("rb") as sign:
        fcntl.flock(sign, fcntl.LOCK_SH)
        assert resume(store, time=410).finished


def test_a_run_follows_its_store_when_it_is_moved(tmp_path, expected):
    first, second = tmp_path / "first", tmp_path / "second"
    with Run.create(first, small_config()) as run:
        first.rename(second)
        simulate(first, small_config(run__seed=8, time=20))
        successor = files(first)
        with pytest.raises(sffcy.StoreBusyError):
            Run.resume(second)
        list(run.steps())
    assert_identical(contents(second), expected)
    assert files(first) == successor
    if Path("/proc/self/fd").exists():
        assert run.path == second


@pytest.mark.parametrize("lost", ["", "checkpoints/writer.lock"])
def test_a_run_stops_when_its_store_or_its_lock_is_deleted(tmp_path, expected, lost):
    store = tmp_path / "run.zarr"
    with Run.create(store, small_config()) as run:
        moved = copy(store, tmp_path / "on another disk")
        (store / lost).unlink() if lost else shutil.rmtree(store)
        with pytest.raises(sffcy.StoreError, match="deleted, or moved"):
            list(run.steps())
    assert store.exists() == bool(lost)
    resume(moved)
    assert_identical(contents(moved), expected)


@contextmanager
def without_the_right_to_write(folder):
    """Root may write anywhere, so it becomes another user meanwhile."""
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o555 if path.is_dir() else 0o444)
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o755)


def test_a_read_only_folder_can_be_read_but_not_run_in(original, expected):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to others
        folder = Path(name)
        store = copy(original, folder / "run.zarr")
        resume(store)  # so that nothing is left to import
        before = files(folder)
        with without_the_right_to_write(folder):
            assert_identical(contents(store), expected)
            assert writer_state(store) == "finished"
            assert resume(store).finished
            assert repair(store).files == []
            with pytest.raises(sffcy.StoreError, match="a folder that you may write in"):
                Run.resume(store, time=500)
            with pytest.raises(sffcy.StoreError, match="a folder that you may write in"):
                Run.create(folder / "new.zarr", small_config())
        assert files(folder) == before


@contextmanager
def disk_full_after(syncs):
    counter, fsync = itertools.count(), os.fsync

    def failing(descriptor):
        if next(counter) >= syncs:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        yield


def test_a_disk_that_fills_at_any_write_loses_nothing_committed(tmp_path):
    config, outcomes = small_config("thermal", 200), set()
    right = truth(config)
    for syncs in itertools.count(0, 9):
        store = tmp_path / str(syncs) / "run.zarr"
        try:
            with short_chunks(), disk_full_after(syncs):
                simulate(store, config)
            break
        except sffcy.StoreError as error:
            assert "No space left on device. Free some space" in str(error)
            assert ("sffcy.resume(" in str(error)) == store.exists()
        outcomes.add(store.exists())
        if store.exists():
            assert not resume(store).notices
            assert_identical(contents(store), right)
        assert list(store.parent.iterdir()) in ([], [store])
        assert not list(store.rglob("*.partial"))
    assert outcomes == {False, True}


def test_a_write_that_is_cut_short_by_the_system(store):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Run.resume(store, time=900) as run:
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            with pytest.raises(sffcy.StoreError, match=r"too large.*safe up to 400 s"):
                list(run.steps())
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    resume(store)
    assert_identical(contents(store), truth(small_config(time=900)))


@pytest.mark.filterwarnings("ignore:The filament is almost flat")
def test_attributes_that_a_user_adds_outlast_a_resume_and_a_repair(tmp_path, command):
    store, notes = tmp_path / "a.zarr", {"sample": "wild type", "dose": float("inf")}
    sffcy.run(small_config(), store, time=100, progress=False)
    zarr.open_group(store, mode="r+").attrs.update(notes)
    sffcy.resume(store, time=200, progress=False)
    (store / "theta/c.0.0").unlink()
    command("repair", store)
    attributes = zarr.open_group(store, mode="r").attrs.asdict()
    assert attributes.items() >= notes.items() and attributes["commit"]["time"] == 200
