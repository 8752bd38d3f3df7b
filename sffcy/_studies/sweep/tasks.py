"""What workers do: a short segment of one run, or the analysis of one point.

Dask may run a task twice, even at once, so each can be repeated without harm. Failures come back
as values, which keeps tracebacks out of the workers' logs.
"""

import math
import os
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sffcy._analysis.choices import Choices
from sffcy._analysis.results import Ranges
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.replicas import Replicas
from sffcy._analysis.runs.results import RunResults
from sffcy._base.errors import SffcyError, StoreBusyError, StoreError, explain
from sffcy._base.markers import SWEEP_RECORD
from sffcy._base.system import sync_file
from sffcy._base.version import __version__, code_digest
from sffcy._engine.engine import WORK_PER_CALL, Engine
from sffcy._frames.records import table_events
from sffcy._run.progress import Outlook
from sffcy._run.run import Run
from sffcy._settings.config import Config
from sffcy._settings.keys import used_settings
from sffcy._store.layout import FORMAT_VERSION, replica_name
from sffcy._store.lock import WriterLock
from sffcy._store.opening import is_store
from sffcy._store.problems import unwritable
from sffcy._store.reader import StoreReader
from sffcy._studies.sweep import analysis_cache
from sffcy._studies.sweep.folder import TRIAL
from sffcy._studies.sweep.point import Point

_OF_A_TABLE = (".unbinding_table", ".rupture_force")
RESULT_SECONDS = 5.0  # to fetch one that is ready
SAME_ENVIRONMENT = "Start the workers from the same environment as the sweep."

_WORTH_SAVING = 1.0  # seconds of reading stores
_stopped: set[str] = set()  # Dask cannot end a running task, so tasks look here


def _engine_signature() -> int:
    """The events of some short runs. A compiled engine may be older than the sources beside it."""
    rod = {"filament.mechanics": "rod", "filament.length": 8}
    models: list[dict[str, Any]] = [{"linkers.kind": "active"}, {"linkers.kind": "thermal"}]
    models.append(rod | {"fluid.drag": 1, "run.frame_interval": 20})
    configs = (Config.load(each, {"run.seed": 1}) for each in models)
    counts = [Engine(each).run(200, WORK_PER_CALL).frames["counts"] for each in configs]
    return zlib.crc32(repr([each.tolist() for each in counts]).encode())


_VERSION = f"{__version__} (code {code_digest()}, engine {_engine_signature():08x})"


@dataclass(frozen=True)
class Ticket:
    """Which driver a task works for."""

    token: str
    folder: Path
    version: str = _VERSION


@dataclass(frozen=True)
class Analysis:
    choices: Choices
    ranges: Ranges | None = None  # that the point shares with the others; None for its own
    caches_sums: bool = False  # so that a fit over other ranges reads no frame


@dataclass(frozen=True)
class Segment:
    finished: bool
    reached: float = 0.0  # simulated seconds
    outlook: Outlook = field(default_factory=Outlook)
    notices: tuple[str, ...] = ()
    disk_seconds: float = 0.0  # to open the store, and for the last commit


@dataclass(frozen=True)
class Failure:
    message: str
    store: Path | None = None  # the one of a point that could not be analysed


@dataclass(frozen=True)
class Unfit:
    """The worker is at fault, and the run is not."""

    reason: str  # as `vet` gives it


@dataclass(frozen=True)
class Later:
    """Nothing was done. Try again."""

    busy: bool = False  # because another process is writing the store


Answer = Segment | RunResults | Failure | Unfit | Later


class _EarlyAnswerError(Exception):
    def __init__(self, answer: Segment | Failure) -> None:
        self.answer = answer


def stop(token: str) -> None:
    _stopped.add(token)


def vet(ticket: Ticket) -> str | None:
    """Why this worker cannot take the sweep's tasks, as the end of a sentence about it."""
    if reason := _mismatch(ticket):
        return reason
    try:
        with TemporaryDirectory(
            dir=ticket.folder, prefix=TRIAL, ignore_cleanup_errors=True
        ) as name:
            WriterLock(Path(name)).release()
            with (Path(name) / "trial").open("wb", buffering=0) as file:
                file.write(bytes(1 << 16))
                sync_file(file.fileno())
    except OSError as error:
        return f"cannot keep a store. {unwritable(ticket.folder, error)}"
    return None


def advance(ticket: Ticket, path: Path, point: Point, seed: int, seconds: float) -> Answer:
    """Create or resume a run, go on for about `seconds` but surely a little, and commit."""

    def segment() -> Segment:
        began = time.monotonic()
        with _open(path, point, seed) as run:
            opened, first = time.monotonic(), run.progress()
            for progress in run.steps():
                is_over = time.monotonic() >= opened + seconds and progress.is_beyond(first)
                if is_over or ticket.token in _stopped or _worker_is_leaving():
                    break
            stepping = time.monotonic() - opened
        disk_seconds = max(time.monotonic() - began - stepping, run.slowest_checkpoint)
        notices = tuple(run.opening_warnings())
        return Segment(run.finished, run.time, _outlook(run), notices, disk_seconds)

    return _guarded(ticket, segment)


def pool(ticket: Ticket, paths: Sequence[Path], analysis: Analysis, seconds: float) -> Answer:
    """What `sffcy analyze` gives for a point's replicas, or a Segment if that takes longer."""
    spent, limit = 0.0, max(seconds, _WORTH_SAVING)
    choices, ranges, scale = analysis.choices, analysis.ranges, analysis.choices.curvature_scale

    def read(reader: Any) -> LiveAnalysis:
        nonlocal spent, limit
        live, began, is_news = (
            analysis_cache.cached_sums(reader, scale),
            time.monotonic() - spent,
            False,
        )
        with _blaming(reader.path):
            for _ in live.catch_up(reader):
                spent, is_news = time.monotonic() - began, True
                is_stopped = ticket.token in _stopped
                if spent >= limit or is_stopped:
                    if analysis_cache.save_sums(reader, scale, live) or is_stopped:
                        raise _EarlyAnswerError(Segment(finished=False))
                    limit = math.inf  # the next task would have to start again
        if is_news and (analysis.caches_sums or spent >= _WORTH_SAVING):
            analysis_cache.save_sums(reader, scale, live)
        return live

    def work() -> RunResults:
        readers = []
        for path in paths:
            with _blaming(path):
                readers.append(StoreReader(path))
        replicas = Replicas(readers, read)
        results = replicas.results(choices)
        if ranges:
            results = replicas.over(ranges, results, choices)
        analysis_cache.save_results(readers, choices, ranges, results)
        for reader in () if analysis.caches_sums else readers:
            analysis_cache.drop_sums(reader)
        return results

    return _guarded(ticket, work)


@contextmanager
def _blaming(store: Path) -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        raise _EarlyAnswerError(Failure(str(error), store)) from None


def _guarded(ticket: Ticket, work: Callable[[], Answer]) -> Answer:
    if ticket.token in _stopped:
        return Later()
    if reason := _mismatch(ticket):
        return Unfit(reason)
    try:
        answer = work()
    except _EarlyAnswerError as early:
        answer = early.answer
    except StoreBusyError:
        answer = Later(busy=True)
    except (SffcyError, MemoryError) as error:
        answer = Failure(explain(error))
    except Exception as error:
        answer = Failure(f"{type(error).__name__}: {error}")
    if isinstance(answer, Failure) and (reason := vet(ticket)):
        return Unfit(reason)
    return answer


def _mismatch(ticket: Ticket) -> str | None:
    if ticket.version != _VERSION:
        return f"has sffcy {_VERSION}, not {ticket.version}. {SAME_ENVIRONMENT}"
    # Without this, a worker would make the folder anew on a disk of its own.
    if not os.path.exists(ticket.folder / SWEEP_RECORD):  # noqa: PTH110 (it may not be allowed to look)
        return (
            f"cannot see {ticket.folder}. The output must lie on a file system that all workers "
            "share, under the same path."
        )
    return None


def _worker_is_leaving() -> bool:
    """As at the end of its lifetime. It then waits for the task, but not for long."""
    from distributed import get_worker

    with suppress(ValueError):
        return bool(get_worker().status.name.startswith("clos"))
    return False


def _open(path: Path, point: Point, seed: int) -> Run:
    if not is_store(path):
        try:
            config = Config.load(_settings_of_replicas(path, point), {"run.seed": seed})
            return Run.create(path, config, precision=point.precision)
        except StoreError:
            if not is_store(path):  # else an earlier copy of this task has just made it
                raise
    # The seed stands for all the settings, since it derives from them.
    if StoreReader(path).config.run.seed != seed:
        raise StoreError(f"{path} holds a run that is not this sweep's. Move it away.")
    return Run.resume(path, time=point.time, precision=point.precision)


def _settings_of_replicas(path: Path, point: Point) -> Config:
    """An earlier release may have begun the point, and read its unbinding tables otherwise."""
    with suppress(StoreError):
        first = StoreReader(path.with_name(replica_name(1))).commit
        if first.format_version < FORMAT_VERSION and table_events(first.config):
            laws = [key for key in used_settings(first.config) if key.endswith(_OF_A_TABLE)]
            return Config.load(point.config, {key: first.config.value(key) for key in laws})
    return point.config


def _outlook(run: Run) -> Outlook:
    results = run.results() if run.goal.precision and not run.finished else None
    return replace(run.progress(), rebuilding=None).outlook(results)
