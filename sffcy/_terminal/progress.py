"""A run's progress: a bar in a terminal or a notebook, and occasional plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from sffcy._base.throttle import Throttle
from sffcy._base.wording import counted, replica_time, seconds, wall_time
from sffcy._documents.numbers import rounded
from sffcy._report.runs import linker_counts
from sffcy._run.progress import Outlook, Progress
from sffcy._run.starting import AnyRun
from sffcy._settings.species import active_species
from sffcy._terminal.console import note, stderr

if TYPE_CHECKING:
    from sffcy._studies.sweep.driver import Status

_REDRAW_SECONDS = 0.25
_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE = 600.0
_NOTEBOOK_BAR = 20


class Description(NamedTuple):
    fraction: float | None
    status: str
    details: str


def status_line(progress: Progress, ahead: Outlook) -> str:
    parts = [] if ahead.fraction is None else [f"{int(100 * ahead.fraction):3}%"]
    if progress.rebuilding is not None:
        return f"{parts[0]} of the stored frames analysed"
    parts.append(f"{replica_time(progress.time, progress.replicas)} simulated")
    if ahead.time_left is not None and not progress.finished:
        parts.append(_time_left(ahead, "at most " if progress.goal.precision else ""))
    return "  ".join(parts)


def _time_left(ahead: Outlook, unless_forecast: str = "") -> str:
    hedge = "at least " if ahead.is_least else "about " if ahead.is_forecast else unless_forecast
    return f"{hedge}{wall_time(ahead.time_left or 0)} left"


def sweep_description(status: "Status", prefix: str = "") -> Description:
    ahead = status.outlook
    parts = [
        f"{int(100 * (ahead.fraction or 0)):3}%",
        f"{status.finished:,} of {status.runs:,} runs",
    ]
    if ahead.time_left is not None:
        parts.append(_time_left(ahead))
    details = [counted(status.workers, "worker") if status.workers else "waiting for workers"]
    if status.left_out:
        details.append(f"{status.left_out:,} left out")
    if status.failed:
        details.append(f"{status.failed:,} failed")
    if status.busy:
        details.append(f"another process is writing {status.busy[0]}")
    return Description(ahead.fraction, prefix + "  ".join(parts), "  ".join(details))


@contextmanager
def showing(describe: Callable[[], Description]) -> Iterator[Callable[[], None]]:
    """Gives a function to call often. When it is time, that redraws the bar or logs a line."""
    started, pace = time.monotonic(), Throttle(_REDRAW_SECONDS, _REDRAW_SECONDS)
    # One terminal has room for one bar, and Rich redirects the standard streams around it.
    if stderr.is_interactive and threading.current_thread() is threading.main_thread():
        place = _in_a_terminal
    elif stderr.is_jupyter:
        place = _in_a_notebook
    else:
        place = _in_a_log
        pace = Throttle(_FIRST_LINE_SECONDS, _LONGEST_SILENCE, clock=time.monotonic)
    pace.charge()
    with place(describe) as draw:

        def show() -> None:
            if pace.is_due:
                draw()
                pace.charge(time.monotonic() - started)  # so the gaps double, up to their limit

        yield show


@contextmanager
def showing_progress(run: AnyRun) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each step. It looks at the run itself only seldom."""
    looking, results, linkers = Throttle(1.0, share=0.01), None, list[str]()

    def describe() -> Description:
        nonlocal results
        progress, details = run.progress(), []
        # Until it has a speed, a restored engine is still catching up.
        if progress.speed and (looking.is_due or progress.finished):
            with looking.spending():
                results = run.results() if run.goal.precision else None
                frame = run.snapshot() if active_species(run.config) else {}
            linkers[:] = linker_counts(frame, run.config) if frame else []
        if results and (length := results.persistence_length.correlation).value is not None:
            details.append(f"L_p {rounded(length, 'µm')}")
        if progress.speed:
            details.append(f"{seconds(float(f'{progress.speed:.3g}'))}/s")
        if linkers:
            details.append(", ".join(linkers))
        if stderr.is_interactive:
            details.append(f"saved {wall_time(progress.checkpoint_age)} ago")
        ahead = progress.outlook(results)
        return Description(ahead.fraction, status_line(progress, ahead), "  ".join(details))

    with showing(describe) as show:
        yield show


@contextmanager
def _in_a_terminal(describe: Callable[[], Description]) -> Iterator[Callable[[], None]]:
    with Live(_bar(describe()), console=stderr, auto_refresh=False, transient=True) as live:
        yield lambda: live.update(_bar(describe()), refresh=True)


@contextmanager
def _in_a_notebook(describe: Callable[[], Description]) -> Iterator[Callable[[], None]]:
    """One line that overwrites itself, which every notebook can show without widgets."""
    width = 0

    def draw() -> None:
        nonlocal width
        fraction, status, details = describe()
        done = int(_NOTEBOOK_BAR * (fraction or 0))
        line = f"{'█' * done}{'░' * (_NOTEBOOK_BAR - done)} {status}  {details}"
        print(f"\r{line.ljust(width)}", end="", file=sys.stderr, flush=True)
        width = len(line)

    try:
        yield draw
        draw()
    finally:
        print(end="\n" * bool(width), file=sys.stderr)


@contextmanager
def _in_a_log(describe: Callable[[], Description]) -> Iterator[Callable[[], None]]:
    yield lambda: note("  ".join([time.strftime("%Y-%m-%d %H:%M:%S"), *describe()[1:]]))


def _bar(description: Description) -> RenderableType:
    fraction, status, details = description
    row = Table.grid(padding=(0, 1))
    row.add_column()
    row.add_column(no_wrap=True)
    width = max(5, min(50, stderr.width - 56))
    row.add_row(ProgressBar(None if fraction is None else 1.0, fraction or 0, width), status)
    return Group(row, Text(details, "dim", no_wrap=True, overflow="ellipsis"))
