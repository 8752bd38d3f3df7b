"""The workers of a Dask cluster, as one sweep knows them.

The sweep gives each task to a worker of its own choice. Left to Dask, a worker on which every
task fails at once would be the first to be free, and would get them all.
"""

import pickle
import time
import uuid
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sffcy._base.errors import SffcyError
from sffcy._base.throttle import Throttle
from sffcy._base.wording import counted, wall_time
from sffcy._studies.sweep import tasks

if TYPE_CHECKING:
    from distributed import Client, Future

# All in wall-clock seconds.
CENSUS_INTERVAL = 1.0
SECOND_CHANCE = 60.0  # after which a worker that was left out is vetted again
FIRST_REPORT, LONGEST_SILENCE = 10.0, 600.0  # of a wait for workers
# How long all workers may be unfit. If jobs are pending, or fit ones have left, more will come.
PATIENCE, PATIENCE_IN_A_QUEUE = 10.0, 600.0
_SLOWEST_VETTING, _SLOWEST_ANSWER, _LONGEST_PAUSE = 120.0, 2.0, 600.0
_MOST_PLACEHOLDERS = 2000


@dataclass(eq=False)
class Worker:
    address: str
    threads: int
    arrived: float = field(default_factory=time.monotonic)
    tasks: int = 0
    is_fit: bool = False
    vetting: "Future[Any] | None" = None
    vet_at: float = 0.0
    fault: str | None = None  # why it was last left out, as the end of a sentence about it
    paused_since: float | None = None
    wrong_failures: int = 0  # since its last success: those of tasks that others could do
    has_succeeded: bool = False
    has_failed: bool = False

    @property
    def host(self) -> str:
        return self.address.rpartition(":")[0]


class Workers:
    def __init__(
        self, client: "Client", ticket: tasks.Ticket, tell: Callable[[str], object]
    ) -> None:
        self._client, self._ticket, self._tell = client, ticket, tell
        self._present: dict[str, Worker] = {}
        self._census, self._reports = (
            Throttle(CENSUS_INTERVAL),
            Throttle(FIRST_REPORT, LONGEST_SILENCE),
        )
        self._placeholders: list[Future[Any]] = []
        self._told: set[tuple[str, str]] = set()
        self._none_since: float | None = None
        self._last_verdict = 0.0
        self._fit_ones_leave = False

    def __contains__(self, worker: Worker) -> bool:
        return self._present.get(worker.address) is worker

    @property
    def fit(self) -> list[Worker]:
        return [each for each in self._present.values() if each.is_fit and not each.paused_since]

    @property
    def threads(self) -> int:
        return sum(each.threads for each in self.fit)

    @property
    def left_out(self) -> list[Worker]:
        return [each for each in self._present.values() if each.fault and not each.is_fit]

    @property
    def newcomers(self) -> list[Worker]:
        """Those that have yet to be vetted, and probably soon will be."""
        since = time.monotonic() - _SLOWEST_VETTING
        unknown = (each for each in self._present.values() if not each.is_fit and not each.fault)
        return [each for each in unknown if each.arrived > since]

    def count(self) -> bool:
        """If it is time, see who has come and who has gone."""
        if not self._census.is_due:
            return False
        if self._client.status != "running" or (scheduler := self._client.scheduler) is None:
            raise ConnectionError
        try:
            threads, running = (
                self._client.sync(ask, callback_timeout=_SLOWEST_ANSWER)
                for ask in (scheduler.ncores, scheduler.ncores_running)
            )
        except TimeoutError:  # a scheduler that hangs must not keep a signal waiting
            return False
        finally:
            self._census.charge()
        now = time.monotonic()
        for address in running.keys() - self._present.keys():
            self._present[address] = Worker(address, running[address])
        for address, worker in list(self._present.items()):
            # Dask pauses one that is short of memory. Its task goes on, but no other starts.
            worker.paused_since = None if address in running else worker.paused_since or now
            is_gone = address not in threads and address not in running
            if is_gone or now - (worker.paused_since or now) > _LONGEST_PAUSE:
                self._fit_ones_leave |= self._present.pop(address).is_fit
        return True

    def attend(self, waiting: int) -> None:
        """Call often, with the number of tasks that wait. It raises if no worker is of any use."""
        if self.count():
            self._ask_for_threads(min(waiting, _MOST_PLACEHOLDERS))
        for worker in self._present.values():
            self._vet(worker)
        if self.fit:
            self._none_since = None
        else:
            self._wait(waiting)

    def submit(self, worker: Worker, *call: Any) -> "Future[Any]":
        future: Future[Any] = self._client.submit(*call, key=_new_key(), workers=[worker.address])
        worker.tasks += 1
        return future

    def leave_out(self, worker: Worker, fault: str) -> None:
        if not worker.fault and (worker.host, fault) not in self._told:
            self._told.add((worker.host, fault))
            self._tell(f"The worker {worker.address} is left out, because it {fault}")
        if worker.is_fit or not worker.fault:
            self._last_verdict = time.monotonic()
        worker.is_fit, worker.fault, worker.vet_at = False, fault, time.monotonic() + SECOND_CHANCE

    def blame(self, worker: Worker, message: str) -> None:
        """Another has done a task that it failed. Once may be chance, if it has done others."""
        worker.wrong_failures += 1
        if worker.is_fit and (worker.wrong_failures > 1 or not worker.has_succeeded):
            self.leave_out(worker, f"failed where another worker did not: {message}")

    def for_another_try(self, tried: Collection[Worker]) -> list[Worker]:
        """Those whose failure would say most about a task that has failed on these."""
        trusted = [
            each
            for each in self.fit
            if each not in tried and (each.has_succeeded or not each.has_failed)
        ]
        hosts = {each.host for each in tried}
        elsewhere = [each for each in trusted if each.host not in hosts] or trusted
        return [each for each in elsewhere if each.has_succeeded] or elsewhere

    def close(self) -> None:
        """Dask drops a task once nothing refers to it."""
        self._placeholders.clear()
        for worker in self._present.values():
            worker.vetting = None

    def _vet(self, worker: Worker) -> None:
        if not (worker.is_fit or worker.vetting) and time.monotonic() >= worker.vet_at:
            # Dask closes a worker that cannot unpickle a task, so the task itself does that.
            call = pickle.dumps(_CallOnLoading(tasks.vet, self._ticket))
            worker.vetting = self._client.submit(
                pickle.loads, call, key=f"vetting-{uuid.uuid4().hex}", workers=[worker.address]
            )
        if not (worker.vetting and worker.vetting.done()):
            return
        vetting, worker.vetting = worker.vetting, None
        try:
            fault = vetting.result(timeout=tasks.RESULT_SECONDS)
        except TimeoutError:  # it has just died
            return
        except Exception as error:
            if vetting.status != "error":
                raise
            fault = (
                f"cannot run this sffcy ({type(error).__name__}: {error}). {tasks.SAME_ENVIRONMENT}"
            )
        if fault:
            self.leave_out(worker, fault)
        else:
            worker.is_fit = True

    def _ask_for_threads(self, count: int) -> None:
        """An adaptive cluster grows for tasks that wait in its scheduler. These never start."""
        self._placeholders = [each for each in self._placeholders[:count] if not each.done()]
        if keys := [_new_key() for _ in range(count - len(self._placeholders))]:
            numbers = range(len(keys))
            self._placeholders += self._client.map(
                abs, numbers, key=keys, resources={"sffcy-never": 1}
            )

    def _wait(self, waiting: int) -> None:
        now, left_out = time.monotonic(), self.left_out
        if self._none_since is None:
            self._none_since = now
            self._reports.charge()
        cluster = self._client.cluster
        jobs_are_pending = cluster is not None and bool(cluster.requested - cluster.observed)
        patience = PATIENCE_IN_A_QUEUE if self._fit_ones_leave or jobs_are_pending else PATIENCE
        is_hopeless = now - max(self._none_since, self._last_verdict) >= patience
        if left_out and is_hopeless and not self.newcomers:
            raise SffcyError(
                f"No worker can take the sweep's runs. {left_out[0].address} {left_out[0].fault} "
                "No committed work is lost: run the sweep again once that is mended."
            )
        if self._reports.is_due:
            self._reports.charge(now - self._none_since)  # so the gaps double
            unfit = f", other than {len(left_out):,} left out" if left_out else ""
            self._tell(
                f"The sweep has had no worker for {wall_time(now - self._none_since)}{unfit}, and "
                f"waits with {counted(waiting, 'task')}. Is the cluster's queue full, or does it "
                "start no new jobs?"
            )


class _CallOnLoading:
    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _new_key() -> str:
    """By its first word, Dask expects a placeholder to take as long as the tasks so far."""
    return f"sffcy-{uuid.uuid4().hex}"
