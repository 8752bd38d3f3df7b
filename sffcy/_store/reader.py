"""Reading one commit of a store. Nothing here writes, or gets in a writer's way."""

from contextlib import suppress
from enum import auto
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from sffcy._base.errors import StoreError
from sffcy._base.markers import METADATA
from sffcy._base.provenance import Input, input_at, input_of
from sffcy._base.wording import Word
from sffcy._frames.recording import Recording
from sffcy._frames.schema import TableName
from sffcy._store import chunks
from sffcy._store.commit import Commit
from sffcy._store.folder import read_with
from sffcy._store.layout import Column
from sffcy._store.lock import has_writer
from sffcy._store.opening import (
    PathLike,
    is_store,
    local_path,
    read_commit,
    read_root,
)
from sffcy._store.problems import DamagedFileError, damaged
from sffcy._store.shards import find_chunk
from sffcy._store.stored_layout import stored_layout


class StoreReader(Recording):
    """The store as it was committed when this was made. To see later rows, make another.

    Every read is checked, and damage raises StoreDamagedError. A reader can be pickled, and shared
    between threads.
    """

    path: Path

    def __init__(self, path: PathLike) -> None:
        self.path = local_path(path)
        self._place = self.path.absolute()
        self._root_seen = self._root_signature()
        self.commit, self.notices, root = read_root(self.path)
        self.input = input_of(self.path, root) if root else store_input(self.path)
        self.config = self.commit.config
        self.time, self.precision = self.commit.time, self.commit.goal.precision
        self.frames = self.commit.frames
        self.avalanches, self.events = self.commit.avalanches, self.commit.events
        self.layout = stored_layout(self.path, self.commit)
        self.schema = self.layout.schema
        self._last_chunks: dict[str, tuple[int, NDArray[Any]]] = {}

    def read_rows(
        self, table: TableName, name: str, rows: NDArray[np.intp], within: Any = ()
    ) -> NDArray[Any]:
        column, within = self.layout.tables[table][name], (slice(None), *within)
        shape = np.empty((0, *column.row_shape))[within].shape[1:]
        result = np.empty((len(rows), *shape), column.dtype)
        done = 0
        while done < len(rows):
            index = int(rows[done]) // column.chunk_rows
            first = index * column.chunk_rows
            end = int(np.searchsorted(rows, first + column.chunk_rows))
            result[done:end] = self._chunk(column, index)[within][rows[done:end] - first]
            done = end
        self._require_same_store()
        return result

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_last_chunks": {}}

    def _batch_rows(self, table: TableName, names: list[str]) -> int:
        chunk_rows = min(self.layout.tables[table][name].chunk_rows for name in names)
        return min(super()._batch_rows(table, names), 16 * chunk_rows)

    def _chunk(self, column: Column, index: int) -> NDArray[Any]:
        cached = self._last_chunks.get(column.folder)
        if cached and cached[0] == index:
            return cached[1]
        try:
            chunk = read_chunk(self._place, column, index, self.commit.rows[column.table])
        except DamagedFileError as error:
            if self._latest_commit().time < self.time:
                raise self._changed("went back to an earlier checkpoint") from None
            raise damaged_chunk(self.path, self.commit, column, index, error) from None
        self._last_chunks[column.folder] = index, chunk
        return chunk

    def _require_same_store(self) -> None:
        # Another run's chunks, under the same names, would pass every other check.
        signature = self._root_signature()
        if signature is None or signature != self._root_seen:
            self._latest_commit()
            self._root_seen = signature

    def _latest_commit(self) -> Commit:
        if not is_store(self._place):
            raise self._changed("was moved or deleted")
        commit, _ = read_commit(self._place)
        if commit.store_id != self.commit.store_id:
            raise self._changed("was replaced by another run")
        return commit

    def _root_signature(self) -> tuple[int, int, int] | None:
        with suppress(OSError):
            status = (self._place / METADATA).stat()
            return status.st_ino, status.st_ctime_ns, status.st_size
        return None

    def _changed(self, how: str) -> StoreError:
        return StoreError(f"{self.path} {how} while it was being read. Open it again.")


def store_input(path: Path) -> Input:
    """The root's checksum stands for the whole store: it names the commit that was read."""
    return input_at(path, path / METADATA)


def read_chunk(
    path: Path, column: Column, index: int, rows: int, *, as_zarr: bool = False
) -> NDArray[Any]:
    """What a chunk holds of an array's first `rows` rows. `as_zarr` is as in `find_chunk`."""

    def read(file: BinaryIO) -> "NDArray[Any]":
        if column.shard_chunks:
            return find_chunk(file, column, index, rows, as_zarr=as_zarr)[1]
        count = rows - index * column.chunk_rows
        return chunks.first_rows(file.read(), column.dtype, column.chunk_shape, count)

    return read_with(path, column.chunk_key(index), read)


def damaged_chunk(
    path: Path, commit: Commit, column: Column, index: int, error: DamagedFileError
) -> StoreError:
    mates, rows = column.file_mates(index), commit.rows[column.table]
    first, last = mates.start * column.chunk_rows, min(mates.stop * column.chunk_rows, rows) - 1
    held = f"It holds `{column.name}` of {column.table} {first:,} to {last:,}, out of {rows:,}"
    return damaged(path, f"{column.chunk_key(index)} {error}", f"{held}; no other data need it.")


class RunState(Word):
    FINISHED = auto()
    RUNNING = auto()
    STOPPED = auto()


def read_with_state(path: PathLike) -> tuple[StoreReader, RunState]:
    # In this order, a run that finishes meanwhile is not taken for a stopped one.
    state = RunState.RUNNING if has_writer(local_path(path)) else RunState.STOPPED
    reader = StoreReader(path)
    return reader, RunState.FINISHED if reader.commit.finished else state
