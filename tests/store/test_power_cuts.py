"""After a power cut, a disk is only sure to hold what was synced. Any more may be there too."""

import os
import stat
import sys
import threading
from pathlib import Path

import pytest
import xarray as xr

import sffcy
from sffcy._run.run import Run
from sffcy._store.reader import StoreReader
from support.stores import assert_identical, contents, copy, resume, small_config, truth

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It reads open files in /proc.")
INDEX_BYTES = 2 * 16 + 4


class Disk:
    """Notes what each sync has made safe, and what a cut just before it could have left."""

    def __init__(self, store):
        self.store, self.cuts, self.promised = store, [], StoreReader(store).frames
        self.safe, self.held, self.lock = {}, [], threading.Lock()
        for path in (store, *store.rglob("*")):
            self.keep(path)

    def keep(self, path):
        self.held.append(os.open(path, os.O_RDONLY))  # so that no number is used again
        status = path.stat()
        is_folder = stat.S_ISDIR(status.st_mode)
        self.safe[status.st_ino] = self.names(path) if is_folder else path.read_bytes()

    def names(self, folder):
        return {
            each.name: each.inode() for each in os.scandir(folder) if ".partial" not in each.name
        }

    def sync(self, descriptor):
        with self.lock:
            for is_hasty in (False, True):
                files = dict(self.left(self.store, self.store.stat().st_ino, is_hasty))
                self.cuts.append((files, self.promised))
            self.keep(Path(f"/proc/self/fd/{descriptor}"))

    def left(self, path, inode, is_hasty):
        """A hasty disk has the latest names and the latest index of each shard, but no more."""
        content = self.safe.get(inode, b"")
        if isinstance(content, dict):
            for name, member in (self.names(path) if is_hasty else content).items():
                yield from self.left(path / name, member, is_hasty)
            return
        if is_hasty and content and path.name.startswith("c."):
            with path.open("rb") as file:
                if os.fstat(file.fileno()).st_ino == inode:
                    content = file.read(INDEX_BYTES) + content[INDEX_BYTES:]
        yield path.relative_to(self.store), content


def test_a_cut_at_any_sync_loses_no_commit(store, tmp_path):
    disk, right = Disk(store), truth(small_config(time=520))
    with pytest.MonkeyPatch.context() as patch, Run.resume(store) as run:
        patch.setattr(os, "fsync", disk.sync)
        for time in (430, 520):
            run.extend(time=time)
            list(run.steps())
            disk.promised = run.progress().frames
        disk.sync(disk.held[0])
    for descriptor in disk.held:
        os.close(descriptor)
    assert len(disk.cuts) > 200 and disk.cuts[-1][1] == 53

    # Many cuts leave the same files, and the last of those has the most to show.
    distinct = {frozenset(files.items()): promised for files, promised in disk.cuts}
    written, cut = {}, tmp_path / "cut.zarr"
    for number, (left, promised) in enumerate(distinct.items()):
        files = dict(left)
        for name in written.keys() - files.keys():
            (cut / name).unlink()
        for name, content in files.items() - written.items():
            (cut / name).parent.mkdir(parents=True, exist_ok=True)
            (cut / name).write_bytes(content)
        written = files
        found = contents(cut)
        assert len(found["time"]) >= promised and not StoreReader(cut).notices
        assert_identical(found, {name: right[name][: len(found[name])] for name in right})
        if number % (len(distinct) // 7) == 0:
            resumed = copy(cut, tmp_path / f"resumed-{number}")
            assert not resume(resumed, time=520).notices
            assert_identical(contents(resumed), right)
            xr.testing.assert_equal(xr.open_zarr(resumed, chunks=None), sffcy.open_run(resumed))
