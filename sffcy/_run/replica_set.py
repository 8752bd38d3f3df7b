"""Independent replicas of one run, which advance side by side and end together.

All wait at each test of convergence, so the frame at which they end depends on no timing. A new
goal is written to the record first, and a resume brings the stores into line with it.
"""

import time as clock
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.runs.summary import summarize
from sffcy._base.arrays import Arrays
from sffcy._base.errors import InputError, StoreError
from sffcy._base.wording import option
from sffcy._frames.recording import Recording
from sffcy._run.crew import Crew
from sffcy._run.progress import Progress, Speedometer, joint_progress
from sffcy._run.replica import Remains, ReplicaRun
from sffcy._run.replica_folder import create_absent, create_folder, lock_folder
from sffcy._run.run import PAUSE_SECONDS, STEP_SECONDS, goal_warnings
from sffcy._run.steppable import Steppable
from sffcy._run.stopping import StopRequests
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal, checked_goal, first_goal, next_test
from sffcy._settings.limits import longest_time
from sffcy._settings.replicas import replica_config
from sffcy._store.layout import replica_name
from sffcy._store.lock import WriterLock
from sffcy._store.opening import PathLike, local_path
from sffcy._store.problems import busy
from sffcy._store.reader import StoreReader
from sffcy._store.replicas_record import ReplicasRecord
from sffcy._store.stored_run import read_replica_folder


class ReplicaSet(Steppable):
    """Driven like a `Run`. Its `time` is the replicas' mean, and its `snapshot` the first one's.

    All replicas wait at each test of convergence. None passes a test before the set has failed
    it, so after any kill the set ends at the same frame.
    """

    def __init__(
        self, record: ReplicasRecord, folder: Path | None, lock: WriterLock | None
    ) -> None:
        self._record, self._lock = record, lock
        self._crew = Crew(
            [
                folder / replica_name(number) if folder else replica_config(record.config, number)
                for number in record.numbers
            ]
        )
        self._speedometer = Speedometer()
        self._elapsed = max(each.elapsed for each in self.replicas)
        self._tested_at = 0.0
        self._remains: list[Remains] | None = None  # once it is closed

    @classmethod
    def create(
        cls,
        path: PathLike | None,
        config: Config,
        replicas: int,
        *,
        precision: float | None = None,
        overwrite: bool = False,
    ) -> Self:
        """As `Run.create`. The path is that of a folder, which gets a store for each replica."""
        record = ReplicasRecord(config.seeded(), first_goal(config, precision), replicas)
        folder = None if path is None else local_path(path)
        with ExitStack() as undo:
            lock = None
            if folder:
                create_folder(folder, record, overwrite)
                lock = lock_folder(folder, undo, may_fail=False)
                if ReplicasRecord.read(folder) != record:
                    raise busy(folder)  # another run came and went while it had no lock
            undo.push(run := cls(record, folder, lock))
            run._follow(record)
            undo.pop_all()
        return run

    @classmethod
    def resume(
        cls,
        path: PathLike,
        *,
        time: float | None = None,
        precision: float | None = None,
        replicas: int | None = None,
    ) -> Self:
        """As `Run.resume`. Replicas that are added first catch up with the others."""
        folder = local_path(path)
        with ExitStack() as undo:
            record, stores = read_replica_folder(folder)
            lock = lock_folder(folder, undo, may_fail=record.is_met_by([s.commit for s in stores]))
            record, stores = read_replica_folder(folder)
            if replicas is not None and replicas < record.replicas:
                raise InputError(
                    f"{folder} has {record.replicas} replicas, and {option('replicas')} can only "
                    "add to them. To analyse fewer, name their stores."
                )
            was_finished = record.is_met_by([store.commit for store in stores])
            times = [store.time for store in stores]
            wanted = _redirected(record, times, was_finished, time, precision)
            if replicas and replicas > record.replicas:
                extra_test = max(times) if was_finished else record.extra_test
                wanted = replace(wanted, replicas=replicas, extra_test=extra_test)
            create_absent(folder, wanted, wanted.numbers[record.replicas :])
            undo.push(run := cls(wanted, folder, lock))
            if wanted != record:  # only now that all are known to open
                wanted.write(folder)
            run._follow(wanted)
            if precision and run.converged:
                run._reconsider()
            undo.pop_all()
        return run

    @property
    def config(self) -> Config:
        return self._record.config

    @property
    def goal(self) -> Goal:
        return self._record.goal

    @property
    def replicas(self) -> list[Progress]:
        return [report.progress for report in self._crew.reports]

    @property
    def finished(self) -> bool:
        return self._record.is_met_by(self.replicas)

    @property
    def converged(self) -> bool:
        """Why it ended. Whether that verdict stands is in `progress`."""
        return self.finished and self.replicas[0].converged

    @property
    def time(self) -> float:
        return self.progress().time

    @property
    def path(self) -> Path:
        """Where the folder is, also after it was moved."""
        assert self.location
        return self.location

    @property
    def location(self) -> Path | None:
        store = self._crew.reports[0].path
        return store.parent if store else None

    def results(self) -> RunResults | None:
        """The pooled ones, if every replica's analysis is complete."""
        if self._remains is None:
            parts = self._crew.ask_all(ReplicaRun.trajectory, self._record.replicas)
        else:
            parts = [each.trajectory for each in self._remains]
        if len(complete := [part for part in parts if part]) < self._record.replicas:
            return None
        return summarize(complete, Choices(relative_error=self.goal.precision))

    def recordings(self) -> list[Recording]:
        """The frames that are committed; without a folder, some of them, once it is closed."""
        if self.location:
            return [StoreReader(self.path / replica_name(each)) for each in self._record.numbers]
        return [each.recording for each in self._remains or () if each.recording]

    def opening_warnings(self) -> list[str]:
        return self._crew.opening_warnings

    def goal_warnings(self) -> list[str]:
        to_go = sum(max((self.goal.time or 0) - each.time, 0) for each in self.replicas)
        return goal_warnings(self.config, self.goal, self.location, to_go)

    def snapshot(self) -> Arrays:
        return (
            self._remains[0].frame if self._remains else self._open.ask_first(ReplicaRun.snapshot)
        )

    def extend(self, *, time: float | None = None, precision: float | None = None) -> None:
        """As `Run.extend`."""
        self._open.halt()
        times = [each.time for each in self.replicas]
        record = _redirected(self._record, times, self.finished, time, precision)
        if record != self._record:
            if self.location:
                record.write(self.location)
            self._follow(record)
        elif precision and self.converged:
            self._reconsider()

    def steps(self) -> Iterator[Progress]:
        """Run to the goal, yielding at once, about every 0.1 s, and at the end."""
        yield (last := self.progress())
        left, hold = clock.monotonic(), self._next_hold()
        while not self.finished or last.rebuilding is not None:
            start = clock.monotonic()
            has_arrived = self._open.advance(hold, self._elapsed, STEP_SECONDS)
            now = clock.monotonic()
            wall, left = now - (left if start - left < PAUSE_SECONDS else start), now
            if last.rebuilding is None:
                self._elapsed += wall
                self._speedometer.add(self.time - last.time, wall)
            if has_arrived and not self.finished:
                self._decide(hold)
                hold, spent = self._next_hold(), clock.monotonic() - now
                self._elapsed, left = self._elapsed + spent, now + spent
                self._speedometer.add(0, spent)
            yield (last := self.progress())

    def steps_until(self, stop: StopRequests) -> Iterator[Progress]:
        for progress in super().steps_until(stop):
            stop.allow_for(self._crew.checkpoint_seconds)
            yield progress

    def progress(self) -> Progress:
        joint = joint_progress(self.replicas, self.config, self.goal, self.finished)
        return replace(joint, speed=self._speedometer.speed, elapsed=self._elapsed)

    def checkpoint(self) -> None:
        """Commit every replica. None goes on before the next step."""
        self._open.halt()
        self._open.ask_all(ReplicaRun.checkpoint)

    def close(self) -> None:
        """Write the checkpoints, end the workers, and unlock."""
        if self._remains is not None:
            return
        self._remains = []
        try:
            self._remains = self._crew.close()
        finally:
            if self._lock:
                self._lock.release()

    @property
    def _open(self) -> Crew:
        if self._remains is not None:
            raise StoreError("The run is closed. Resume it anew.")
        return self._crew

    @property
    def _end(self) -> float:
        return self.goal.time or longest_time(self.config)

    def _follow(self, record: ReplicasRecord) -> None:
        self._record, self._tested_at = record, 0.0
        if not self.finished:
            self._crew.ask_all(ReplicaRun.adopt, record.goal)

    def _reconsider(self) -> None:
        """Go on if it has converged only by the verdict of an earlier release."""
        if not ((results := self.results()) and results.converged):
            self._crew.ask_all(ReplicaRun.adopt, self.goal)

    def _next_hold(self) -> float:
        """The first test that no replica has passed, or else the end."""
        if self.finished:
            return 0.0
        if not self.goal.precision:
            return self._end
        ahead = max(self.replicas, key=lambda each: each.time)
        counts = (next_test(self.config, ahead.frames + n, self._record.replicas) for n in (0, 1))
        tests = [(count - 1) * self.config.run.frame_interval for count in counts]
        tests.append(self._record.extra_test)
        return min(self._end, *(t for t in tests if t >= ahead.time and t > self._tested_at))

    def _decide(self, reached: float) -> None:
        # The first condition of the verdict needs no pooling, which all cores would wait for.
        is_worth_a_test = self.goal.precision and all(self._crew.ask_all(ReplicaRun.has_settled))
        results = self.results() if is_worth_a_test else None
        converged, self._tested_at = bool(results and results.converged), reached
        if converged or reached >= self._end:
            self._crew.ask_all(ReplicaRun.conclude, converged, self._elapsed)


def _redirected(
    record: ReplicasRecord,
    times: list[float],
    finished: bool,
    time: float | None,
    precision: float | None,
) -> ReplicasRecord:
    """With the goal that was given, if any. A time that all have passed ends the run there."""
    if time is None and precision is None:
        return record
    config, goal = checked_goal(record.config, time, precision)
    if goal.time is not None and goal.time <= min(times):
        if finished:
            return record
        config, goal = checked_goal(record.config, min(times), precision)
    if goal == record.goal:
        return record
    return ReplicasRecord(
        config, goal, record.replicas, max(times) if finished else record.extra_test
    )
