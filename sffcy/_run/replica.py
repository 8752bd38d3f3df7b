"""One replica of a set, in its worker: a run that leaves it to the set when to end."""

import time as clock
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from sffcy._analysis.runs.trajectory import Trajectory
from sffcy._base.arrays import Arrays
from sffcy._frames.recording import Recording
from sffcy._run.progress import Progress
from sffcy._run.run import Run
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal, checked_goal
from sffcy._store.replicas_record import own_goal

_Value = TypeVar("_Value")


class Report(NamedTuple):
    """Comes with every answer."""

    progress: Progress
    path: Path | None
    slowest_checkpoint: float


class Remains(NamedTuple):
    """What may still be asked of a replica when its process has ended."""

    trajectory: Trajectory | None
    frame: Arrays
    recording: Recording | None  # of a run without a store


class ReplicaRun(Run):
    _hold = 0.0
    _stepping: Iterator[Progress] | None = None

    def step_towards(self, hold: float, elapsed: float) -> None:
        """One of the run's steps, to `hold` at most. It takes its `elapsed` from the set."""
        if self._stepping is None:
            self._stepping = self.steps()
            next(self._stepping)
        self._hold, self._elapsed = hold, elapsed
        next(self._stepping, None)

    def adopt(self, goal: Goal) -> None:
        """Be unfinished, on the way to the set's goal."""
        goal = own_goal(goal, self.time)
        self.config, self.goal = checked_goal(self.config, goal.time, goal.precision)
        self.analysis.config, self._stepping = self.config, None
        self.finished = self.converged = False
        self.checkpoint()

    def conclude(self, converged: bool, elapsed: float) -> None:
        self.finished, self.converged, self._elapsed = True, converged, elapsed
        self.checkpoint()

    def trajectory(self, replicas: int) -> Trajectory | None:
        """Its part in the results of so many replicas, if its analysis is complete."""
        if self._rebuilt is not None or not self._usable:
            return None
        path = str(self.path) if self._writer.path else None
        return self.analysis.trajectory(path, self.time).coarsened(replicas)

    def has_settled(self) -> bool:
        """Whether its burn-in is over."""
        return not self.analysis.trajectory().burn_in.time_to_go(self.time)

    def leave(self, replicas: int) -> Remains:
        self.close()
        recording = None if self._writer.path else self.recording()
        return Remains(self.trajectory(replicas), self.snapshot(), recording)

    def report(self) -> Report:
        progress = replace(self.progress(), converged=self.converged)  # the set judges that
        return Report(progress, self._writer.path, self.slowest_checkpoint)

    def _step(self, deadline: float) -> None:
        while self.time < self._hold:
            self._record(self._call_engine(self._hold))
            if clock.monotonic() >= deadline:
                return


_hosted: dict[int, ReplicaRun] = {}  # by this worker


def host(index: int, source: Path | Config) -> tuple[list[str], Report]:
    """Resume a store, or start a run without one. Gives its opening warnings."""
    run = ReplicaRun.resume(source) if isinstance(source, Path) else ReplicaRun.create(None, source)
    _hosted[index] = run
    return run.opening_warnings(), run.report()


def call(index: int, method: Callable[..., _Value], *arguments: object) -> tuple[_Value, Report]:
    return method(_hosted[index], *arguments), _hosted[index].report()
