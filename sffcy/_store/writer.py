"""Appending rows to a store, and committing them with a checkpoint."""

import os
import platform
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sffcy._engine.kinds import schema_of
from sffcy._engine.records import Arrays, Batch, TableName
from sffcy._errors import StoreError
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal
from sffcy._store import chunks
from sffcy._store.checkpoints import Checkpoint, milestone_key, milestone_numbers, slot_key
from sffcy._store.commit import Commit
from sffcy._store.creation import draft
from sffcy._store.folder import PARTIAL, Folder
from sffcy._store.layout import AVALANCHES, CHECKPOINTS, METADATA, Column, Layout, axis_key, to_json
from sffcy._store.lock import WRITER_LOCK, WriterLock
from sffcy._store.opening import PathLike, local_path, read_commit, require_store
from sffcy._store.problems import DamagedFileError, too_new, unwritable
from sffcy._store.reader import StoreReader, damaged_chunk, read_chunk
from sffcy._store.recording import Recording
from sffcy._store.stored_layout import stored_layout
from sffcy._version import __version__
from sffcy._wording import resume_call

MILESTONE_SECONDS = 600.0  # of running: the most that a repair redoes to reach a damaged chunk


class StoreWriter:
    """The one writer of a store. Get it from `create`, or from `open` followed by `go_back_to`.

    Once a call has failed, only `close` may follow. The last commit is then as it was.
    """

    def __init__(
        self, path: Path, place: Path, lock: WriterLock | None, commit: Commit, layout: Layout
    ) -> None:
        self.committed = commit
        self.notices: list[str] = []
        self.layout, self.schema = layout, layout.schema
        self.folder = Folder(place)
        self._path = path
        self._lock = lock
        self._refusal: StoreError | None = None  # why it has no lock
        self._lock_file = self.folder.status(WRITER_LOCK)
        self._tails = [Tail(column) for column in self.layout.columns]
        self._described: dict[TableName, int] = {}  # the lengths in the arrays' own metadata

    @classmethod
    def create(
        cls,
        path: PathLike,
        config: Config,
        goal: Goal,
        first: Batch,
        engine: Arrays,
        overwrite: bool,
    ) -> Self:
        """Make a store whose first commit has the rows of time 0 and the engine's state then."""
        path = local_path(path)
        layout = Layout(schema_of(config))
        commit = Commit(config, [], uuid.uuid4().hex, layout.chunk_rows, goal, number=-1)
        writer = None
        try:
            with draft(path, overwrite) as (place, lock):
                writer = cls(path, place, lock, commit, layout)
                try:
                    writer.write_fixed_files()
                    writer._append(first)
                    writer._commit(engine, {})
                except BaseException:
                    writer.folder.stop()  # or it would write into the draft as that is removed
                    raise
        except BaseException as error:
            if writer:
                writer.close()
            if isinstance(error, OSError):
                raise unwritable(path, error) from None
            raise
        return writer

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """Take the lock of a store. This changes nothing in it.

        A finished store that cannot be locked opens all the same, and refuses every change.
        """
        path = local_path(path)
        require_store(path)
        commit, _ = read_commit(path)
        _writable_layout(path, commit)  # a store of a later release is left untouched
        lock, refusal = None, None
        try:
            lock = WriterLock(path)
        except OSError as error:
            refusal = unwritable(path, error)
        if refusal and not commit.finished:
            raise refusal
        try:
            commit, notices = read_commit(path)
            writer = cls(path, path, lock, commit, _writable_layout(path, commit))
        except BaseException:
            if lock:
                lock.release()
            raise
        writer.notices, writer._refusal = notices, refusal
        return writer

    @property
    def path(self) -> Path:
        """Where the store is now."""
        if self._lock_file:
            self._path = self.folder.locate(self._path)
        return self._path

    def recording(self) -> Recording:
        """What has been committed."""
        return StoreReader(self.path)

    def go_back_to(self, checkpoint: Checkpoint) -> None:
        """Make the latest checkpoint, or another, the one to append to, and drop all that follows.

        If its last rows cannot be read, this raises StoreDamagedError and changes nothing.
        """
        path, latest, commit = self.path, self.committed, checkpoint.commit
        self._tails = [Tail.read(path, commit, column) for column in self.layout.columns]
        if (commit.number, commit.time) == (latest.number, latest.time):
            if self._refusal:
                return
            commit = latest
        else:
            commit = replace(
                commit, config=latest.config, goal=latest.goal, finished=False, converged=False
            )
        with self.reporting_failure():
            self._make_folders()
            if commit is not latest or self.notices:
                self.folder.write(
                    slot_key(commit.number), replace(checkpoint, commit=commit).to_bytes
                )
                self._describe_arrays(commit)
                self._write_root(commit)
            if commit is not latest:
                self.folder.remove(slot_key(commit.number + 1))
            for column in self.layout.columns:
                self._remove_chunks(column, column.chunk_count(commit.rows[column.table]))
            for file in (path / CHECKPOINTS).glob(f"*{PARTIAL}"):
                self.folder.remove(f"{CHECKPOINTS}/{file.name}")
            for number in milestone_numbers(path):
                if number > commit.number:
                    self.folder.remove(milestone_key(number))

    def append(self, batch: Batch) -> None:
        """Add rows, which count from the next commit on."""
        with self.reporting_failure():
            self._append(batch)

    def commit(self, engine: Arrays, cache: Arrays, **changes: Any) -> None:
        """Commit the rows so far with the engine's state, and these changes to the record."""
        with self.reporting_failure():
            self._commit(engine, cache, **changes)

    def write_fixed_files(self) -> None:
        """Those that never change: the subgroups' metadata, and the axes."""
        self._make_folders()
        for name, document in self.layout.documents(self.committed.rows).items():
            if name not in self.layout.chunk_rows:
                self.folder.write_bytes(f"{name}/{METADATA}", to_json(document))
        for name, axis in self.schema.axes.items():
            self.folder.write(axis_key(name), partial(chunks.encode, axis))

    def close(self) -> None:
        """Give up the lock. Rows that are not committed are dropped."""
        self._path = self.path
        try:
            self.folder.close()
        finally:
            self._lock_file = None
            if self._lock:
                self._lock.release()

    @contextmanager
    def reporting_failure(self) -> Iterator[None]:
        """Turn a failure of the disk into a message that says what is safe."""
        if self._refusal:
            raise self._refusal
        try:
            yield
        except OSError as error:
            self._require_lock()
            raise StoreError(
                f"{unwritable(self.path, error)} The run is safe up to {self.committed.time:g} s, "
                f"and `{resume_call(self.path)}` goes on from there."
            ) from None

    def _make_folders(self) -> None:
        for name in (AVALANCHES, *self.schema.axes, *self.layout.chunk_rows):
            self.folder.make(name)

    def _append(self, batch: Batch) -> None:
        batch = self.schema.select(batch)
        for tail in self._tails:
            table = getattr(batch, tail.column.table)
            for index, chunk in tail.append(table[tail.column.name]):
                self._require_lock()
                self.folder.write(tail.column.chunk_key(index), partial(chunks.encode, chunk))

    def _commit(self, engine: Arrays, cache: Arrays, **changes: Any) -> None:
        self._require_lock()
        before = self.committed
        rows = {tail.column.table: tail.rows for tail in self._tails}
        commit = replace(
            before,
            number=before.number + 1,
            frames=rows["frames"],
            avalanches=rows["avalanches"],
            written=time.time(),
            versions=_with_this_software(before.versions),
            **changes,
        )
        # Each step is on the disk before the next starts: rows, checkpoint, commit.
        for tail in self._tails:
            if tail.rows > before.rows[tail.column.table] and tail.rows % tail.column.chunk_rows:
                key = tail.column.chunk_key(tail.rows // tail.column.chunk_rows)
                self.folder.write(key, partial(chunks.encode, tail.padded()))
        self.folder.sync()
        self.folder.write(slot_key(commit.number), Checkpoint(commit, engine, cache).to_bytes)
        if commit.elapsed // MILESTONE_SECONDS > before.elapsed // MILESTONE_SECONDS:
            self.folder.write(milestone_key(commit.number), Checkpoint(commit, engine, {}).to_bytes)
        self._describe_arrays(commit)
        self._write_root(commit)

    def _describe_arrays(self, commit: Commit) -> None:
        # A second copy, and the one for readers that pass over consolidated metadata.
        for column in self.layout.columns:
            rows = commit.rows[column.table]
            if rows != self._described.get(column.table):
                key = f"{column.folder}/{METADATA}"
                self.folder.write_bytes(key, to_json(column.document(rows)))
        self.folder.sync()
        self._described = commit.rows

    def _write_root(self, commit: Commit) -> None:
        root = self.layout.root_document(commit.to_attributes(), commit.rows)
        self.folder.write_bytes(METADATA, to_json(root))
        self.folder.sync()
        self.committed = commit

    def _remove_chunks(self, column: Column, first: int) -> None:
        for name in os.listdir(self.path / column.folder):  # noqa: PTH208 (there may be millions)
            start, _, indices = name.partition(".")
            index = indices.partition(".")[0]
            if start == "c" and index.isdecimal() and int(index) >= first:
                self.folder.remove(f"{column.folder}/{name}")

    def _require_lock(self) -> None:
        # A lock on a deleted file keeps nobody out.
        held, found = self._lock_file, self.folder.status(WRITER_LOCK)
        if not (held and found and os.path.samestat(held, found)):
            raise StoreError(
                f"{self.path} or its lock file was deleted, or moved to another disk, during the "
                "run. If the store still exists, resume it where it now is."
            )


class Tail:
    """The last chunk of a growing array, kept in memory until it is full."""

    def __init__(self, column: Column, rows: int = 0) -> None:
        self.column = column
        self.rows = rows  # of the whole array
        self._chunk = np.empty(column.chunk_shape, column.dtype)

    @classmethod
    def read(cls, path: Path, commit: Commit, column: Column) -> Self:
        tail = cls(column, commit.rows[column.table])
        if tail.rows:
            index = column.chunk_count(tail.rows) - 1
            try:
                last_rows = read_chunk(path, column, index, tail.rows)
            except DamagedFileError as error:
                raise damaged_chunk(path, commit, column, index, error) from None
            tail._chunk[: len(last_rows)] = last_rows
        return tail

    def append(self, rows: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any]]]:
        """Take rows, and give away each chunk that they fill, with its index."""
        while len(rows):
            index, used = divmod(self.rows, self.column.chunk_rows)
            taken = min(len(rows), self.column.chunk_rows - used)
            self._chunk[used : used + taken] = rows[:taken]
            self.rows += taken
            rows = rows[taken:]
            if used + taken == self.column.chunk_rows:
                full, self._chunk = self._chunk, np.empty_like(self._chunk)
                yield index, full

    def padded(self) -> NDArray[Any]:
        """The chunk that is not full yet. The next `append` changes it."""
        chunks.pad(self._chunk[self.rows % self.column.chunk_rows :])
        return self._chunk


def _writable_layout(path: Path, commit: Commit) -> Layout:
    layout = stored_layout(path, commit)
    if unknown := layout.schema.beyond(schema_of(commit.config)):
        raise too_new(path, f"arrays that this sffcy can read but not write ({', '.join(unknown)})")
    return layout


def _with_this_software(versions: list[dict[str, str]]) -> list[dict[str, str]]:
    software = {
        "sffcy": __version__,
        "numpy": np.__version__,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
    return versions if software in versions else [*versions, software]
