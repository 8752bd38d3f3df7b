"""Putting an array's chunks into its files: one to a file in format 1, and else in shards."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from sffcy._base.system import sync_file
from sffcy._store import chunks, shards
from sffcy._store.folder import Folder
from sffcy._store.layout import Column
from sffcy._store.problems import DamagedFileError

# It stands for a damaged chunk, which Zarr then refuses. An absent one it would read as NaN.
_LOST = b"lost chunk"


class ArrayFiles:
    """Every method does its work in the background, and `Folder.sync` waits for it."""

    def __init__(self, folder: Folder, column: Column) -> None:
        self._folder, self._column = folder, column

    def put(self, index: int, make: Callable[[], bytes], rows: int) -> None:
        """Add a chunk or replace it, in an array of which `rows` rows are committed."""
        self._folder.write(self._column.chunk_key(index), make)

    def finish(self, *, for_good: bool = False) -> None:
        """Show readers all that was put. `for_good` says that no more is expected."""

    def mend(self, index: int, rows: int) -> None:
        """Make this chunk's file readable by Zarr again, as far as it is by sffcy."""

    def cut_back(self, rows: int, last: Callable[[], bytes]) -> None:
        """Drop what follows these rows. `last` makes the chunk in which they end."""
        column, count = self._column, self._column.chunk_count(rows)
        for name in self._folder.names(column.folder):
            named = re.fullmatch(r"c\.([0-9]+)(\.0)*", name)
            if named and int(named[1]) * (column.shard_chunks or 1) >= count:
                self._folder.remove(f"{column.folder}/{name}")


class ShardedFiles(ArrayFiles):
    """Appends to one shard at a time, so that a commit costs an array one sync and no new file."""

    def __init__(self, folder: Folder, column: Column) -> None:
        super().__init__(folder, column)
        self._later = partial(folder.in_turn, column.folder)
        # Only the jobs in the background use these.
        self._mates = range(0)  # the chunks of the shard that is being written
        self._spans: shards.Spans = {}
        self._has_news = False

    def put(self, index: int, make: Callable[[], bytes], rows: int) -> None:
        self._later(lambda: self._put(index, make(), rows))

    def finish(self, *, for_good: bool = False) -> None:
        self._later(partial(self._finish, for_good))

    def mend(self, index: int, rows: int) -> None:
        self._later(partial(self._turn_to, index, rows))

    def cut_back(self, rows: int, last: Callable[[], bytes]) -> None:
        super().cut_back(rows, last)
        self._later(partial(self._cut_back, rows, last))

    @property
    def _key(self) -> str:
        return self._column.chunk_key(self._mates.start)

    def _put(self, index: int, sealed: bytes, rows: int) -> None:
        if index not in self._mates:
            self._turn_to(index, rows)
        elif not self._folder.may_change(self._key):
            self._rewrite()
        with self._folder.open(self._key, "r+b") as file:
            self._spans[index] = shards.append(file, self._column, index, sealed)
        self._has_news = True

    def _finish(self, for_good: bool) -> None:
        if not self._has_news:
            return
        self._has_news = False
        needed = shards.size_without_old_copies(self._column, self._spans)
        spare = needed // 16 + (1 << 16) if for_good else needed // 2 + (1 << 20)
        with self._folder.open(self._key, "r+b") as file:
            if file.seek(0, os.SEEK_END) <= needed + spare:
                shards.write_index(file, self._mates, self._spans)
                file.flush()
                sync_file(file.fileno())
                return
        self._rewrite()

    def _turn_to(self, index: int, rows: int) -> None:
        """Leave the present shard for this chunk's, which keeps only its committed chunks."""
        self._finish(for_good=True)
        self._mates, self._spans = self._column.file_mates(index), {}
        if self._mates.start * self._column.chunk_rows < rows:
            self._salvage(rows)
        else:
            with self._folder.create(self._key) as file:
                shards.start(file, self._column)

    def _cut_back(self, rows: int, last: Callable[[], bytes]) -> None:
        self._finish(for_good=False)
        index = self._column.chunk_count(rows) - 1
        self._mates = self._column.file_mates(index) if rows else range(0)
        if rows and not self._ends_with(index, rows):
            self._salvage(rows, {index: last()})

    def _ends_with(self, index: int, rows: int) -> bool:
        """Whether the shard is as a commit of these rows has left it. It reads the index."""
        column, used = self._column, rows % self._column.chunk_rows
        with suppress(DamagedFileError), self._folder.open(self._key, "rb") as file:
            span, _ = shards.find_chunk(file, column, index, rows, as_zarr=True)
            self._spans = shards.read_index(file, self._mates)
            chunk = chunks.decode(shards.read_sealed(file, span), column.dtype, column.chunk_shape)
            return (
                list(self._spans) == list(range(self._mates.start, index + 1))
                and span.offset + span.size == file.seek(0, os.SEEK_END)
                and (not used or chunks.is_padding(chunk[used : used + 1]))
            )
        return False

    def _salvage(self, rows: int, new: dict[int, bytes] | None = None) -> None:
        """Write the shard anew, with an intact copy of each of its chunks within these rows."""
        committed = range(self._mates.start, min(self._mates.stop, self._column.chunk_count(rows)))
        self._spans = {}
        with suppress(FileNotFoundError), self._folder.open(self._key, "rb") as file:
            for index in committed:
                with suppress(DamagedFileError):
                    self._spans[index], _ = shards.find_chunk(file, self._column, index, rows)
        self._rewrite({each: _LOST for each in committed if each not in self._spans} | (new or {}))

    def _rewrite(self, new: dict[int, bytes] | None = None) -> None:
        """Replace the shard by one that has no old copies, and has these new chunks."""
        new, spans = new or {}, {}
        with self._folder.replacing(self._key) as file:
            shards.start(file, self._column)
            for index in sorted({*self._spans, *new}):
                sealed = new.get(index) or self._read(index)
                spans[index] = shards.append(file, self._column, index, sealed)
            shards.write_index(file, self._mates, spans)
        self._spans = spans

    def _read(self, index: int) -> bytes:
        with self._folder.open(self._key, "rb") as file:
            return shards.read_sealed(file, self._spans[index])


def files_of(folder: Folder, column: Column) -> ArrayFiles:
    return (ShardedFiles if column.shard_chunks else ArrayFiles)(folder, column)
