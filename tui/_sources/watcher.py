"""Following a store that another process writes. Nothing here writes or locks."""

import time
from contextlib import suppress
from dataclasses import replace

from sffcy._engine.records import Arrays
from sffcy._run.feed import Feed
from sffcy._run.progress import Progress, Speedometer
from sffcy._run.stopping import StopRequests
from sffcy._store.checkpoints import read_checkpoint, slot_key
from sffcy._store.commit import Commit
from sffcy._store.lock import has_writer
from sffcy._store.opening import PathLike, local_path
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import StoreReader
from sffcy_tui._sources.budget import Budget
from sffcy_tui._sources.source import FAILURES, Phase, Source, Status

_POLL_SECONDS = 0.5


class Watcher(Source):
    def __init__(self, path: PathLike, stop: StopRequests) -> None:
        """A store that cannot be read raises here. Later, the failure is shown until it ends."""
        self._path = local_path(path)
        self._speedometer = Speedometer()
        self._analysing = Budget(0.1, time.monotonic, least=0.0, most=30.0)
        self._analysed: Commit | None = None
        phase, reader = self._open()
        self._seen = reader.commit
        if self._seen.elapsed:
            self._speedometer.add(self._seen.time, self._seen.elapsed)
        self._feed = Feed(reader.config, {})
        frame = _last_frame(reader)
        progress = self._progress(reader.commit, frame)
        super().__init__(Status(phase, self._path, reader.config, progress, frame), stop)
        self._publish_notices(reader.notices)

    def _work(self) -> None:
        while not self._should_leave:
            try:
                self._look()
            except FAILURES as error:
                self._publish_failure(error)
            self._leaving.wait(_POLL_SECONDS)

    def _open(self) -> tuple[Phase, StoreReader]:
        # In this order, a writer that finishes meanwhile is not taken for gone.
        phase = Phase.WRITER_ALIVE if has_writer(self._path) else Phase.WRITER_GONE
        reader = StoreReader(self._path)
        return Phase.FINISHED if reader.commit.finished else phase, reader

    def _look(self) -> None:
        phase, reader = self._open()
        commit, former = reader.commit, self._seen
        if commit != former:
            self.status = replace(self.status, frame=_last_frame(reader))
            self._seen = commit
            if commit.store_id != former.store_id or commit.time < former.time:
                self._feed, self._speedometer = Feed(reader.config, {}), Speedometer()
                self.status = replace(self.status, results=None)
            elif commit.elapsed > former.elapsed:
                self._speedometer.add(commit.time - former.time, commit.elapsed - former.elapsed)
        progress = self._progress(commit, self.status.frame)
        if commit != self._analysed and self._analysing.is_due:
            with self._analysing.spending():
                self._take_saved_analysis(reader)
                for fraction in self._feed.reread(reader):
                    if self._should_leave:
                        return
                    self._publish(phase, reader.config, replace(progress, rebuilding=fraction))
                self._publish(phase, reader.config, progress)
                self._feed.analysis.config = reader.config  # the run may have been extended
                self._publish_results(self._feed.analysis)
            self._analysed = commit
        self._publish(phase, reader.config, self._progress(commit, self.status.frame))

    def _take_saved_analysis(self, reader: StoreReader) -> None:
        """The writer's own analysis is in its checkpoint, which saves reading every frame."""
        with suppress(DamagedFileError):
            checkpoint = read_checkpoint(reader.path, slot_key(reader.commit.number))
            if checkpoint.commit == reader.commit:  # the writer may have reused the slot by now
                saved = Feed(reader.config, checkpoint.cache)
                if saved.frames > self._feed.frames:
                    self._feed = saved

    def _progress(self, commit: Commit, frame: Arrays) -> Progress:
        speed, goal = self._speedometer.speed, commit.goal
        return Progress(
            time=commit.time,
            goal=goal,
            frames=commit.frames,
            speed=speed,
            time_left=(goal.time - commit.time) / speed if speed and goal.time else None,
            elapsed=commit.elapsed,
            checkpoint_time=commit.time,
            checkpoint_age=max(0.0, time.time() - commit.written),
            bound=int(frame["bound"][0]),
            taut=int(frame["taut"][0]),
            rebuilding=None,
            finished=commit.finished,
            converged=commit.converged,
        )


def _last_frame(reader: StoreReader) -> Arrays:
    return reader.read_frames(reader.layout.tables["frames"], reader.frames - 1, None)
