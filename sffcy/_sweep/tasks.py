"""What workers do: a short segment of one run, or the analysis of one point.

Dask may run a task twice, even at once, so each can be repeated without harm. Failures come back
as values, which keeps tracebacks out of the workers' logs.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.replicas import analyze_groups
from sffcy._analysis.runs.results import RunResults
from sffcy._errors import SffcyError, StoreBusyError, StoreError
from sffcy._run.run import Run
from sffcy._settings.config import Config
from sffcy._store.opening import is_store
from sffcy._store.reader import StoreReader
from sffcy._sweep.folder import RECORD
from sffcy._sweep.point import Point
from sffcy._version import __version__

_Value = TypeVar("_Value")

_stopped: set[str] = set()  # Dask cannot end a running task, so tasks look here


@dataclass(frozen=True)
class Ticket:
    """Which driver a task works for."""

    token: str
    folder: Path
    version: str = __version__


@dataclass(frozen=True)
class Segment:
    finished: bool
    fraction: float  # of the way to the goal; a forecast, if that is a precision
    notices: tuple[str, ...]


@dataclass(frozen=True)
class Failure:
    message: str


@dataclass(frozen=True)
class Later:
    """Nothing was done. Try again."""

    busy: bool = False  # because another process is writing the store


class _StoppedError(Exception):
    pass


def stop(token: str) -> None:
    _stopped.add(token)


def advance(
    ticket: Ticket, path: Path, point: Point, seed: int, seconds: float
) -> Segment | Failure | Later:
    """Create or resume a run, go on for about `seconds`, and commit."""

    def segment() -> Segment:
        with _open(path, point, seed) as run:
            deadline = time.monotonic() + seconds
            for count, _ in enumerate(run.steps()):
                if ticket.token in _stopped or (count and time.monotonic() >= deadline):
                    break
        return Segment(run.finished, _fraction(run), tuple(run.notices))

    return _guarded(ticket, segment)


def pool(
    ticket: Ticket, paths: Sequence[Path], precision: float | None
) -> RunResults | Failure | Later:
    """What `sffcy analyze` gives for a point's replicas."""

    def heed(*_: int) -> None:
        if ticket.token in _stopped:
            raise _StoppedError

    def analysis() -> RunResults:
        choices = Choices(relative_error=precision)
        return analyze_groups([[StoreReader(path) for path in paths]], choices, heed)[0]

    return _guarded(ticket, analysis)


def _guarded(ticket: Ticket, work: Callable[[], _Value]) -> _Value | Failure | Later:
    if ticket.token in _stopped:
        return Later()
    try:
        _check_worker(ticket)
        return work()
    except _StoppedError:
        return Later()
    except StoreBusyError:
        return Later(busy=True)
    except SffcyError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _check_worker(ticket: Ticket) -> None:
    if ticket.version != __version__:
        raise SffcyError(
            f"A worker has sffcy {__version__}, not {ticket.version}. Start the workers from the "
            "same environment as the sweep."
        )
    # Without this, a worker would make the folder anew on a disk of its own.
    if not (ticket.folder / RECORD).exists():
        raise SffcyError(
            f"A worker cannot see {ticket.folder}. The output must lie on a file system that all "
            "workers share, under the same path."
        )


def _open(path: Path, point: Point, seed: int) -> Run:
    if not is_store(path):
        try:
            config = Config.load(point.config, {"run.seed": seed})
            return Run.create(path, config, precision=point.precision)
        except StoreError:
            if not is_store(path):  # else an earlier copy of this task has just made it
                raise
    # The seed stands for all the settings, since it derives from them.
    if StoreReader(path).config.run.seed != seed:
        raise StoreError(f"{path} holds a run that is not this sweep's. Move it away.")
    return Run.resume(path, time=point.time, precision=point.precision)


def _fraction(run: Run) -> float:
    results = run.results() if run.goal.precision and not run.finished else None
    return replace(run.progress(), rebuilding=None).outlook(results).fraction or 0.0
