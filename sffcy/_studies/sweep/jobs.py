"""What a sweep has left to do, and what has become of each point."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from sffcy._analysis.results import Ranges
from sffcy._analysis.runs.results import RunResults
from sffcy._base.errors import SffcyError
from sffcy._run.progress import Outlook
from sffcy._settings.goal import Goal, has_converged
from sffcy._store.commit import Commit
from sffcy._store.opening import read_commit
from sffcy._studies.sweep.analysis_cache import cached_results
from sffcy._studies.sweep.folder import SweepFolder
from sffcy._studies.sweep.point import Point
from sffcy._studies.sweep.tasks import Failure
from sffcy._studies.sweep.workers import Worker


@dataclass
class Outcome:
    """What became of one point."""

    point: Point
    results: RunResults | None = None  # of the replicas that finished, pooled
    compared: RunResults | None = None  # the same over the ranges that the points share
    finished: list[Path] = field(default_factory=list)
    failures: dict[Path, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @property
    def shown(self) -> RunResults | None:
        return self.compared or self.results

    @property
    def warnings(self) -> list[str]:
        found = [*self.notices, *(self.shown.warnings if self.shown else ())]
        if self.results and self.compared and self.results.converged > self.compared.converged:
            found.append(
                "It has converged over its own ranges, but is less precise over the common ones. "
                "Raise run.time, or lower sweep.until_converged."
            )
        return found


RangeChooser = Callable[[Sequence[Outcome]], Ranges]


@dataclass(eq=False)
class Job:
    """A run, or with no replica the analysis of a point."""

    outcome: Outcome
    replica: int | None
    path: Path
    ranges: Ranges | None = None  # of an analysis: the common ones, or None for the point's own
    reached: float = 0.0  # simulated seconds
    outlook: Outlook = field(default_factory=Outlook)  # at the end of its last segment
    is_over: bool = False  # finished, or given up
    retry_at: float = 0.0  # if another process is writing the store
    # Since it last got on: the workers on which it failed, with why, and those that died on it.
    failures: dict[Worker, str] = field(default_factory=dict)
    deaths: int = 0
    time_at_death: float = 0.0  # simulated


class Agenda:
    """It starts from what the folder holds. `waiting` has the next job first."""

    def __init__(
        self,
        points: Sequence[Point],
        folder: SweepFolder,
        choose_ranges: RangeChooser | None = None,
    ) -> None:
        self.choose_ranges = choose_ranges
        self._asked: dict[str, Ranges] = {}  # by point: those of its `compared` results
        self.outcomes = [Outcome(point) for point in points]
        self.runs = [
            Job(outcome, replica, folder.store(outcome.point, replica))
            for outcome in self.outcomes
            for replica in range(1, outcome.point.replicas + 1)
        ]
        self.waiting: deque[Job] = deque()
        self._sweep_seed = folder.seed
        self._found_finished: dict[Path, Commit] = {}
        # The longest first, so that no core is left alone with one at the end.
        for job in sorted(self.runs, key=lambda job: -job.outcome.point.cost):
            if self._is_finished(job):
                self.end_run(job)
            else:
                self.waiting.append(job)

    def seed(self, job: Job) -> int:
        return job.outcome.point.seed(self._sweep_seed, job.replica or 0)

    def end_run(self, job: Job) -> None:
        job.is_over = True
        job.outcome.finished.append(job.path)
        self._pool_if_complete(job.outcome)

    def give_up(self, job: Job, failure: Failure) -> None:
        """If one store has spoilt an analysis, the others are pooled without it."""
        outcome, path = job.outcome, job.path
        job.is_over = True
        if failure.store:
            outcome.finished.remove(path := path / failure.store.name)
        outcome.failures[path] = failure.message
        if not job.replica:
            outcome.results = outcome.compared = None
            self._asked.pop(outcome.point.name, None)
        if job.replica or failure.store:
            self._pool_if_complete(outcome)

    def compare(self) -> None:
        """For when all else is done: have each point fitted over the ranges that all share."""
        if not self.choose_ranges or (ranges := self.choose_ranges(self.outcomes)) == Ranges():
            for outcome in self.outcomes:
                outcome.compared = None
            return
        for outcome in self.outcomes:
            if outcome.results and self._asked.get(outcome.point.name) != ranges:
                self._asked[outcome.point.name] = ranges
                outcome.compared = self._cached_or_asked_for(outcome, ranges)

    def _pool_if_complete(self, outcome: Outcome) -> None:
        finished, point = outcome.finished, outcome.point
        if not finished or len(finished) + len(outcome.failures) < point.replicas:
            return
        # In the order of the replicas, whichever ended first: sums must not depend on that.
        finished.sort(key=lambda path: (len(path.name), path.name))
        outcome.results = self._cached_or_asked_for(outcome, None)

    def _cached_or_asked_for(self, outcome: Outcome, ranges: Ranges | None) -> RunResults | None:
        if all(path in self._found_finished for path in outcome.finished):
            commits = {path: self._found_finished[path] for path in outcome.finished}
            if results := cached_results(commits, outcome.point.choices, ranges):
                return results
        self.waiting.appendleft(Job(outcome, None, outcome.finished[0].parent, ranges))
        return None

    def _is_finished(self, job: Job) -> bool:
        """Also notes how far the run is. What is wrong with a store is left to its task."""
        point, commit = job.outcome.point, latest_commit(job)
        if not commit or commit.config.run.seed != self.seed(job):
            return False
        job.reached = commit.time
        has_its_time = point.time is not None and commit.time >= point.time
        has_its_goal = commit.goal == Goal(point.time, point.precision)
        has_its_goal &= commit.converged == has_converged(
            point.config, commit.converged, commit.time
        )
        if commit.finished and (has_its_time or has_its_goal):
            self._found_finished[job.path] = commit
        return job.path in self._found_finished


def latest_commit(job: Job) -> Commit | None:
    with suppress(SffcyError):
        return read_commit(job.path)[0]
    return None
