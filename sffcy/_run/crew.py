"""The replicas of a set in their workers: which of them steps next, and asking them all."""

import math
import time as clock
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any, TypeVar

from sffcy._base.errors import SffcyError
from sffcy._base.system import usable_cores
from sffcy._base.wording import resume_call
from sffcy._run.replica import Remains, ReplicaRun, Report, call, host
from sffcy._run.worker import Worker, WorkerLostError
from sffcy._settings.config import Config

_Value = TypeVar("_Value")
_Answer = Future[tuple[Any, Report]]


class Crew:
    """Each free core takes a step of the replica that is furthest behind."""

    def __init__(self, sources: Sequence[Path | Config]) -> None:
        """Each source is a store to resume, or the settings of a run without one."""
        self._sources, self._cores = sources, min(usable_cores(), len(sources))
        self._reports: dict[int, Report] = {}
        self._asked: dict[_Answer, int] = {}  # by replica, in the order of asking
        self._stepping: dict[Worker, _Answer] = {}
        self._orders: tuple[float, float] | None = None  # the arguments of `step_towards`
        self._workers: list[Worker] = []
        # Workers with unequal shares would leave cores idle, unless there are some to spare.
        count = min(len(sources), 2 * self._cores) if len(sources) % self._cores else self._cores
        try:
            for _ in range(count):
                self._workers.append(Worker())
            opened = [self._submit(index, host, each) for index, each in enumerate(sources)]
            self.opening_warnings = [each for some in self._values(opened) for each in some]
        except BaseException:
            self._end()
            raise

    @property
    def reports(self) -> list[Report]:
        return [self._reports[index] for index in range(len(self._sources))]

    @property
    def checkpoint_seconds(self) -> float:
        """How long it may take until all have one."""
        turns = math.ceil(len(self._sources) / self._cores)
        return turns * max(report.slowest_checkpoint for report in self.reports)

    def advance(self, hold: float, elapsed: float, seconds: float) -> bool:
        """Step towards `hold` for so long, and say whether all are there. Steps stay under way."""
        self._orders, deadline = (hold, elapsed), clock.monotonic() + seconds
        self._dispatch()
        while self._stepping and (left := deadline - clock.monotonic()) > 0:
            self._receive(left)
        return not self._stepping

    def halt(self) -> None:
        """Return once no step is under way. `advance` goes on."""
        self._orders = None
        while self._stepping:
            self._receive()

    def ask_all(self, method: Callable[..., _Value], *arguments: object) -> list[_Value]:
        indices = range(len(self._sources))
        return self._values([self._submit(each, call, method, *arguments) for each in indices])

    def ask_first(self, method: Callable[[ReplicaRun], _Value]) -> _Value:
        value: _Value = self._values([self._submit(0, call, method)])[0]
        return value

    def close(self) -> list[Remains]:
        """Each replica that can writes its checkpoint, even if another has failed."""
        self._orders, count = None, len(self._sources)
        try:
            leaving = [self._submit(each, call, ReplicaRun.leave, count) for each in range(count)]
            wait(leaving)
            return self._values(leaving)
        finally:
            self._end()

    def _end(self) -> None:
        for worker in self._workers:
            worker.end()

    def _worker(self, index: int) -> Worker:
        return self._workers[index % len(self._workers)]

    def _submit(self, index: int, function: Callable[..., Any], *arguments: object) -> _Answer:
        answer = self._worker(index).submit(function, index, *arguments)
        self._asked[answer] = index
        return answer

    def _values(self, answers: list[_Answer]) -> list[Any]:
        while any(answer in self._asked for answer in answers):
            self._receive()
        return [answer.result()[0] for answer in answers]

    def _dispatch(self) -> None:
        if self._orders is None:
            return
        hold, _ = self._orders
        behind = sorted(
            (report.progress.time, index)
            for index, report in self._reports.items()
            if report.progress.rebuilding is not None or report.progress.time < hold
        )
        for _, index in behind:
            if len(self._stepping) < self._cores and self._worker(index) not in self._stepping:
                step = self._submit(index, call, ReplicaRun.step_towards, *self._orders)
                self._stepping[self._worker(index)] = step

    def _receive(self, timeout: float | None = None) -> None:
        """Take in the answers that come next, and keep the cores busy."""
        done, failures = wait(self._asked, timeout, FIRST_COMPLETED).done, []
        for answer in [each for each in self._asked if each in done]:
            index = self._asked.pop(answer)
            if self._stepping.get(self._worker(index)) is answer:
                del self._stepping[self._worker(index)]
            if error := answer.exception():
                failures.append(self._blamed(index, error))
            else:
                self._reports[index] = answer.result()[1]
        if failures:
            self._orders = None
            raise failures[0]
        self._dispatch()

    def _blamed(self, index: int, error: BaseException) -> BaseException:
        """The same error, naming its replica, and with the whole folder as what to resume."""
        if not isinstance(error, SffcyError):
            return error
        message, store = f"Replica {index + 1}: {error}", self._sources[index]
        if isinstance(store, Path):
            store = self._reports[index].path or store if index in self._reports else store
            further = resume_call(store.parent)
            message = message.replace(resume_call(store), further)
            if isinstance(error, WorkerLostError):
                message += f" `{further}` goes on from the last checkpoints."
        return type(error)(message)
