"""Keeping the live analysis up with a run."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sffcy._analysis.live import LiveAnalysis
from sffcy._engine.records import Arrays, Batch
from sffcy._settings.config import Config
from sffcy._store.checkpoints import prefixed, with_prefix
from sffcy._store.reader import StoreReader

_BATCH_BYTES = 1 << 23  # the analysis costs far less per frame in batches this large
_MOST_BATCHES = 100


class Feed:
    """Gathers rows for the analysis, and counts the frames and avalanches that it was given."""

    def __init__(self, config: Config, cache: Arrays) -> None:
        self._analysis = LiveAnalysis(config)
        self.frames = self.avalanches = 0
        self._waiting: list[Batch] = []
        self._waiting_bytes = 0
        self._is_spoilt = False  # by an exception amid a batch
        with suppress(KeyError, ValueError):  # the cache is absent, or another version's
            frames, avalanches = cache["rows"].tolist()
            self._analysis = LiveAnalysis(config, with_prefix("analysis", cache))
            self.frames, self.avalanches = frames, avalanches

    @property
    def analysis(self) -> LiveAnalysis:
        self._hand_over()
        return self._analysis

    def add(self, batch: Batch) -> None:
        frames, avalanches = len(batch.frames["time"]), len(batch.avalanches["time"])
        if not frames and not avalanches:
            return
        self.frames += frames
        self.avalanches += avalanches
        self._waiting.append(batch)
        self._waiting_bytes += sum(
            values.nbytes for table in (batch.frames, batch.avalanches) for values in table.values()
        )
        if self._waiting_bytes >= _BATCH_BYTES or len(self._waiting) >= _MOST_BATCHES:
            self._hand_over()

    def reread(self, reader: StoreReader) -> Iterator[float]:
        """Take the stored rows that are lacking, and yield the fraction done after each batch."""
        for batch in reader.iter_batches(self.frames, self.avalanches):
            self.add(batch)
            yield self.frames / max(1, reader.frames)

    def cache(self) -> Arrays:
        if self._is_spoilt:
            return {}
        state = prefixed("analysis", self.analysis.state())
        return state | {"rows": np.array([self.frames, self.avalanches])}

    def _hand_over(self) -> None:
        if not self._waiting:
            return
        was_spoilt, self._is_spoilt = self._is_spoilt, True
        batches, self._waiting, self._waiting_bytes = self._waiting, [], 0
        frames = _joined([batch.frames for batch in batches])
        self._analysis.add(Batch(frames, _joined([batch.avalanches for batch in batches])))
        self._is_spoilt = was_spoilt


def _joined(tables: list[Arrays]) -> Arrays:
    if len(tables) == 1:
        return tables[0]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
