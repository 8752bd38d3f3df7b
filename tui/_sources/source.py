"""What the runner and the watcher have in common."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path

from sffcy._analysis.runs.results import RunResults
from sffcy._base.arrays import Arrays
from sffcy._base.errors import SffcyError, SimulationError, explain
from sffcy._run.progress import Progress
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions
from sffcy._settings.config import Config

FAILURES = (SffcyError, OSError, MemoryError)  # the user can mend these, unlike a bug


class Phase(Enum):
    RUNNING = "running"
    PAUSED = "paused"
    FINISHED = "finished"
    FAILED = "failed"
    WRITER_ALIVE = "writer alive"
    WRITER_GONE = "writer gone"


@dataclass(frozen=True)
class Status:
    """All that the screen shows. It never changes, so threads share it without a lock."""

    phase: Phase
    path: Path
    config: Config
    progress: Progress
    frame: Arrays  # the latest shape, as a table of one row
    results: RunResults | None = None
    notices: tuple[str, ...] = ()  # of damage that was overcome, and of a disk too small
    is_final: bool = False  # whether trying again would only meet the same problem
    problem: str = ""  # why it failed
    taken: float = field(default_factory=time.monotonic)  # when `progress` was

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notices, *(self.results.warnings if self.results else cautions(self.config)))

    @property
    def checkpoint_age(self) -> float:
        return self.progress.checkpoint_age + time.monotonic() - self.taken


class Source(threading.Thread):
    """Replaces `status` as the run goes on, and appends to `notes`.

    It never waits for the screen, which polls both: a stalled terminal does not hold up a run.
    """

    def __init__(self, status: Status, stop: StopRequests) -> None:
        super().__init__(name="sffcy-source")
        self.status = status
        self.notes: deque[str] = deque(maxlen=20)
        self.bug: BaseException | None = None
        self.clock: Callable[[], float] = time.process_time  # the run's time, to take shares of
        self._signals = stop
        self._leaving = threading.Event()

    def run(self) -> None:
        try:
            self._work()
        except BaseException as error:
            self.bug = error

    def close(self) -> None:
        """Ask the thread to end, and wait until it has."""
        self._leaving.set()
        self.join()

    def _work(self) -> None:
        raise NotImplementedError

    @property
    def _should_leave(self) -> bool:
        return self._leaving.is_set() or self._signals.requested

    def _publish(self, phase: Phase, config: Config, progress: Progress) -> None:
        changes = replace(self.status, phase=phase, config=config, progress=progress)
        self.status = replace(changes, problem="", taken=time.monotonic())

    def _publish_failure(self, error: BaseException) -> None:
        is_final = isinstance(error, SimulationError)
        self.status = replace(
            self.status, phase=Phase.FAILED, problem=explain(error), is_final=is_final
        )

    def _publish_notices(self, notices: Sequence[str]) -> None:
        self.status = replace(self.status, notices=tuple(notices))
        self.notes.extend(notices)
