"""Following a store that another process writes. Nothing here writes or locks."""

import time
from contextlib import suppress
from dataclasses import replace

from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._engine.records import Arrays
from sffcy._run.progress import Progress, Speedometer
from sffcy._run.stopping import StopRequests
from sffcy._store.checkpoints import read_checkpoint, slot_key
from sffcy._store.commit import Commit
from sffcy._store.opening import PathLike, local_path
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import RunState, StoreReader, read_with_state
from sffcy._throttle import Throttle
from sffcy_tui._sources.source import FAILURES, Phase, Source, Status

_POLL_SECONDS = 0.5
_PHASES = {
    RunState.FINISHED: Phase.FINISHED,
    RunState.RUNNING: Phase.WRITER_ALIVE,
    RunState.STOPPED: Phase.WRITER_GONE,
}


class Watcher(Source):
    def __init__(self, path: PathLike, stop: StopRequests) -> None:
        """A store that cannot be read raises here. Later, the failure is shown until it ends."""
        self._path = local_path(path)
        self._speedometer = Speedometer()
        self._analysing = Throttle(0.0, 30.0, share=0.1)
        self._analysed: Commit | None = None
        phase, reader = self._open()
        self._seen = reader.commit
        if self._seen.elapsed:
            self._speedometer.add(self._seen.time, self._seen.elapsed)
        self._live = LiveAnalysis(reader.config, reader.schema)
        progress, frame = self._progress(reader.commit), _last_frame(reader)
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
        reader, state = read_with_state(self._path)
        return _PHASES[state], reader

    def _look(self) -> None:
        phase, reader = self._open()
        commit, former = reader.commit, self._seen
        if commit != former:
            self.status = replace(self.status, frame=_last_frame(reader))
            self._seen = commit
            if commit.store_id != former.store_id or commit.time < former.time:
                self._live, self._speedometer = (
                    LiveAnalysis(reader.config, reader.schema),
                    Speedometer(),
                )
                self.status = replace(self.status, results=None)
            elif commit.elapsed > former.elapsed:
                self._speedometer.add(commit.time - former.time, commit.elapsed - former.elapsed)
        progress = self._progress(commit)
        if commit != self._analysed and self._analysing.is_due:
            with self._analysing.spending():
                self._take_saved_analysis(reader)
                for fraction in self._live.catch_up(reader):
                    if self._should_leave:
                        return
                    self._publish(phase, reader.config, replace(progress, rebuilding=fraction))
                self._publish(phase, reader.config, progress)
                self._live.config = reader.config  # the run may have been extended
                results = self._live.results(
                    commit.goal.precision, path=str(self._path), time=commit.time
                )
                self.status = replace(self.status, results=results)
            self._analysed = commit
        self._publish(phase, reader.config, self._progress(commit))

    def _take_saved_analysis(self, reader: StoreReader) -> None:
        """The writer's own analysis is in its checkpoint, which saves reading every frame."""
        with suppress(DamagedFileError):
            checkpoint = read_checkpoint(reader.path, slot_key(reader.commit.number))
            if checkpoint.commit == reader.commit:  # the writer may have reused the slot by now
                saved = LiveAnalysis.restored(reader.config, reader.schema, checkpoint.cache)
                if saved.frames > self._live.frames:
                    self._live = saved

    def _progress(self, commit: Commit) -> Progress:
        return Progress(
            time=commit.time,
            goal=commit.goal,
            frames=commit.frames,
            speed=self._speedometer.speed,
            elapsed=commit.elapsed,
            checkpoint_time=commit.time,
            checkpoint_age=max(0.0, time.time() - commit.written),
            rebuilding=None,
            finished=commit.finished,
            converged=commit.converged,
        )


def _last_frame(reader: StoreReader) -> Arrays:
    return reader.read_frames(reader.layout.tables["frames"], reader.frames - 1, None)
