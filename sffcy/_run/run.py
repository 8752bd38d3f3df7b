"""A run: an engine, its store and its live analysis, advanced in short steps."""

import itertools
import time as clock
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from sffcy._analysis.live import LiveAnalysis
from sffcy._engine.engine import Engine
from sffcy._engine.records import Arrays, Batch
from sffcy._errors import StoreError
from sffcy._run.feed import Feed
from sffcy._run.goal import aim, end_time, next_test
from sffcy._run.progress import Progress, Speedometer
from sffcy._run.restore import restore
from sffcy._settings.config import Config
from sffcy._store.opening import PathLike
from sffcy._store.reader import StoreReader
from sffcy._store.writer import StoreWriter

STEP_SECONDS = 0.1
WORK_PER_CALL = 1_000_000  # about one step, on a fast machine
_COUNTS = ("bound", "taut")
_RECOUNT_SECONDS = 1.0  # when frames are rarer than this
_PAUSE_SECONDS = 1.0  # a caller that stays away longer has paused, which is not running time


class Run:
    """Made by `create` or `resume`. It holds the store's lock until it is closed.

        with Run.resume("run.zarr") as run:
            for progress in run.steps():
                if enough:
                    break

    Leaving writes a checkpoint. Any method may be called between two steps, by one thread at a
    time. A run installs no signal handlers: see `stopping.StopRequests`.
    """

    def __init__(self, writer: StoreWriter, engine: Engine, cache: Arrays) -> None:
        commit = writer.committed
        self.config, self.goal = commit.config, commit.goal
        self.finished, self.converged = commit.finished, commit.converged
        self.notices = writer.notices  # of damage that was overcome; show them to the user
        self._writer, self._engine = writer, engine
        self._feed = Feed(self.config, cache)
        fed = self._feed.frames, self._feed.avalanches
        self._feed_is_behind = fed != (commit.frames, commit.avalanches)
        self._rebuilt: float | None = None
        self._cached_frames = self._feed.frames
        # A run that was stopped at a test's frame may not have made the test.
        self._test_is_due = engine.time == self._test_time(engine.frames)
        self._work = WORK_PER_CALL // 10
        self._speedometer = Speedometer()
        self._elapsed = commit.elapsed
        self._checkpointed = clock.monotonic() - max(0.0, clock.time() - commit.written)
        self._next_checkpoint = clock.monotonic() + self.config.run.checkpoint_interval
        # Not from a snapshot, for which a restored engine would first catch up, uninterruptibly.
        self._count(StoreReader(writer.path).read_frames(_COUNTS, -1, None))
        self._usable = True
        self._closed = False

    @classmethod
    def create(
        cls,
        path: PathLike,
        config: Config,
        *,
        precision: float | None = None,
        overwrite: bool = False,
    ) -> Self:
        """Start a run, drawing a seed if the settings have none.

        With `precision`, a relative error, it ends once it has converged. `run.time` then ends it
        only if that setting was given explicitly.
        """
        time = config.run.time if "run.time" in config.given else None
        config, goal = aim(config.seeded(), time, precision)
        engine = Engine(config)
        first = engine.run(0.0, WORK_PER_CALL)
        writer = StoreWriter.create(path, config, goal, first, engine.checkpoint(), overwrite)
        with _closing_on_error(writer):
            run = cls(writer, engine, {})
            run._feed.add(first)
            run._feed_is_behind = False
            run._cached_frames = run._feed.frames
        return run

    @classmethod
    def resume(
        cls, path: PathLike, *, time: float | None = None, precision: float | None = None
    ) -> Self:
        """Go on to the stored goal, or to a new one as in `extend`."""
        writer = StoreWriter.open(path)
        with _closing_on_error(writer):
            aim(writer.committed.config, time, precision)  # refuses bad input before any change
            engine, checkpoint = restore(writer)
            run = cls(writer, engine, checkpoint.cache)
            if time is not None or precision is not None:
                run.extend(time=time, precision=precision)
        return run

    @property
    def path(self) -> Path:
        """Where the store is, also after it was moved."""
        return self._writer.path

    @property
    def time(self) -> float:
        return self._engine.time

    @property
    def analysis(self) -> LiveAnalysis:
        """The live analysis of the whole run so far.

        If it has to be rebuilt from the store, `steps` does that first and can be interrupted;
        until then it covers only the run's start, and `analysis_is_complete` is false.
        """
        return self._feed.analysis

    @property
    def analysis_is_complete(self) -> bool:
        return not self._feed_is_behind

    def snapshot(self) -> Arrays:
        """The present shape and linkers, as a table of one frame."""
        return self._engine.snapshot()

    def extend(self, *, time: float | None = None, precision: float | None = None) -> None:
        """Replace the whole goal, and call `steps` again if it has ended.

        A time that has passed ends the run where it is.
        """
        config, goal = aim(self.config, time, precision)
        if goal.time is not None and goal.time <= self.time:
            if self.finished:
                return
            config, goal = aim(self.config, self.time, precision)
        if goal == self.goal:
            return
        self.config, self.goal = config, goal
        self._feed.analysis.config = config
        self._test_is_due |= self.finished  # a run that is precise enough gets no more frames
        self.finished = self.converged = False
        self.checkpoint()

    def steps(self) -> Iterator[Progress]:
        """Run to the goal, yielding at once, about every 0.1 s, and at the end."""
        yield self.progress()
        if self._feed_is_behind:
            yield from self._rebuild_analysis()
        left = clock.monotonic()
        while not self.finished:
            start, time_at_start = clock.monotonic(), self.time
            with self._changing():
                self._step(start + STEP_SECONDS * 0.7)  # a call that nearly fills it is enough
            if clock.monotonic() >= self._next_checkpoint and not self.finished:
                self.checkpoint()
            now = clock.monotonic()
            wall = now - (left if start - left < _PAUSE_SECONDS else start)
            self._elapsed += wall
            self._speedometer.add(self.time - time_at_start, wall)
            left = now
            if self.finished:
                self.checkpoint()
            yield self.progress()

    def progress(self) -> Progress:
        now, speed = clock.monotonic(), self._speedometer.speed
        time_left = None
        if self.finished:
            time_left = 0.0
        elif speed and self.goal.time is not None:
            time_left = (self.goal.time - self.time) / speed
        bound, taut = self._counts
        return Progress(
            time=self.time,
            goal=self.goal,
            frames=self._engine.frames,
            speed=speed,
            time_left=time_left,
            elapsed=self._elapsed,
            checkpoint_time=self._writer.committed.time,
            checkpoint_age=now - self._checkpointed,
            bound=bound,
            taut=taut,
            rebuilding=self._rebuilt,
            finished=self.finished,
            converged=self.converged,
        )

    def checkpoint(self) -> None:
        """Commit everything so far. If nothing has changed, nothing is written."""
        last = self._writer.committed
        changed = (self.time, self.goal, self.finished) != (last.time, last.goal, last.finished)
        rebuilt_more = self._feed.frames > self._cached_frames and not self.finished
        if changed or rebuilt_more:
            with self._changing():
                self._writer.commit(
                    self._engine.checkpoint(),
                    self._feed.cache(),
                    time=self.time,
                    config=self.config,
                    goal=self.goal,
                    finished=self.finished,
                    converged=self.converged,
                    elapsed=self._elapsed,
                )
            self._cached_frames = self._feed.frames
            self._checkpointed = clock.monotonic()
        self._next_checkpoint = clock.monotonic() + self.config.run.checkpoint_interval

    def close(self) -> None:
        """Write a checkpoint, unless an error has left the run unfit for one, and unlock."""
        if self._closed:
            return
        try:
            if self._usable:
                self.checkpoint()
        finally:
            self._closed = True
            self._writer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self.close()
        except StoreError:
            if kind is None:  # else the first error is the one to report
                raise

    def _step(self, deadline: float) -> None:
        """Advance until the deadline or the goal. At a test's frame, stop exactly and test."""
        end, precision = end_time(self.config, self.goal), self.goal.precision
        for calls in itertools.count():
            if precision and self._test_is_due and self._feed.analysis.converged(precision):
                self.finished = self.converged = True
                return
            self._test_is_due = False
            if self.time >= end:
                self.finished = True
                return
            if calls and clock.monotonic() >= deadline:
                return
            test = self._test_time(self._engine.frames + 1) if precision else end
            self._record(self._call_engine(min(end, test)))
            self._test_is_due = self.time >= test

    def _call_engine(self, until: float) -> Batch:
        """One call, sized to last a step: the GIL is seldom retaken, and no signal waits long."""
        start = clock.monotonic()
        batch = self._engine.run(until, self._work)
        fitting = self._work * STEP_SECONDS / max(clock.monotonic() - start, STEP_SECONDS / 2)
        self._work = int(min(max(fitting, WORK_PER_CALL / 100), 2 * WORK_PER_CALL))
        return batch

    def _record(self, batch: Batch) -> None:
        self._writer.append(batch)
        self._feed.add(batch)
        if len(batch.frames["time"]):
            self._count(batch.frames)
        elif self.time > self._counted_at and clock.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._count(self.snapshot())

    def _count(self, frames: Arrays) -> None:
        self._counts = tuple(int(frames[name][-1]) for name in _COUNTS)
        self._counted, self._counted_at = clock.monotonic(), self.time

    def _test_time(self, frames: int) -> float:
        return (next_test(self.config, frames) - 1) * self.config.run.frame_interval

    def _rebuild_analysis(self) -> Iterator[Progress]:
        fractions = self._feed.reread(StoreReader(self.path))
        shown = clock.monotonic()
        while self._feed_is_behind:
            with self._changing():
                self._rebuilt = next(fractions, None)
            self._feed_is_behind = self._rebuilt is not None
            if clock.monotonic() >= shown + STEP_SECONDS or not self._feed_is_behind:
                yield self.progress()
                shown = clock.monotonic()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Engine, store and analysis are in step only between changes that have succeeded."""
        if self._closed or not self._usable:
            raise StoreError(f"The run is closed, or has had an error. Resume {self.path} anew.")
        self._usable = False
        yield
        self._usable = True


@contextmanager
def _closing_on_error(writer: StoreWriter) -> Iterator[None]:
    try:
        yield
    except BaseException:
        writer.close()
        raise
