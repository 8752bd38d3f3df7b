"""Requests to stop that come from outside: signals, and a batch queue's time limit."""

import signal
import time
from types import FrameType
from typing import Any, Self

from sffcy._system import HANGUP, STOP_SIGNALS

OUT_OF_TIME = 75  # EX_TEMPFAIL: submit the job again
_SLOWEST = 60.0  # seconds; a longer step was a suspended job, which need not recur


def _stop_signals() -> list[signal.Signals]:
    """The signals on which to checkpoint and leave. Under nohup, SIGHUP stays ignored."""
    is_deaf = signal.getsignal(HANGUP) == signal.SIG_IGN
    return [each for each in STOP_SIGNALS if not (is_deaf and each.name == "SIGHUP")]


class StopRequests:
    """Notes signals while it is entered, in the main thread, so that a run ends between steps.

    `walltime` counts seconds from `started`, a value of `time.monotonic()` that defaults to now.
    The stop is requested early enough for the process to be gone by then.
    """

    def __init__(self, walltime: float | None = None, started: float | None = None) -> None:
        self.signal: signal.Signals | None = None  # the first one received
        self._deadline = float("inf")
        if walltime is not None:
            started = time.monotonic() if started is None else started
            self._deadline = started + walltime - _time_to_leave(walltime)
        self._step_began: float | None = None
        self._longest_step = 0.0
        self._former: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        self._former = {number: signal.signal(number, self._note) for number in _stop_signals()}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._former.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @property
    def requested(self) -> bool:
        # One more step may be under way at the deadline, and the last checkpoint is as slow.
        return (
            self.signal is not None or time.monotonic() + 2 * self._longest_step >= self._deadline
        )

    def note_step(self) -> None:
        """Call between steps, so that a busy machine or a slow disk brings the stop forward."""
        began, self._step_began = self._step_began, time.monotonic()
        if began is not None:
            self._longest_step = max(self._longest_step, min(self._step_began - began, _SLOWEST))

    def exit_status(self, finished: bool) -> int:
        if self.signal is not None:
            return 128 + self.signal
        return 0 if finished else OUT_OF_TIME

    def _note(self, number: int, _: FrameType | None) -> None:
        self.signal = self.signal or signal.Signals(number)


def _time_to_leave(walltime: float) -> float:
    """Seconds for the last checkpoint and the exit. A long job can spare more, for a slow disk."""
    return min(walltime / 2, max(5, min(60, walltime / 100)))
