"""Following a run that another process writes. Nothing here writes or locks."""

import time
from contextlib import suppress
from dataclasses import replace

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.summary import summarize
from sffcy._base.arrays import Arrays
from sffcy._base.throttle import Throttle
from sffcy._run.progress import Progress, Speedometer, joint_progress
from sffcy._run.stopping import StopRequests
from sffcy._store.checkpoints import read_checkpoint, slot_key
from sffcy._store.commit import Commit
from sffcy._store.opening import PathLike, local_path
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import RunState, StoreReader
from sffcy._store.stored_run import StoredRun, read_run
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
        self._analysed: list[Commit] = []
        self._seen = run = read_run(self._path)
        if (saved := _saved_progress(run)).elapsed:
            self._speedometer.add(saved.time, saved.elapsed)
        self._live = _fresh_analyses(run)
        progress, frame = self._progress(run), _last_frame(run.stores[0])
        super().__init__(Status(_PHASES[run.state], self._path, run.config, progress, frame), stop)
        self._publish_notices(run.notices)

    def _work(self) -> None:
        while not self._should_leave:
            try:
                self._look()
            except FAILURES as error:
                self._publish_failure(error)
            self._leaving.wait(_POLL_SECONDS)

    def _look(self) -> None:
        run = read_run(self._path)
        if _commits(run) != _commits(self._seen):
            self._note_change(run)
        if _commits(run) != self._analysed and self._analysing.is_due:
            with self._analysing.spending():
                self._analyse(run)
        self._publish(_PHASES[run.state], run.config, self._progress(run))

    def _note_change(self, run: StoredRun) -> None:
        self.status = replace(self.status, frame=_last_frame(run.stores[0]))
        former, self._seen = self._seen, run
        if not _continues(_commits(run), _commits(former)):
            self._live, self._speedometer = _fresh_analyses(run), Speedometer()
            self.status = replace(self.status, results=None)
            return
        now, before = _saved_progress(run), _saved_progress(former)
        # Replicas commit at different moments, and each has then its own share of the time.
        pairs = zip(_commits(run), _commits(former), strict=True)
        wall = sum(new.elapsed - old.elapsed for new, old in pairs) / len(run.stores)
        if wall > 0:
            self._speedometer.add(now.time - before.time, wall)

    def _analyse(self, run: StoredRun) -> None:
        phase, progress, count = _PHASES[run.state], self._progress(run), len(run.stores)
        trajectories = []
        for index, store in enumerate(run.stores):
            live = self._live[index] = _with_saved_analysis(self._live[index], store)
            for fraction in live.catch_up(store):
                if self._should_leave:
                    return
                done = (index + fraction) / count
                self._publish(phase, run.config, replace(progress, rebuilding=done))
            live.config = store.config  # the run may have been extended
            trajectories.append(live.trajectory(str(store.path), store.time).coarsened(count))
        self._publish(phase, run.config, progress)
        results = summarize(trajectories, Choices(relative_error=run.goal.precision))
        self.status, self._analysed = replace(self.status, results=results), _commits(run)

    def _progress(self, run: StoredRun) -> Progress:
        return replace(_saved_progress(run), speed=self._speedometer.speed)


def _commits(run: StoredRun) -> list[Commit]:
    return [store.commit for store in run.stores]


def _continues(commits: list[Commit], earlier: list[Commit]) -> bool:
    return len(commits) == len(earlier) and all(
        new.store_id == old.store_id and new.time >= old.time
        for new, old in zip(commits, earlier, strict=True)
    )


def _fresh_analyses(run: StoredRun) -> list[LiveAnalysis]:
    return [LiveAnalysis(store.config, store.schema) for store in run.stores]


def _with_saved_analysis(live: LiveAnalysis, reader: StoreReader) -> LiveAnalysis:
    """The writer's own analysis is in its checkpoint, which saves reading every frame."""
    with suppress(DamagedFileError):
        checkpoint = read_checkpoint(reader.path, slot_key(reader.commit.number))
        if checkpoint.commit == reader.commit:  # the writer may have reused the slot by now
            saved = LiveAnalysis.restored(reader.config, reader.schema, checkpoint.cache)
            if saved.frames > live.frames:
                return saved
    return live


def _saved_progress(run: StoredRun) -> Progress:
    each = [
        Progress(
            time=commit.time,
            goal=commit.goal,
            frames=commit.frames,
            speed=None,
            elapsed=commit.elapsed,
            checkpoint_time=commit.time,
            checkpoint_age=max(0.0, time.time() - commit.written),
            rebuilding=None,
            finished=commit.finished,
            converged=commit.converged,
        )
        for commit in _commits(run)
    ]
    return joint_progress(each, run.config, run.goal, run.state is RunState.FINISHED)


def _last_frame(reader: StoreReader) -> Arrays:
    return reader.read_frames(reader.layout.tables["frames"], reader.frames - 1, None)
