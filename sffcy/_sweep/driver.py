"""Handing segments of runs to Dask until every point has its results.

All that must last is in the stores. The driver only decides what comes next.
"""

import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sffcy._analysis.runs.results import RunResults
from sffcy._errors import SffcyError
from sffcy._settings.goal import Goal
from sffcy._store.opening import read_commit
from sffcy._sweep import tasks
from sffcy._sweep.folder import SweepFolder
from sffcy._sweep.point import Point
from sffcy._throttle import Throttle

if TYPE_CHECKING:
    from distributed import Client, Future

SHORTEST_SEGMENT = 3.0  # wall-clock seconds
LONGEST_SEGMENT = 60.0
MOST_TASKS_PER_SECOND = 10  # segments are longer on a cluster that would pass this
_SEGMENT_SHARE = 0.1  # of the time so far: progress shows early, and costs little later
_TICK = 0.1
_COUNT_SECONDS = 2.0  # between two counts of the workers
_BUSY_SECONDS = 1.0
_PATIENCE = 5.0  # for a result that is ready, and for the last checkpoints


@dataclass(frozen=True)
class Status:
    fraction: float
    time_left: float | None  # wall-clock seconds, roughly
    finished: int  # runs
    failed: int
    runs: int
    workers: int  # threads, strictly
    busy: tuple[Path, ...]  # stores that another process is writing


@dataclass
class Outcome:
    """What became of one point."""

    point: Point
    results: RunResults | None = None  # of the replicas that finished, pooled
    finished: list[Path] = field(default_factory=list)
    failures: dict[Path, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [*self.notices, *(self.results.warnings if self.results else ())]


@dataclass(eq=False)
class _Job:
    """A run, or with no replica the analysis of a point."""

    outcome: Outcome
    replica: int | None
    path: Path
    fraction: float = 0.0
    has_killed: bool = False
    retry_at: float = 0.0


class Driver:
    """Make it, call `steps`, and read `outcomes`, which has one for each point."""

    def __init__(self, points: Sequence[Point], folder: SweepFolder) -> None:
        self.outcomes = [Outcome(point) for point in points]
        self._folder = folder
        self._ticket = tasks.Ticket(uuid.uuid4().hex, folder.path.absolute())
        self._runs = [
            _Job(outcome, replica, folder.store(outcome.point, replica))
            for outcome in self.outcomes
            for replica in range(1, outcome.point.replicas + 1)
        ]
        self._waiting: deque[_Job] = deque()
        self._postponed: list[_Job] = []
        self._running: dict[Future[Any], _Job] = {}
        self._ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._workers = 0
        # The longest first, so that no core is left alone with one at the end.
        for job in sorted(self._runs, key=lambda job: -job.outcome.point.cost):
            if self._is_finished(job):
                self._end_run(job)
            else:
                self._waiting.append(job)
        self._started = time.monotonic()
        self._fraction_at_start = self._fraction()

    @property
    def done(self) -> bool:
        return not (self._waiting or self._postponed or self._running)

    def status(self) -> Status:
        fraction = self._fraction()
        gained = fraction - self._fraction_at_start
        elapsed = time.monotonic() - self._started
        return Status(
            fraction=fraction,
            time_left=elapsed * (1 - fraction) / gained if gained > 0 else None,
            finished=sum(len(outcome.finished) for outcome in self.outcomes),
            failed=sum(len(outcome.failures) for outcome in self.outcomes),
            runs=len(self._runs),
            workers=self._workers,
            busy=tuple(job.path for job in self._runs if job.retry_at),
        )

    def steps(self, client: "Client") -> Generator[None]:
        """Work until `done`, yielding at least every 0.1 s. Closing it checkpoints every run."""
        self._started, counting = time.monotonic(), Throttle(_COUNT_SECONDS)
        try:
            while not self.done:
                if client.status != "running":
                    raise _scheduler_lost()
                if counting.is_due:
                    self._workers = sum(client.nthreads().values())
                    counting.charge()
                self._submit(client)
                yield
                with suppress(queue.Empty):
                    self._collect(self._ended.get(timeout=_TICK))
        except (OSError, CancelledError):
            raise _scheduler_lost() from None
        finally:
            self._stop(client)

    def _is_finished(self, job: _Job) -> bool:
        """Also notes how far the run is. What is wrong with a store is left to its task."""
        point = job.outcome.point
        try:
            commit, _ = read_commit(job.path)
        except SffcyError:
            return False
        if commit.config.run.seed != self._seed(job):
            return False
        job.fraction = min(commit.time / point.time, 1.0) if point.time else 0.0
        return commit.finished and (
            job.fraction == 1 or commit.goal == Goal(point.time, point.precision)
        )

    def _seed(self, job: _Job) -> int:
        return job.outcome.point.seed(self._folder.seed, job.replica or 0)

    def _fraction(self) -> float:
        done = sum(job.fraction * job.outcome.point.cost for job in self._runs)
        return done / sum(job.outcome.point.cost for job in self._runs)

    def _submit(self, client: "Client") -> None:
        """One task to a thread, so that none waits behind another while a thread is idle."""
        now = time.monotonic()
        self._waiting.extendleft(job for job in self._postponed if job.retry_at <= now)
        self._postponed = [job for job in self._postponed if job.retry_at > now]
        while self._waiting and len(self._running) < max(self._workers, 1):
            job = self._waiting.popleft()
            point = job.outcome.point
            call: tuple[Any, ...]
            if job.replica is None:
                paths = [path.absolute() for path in job.outcome.finished]
                call = (tasks.pool, self._ticket, paths, point.precision)
            else:
                path = job.path.absolute()
                seconds = segment_seconds(point, now - self._started, self._workers)
                call = (tasks.advance, self._ticket, path, point, self._seed(job), seconds)
            future = client.submit(*call, pure=False)
            self._running[future] = job
            future.add_done_callback(self._ended.put)

    def _collect(self, future: "Future[Any]") -> None:
        job = self._running.pop(future)
        answer = _answer(future, job)
        job.retry_at = 0.0
        if isinstance(answer, RunResults):
            job.outcome.results = answer
        elif isinstance(answer, tasks.Failure):
            self._end_run(job, answer.message)
        elif isinstance(answer, tasks.Later):
            job.retry_at = time.monotonic() + _BUSY_SECONDS if answer.busy else 0.0
            self._postponed.append(job)
        else:
            job.fraction, job.has_killed = answer.fraction, False
            job.outcome.notices += answer.notices
            if answer.finished:
                self._end_run(job)
            elif len(self._waiting) < self._workers:  # the last runs take turns, and end together
                self._waiting.append(job)
            else:
                self._waiting.appendleft(job)

    def _end_run(self, job: _Job, failure: str | None = None) -> None:
        outcome = job.outcome
        job.fraction = 1.0
        if failure:
            outcome.failures[job.path] = failure
        else:
            outcome.finished.append(job.path)
        ended = len(outcome.finished) + len(outcome.failures)
        if job.replica and outcome.finished and ended == outcome.point.replicas:
            # In the order of the replicas, whichever ended first: sums must not depend on that.
            outcome.finished.sort(key=lambda path: (len(path.name), path.name))
            self._waiting.appendleft(_Job(outcome, None, job.path.parent))

    def _stop(self, client: "Client") -> None:
        self._waiting.extend(self._running.values())
        if not self._running or client.status != "running":
            return

        def ask() -> None:
            with suppress(Exception):  # each segment ends by itself in any case
                client.run(tasks.stop, self._ticket.token, on_error="ignore")

        # In a thread, because it waits for the slowest worker, which may be gone.
        threading.Thread(target=ask, daemon=True).start()
        deadline = time.monotonic() + _PATIENCE * bool(self._workers)
        with suppress(queue.Empty):
            while self._running:
                del self._running[self._ended.get(timeout=max(deadline - time.monotonic(), 0))]
        for future in self._running:
            future.release()


def segment_seconds(point: Point, elapsed: float, workers: int) -> float:
    """Each segment ends in a commit, so a user who asks for few of those gets long ones."""
    config = point.config
    return max(
        min(max(_SEGMENT_SHARE * elapsed, SHORTEST_SEGMENT), LONGEST_SEGMENT),
        workers / MOST_TASKS_PER_SECOND,
        config.run.checkpoint_interval if "run.checkpoint_interval" in config.given else 0,
    )


def _answer(future: "Future[Any]", job: _Job) -> Any:
    from distributed import KilledWorker

    try:
        return future.result(timeout=_PATIENCE)
    except TimeoutError:  # its worker died with the result
        return tasks.Later()
    except KilledWorker:
        # Dask gives up after a few deaths, which a batch queue can cause with no fault of the run.
        if job.has_killed:
            return tasks.Failure("Every worker that took it died. Was there enough memory?")
        job.has_killed = True
        return tasks.Later()
    except Exception as error:
        if future.status != "error":
            raise
        return tasks.Failure(
            f"{type(error).__name__}: {error}. The scheduler and the workers need the same sffcy "
            "as the sweep."
        )


def _scheduler_lost() -> SffcyError:
    return SffcyError(
        "The connection to the Dask scheduler was lost. No committed work is: run the sweep again."
    )
