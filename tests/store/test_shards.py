"""Many chunks to a file: what that saves, and what it must not cost."""

import copy
import os
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sffcy
from sffcy._run.recovery.repair import repair
from sffcy._run.run import Run
from sffcy._store import shards
from sffcy._store.reader import StoreReader
from support.stores import (
    assert_identical,
    contents,
    files,
    flip_bit,
    resume,
    short_chunks,
    simulate,
    small_config,
    truth,
)

# Format 1 had 245 files for a default run, and synced 108 times in a commit.
FILES_BEFORE, SYNCS_BEFORE = 245, 108


@pytest.fixture
def sharded(tmp_path):
    """Two commits, and files of four chunks of four rows."""
    with short_chunks(shard_chunks=4):
        simulate(tmp_path / "run.zarr", small_config(time=210))
    return resume(tmp_path / "run.zarr", time=400).path


def assert_zarr_agrees(store):
    for group in (None, "avalanches"):
        plain = xr.open_zarr(store, group=group, chunks=None)
        xr.testing.assert_equal(plain, sffcy.open_run(store, group))


def test_the_frames_of_a_default_run_take_a_third_of_the_files(tmp_path):
    """Frames are close, so that a short run has as many."""
    config = sffcy.Config.load({"run": {"seed": 1, "frame_interval": 1, "time": 20_000}})
    store = simulate(tmp_path / "run.zarr", config).path
    assert StoreReader(store).frames == 20_001
    newer = {"ids", "work", "work_term", "followers", "tally"}  # which format 1 did not have
    held = [path for path in store.rglob("*") if path.is_file() and path.parent.name not in newer]
    assert len(held) < FILES_BEFORE / 3
    assert_zarr_agrees(store)


def test_a_commit_takes_a_third_of_the_syncs(tmp_path, monkeypatch):
    syncs = []
    with Run.create(tmp_path / "run.zarr", small_config(time=1e6)) as run:
        monkeypatch.setattr(os, "fsync", syncs.append)
        for _ in zip(range(3), run.steps(), strict=False):
            syncs.clear()
            avalanches = StoreReader(run.path).avalanches
            run.checkpoint()
    assert StoreReader(run.path).avalanches > avalanches > 0
    assert 0 < len(syncs) < SYNCS_BEFORE / 3


def test_old_copies_of_a_growing_chunk_do_not_pile_up(tmp_path):
    config = small_config(time=100, filament__length=100, run__frame_interval=1)
    with Run.create(tmp_path / "often", config) as run:
        for time in range(100, 401, 5):
            run.extend(time=time)
            list(run.steps())
    once = simulate(tmp_path / "once", run.config).path
    assert_identical(contents(run.path), contents(once))
    assert_zarr_agrees(run.path)
    compact = files(once)
    for name, data in files(run.path).items():
        assert "/c." not in name or len(data) < 1.1 * len(compact[name]) + 2**16, name


@pytest.mark.parametrize("mend", [repair, resume])
def test_a_damaged_index_loses_no_row(sharded, expected, mend):
    flip_bit(sharded / "theta/c.2.0", 9)
    assert_identical(contents(sharded), expected)
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(sharded, chunks=None).theta.load()
    mend(sharded)
    assert_identical(contents(sharded), expected)
    assert_zarr_agrees(sharded)
    assert repair(sharded).files == []


def test_no_flipped_bit_of_a_shard_gives_a_wrong_row(sharded, expected):
    file, reader, refused = sharded / "energy/c.1", StoreReader(sharded), 0
    data = file.read_bytes()
    for byte in range(len(data)):
        flip_bit(file, 8 * byte + byte % 8)
        try:
            found = copy.copy(reader).read_frames(["energy"], 0, None)["energy"]
            np.testing.assert_array_equal(found, expected["energy"])
        except sffcy.StoreDamagedError:
            refused += 1
        file.write_bytes(data)
    assert 0 < refused < len(data)


def test_one_damaged_chunk_leaves_its_neighbours_readable_and_stays_refused(sharded, expected):
    column, file = StoreReader(sharded).layout.tables["frames"]["theta"], sharded / "theta/c.2.0"
    with file.open("r+b") as shard:
        offset = shards.read_index(shard, column.file_mates(8))[8].offset
        shard.seek(0, os.SEEK_END)
        shard.write(b"what a kill has left, so that a resume writes the file anew")
    flip_bit(file, 8 * (offset + 20))
    resume(sharded, time=450)
    theta = sffcy.open_run(sharded).theta
    np.testing.assert_array_equal(theta[36:41], expected["theta"][36:])
    for reading, error in (
        (theta, sffcy.StoreDamagedError),
        (xr.open_zarr(sharded, chunks=None).theta, ValueError),
    ):
        with pytest.raises(error):
            reading[32].load()
    assert repair(sharded).files == ["theta/c.2.0"]
    assert_identical(contents(sharded), truth(small_config(time=450)))


def test_files_that_have_changed_places_are_noticed(sharded):
    shutil.copy(sharded / "sites/c.0", sharded / "sites/c.1")
    with pytest.raises(sffcy.StoreDamagedError, match="other rows than its name says"):
        contents(sharded)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_backup_that_shares_the_files_is_never_written_to(sharded, tmp_path, link):
    before, ignore = files(sharded), shutil.ignore_patterns("*.lock")
    linked = shutil.copytree(sharded, tmp_path / "linked", copy_function=link, ignore=ignore)
    resume(linked, time=450)
    assert files(sharded) == before
    assert_identical(contents(linked), truth(small_config(time=450)))


def test_a_reader_beside_the_writer_always_gets_committed_rows(tmp_path):
    config = small_config(time=3000, run__frame_interval=1)
    right, seen, done = truth(config)["theta"], set(), threading.Event()

    def watch():
        while not done.is_set():
            reader = StoreReader(run.path)
            last = reader.read_frames(["theta"], reader.frames - 1, None)["theta"]
            seen.add((reader.frames, np.array_equal(last[0], right[reader.frames - 1])))

    with Run.create(tmp_path / "run.zarr", config) as run, ThreadPoolExecutor(1) as thread:
        watching = thread.submit(watch)
        try:
            for time in range(100, 3001, 100):
                run.extend(time=time)
                list(run.steps())
        finally:
            done.set()
        watching.result()
    assert len(seen) > 1 and all(is_right for _, is_right in seen)


def test_the_examples_of_the_manual_read_shards(sharded, expected, monkeypatch):
    manual, names = (Path(__file__).parents[2] / "docs/output.md").read_text(encoding="utf-8"), {}
    monkeypatch.chdir(sharded.parent)
    for example in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(example, names)
    np.testing.assert_array_equal(names["theta"], expected["theta"])
    assert set(names["commit"]) <= set(re.findall(r"`(\w+)`", manual))
