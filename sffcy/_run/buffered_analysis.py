"""Rows that wait for the live analysis, which costs far less per frame in large batches."""

from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._base.arrays import Arrays, joined
from sffcy._frames.schema import Batch

_BATCH_BYTES = 1 << 22
_MOST_BATCHES = 100


class BufferedAnalysis:
    def __init__(self, analysis: LiveAnalysis) -> None:
        self._analysis = analysis
        self._waiting: list[Batch] = []
        self._is_spoilt = False  # by an exception amid a batch

    def add(self, batch: Batch) -> None:
        if len(batch.frames["time"]) or len(batch.avalanches["time"]):
            needed = {"time", *self._analysis.needed}  # joining the others would cost time
            frames = {name: rows for name, rows in batch.frames.items() if name in needed}
            self._waiting.append(Batch(frames, batch.avalanches, {}))
        size = sum(a.nbytes for each in self._waiting for table in each for a in table.values())
        if size >= _BATCH_BYTES or len(self._waiting) >= _MOST_BATCHES:
            self.flushed()

    def flushed(self) -> LiveAnalysis:
        """The analysis, with every row that was added."""
        if self._waiting:
            was_spoilt, self._is_spoilt = self._is_spoilt, True
            batches, self._waiting = self._waiting, []
            self._analysis.add(Batch(*map(joined, zip(*batches, strict=True))))
            self._is_spoilt = was_spoilt
        return self._analysis

    def cache(self) -> Arrays:
        return {} if self._is_spoilt else self.flushed().state()
