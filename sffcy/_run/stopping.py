"""Requests to stop that come from outside: signals, and a batch queue's time limit."""

import signal
import time
from types import FrameType
from typing import Any, Self

from sffcy._base.system import HANGUP, STOP_SIGNALS

OUT_OF_TIME = 75  # EX_TEMPFAIL: submit the job again
_SLOWEST = 60.0  # seconds; a longer step was a suspended job, which need not recur
_ECHO = 0.5  # seconds within which a launcher may pass on a signal that has come already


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
        self.is_insisted_on = False  # by a second Ctrl-C
        self._deadline = self.last_moment = float("inf")  # to stop at, and to give up waiting at
        if walltime is not None:
            end = walltime + (time.monotonic() if started is None else started)
            self._deadline = end - _time_to_leave(walltime)
            self.last_moment = end - _time_to_leave(walltime) / 2
        self._signalled = 0.0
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
        return self.signal is not None or self.seconds_left == 0

    @property
    def cause(self) -> str:
        """Of the stop, as a command names it."""
        return self.signal.name if self.signal else "--walltime"

    @property
    def seconds_left(self) -> float:
        """Until the walltime requests the stop."""
        # One more step may be under way at the deadline, and the last checkpoint is as slow.
        return max(self._deadline - 2 * self._longest_step - time.monotonic(), 0)

    def note_step(self) -> None:
        """Call between steps, so that a busy machine or a slow disk brings the stop forward."""
        began, self._step_began = self._step_began, time.monotonic()
        if began is not None:
            self.allow_for(min(self._step_began - began, _SLOWEST))

    def allow_for(self, step: float) -> None:
        """A step that cannot be interrupted has taken so many seconds."""
        self._longest_step = max(self._longest_step, step)

    def exit_status(self, finished: bool) -> int:
        if self.signal is not None:
            return 128 + self.signal
        return 0 if finished else OUT_OF_TIME

    def _note(self, number: int, _: FrameType | None) -> None:
        if self.signal is None:
            self.signal, self._signalled = signal.Signals(number), time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._signalled > _ECHO:
            self.is_insisted_on = True


def _time_to_leave(walltime: float) -> float:
    """Seconds for the last checkpoint and the exit. A long job can spare more, for a slow disk."""
    return min(walltime / 2, max(5, min(60, walltime / 100)))
