"""Handing segments of runs to Dask until every point has its results.

All that must last is in the stores. The driver only decides what comes next.
"""

import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sffcy._analysis.runs.results import RunResults
from sffcy._base.errors import SffcyError
from sffcy._base.wording import counted
from sffcy._run.progress import Outlook
from sffcy._run.stopping import StopRequests
from sffcy._studies.sweep import tasks
from sffcy._studies.sweep.folder import SweepFolder
from sffcy._studies.sweep.jobs import Agenda, Job, RangeChooser, latest_commit
from sffcy._studies.sweep.outlook import sweep_outlook, work_done
from sffcy._studies.sweep.point import Point
from sffcy._studies.sweep.workers import Worker, Workers

if TYPE_CHECKING:
    from distributed import Client, Future

SHORTEST_SEGMENT = 3.0  # wall-clock seconds
LONGEST_SEGMENT = 60.0
MOST_TASKS_PER_SECOND = 10  # segments are longer on a cluster that would pass this
_SEGMENT_SHARE = 0.1  # of the time so far: progress shows early, and costs little later
_TICK = 0.1
_BUSY_SECONDS = 1.0
_MOST_DEATHS = 8  # in a row; a batch queue can cause a few with no fault of the run
# Seconds past the walltime for a start that has gained nothing yet, and for its last commits.
_LONGEST_OVERRUN, _OVERRUN_FOR_COMMITS = 60.0, 5.0
_QUICK_COMMIT, _SLOWEST_COMMIT = 3.0, 600.0  # seconds until a wait is told of, and given up


@dataclass(frozen=True)
class Status:
    outlook: Outlook
    finished: int  # runs
    failed: int
    runs: int
    workers: int  # threads, strictly
    left_out: int  # workers
    busy: tuple[Path, ...]  # stores that another process is writing


class _Task(NamedTuple):
    job: Job
    worker: Worker


class Driver:
    """Make it, call `steps` unless it is `done`, and read `outcomes`, which has one for each point.

    `tell` gets what the user should know at once: of bad workers, of waits, and of lost work.
    `choose_ranges` gives those that all points are fitted over, once each has results of its own.
    """

    def __init__(
        self,
        points: Sequence[Point],
        folder: SweepFolder,
        tell: Callable[[str], object],
        choose_ranges: RangeChooser | None = None,
    ) -> None:
        self._agenda, self._tell = Agenda(points, folder, choose_ranges), tell
        self.outcomes = self._agenda.outcomes
        self._ticket = tasks.Ticket(uuid.uuid4().hex, folder.path.absolute())
        self._running: dict[Future[Any], _Task] = {}
        self._ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._workers: Workers | None = None
        self._stop, self._has_gained = StopRequests(), False
        self._started, self._work_at_start = time.monotonic(), work_done(self._agenda.runs)

    @property
    def done(self) -> bool:
        if not (self._agenda.waiting or self._running):
            self._agenda.compare()
        return not (self._agenda.waiting or self._running)

    def status(self) -> Status:
        workers, elapsed = self._workers, time.monotonic() - self._started
        return Status(
            outlook=sweep_outlook(self._agenda.runs, self._work_at_start, elapsed),
            finished=sum(len(outcome.finished) for outcome in self.outcomes),
            failed=sum(len(outcome.failures) for outcome in self.outcomes),
            runs=len(self._agenda.runs),
            workers=workers.threads if workers else 0,
            left_out=len(workers.left_out) if workers else 0,
            busy=tuple(job.path for job in self._agenda.runs if job.retry_at),
        )

    @property
    def failures(self) -> list[tuple[str, str]]:
        """Each store that has failed, and why."""
        pairs = (pair for each in self.outcomes for pair in sorted(each.failures.items()))
        return [(str(path), reason) for path, reason in pairs]

    def steps(self, client: "Client", stop: StopRequests | None = None) -> Generator[None]:
        """Work until `done` or told to stop, yielding at least every 0.1 s.

        However it ends, closing included, every run commits first.
        """
        self._started, self._stop = time.monotonic(), stop or self._stop
        self._workers = workers = Workers(client, self._ticket, self._tell)
        try:
            while not self.done:
                workers.attend(len(self._agenda.waiting))
                self._take_back_from_the_dead(workers)
                self._submit(workers)
                if self._must_stop(workers):
                    break
                yield
                self._collect(workers)
        except (OSError, CancelledError):
            raise _scheduler_lost() from None
        finally:
            workers.close()
            with suppress(OSError, CancelledError):
                self._wind_down(client, workers)
            self._agenda.waiting.extend(task.job for task in self._running.values())
            self._running.clear()

    def _must_stop(self, workers: Workers) -> bool:
        """However short the walltime, gain something, so that submitting again leads to an end."""
        stop = self._stop
        is_worth_waiting = not self._has_gained and bool(self._running or workers.newcomers)
        is_far_over = time.monotonic() > max(stop.last_moment, self._started) + _LONGEST_OVERRUN
        return bool(stop.signal) or (stop.requested and (is_far_over or not is_worth_waiting))

    def _submit(self, workers: Workers) -> None:
        """One task to a thread, so that none waits behind another while a thread is idle."""
        if self._stop.signal or (self._stop.requested and self._has_gained):
            return
        idle = [each for each in workers.fit for _ in range(each.threads - each.tasks)]
        waiting, passed_over = self._agenda.waiting, []
        while idle and waiting:
            job = waiting.popleft()
            if worker := _choice(job, idle, workers):
                idle.remove(worker)
                future = workers.submit(worker, *self._call(job, workers.threads))
                self._running[future] = _Task(job, worker)
                future.add_done_callback(self._ended.put)
            else:
                passed_over.append(job)
        waiting.extendleft(reversed(passed_over))

    def _call(self, job: Job, threads: int) -> tuple[Any, ...]:
        point, now = job.outcome.point, time.monotonic()
        seconds = min(segment_seconds(point, now - self._started, threads), self._stop.seconds_left)
        if job.replica is None:
            paths = [path.absolute() for path in job.outcome.finished]
            analysis = tasks.Analysis(point.choices, job.ranges, bool(self._agenda.choose_ranges))
            return tasks.pool, self._ticket, paths, analysis, seconds
        return (
            tasks.advance,
            self._ticket,
            job.path.absolute(),
            point.of_replica(job.replica),
            self._agenda.seed(job),
            seconds,
        )

    def _collect(self, workers: Workers) -> None:
        """Take the next answer, if one comes within a tick."""
        try:
            future = self._ended.get(timeout=_TICK)
        except queue.Empty:
            return
        if future not in self._running:
            return
        job, worker = self._running.pop(future)
        worker.tasks -= 1
        job.retry_at = 0.0
        try:
            answer = _answer(future)
        except BaseException:
            self._agenda.waiting.appendleft(job)
            raise
        match answer:
            case None:
                self._note_death(job)
            case tasks.Later(busy):
                job.retry_at = time.monotonic() + _BUSY_SECONDS if busy else 0.0
                self._agenda.waiting.appendleft(job)
            case tasks.Unfit(reason):
                workers.leave_out(worker, reason)
                self._agenda.waiting.appendleft(job)
            case tasks.Failure():
                self._note_failure(job, worker, answer, workers)
            case _:
                self._note_success(job, worker, answer, workers)

    def _note_success(
        self, job: Job, worker: Worker, answer: tasks.Segment | RunResults, workers: Workers
    ) -> None:
        self._has_gained = worker.has_succeeded = True
        worker.wrong_failures = job.deaths = 0
        # Part of an analysis proves nothing: it may have ended short of a damaged chunk.
        if job.replica or isinstance(answer, RunResults):
            for other in job.failures.keys() - {worker}:
                workers.blame(other, job.failures[other])
            job.failures = {}
        if isinstance(answer, RunResults):
            if job.ranges:
                job.outcome.compared = answer
            else:
                job.outcome.results = answer
            return
        self._stop.allow_for(answer.disk_seconds)
        job.reached, job.outlook = answer.reached, answer.outlook
        job.outcome.notices += answer.notices
        waiting = self._agenda.waiting
        if answer.finished:
            self._agenda.end_run(job)
        elif len(waiting) < workers.threads:  # the last runs take turns, and end together
            waiting.append(job)
        else:
            waiting.appendleft(job)

    def _note_failure(
        self, job: Job, worker: Worker, failure: tasks.Failure, workers: Workers
    ) -> None:
        """It is the run's fault if a second worker, which has done other work, fails on it too."""
        is_confirmed = bool(job.failures) and worker.has_succeeded
        job.failures[worker], worker.has_failed = failure.message, True
        if is_confirmed or not (workers.for_another_try(job.failures) or workers.newcomers):
            self._agenda.give_up(job, failure)
        else:
            self._agenda.waiting.appendleft(job)

    def _take_back_from_the_dead(self, workers: Workers) -> list[Job]:
        jobs = []
        for future, (job, worker) in list(self._running.items()):
            if worker not in workers and not future.done():
                del self._running[future]
                future.release()
                self._note_death(job)
                jobs.append(job)
        return jobs

    def _note_death(self, job: Job) -> None:
        reached = commit.time if (commit := latest_commit(job)) else 0.0
        job.deaths = 1 if reached > job.time_at_death else job.deaths + 1
        job.time_at_death = reached
        if job.deaths < _MOST_DEATHS:
            self._agenda.waiting.appendleft(job)
        else:
            message = "Every worker that took it died. Was there enough memory?"
            self._agenda.give_up(job, tasks.Failure(message))

    def _wind_down(self, client: "Client", workers: Workers) -> None:
        """Ask for the last commits, and wait for them as long as that may be."""
        if not self._running or client.status != "running":
            return
        began, stop = time.monotonic(), self._stop
        _ask_to_stop(client, self._ticket, {task.worker.address for task in self._running.values()})
        is_late = began >= stop.last_moment
        end = (
            began + _OVERRUN_FOR_COMMITS
            if is_late
            else min(stop.last_moment, began + _SLOWEST_COMMIT)
        )
        has_told, lost = False, []
        while self._running and time.monotonic() < end and not stop.is_insisted_on:
            self._collect(workers)
            workers.count()
            lost += self._take_back_from_the_dead(workers)
            if self._running and not has_told and time.monotonic() > began + _QUICK_COMMIT:
                has_told, runs = True, counted(len(self._running), "run")
                self._tell(
                    f"Waiting for {runs} to commit, since the disk is slow. Ctrl-C leaves now."
                )
        lost += [task.job for task in self._running.values()]
        if lost := [job for job in lost if job.replica]:
            self._tell(
                f"{counted(len(lost), 'run')} did not commit in time, such as {lost[0].path}. What "
                "was done since the last checkpoint will be done again."
            )


def segment_seconds(point: Point, elapsed: float, workers: int) -> float:
    """Each segment ends in a commit, so a user who asks for few of those gets long ones."""
    config = point.config
    return max(
        min(max(_SEGMENT_SHARE * elapsed, SHORTEST_SEGMENT), LONGEST_SEGMENT),
        workers / MOST_TASKS_PER_SECOND,
        config.run.checkpoint_interval if "run.checkpoint_interval" in config.given else 0,
    )


def _choice(job: Job, idle: list[Worker], workers: Workers) -> Worker | None:
    """The one that is to take the job now, if any."""
    if job.retry_at > time.monotonic():
        return None
    if (job.failures or job.deaths) and (best := workers.for_another_try(job.failures)):
        return next((each for each in idle if each in best), None)
    return None if job.failures and workers.newcomers else idle[0]


def _answer(future: "Future[Any]") -> tasks.Answer | None:
    """None if the worker has died."""
    from distributed import KilledWorker

    try:
        answer: tasks.Answer = future.result(timeout=tasks.RESULT_SECONDS)
    except (TimeoutError, KilledWorker):
        return None
    except Exception as error:
        if future.status != "error":
            raise
        return tasks.Failure(f"{type(error).__name__}: {error}")
    return answer


def _ask_to_stop(client: "Client", ticket: tasks.Ticket, addresses: set[str]) -> None:
    def ask() -> None:
        with suppress(Exception):  # each segment ends by itself in any case
            client.run(tasks.stop, ticket.token, workers=list(addresses), on_error="ignore")

    # In a thread, because it waits for the slowest worker, which may be gone.
    threading.Thread(target=ask, daemon=True).start()


def _scheduler_lost() -> SffcyError:
    return SffcyError(
        "The connection to the Dask scheduler was lost. Commits are kept: run the sweep again."
    )
