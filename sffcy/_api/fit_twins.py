"""A fit by twins, with its runs on one cluster, and the progress of all its stages."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from sffcy._api.fit_runs import FitProgress
from sffcy._api.sweeper import Caller, Sweeper
from sffcy._base.errors import SffcyError
from sffcy._base.provenance import Provenance
from sffcy._base.wording import counted, printable
from sffcy._settings.cautions import cautions
from sffcy._store.opening import PathLike
from sffcy._studies.fit.files import results_folder, write_results
from sffcy._studies.fit.request import Request
from sffcy._studies.fit.results import FitResults
from sffcy._studies.fit.twins.conclusions import conclude
from sffcy._studies.fit.twins.data import Data
from sffcy._studies.fit.twins.runs import Angles, Batch, load, save
from sffcy._studies.fit.twins.search import Search
from sffcy._studies.sweep.folder import open_folder
from sffcy._terminal.progress import Description

_TIMED = 24  # runs of each model
_WAIT = 0.05  # s between two looks at the workers
_AHEAD = 4  # batches to a worker, whose results wait in its memory
_WITH_THE_ROUNDS = 1.5  # times the design, with one round and the fresh runs
_FILMING, _THE_REST = 0.004, 10.0  # s for a run; and for a model, to learn, sample and draw


def fit_by_twins(
    data: Data, request: Request, output: PathLike, caller: Caller, provenance: Provenance
) -> FitResults:
    with open_folder(output, request.seed, "fit.seed") as folder, ExitStack() as stack:
        searches = [Search(data, each, folder.seed) for each in request.models]
        simulator = TwinRuns(folder, Sweeper(caller, stack))
        simulator.introduce(searches)
        findings = [each.run(simulator) for each in searches]
        simulator.working("drawing the results")
        results = conclude(
            findings, results_folder(folder.path, data.label, provenance), provenance
        )
        write_results(results)
    return results


class TwinRuns(FitProgress):
    def introduce(self, searches: Sequence[Search]) -> None:
        runs = done = 0
        seconds = size = 0.0
        for search in searches:
            for warning in cautions(search.request.middle):
                self._caller.warn(warning)
            own = [run for batch in search.design for run in batch.runs]
            left = [run for batch in self._missing(search.design) for run in batch.runs]
            runs, done = runs + len(own), done + len(own) - len(left)
            size += sum(run.bytes for run in left)
            if left and self._caller.progress:
                tried = left[:: len(left) // _TIMED + 1]
                seconds += sum(run.seconds() for run in tried) * len(left) / len(tried)
        request, data = searches[0].request, searches[0].data
        what = counted(len(request.ranges), "setting")
        what = counted(len(searches), "model") if request.rivals else what
        size, seconds = _WITH_THE_ROUNDS * size, _WITH_THE_ROUNDS * seconds
        here = _FILMING * runs + _THE_REST * len(searches)
        self._announce(what, data.label, (runs, done), size, lambda: (seconds, here))

    def films(self, batches: Sequence[Batch], purpose: str) -> Iterator[list[Angles | str]]:
        """Each is on the disk before it is used, so an interruption loses only those under way."""
        waiting, running, done = self._missing(batches)[::-1], dict[Any, Batch](), 0

        def describe() -> Description:
            return Description(share := done / len(batches), f"{purpose}: {share:.0%}", "")

        tick = self._ticking(describe)
        try:
            for done, batch in enumerate(batches):  # noqa: B007 (the progress reads it)
                while not (made := load(batch.file_in(self._folder.path))):
                    if batch not in (*waiting, *running.values()):  # its file was damaged
                        waiting.append(batch)
                    self._work_on(waiting, running)
                    tick()
                yield made
                tick()
        finally:
            for future in running:
                future.cancel()

    def _work_on(self, waiting: list[Batch], running: dict[Any, Batch]) -> None:
        client = self._sweeper.connected()
        try:
            while waiting and len(running) < _AHEAD * max(len(client.nthreads()), 1):
                batch = waiting.pop()
                running[client.submit(Batch.simulate, batch, pure=False)] = batch
            time.sleep(_WAIT)
            results = [(each, each.result()) for each in running if each.done()]
        except Exception as error:  # of a worker, or of the connection
            raise SffcyError(
                f"Some runs failed ({printable(repr(error))}). The same fit tries again, and keeps "
                "the others."
            ) from None
        for future, made in results:
            save(running.pop(future).file_in(self._folder.path), made)

    def _missing(self, batches: Sequence[Batch]) -> list[Batch]:
        return [each for each in batches if not each.file_in(self._folder.path).exists()]
