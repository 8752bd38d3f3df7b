"""A fit's runs as sweeps on one cluster, with the progress of all its stages."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sffcy._base.errors import SffcyError
from sffcy._base.wording import counted, printable, shell_word, wall_time
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions
from sffcy._settings.config import first_frame
from sffcy._store.destinations import disk_warnings, frame_bytes
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep.cluster import connected, local_workers
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.folder import SweepFolder
from sffcy._studies.sweep.jobs import Agenda, Outcome
from sffcy._studies.sweep.plan import MOST_RUNS, merged
from sffcy._studies.sweep.point import Point
from sffcy._terminal.console import note
from sffcy._terminal.progress import Description, showing, sweep_description

if TYPE_CHECKING:
    from sffcy._studies.fit.data import Data
    from sffcy._studies.fit.design import Design
    from sffcy._studies.fit.observation import SimulatedData

_LEAST_BURN_IN = 0.05  # of a run


class Workforce(NamedTuple):
    workers: int | None
    scheduler: Any
    stop: StopRequests
    progress: bool
    heeds_signals: bool = False  # a guest in someone else's process leaves them alone


class FitStoppedError(Exception):
    """By a signal or the walltime. Every run has its checkpoint."""


class FitRuns:
    """What it starts ends with the `stack`."""

    def __init__(
        self,
        folder: SweepFolder,
        workforce: Workforce,
        warn: Callable[[str], object],
        stack: ExitStack,
    ) -> None:
        self._folder, self._workforce, self._warn, self._stack = folder, workforce, warn, stack
        self._client: Any = None
        if workforce.heeds_signals:
            stack.enter_context(workforce.stop)
        self._describe: Callable[[], Description] = lambda: Description(None, "starting", "")
        self._show: Callable[[], None] = lambda: None

    def introduce(self, design: "Design", data: "Data") -> None:
        from sffcy._studies.fit.forecast import forecast

        points, workforce = merged(design.first_points()), self._workforce
        outcomes = Agenda(points, self._folder).outcomes
        left = [each.point for each in outcomes if not each.finished]
        needed = sum(frame_bytes(each.config, each.config.run.time) for each in left)
        for warning in (*cautions(points[0].config), *disk_warnings(self._folder.path, needed)):
            self._warn(warning)
        if not workforce.progress:
            return
        ahead = forecast(design, left, len(data.values), data.survey.arcs.shape[1])
        if workforce.scheduler is None:
            workers = local_workers(workforce.workers)
            cost = f"{wall_time(ahead.simulating / workers + ahead.analysing)} with "
            cost += counted(workers, "worker")
        else:
            cost = f"{wall_time(ahead.simulating)}, shared among the workers, and "
            cost += f"{wall_time(ahead.analysing)} here"
        done = f", {len(points) - len(left):,} of them finished" * (len(left) < len(points))
        note(
            f"Fitting {counted(len(design.request.ranges), 'setting')} to {printable(data.label)} "
            f"in {shell_word(self._folder.path)} with seed {self._folder.seed}: a design of "
            f"{counted(len(points), 'run')}{done}. That takes about {cost}, and longer if the "
            "data are precise enough to need more runs."
        )
        self._show = self._stack.enter_context(showing(lambda: self._describe()))

    def run(self, points: Sequence[Point], purpose: str) -> list[Outcome]:
        driver, stop = Driver(points, self._folder, self._warn), self._workforce.stop

        def describe() -> Description:
            fraction, status, details = sweep_description(driver.status())
            return Description(fraction, f"{purpose}: {status}", details)

        if not driver.done:
            self._describe = describe
            with closing(driver.steps(self._connected(), stop)) as steps:
                for _ in steps:
                    self._show()
        if not driver.done:
            raise FitStoppedError
        failures = [each for outcome in driver.outcomes for each in outcome.failures.items()]
        if failures:
            raise SffcyError(
                f"{counted(len(failures), 'run')} failed, such as {failures[0][0]}: "
                f"{failures[0][1]} The same fit tries again, and keeps the others."
            )
        return driver.outcomes

    def simulated(self, outcome: Outcome) -> "SimulatedData":
        """A store may have gone on further for another fit. That part is left out."""
        from sffcy._studies.fit.observation import SimulatedData

        assert outcome.results
        config, replicas = outcome.point.config, []
        stop = first_frame(config, config.run.time) + 1
        for path, run in zip(outcome.finished, outcome.results.runs, strict=True):
            start = np.clip(first_frame(config, run.burn_in), _LEAST_BURN_IN * stop, stop // 2)
            replicas.append(StoreReader(path).read_frames(["theta"], int(start), stop)["theta"])
        return SimulatedData(config, replicas)

    def working(self, what: str) -> Callable[[], None]:
        self._describe = lambda: Description(None, what, "")
        self._tick()
        return self._tick

    def _tick(self) -> None:
        """However short the walltime, a start gains something before it gives up."""
        self._show()
        stop = self._workforce.stop
        if stop.signal or (stop.requested and self._client):
            raise FitStoppedError

    def _connected(self) -> Any:
        if not self._client:
            workers, scheduler, *_ = self._workforce
            self._client = self._stack.enter_context(connected(workers, scheduler, MOST_RUNS))
        return self._client
