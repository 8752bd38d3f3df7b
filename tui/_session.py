"""One use of the command: the source that it follows, and how it ends."""

from argparse import Namespace
from contextlib import suppress
from statistics import mean
from typing import Self

from sffcy._base.errors import StoreBusyError
from sffcy._base.wording import seconds, shell_word
from sffcy._report.runs import headline
from sffcy._run.starting import AnyRun, create_run, resume_as_asked
from sffcy._run.stopping import StopRequests
from sffcy._settings.config import Config
from sffcy._terminal.console import note, stdout
from sffcy._terminal.process import FAILED
from sffcy_tui._sources.runner import Runner
from sffcy_tui._sources.source import Phase, Source
from sffcy_tui._sources.watcher import Watcher


class Session:
    """Entering opens the store and starts its source, unless the user has to be asked first."""

    def __init__(self, config: Config | None, arguments: Namespace, stop: StopRequests) -> None:
        self.config = config  # of a new run
        self.arguments, self.stop = arguments, stop
        self.source: Source | None = None

    def __enter__(self) -> Self:
        arguments, precision = self.arguments, self.arguments.until_converged
        replicas = arguments.replicas
        if arguments.watch is not None:
            self.watch(arguments.watch)
        elif self.config is None:
            with suppress(StoreBusyError):
                self.drive(resume_as_asked(arguments.resume, arguments.time, precision, replicas))
        elif (path := arguments.output) is not None:
            self.drive(create_run(path, self.config, precision, arguments.overwrite, replicas))
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def drive(self, run: AnyRun) -> Source:
        return self._start(Runner(run, self.stop))

    def watch(self, path: str) -> Source:
        return self._start(Watcher(path, self.stop))

    def close(self) -> None:
        """Return once the run has its checkpoint and its store is free."""
        if self.source:
            self.source.close()

    def farewell(self) -> int:
        """Say where the run stands and how to go on, and give the exit status."""
        status = 128 + self.stop.signal if self.stop.signal else 0
        if self.source is None:
            return status
        last = self.source.status
        store, saved = shell_word(last.path), seconds(last.progress.checkpoint_time)
        if last.phase is Phase.FAILED:
            note(f"error: {last.problem}")
            status = status or FAILED
        if last.phase is Phase.FINISHED:
            note(f"{last.path} is finished, at {saved}.")
            if last.results and mean(run.time for run in last.results.runs) == last.progress.time:
                stdout.print(headline(last.results))
            note(f"For the full report: sffcy analyze {store}")
            note(f"To look through it or extend it: sffcy-tui --resume {store}")
        elif last.is_final:
            note(f"For the report up to there: sffcy analyze {store}")
        elif last.phase is Phase.WRITER_ALIVE:
            note(f"The run goes on. To watch it again:\n  sffcy-tui --watch {store}")
        elif isinstance(self.source, Runner) or last.phase is Phase.WRITER_GONE:
            by = f"Stopped by {self.stop.signal.name}. " if self.stop.signal else ""
            note(f"{by}The last checkpoint is at {saved}. To go on:\n  sffcy-tui --resume {store}")
        if self.source.bug:
            raise self.source.bug
        return status

    def _start(self, source: Source) -> Source:
        self.source = source
        source.start()
        return source
