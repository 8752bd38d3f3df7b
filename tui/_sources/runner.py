"""Driving the run loop from a thread, under the user's commands."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue

from sffcy._base.errors import SimulationError
from sffcy._base.throttle import Throttle
from sffcy._base.wording import seconds
from sffcy._run.replica_set import ReplicaSet
from sffcy._run.run import Run
from sffcy._run.starting import AnyRun, resume_run
from sffcy._run.stopping import StopRequests
from sffcy._settings.goal import Goal
from sffcy_tui._sources.source import FAILURES, Phase, Source, Status

_IDLE_SECONDS = 0.1


class Runner(Source):
    """Takes over an open run. Its public methods return at once; the thread obeys between steps.

    A run that has finished or failed is closed, so that its store is free for other commands.
    Going on from there is an ordinary resume.
    """

    def __init__(self, run: AnyRun, stop: StopRequests) -> None:
        phase = Phase.FINISHED if run.finished else Phase.RUNNING
        super().__init__(Status(phase, run.path, run.config, run.progress(), run.snapshot()), stop)
        self._commands: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._asked = self._obeyed = 0
        if isinstance(run, ReplicaSet):  # it computes in other processes
            self.clock = time.monotonic
        self._analysing = Throttle(1.0, share=0.02, clock=self.clock)
        self._looking = Throttle(0.2, share=0.005, clock=self.clock)
        self._take(run)

    def toggle(self) -> None:
        """Pause, continue, or try again after a failure."""
        self._ask(self._toggle)

    def checkpoint(self) -> None:
        self._ask(self._checkpoint)

    def extend(self, goal: Goal) -> None:
        self._ask(partial(self._extend, goal))

    @property
    def is_obeying(self) -> bool:
        """Whether `status` has yet to show the outcome of a command."""
        return self._obeyed < self._asked

    def _ask(self, command: Callable[[], None]) -> None:
        def count() -> None:
            self._obeyed += 1

        self._asked += 1
        self._commands.put(command)
        self._commands.put(count)

    def _work(self) -> None:
        try:
            while not self._should_leave:
                self._attempt(self._next_command())
        finally:
            self._attempt(self._close)

    def _next_command(self) -> Callable[[], None]:
        is_busy = self._is_open and self.status.phase is not Phase.PAUSED
        try:
            return self._commands.get(block=not is_busy, timeout=_IDLE_SECONDS)
        except Empty:
            return self._step if is_busy else lambda: None

    def _attempt(self, command: Callable[[], None]) -> None:
        try:
            command()
        except FAILURES as error:
            self._is_open = False
            if isinstance(error, SimulationError):  # show how far it came
                with suppress(*FAILURES):
                    self._refresh(now=True)
            with suppress(*FAILURES):  # the first error is the one to show
                self._run.close()
            self._publish_failure(error)

    def _take(self, run: AnyRun) -> None:
        self._run, self._steps, self._is_open = run, run.steps(), True
        self._publish_notices([*run.opening_warnings(), *run.goal_warnings()])

    def _step(self) -> None:
        if next(self._steps, None) is None:
            self._close()
            self._refresh(now=True)
        else:
            self._report(Phase.RUNNING)
            self._refresh(now=False)

    def _toggle(self) -> None:
        phase = self.status.phase
        if phase is Phase.RUNNING:
            self._run.checkpoint()
            self._report(Phase.PAUSED)
            self._refresh(now=True)
        elif phase is not Phase.FINISHED:
            if not self._is_open:
                self._take(resume_run(self.status.path))
            self._report(Phase.RUNNING)

    def _checkpoint(self) -> None:
        if self._is_open:
            self._run.checkpoint()
            self._report(self.status.phase)
            self.notes.append(f"Checkpoint at {seconds(self._run.time)}.")

    def _extend(self, goal: Goal) -> None:
        if self._is_open:
            self._run.extend(time=goal.time, precision=goal.precision)
            self._take(self._run)
        else:
            self._take(resume_run(self.status.path, goal.time, goal.precision))
        self._report(Phase.RUNNING)

    def _close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._run.close()
            self._report(Phase.PAUSED)

    def _report(self, phase: Phase) -> None:
        run = self._run
        self.status = replace(self.status, path=run.path)
        self._publish(Phase.FINISHED if run.finished else phase, run.config, run.progress())

    def _refresh(self, now: bool) -> None:
        if now or self._looking.is_due:
            with self._looking.spending():
                self.status = replace(self.status, frame=self._run.snapshot())
        if (now or self._analysing.is_due) and not self._should_leave:
            if isinstance(self._run, Run):
                _ = self._run.analysis  # outside the throttle: any run pays for taking in rows
            with self._analysing.spending():
                self.status = replace(
                    self.status, results=self._run.results() or self.status.results
                )
