"""Making lost chunks again, by running the same trajectory from an earlier checkpoint."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._engine.engine import WORK_PER_CALL, Engine
from sffcy._frames.schema import Batch, TableName
from sffcy._run.recovery.repeatability import Findings, check_rows, check_states, not_repeated
from sffcy._store import chunks
from sffcy._store.folder import PARTIAL, read_file
from sffcy._store.layout import CHECKPOINTS, Column
from sffcy._store.reader import StoreReader
from sffcy._store.tail import Tail
from sffcy._store.writer import StoreWriter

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
        self.has_arrived, self.findings = False, Findings.NONE
        self.surplus: list[Batch] = []  # rows of the last instant that the commit does not have
        self._end, self._last = writer.committed.time, last
        self._writer, self._lost, self._rows = writer, lost, dict(rows)
        self._reader = StoreReader(writer.path)
        self._tails = [Tail(column, rows[column.table]) for column in lost]
        self._unconfirmed: dict[str, tuple[Column, int]] = {}  # partial files, and their chunks

    @property
    def is_confirmed(self) -> bool:
        return not self._unconfirmed

    def advance(self) -> None:
        """One call of the engine, towards the commit's time."""
        commit = self._writer.committed
        batch = self._reader.schema.select(self.engine.run(self._end, WORK_PER_CALL))
        findings = self._compare(batch)
        self.findings |= findings
        if Findings.SAME_SHAPE in findings:
            self._confirm()
        for tail in self._tails:
            for index, chunk in tail.append(getattr(batch, tail.column.table)[tail.column.name]):
                self._offer(tail.column, index, partial(chunks.encode, chunk))
        if self.engine.time < self._end:
            self.engine.check()  # or a machine that does not repeat the run might wait for ever
            return
        if all(self._rows[table] >= rows for table, rows in commit.rows.items()):
            if self._last is not None:
                check_states(self._reader, self.engine.checkpoint(), self._last)
            for tail in self._tails:
                self._offer(tail.column, tail.rows // tail.column.chunk_rows, tail.encoded)
            self._confirm()
            self.has_arrived = True
        elif self._end == commit.time:  # the run may have been stopped amid the next instant
            self._end = math.nextafter(commit.time, math.inf)
        else:
            raise not_repeated(self._reader)

    def _compare(self, batch: Batch) -> Findings:
        """With the store's rows. Those past its end are kept."""
        commit, findings = self._writer.committed, Findings.NONE
        surplus: dict[str, Arrays] = {}
        for table, first in self._rows.items():
            made = getattr(batch, table)
            findings |= check_rows(self._reader, table, first, made)
            self._rows[table] += len(made["time"])
            committed = max(commit.rows[table] - first, 0)
            surplus[table] = {name: values[committed:] for name, values in made.items()}
            if np.any(surplus[table]["time"] < commit.time):
                raise not_repeated(self._reader)
        if any(len(table["time"]) for table in surplus.values()):
            self.surplus.append(Batch(**surplus))
        return findings

    def _offer(self, column: Column, index: int, make: Callable[[], bytes]) -> None:
        if self._lost[column] and self._lost[column][0] == index:
            self._lost[column].popleft()
            key = f"{CHECKPOINTS}/{len(self._unconfirmed)}{PARTIAL}"
            self._writer.folder.write(key, make)
            self._unconfirmed[key] = column, index

    def _confirm(self) -> None:
        if self.is_confirmed:
            return
        writer = self._writer
        writer.folder.sync()
        for key, (column, index) in self._unconfirmed.items():
            writer.put(column, index, partial(read_file, writer.path, key))
        for files in writer.files.values():
            files.finish()
        writer.folder.sync()
        for key in self._unconfirmed:
            writer.folder.remove(key)
        self._unconfirmed = {}
