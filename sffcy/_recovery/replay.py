"""Making lost chunks again, by running the same trajectory from an earlier checkpoint."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._engine.engine import WORK_PER_CALL, Engine
from sffcy._engine.records import Arrays, Batch, TableName
from sffcy._recovery.repeatability import NotRepeatedError, check_rows, check_states
from sffcy._store import chunks
from sffcy._store.folder import PARTIAL
from sffcy._store.layout import CHECKPOINTS, Column
from sffcy._store.reader import StoreReader
from sffcy._store.writer import StoreWriter, Tail

Lost = dict[Column, deque[int]]  # the indices of each array's lost chunks, ascending


class Replay:
    """Runs from a checkpoint that lies before all of `lost`, and takes from it what it remakes.

    Every row is compared with the store's intact ones, and a chunk is put in its place only once
    the frames up to its end have agreed. The last rows have none after them, so the state that
    it arrives at is compared with `last`, the commit's own, if that is intact.
    """

    def __init__(
        self,
        writer: StoreWriter,
        lost: Lost,
        engine: Engine,
        rows: dict[TableName, int],
        last: Arrays | None,
    ) -> None:
        self.engine = engine
        self.has_arrived = False
        self.surplus: list[Batch] = []  # rows of the last instant that the commit does not have
        self._end, self._last = writer.committed.time, last
        self._writer, self._lost, self._rows = writer, lost, dict(rows)
        self._reader = StoreReader(writer.path)
        self._tails = [Tail(column, rows[column.table]) for column in lost]
        self._unconfirmed: dict[str, str] = {}  # partial files, and the chunks that they replace

    @property
    def is_confirmed(self) -> bool:
        return not self._unconfirmed

    def advance(self) -> None:
        """One call of the engine, towards the commit's time."""
        commit = self._writer.committed
        batch = self._reader.schema.select(self.engine.run(self._end, WORK_PER_CALL))
        if self._compare(batch):
            self._confirm()
        for tail in self._tails:
            for index, chunk in tail.append(getattr(batch, tail.column.table)[tail.column.name]):
                self._offer(tail.column, index, chunk)
        if self.engine.time < self._end:
            return
        if all(self._rows[table] >= rows for table, rows in commit.rows.items()):
            if self._last is not None:
                check_states(self._reader, self.engine.checkpoint(), self._last)
            for tail in self._tails:
                self._offer(tail.column, tail.rows // tail.column.chunk_rows, tail.padded())
            self._confirm()
            self.has_arrived = True
        elif self._end == commit.time:  # the run may have been stopped amid the next instant
            self._end = math.nextafter(commit.time, math.inf)
        else:
            raise NotRepeatedError(self._reader.path)

    def _compare(self, batch: Batch) -> bool:
        """Say whether any frame has agreed with the store's, and keep the rows past its end."""
        commit, agreed, surplus = self._writer.committed, False, {}
        for table, first in self._rows.items():
            made = getattr(batch, table)
            agreed |= check_rows(self._reader, table, first, made)
            self._rows[table] += len(made["time"])
            committed = max(commit.rows[table] - first, 0)
            surplus[table] = {name: values[committed:] for name, values in made.items()}
            if np.any(surplus[table]["time"] < commit.time):
                raise NotRepeatedError(self._reader.path)
        if any(len(table["time"]) for table in surplus.values()):
            self.surplus.append(Batch(surplus["frames"], surplus["avalanches"]))
        return agreed

    def _offer(self, column: Column, index: int, chunk: NDArray[Any]) -> None:
        if self._lost[column] and self._lost[column][0] == index:
            self._lost[column].popleft()
            key = f"{CHECKPOINTS}/{len(self._unconfirmed)}{PARTIAL}"
            self._writer.folder.write(key, partial(chunks.encode, chunk))
            self._unconfirmed[key] = column.chunk_key(index)

    def _confirm(self) -> None:
        self._writer.folder.sync()
        for key, chunk_key in self._unconfirmed.items():
            self._writer.folder.rename(key, chunk_key)
        self._unconfirmed = {}
