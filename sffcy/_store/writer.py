"""Appending rows to a store, and committing them with a checkpoint."""

import json
import os
import platform
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._base.errors import StoreError
from sffcy._base.markers import METADATA
from sffcy._base.version import __version__
from sffcy._base.wording import resume_call
from sffcy._frames.mechanics import schema_of
from sffcy._frames.recording import Recording
from sffcy._frames.schema import Batch, TableName
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal
from sffcy._store import chunks
from sffcy._store.array_files import files_of
from sffcy._store.checkpoints import Checkpoint, milestone_key, milestone_numbers, slot_key
from sffcy._store.commit import Commit
from sffcy._store.creation import draft, remove_drafts
from sffcy._store.folder import PARTIAL, Folder
from sffcy._store.layout import CHECKPOINTS, Column, Document, Layout, axis_key, to_json
from sffcy._store.lock import WRITER_LOCK, WriterLock
from sffcy._store.opening import PathLike, local_path, read_commit, root_attributes
from sffcy._store.problems import DamagedFileError, busy, too_new, unwritable
from sffcy._store.reader import StoreReader
from sffcy._store.stored_layout import axis_checksum, stored_layout
from sffcy._store.tail import Tail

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
        self.pending_milestone: Checkpoint | None = None  # to be kept once the run goes on from it
        self.layout, self.schema = layout, layout.schema
        self.folder = Folder(place)
        self._path = path
        self._lock = lock
        self._refusal: StoreError | None = None  # why it has no lock
        self._lock_file = self.folder.status(WRITER_LOCK)
        self.files = {column: files_of(self.folder, column) for column in layout.columns}
        self._tails = [Tail(column) for column in layout.columns]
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
        sizes = Layout(schema_of(config))
        commit = Commit(
            config,
            [],
            uuid.uuid4().hex,
            sizes.chunk_rows,
            goal,
            -1,
            shard_chunks=sizes.shard_chunks,
            axis_checksums={name: axis_checksum(axis) for name, axis in sizes.schema.axes.items()},
        )
        layout = Layout(sizes.schema, store_id=commit.chunk_owner)
        try:
            with (
                draft(path, overwrite) as place,
                closing(cls(path, place, WriterLock(place, path), commit, layout)) as drafter,
            ):
                drafter.write_fixed_files()
                drafter._append(first)
                drafter._commit(engine, {})
        except OSError as error:
            raise unwritable(path, error) from None
        writer, made = cls.open(path), drafter.committed
        try:
            if (writer.committed.store_id, writer.committed.number) != (made.store_id, made.number):
                raise busy(path)  # another writer came and went while it had no lock
            writer.go_back_to(Checkpoint(writer.committed, engine, {}))
            remove_drafts(path)
        except BaseException:
            writer.close()
            raise
        return writer

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """Take the lock of a store. This changes nothing in it.

        A finished store that cannot be locked opens all the same, and refuses every change.
        """
        path = local_path(path)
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
            for name in self.folder.names(CHECKPOINTS):
                if name.endswith(PARTIAL):
                    self.folder.remove(f"{CHECKPOINTS}/{name}")
            for tail in self._tails:
                self.files[tail.column].cut_back(tail.rows, tail.encoded)
            for number in milestone_numbers(path):
                if number > commit.number:
                    self.folder.remove(milestone_key(number))
            self.folder.sync()

    def append(self, batch: Batch) -> None:
        """Add rows, which count from the next commit on."""
        with self.reporting_failure():
            self._append(batch)

    def commit(self, engine: Arrays, cache: Arrays, **changes: Any) -> None:
        """Commit the rows so far with the engine's state, and these changes to the record."""
        with self.reporting_failure():
            self._commit(engine, cache, **changes)

    def put(self, column: Column, index: int, make: Callable[[], bytes]) -> None:
        """Add or replace a chunk. Readers are sure to see it only after its files' `finish`."""
        self.files[column].put(index, make, self.committed.rows[column.table])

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
        for name in (*self.layout.groups, *self.schema.axes, *self.layout.chunk_rows):
            self.folder.make(name)

    def _append(self, batch: Batch) -> None:
        batch = self.schema.select(batch)
        full = [
            (tail.column, index, chunk)
            for tail in self._tails
            for index, chunk in tail.append(getattr(batch, tail.column.table)[tail.column.name])
        ]
        if full:
            self._require_lock()
        for column, index, chunk in full:
            self.put(column, index, partial(chunks.encode, chunk))

    def _commit(self, engine: Arrays, cache: Arrays, **changes: Any) -> None:
        self._require_lock()
        before = self.committed
        rows = {tail.column.table: tail.rows for tail in self._tails}
        commit = replace(
            before,
            number=before.number + 1,
            frames=rows["frames"],
            avalanches=rows["avalanches"],
            events=rows.get("events", 0),
            written=time.time(),
            versions=_with_this_software(before.versions),
            **changes,
        )
        # Each step is on the disk before the next starts: rows, checkpoint, commit.
        for tail in self._tails:
            if tail.rows > before.rows[tail.column.table] and tail.rows % tail.column.chunk_rows:
                self.put(tail.column, tail.rows // tail.column.chunk_rows, tail.encoded)
            self.files[tail.column].finish(for_good=commit.finished)
        if pending := self.pending_milestone:
            self.folder.write(
                milestone_key(pending.commit.number), replace(pending, cache={}).to_bytes
            )
            self.pending_milestone = None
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
                self.folder.amend(f"{column.folder}/{METADATA}", column.metadata_file(rows))
        self.folder.sync()
        self._described = commit.rows

    def _write_root(self, commit: Commit) -> None:
        attributes = self._present_attributes() | commit.to_attributes()
        root = self.layout.root_document(attributes, commit.rows)
        self.folder.write_bytes(METADATA, json.dumps(root).encode())  # a user's may hold NaN
        self.folder.sync()
        self.committed = commit

    def _present_attributes(self) -> Document:
        """Users may have added their own."""
        with (
            suppress(OSError, DamagedFileError),
            self.folder.open(METADATA, "rb") as file,
        ):
            return root_attributes(file.read())
        return {}

    def _require_lock(self) -> None:
        # A lock on a deleted file keeps nobody out.
        held, found = self._lock_file, self.folder.status(WRITER_LOCK)
        if not (held and found and os.path.samestat(held, found)):
            raise StoreError(
                f"{self.path} or its lock file was deleted, or moved to another disk, during the "
                "run. If the store still exists, resume it where it now is."
            )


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
