"""What takes the place of the store in a run that leaves no file."""

from dataclasses import replace
from typing import Any

from sffcy._base.arrays import Arrays, joined
from sffcy._frames.mechanics import schema_of
from sffcy._frames.recording import ArrayRecording, Recording
from sffcy._frames.schema import Batch, TableName
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal
from sffcy._store.commit import Commit

_MOST_FRAMES, _MOST_BYTES = 1200, 1 << 25


class MemoryWriter:
    """Keeps every nth frame, for the figures, and doubles n whenever they get too many."""

    path = pending_milestone = None

    def __init__(self, config: Config, goal: Goal, first: Batch) -> None:
        self.schema = schema_of(config)
        self.committed = Commit(config, [], "", {}, goal, frames=1)
        self.notices: list[str] = []
        self._room = max(2, min(_MOST_FRAMES, _MOST_BYTES // self.schema.frame_bytes))
        self._frames, self._seen, self._stride = self.schema.empty_frames(0), 0, 1
        self.append(first)

    def append(self, batch: Batch) -> None:
        chosen = slice(-self._seen % self._stride, None, self._stride)
        self._seen += len(batch.frames["time"])
        if len(batch.frames["time"][chosen]):
            self._frames = joined(
                [self._frames, {name: batch.frames[name][chosen] for name in self._frames}]
            )
        while len(self._frames["time"]) > self._room:
            self._frames = {name: rows[::2].copy() for name, rows in self._frames.items()}
            self._stride *= 2

    def commit(self, engine: Arrays, cache: Arrays, **changes: Any) -> None:
        self.committed = replace(self.committed, **changes)

    def close(self) -> None:
        pass

    def recording(self) -> Recording:
        config = self.committed.config
        sparse = replace(config.run, frame_interval=config.run.frame_interval * self._stride)
        tables: dict[TableName, Arrays] = {"frames": self._frames, "avalanches": {}}
        return ArrayRecording(replace(config, run=sparse), self.schema, tables)
