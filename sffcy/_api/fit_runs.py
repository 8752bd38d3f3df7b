"""A fit's runs as sweeps on one cluster, with the progress of all its stages."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sffcy._api.sweeper import Sweeper, stored_bytes
from sffcy._base.errors import SffcyError
from sffcy._base.wording import counted, printable, shell_word, wall_time
from sffcy._settings.cautions import cautions
from sffcy._settings.config import first_frame
from sffcy._store.destinations import disk_warnings
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep.cluster import local_workers
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.folder import SweepFolder
from sffcy._studies.sweep.jobs import Agenda, Outcome
from sffcy._studies.sweep.plan import merged
from sffcy._studies.sweep.point import Point
from sffcy._terminal.console import note
from sffcy._terminal.progress import Description

if TYPE_CHECKING:
    from sffcy._studies.fit.data import Data
    from sffcy._studies.fit.design import Design
    from sffcy._studies.fit.observation import SimulatedData

_LEAST_BURN_IN = 0.05  # of a run


class FitStoppedError(Exception):
    """By a signal or the walltime. Every run has its checkpoint."""


class FitRuns:
    def __init__(self, folder: SweepFolder, sweeper: Sweeper) -> None:
        self._folder, self._sweeper, self._caller = folder, sweeper, sweeper.caller

    def introduce(self, design: "Design", data: "Data") -> None:
        from sffcy._studies.fit.forecast import forecast

        points, caller = merged(design.first_points()), self._caller
        outcomes = Agenda(points, self._folder).outcomes
        left = [each.point for each in outcomes if not each.finished]
        needed = stored_bytes(left)
        for warning in (*cautions(points[0].config), *disk_warnings(self._folder.path, needed)):
            caller.warn(warning)
        if not caller.progress:
            return
        ahead = forecast(design, left, len(data.values), data.survey.arcs.shape[1])
        if caller.scheduler is None:
            workers = local_workers(caller.workers)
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

    def run(self, points: Sequence[Point], purpose: str) -> list[Outcome]:
        driver = Driver(points, self._folder, self._caller.warn)
        self._sweeper.drive(driver, f"{purpose}: ")
        if not driver.done:
            raise FitStoppedError
        if failures := driver.failures:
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
        show, stop = self._sweeper.showing(lambda: Description(None, what, "")), self._caller.stop

        def tick() -> None:
            """However short the walltime, a start gains something before it gives up."""
            show()
            if stop.signal or (stop.requested and self._sweeper.client):
                raise FitStoppedError

        tick()
        return tick
