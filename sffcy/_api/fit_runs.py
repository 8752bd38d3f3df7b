"""A fit's runs as sweeps on one cluster, with the progress of all its stages."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import TYPE_CHECKING

from rich.filesize import decimal as size_text

from sffcy._api.sweeper import Sweeper
from sffcy._base.errors import SffcyError
from sffcy._base.wording import counted, printable, shell_word, wall_time
from sffcy._settings.cautions import cautions
from sffcy._store.destinations import disk_warnings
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
    from sffcy._studies.fit.observation import Simulated


class FitStoppedError(Exception):
    """By a signal or the walltime. Every run has its checkpoint."""


class FitProgress:
    """What a fit says of itself before it starts, and as it goes."""

    def __init__(self, folder: SweepFolder, sweeper: Sweeper) -> None:
        self._folder, self._sweeper, self._caller = folder, sweeper, sweeper.caller

    def working(self, what: str) -> Callable[[], None]:
        return self._ticking(lambda: Description(None, what, ""))

    def _ticking(self, describe: Callable[[], Description]) -> Callable[[], None]:
        show, stop = self._sweeper.showing(describe), self._caller.stop

        def tick() -> None:
            """However short the walltime, a start gains something before it gives up."""
            show()
            if stop.signal or (stop.requested and self._sweeper.client):
                raise FitStoppedError

        tick()
        return tick

    def _announce(
        self,
        what: str,
        label: str,
        runs: tuple[int, int],
        disk: float,
        seconds: Callable[[], tuple[float, float]],
    ) -> None:
        """`runs` are the design's, and its finished ones. `seconds` are on a worker, and here."""
        caller = self._caller
        for warning in disk_warnings(self._folder.path, disk):
            caller.warn(warning)
        if not caller.progress:
            return
        simulating, here = seconds()
        if caller.scheduler is None:
            workers = local_workers(caller.workers)
            cost = f"{wall_time(simulating / workers + here)} with {counted(workers, 'worker')}"
        else:
            cost = f"{wall_time(simulating)}, shared among the workers, and {wall_time(here)} here"
        done = f", {runs[1]:,} of them finished" * bool(runs[1])
        note(
            f"Fitting {what} to {printable(label)} in {shell_word(self._folder.path)} with seed "
            f"{self._folder.seed}: a design of {counted(runs[0], 'run')}{done}. That takes about "
            f"{cost}, and about {size_text(int(disk), precision=int(disk > 1e9))} of disk. It "
            "takes more if the data are precise enough to need more runs."
        )


class FitRuns(FitProgress):
    _outcomes: dict[str, Outcome]

    def introduce(self, design: "Design", data: "Data") -> None:
        from sffcy._studies.fit.forecast import disk_bytes, forecast

        points = merged(chain(*design.first_trials()))
        left = [each.point for each in Agenda(points, self._folder).outcomes if not each.finished]
        for warning in cautions(points[-1].config):
            self._caller.warn(warning)
        self._announce(
            counted(len(design.request.ranges), "setting"),
            data.label,
            (len(points), len(points) - len(left)),
            disk_bytes(design, left),
            lambda: forecast(design, left, len(data.values), data.survey.arcs.shape[1]),
        )

    def run(self, points: Sequence[Point], purpose: str) -> None:
        driver = Driver(points, self._folder, self._caller.warn)
        self._outcomes = {each.point.name: each for each in driver.outcomes}
        if all(len(each.finished) == each.point.replicas for each in driver.outcomes):
            return  # an analysis that is missing is not worth starting the workers for
        self._sweeper.drive(driver, f"{purpose}: ")
        if not driver.done:
            raise FitStoppedError
        if failures := driver.failures:
            raise SffcyError(
                f"{counted(len(failures), 'run')} failed, such as {failures[0][0]}: "
                f"{failures[0][1]} The same fit tries again, and keeps the others."
            )

    def simulated(self, point: Point) -> "Simulated":
        from sffcy._studies.fit.reading import read_runs

        return read_runs(self._outcomes[point.name])
