"""The rows of an array that do not fill a chunk yet."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sffcy._store import chunks
from sffcy._store.commit import Commit
from sffcy._store.layout import Column
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import damaged_chunk, read_chunk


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
        """Take rows, and give away each chunk that they fill, with its index.

        A whole chunk among the rows is given away uncopied, so the caller must not change them.
        """
        while len(rows):
            index, used = divmod(self.rows, self.column.chunk_rows)
            taken = min(len(rows), self.column.chunk_rows - used)
            part, rows = rows[:taken], rows[taken:]
            self.rows += taken
            if part.shape == self._chunk.shape:
                yield index, np.ascontiguousarray(part, self.column.dtype)
                continue
            self._chunk[used : used + taken] = part
            if used + taken == self.column.chunk_rows:
                full, self._chunk = self._chunk, np.empty_like(self._chunk)
                yield index, full

    def encoded(self) -> bytes:
        """The chunk in which the rows end, as a file holds it. The next `append` changes it."""
        if used := self.rows % self.column.chunk_rows:
            chunks.pad(self._chunk[used:])
        return chunks.encode(self._chunk)
