"""A run: an engine, its store and its live analysis, advanced in short steps."""

import itertools
import time as clock
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.results import RunResults
from sffcy._base.arrays import Arrays
from sffcy._base.errors import SimulationError, StoreError
from sffcy._base.system import keep_freed_memory
from sffcy._base.throttle import Throttle
from sffcy._engine.engine import WORK_PER_CALL, Engine
from sffcy._frames.recording import Recording
from sffcy._frames.schema import Batch
from sffcy._run.buffered_analysis import BufferedAnalysis
from sffcy._run.memory import MemoryWriter
from sffcy._run.progress import Progress, Speedometer
from sffcy._run.recovery.repeatability import change_of_engine
from sffcy._run.recovery.restore import restore
from sffcy._run.steppable import Steppable
from sffcy._settings.config import Config
from sffcy._settings.goal import (
    Goal,
    checked_goal,
    first_goal,
    goal_cautions,
    has_converged,
    next_test,
)
from sffcy._settings.limits import longest_time
from sffcy._store.destinations import disk_warnings, frame_bytes
from sffcy._store.opening import PathLike
from sffcy._store.writer import StoreWriter

STEP_SECONDS = 0.1
PAUSE_SECONDS = 1.0  # a caller that stays away longer has paused, which is not running time


class Run(Steppable):
    """Made by `create` or `resume`. It holds the store's lock until it is closed.

        with Run.resume("run.zarr") as run:
            for progress in run.steps():
                if enough:
                    break

    Leaving writes a checkpoint. Any method may be called between two steps, by one thread at a
    time. A run installs no signal handlers: see `stopping.StopRequests`.
    """

    def __init__(self, writer: StoreWriter | MemoryWriter, engine: Engine, cache: Arrays) -> None:
        commit = writer.committed
        self.config, self.goal = commit.config, commit.goal
        # Why it ended. Whether that verdict stands is in `progress`.
        self.finished, self.converged = commit.finished, commit.converged
        self.notices = writer.notices  # of damage that was overcome
        self._changes_engine = writer.pending_milestone is not None
        self.slowest_checkpoint = 0.0  # wall-clock seconds
        self._writer, self._engine = writer, engine
        analysis = LiveAnalysis.restored(self.config, writer.schema, cache)
        self._buffered = BufferedAnalysis(analysis)
        # While the analysis lacks rows of the store: the fraction that it has.
        self._rebuilt: float | None = None
        if (analysis.frames, analysis.avalanches) != (commit.frames, commit.avalanches):
            known = analysis.frames + analysis.avalanches
            self._rebuilt = known / (commit.frames + commit.avalanches)
        self._cache_is_behind = False
        # A run that was stopped at a test's frame may not have made the test.
        self._test_is_due = engine.time in (self._test_time(engine.frames), self.goal.time)
        self._work = WORK_PER_CALL // 4
        self._speedometer = Speedometer()
        self._elapsed = commit.elapsed
        self._checkpointed = clock.monotonic() - max(0.0, clock.time() - commit.written)
        self._next_checkpoint = clock.monotonic() + self.config.run.checkpoint_interval
        self._usable = True
        self._closed = False

    @classmethod
    def create(
        cls,
        path: PathLike | None,
        config: Config,
        *,
        precision: float | None = None,
        overwrite: bool = False,
    ) -> Self:
        """Start a run, drawing a seed if the settings have none. With no path it has no store.

        With `precision`, a relative error, it ends once it has converged. `run.time` then ends it
        only if that setting was given explicitly.
        """
        config, goal = config.seeded(), first_goal(config, precision)
        engine = Engine(config)
        first = engine.run(0.0, WORK_PER_CALL)
        writer = (
            MemoryWriter(config, goal, first)
            if path is None
            else StoreWriter.create(path, config, goal, first, engine.checkpoint(), overwrite)
        )
        with _closing_on_error(writer):
            run = cls(writer, engine, {})
            run._buffered.add(first)
            run._rebuilt = None
        return run

    @classmethod
    def resume(
        cls, path: PathLike, *, time: float | None = None, precision: float | None = None
    ) -> Self:
        """Go on to the stored goal, or to a new one as in `extend`."""
        writer = StoreWriter.open(path)
        with _closing_on_error(writer):
            checked_goal(writer.committed.config, time, precision)  # before anything is changed
            engine, checkpoint = restore(writer)
            run = cls(writer, engine, checkpoint.cache)
            if time is not None or precision is not None:
                run.extend(time=time, precision=precision)
        return run

    @property
    def path(self) -> Path:
        """Where the store is, also after it was moved."""
        assert self._writer.path
        return self._writer.path

    @property
    def location(self) -> Path | None:
        """The same, or None for a run without a store."""
        return self._writer.path

    @property
    def time(self) -> float:
        return self._engine.time

    @property
    def analysis(self) -> LiveAnalysis:
        """The live analysis of the whole run so far.

        If it has to be rebuilt from the store, `steps` does that first and can be interrupted;
        until then it covers only the run's start, and there are no `results`.
        """
        return self._buffered.flushed()

    def results(self) -> RunResults | None:
        """Those of the live analysis, if it is complete."""
        if self._rebuilt is not None:
            return None
        path = str(self.path) if self._writer.path else None
        return self.analysis.results(self.goal.precision, path=path, time=self.time)

    def recording(self) -> Recording:
        """The frames that are committed; without a store, some of them."""
        return self._writer.recording()

    def recordings(self) -> list[Recording]:
        return [self.recording()]

    def opening_warnings(self) -> list[str]:
        """The notices, and what else the user should know of the store that was resumed."""
        if self._changes_engine and not self.finished:
            return [*self.notices, change_of_engine(self.path, self.time)]
        return list(self.notices)

    def goal_warnings(self) -> list[str]:
        to_go = (self.goal.time or 0) - self.time
        return goal_warnings(self.config, self.goal, self.location, to_go)

    def snapshot(self) -> Arrays:
        """The present shape and linkers, as a table of one frame."""
        return self._engine.snapshot()

    def extend(self, *, time: float | None = None, precision: float | None = None) -> None:
        """Replace the whole goal, and call `steps` again if it has ended.

        A time that has passed ends the run where it is.
        """
        config, goal = checked_goal(self.config, time, precision)
        if goal.time is not None and goal.time <= self.time:
            if self.finished:
                return
            config, goal = checked_goal(self.config, self.time, precision)
        if goal == self.goal and not self._has_converged_in_name_only():
            return
        self.config, self.goal = config, goal
        self.analysis.config = config
        # A run that is precise enough gets no more frames.
        self._test_is_due |= self.finished or goal.time == self.time
        self.finished = self.converged = False
        self.checkpoint()

    def steps(self) -> Iterator[Progress]:
        """Run to the goal, yielding at once, about every 0.1 s, and at the end."""
        yield self.progress()
        keep_freed_memory()
        if self._rebuilt is not None:
            yield from self._rebuild_analysis()
        left = clock.monotonic()
        while not self.finished:
            self._check_engine()
            start, time_at_start = clock.monotonic(), self.time
            with self._changing():
                self._step(start + STEP_SECONDS * 0.7)  # a call that nearly fills it is enough
            if clock.monotonic() >= self._next_checkpoint and not self.finished:
                self.checkpoint()
            now = clock.monotonic()
            wall = now - (left if start - left < PAUSE_SECONDS else start)
            self._elapsed += wall
            self._speedometer.add(self.time - time_at_start, wall)
            left = now
            if self.finished:
                self.checkpoint()
            yield self.progress()

    def progress(self) -> Progress:
        return Progress(
            time=self.time,
            goal=self.goal,
            frames=self._engine.frames,
            speed=self._speedometer.speed,
            elapsed=self._elapsed,
            checkpoint_time=self._writer.committed.time,
            checkpoint_age=clock.monotonic() - self._checkpointed,
            rebuilding=self._rebuilt,
            finished=self.finished,
            converged=has_converged(self.config, self.converged, self.time),
        )

    def checkpoint(self) -> None:
        """Commit everything so far. If nothing has changed, nothing is written."""
        last = self._writer.committed
        changed = (self.time, self.goal, self.finished) != (last.time, last.goal, last.finished)
        if changed or (self._cache_is_behind and not self.finished):
            began = clock.monotonic()
            with self._changing():
                self._writer.commit(
                    self._engine.checkpoint() if self.location else {},
                    self._buffered.cache() if self.location else {},
                    time=self.time,
                    config=self.config,
                    goal=self.goal,
                    finished=self.finished,
                    converged=self.converged,
                    elapsed=self._elapsed,
                )
            self._checkpointed, self._cache_is_behind = clock.monotonic(), False
            self.slowest_checkpoint = max(self.slowest_checkpoint, self._checkpointed - began)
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

    def _step(self, deadline: float) -> None:
        """Advance until the deadline or the goal. At a test's frame and at the end, test."""
        end, precision = self.goal.time or longest_time(self.config), self.goal.precision
        for calls in itertools.count():
            if precision and self._test_is_due and self.analysis.converged(precision):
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
            self._test_is_due = self.time >= min(end, test)

    def _check_engine(self) -> None:
        try:
            self._engine.check()
        except SimulationError as error:
            if not self.location:
                raise
            raise SimulationError(
                f"{error} That takes a new run. The frames so far are sound, and stay in "
                f"{self.location}."
            ) from None

    def _has_converged_in_name_only(self) -> bool:
        """As a replica has, or a run that an earlier release judged."""
        return self.converged and not ((results := self.results()) and results.converged)

    def _call_engine(self, until: float) -> Batch:
        """One call, sized to last a step: the GIL is seldom retaken, and no signal waits long."""
        start = clock.monotonic()
        batch = self._engine.run(until, self._work)
        fitting = self._work * STEP_SECONDS / max(clock.monotonic() - start, STEP_SECONDS / 2)
        self._work = int(min(max(fitting, WORK_PER_CALL / 100), 2 * WORK_PER_CALL))
        return batch

    def _record(self, batch: Batch) -> None:
        self._writer.append(batch)
        self._buffered.add(self._writer.schema.select(batch))

    def _test_time(self, frames: int) -> float:
        return (next_test(self.config, frames) - 1) * self.config.run.frame_interval

    def _rebuild_analysis(self) -> Iterator[Progress]:
        fractions, pace = self.analysis.catch_up(self.recording()), Throttle(STEP_SECONDS)
        pace.charge()
        while self._rebuilt is not None:
            with self._changing():
                self._rebuilt, self._cache_is_behind = next(fractions, None), True
            if pace.is_due or self._rebuilt is None:
                yield self.progress()
                pace.charge()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Engine, store and analysis are in step only between changes that have succeeded."""
        if self._closed or not self._usable:
            raise StoreError("The run is closed, or has had an error. Resume it anew.")
        self._usable = False
        yield
        self._usable = True


@contextmanager
def _closing_on_error(writer: StoreWriter | MemoryWriter) -> Iterator[None]:
    try:
        yield
    except BaseException:
        writer.close()
        raise


def goal_warnings(config: Config, goal: Goal, place: Path | None, to_go: float) -> list[str]:
    """Of a goal that does not suit the rates, or whose last `to_go` seconds do not fit the disk."""
    too_large = disk_warnings(place, frame_bytes(config, to_go)) if place else []
    unkept = ["A run without an output keeps no log, although run.events is true."]
    return [*goal_cautions(config, goal), *too_large, *unkept * (config.run.events and not place)]
