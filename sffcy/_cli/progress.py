"""A run's progress: a bar on a terminal, and occasional plain lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from sffcy._cli.output import note, stderr
from sffcy._cli.wording import wall_time
from sffcy._report.numbers import rounded, seconds
from sffcy._run.progress import Progress
from sffcy._run.run import Run

_REDRAW_SECONDS = 0.25
_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE = 600.0


@dataclass(frozen=True)
class Outlook:
    """What is known of the way to the goal."""

    fraction: float | None
    time_left: float | None  # wall-clock seconds
    is_forecast: bool  # from the analysis, and so only rough


def outlook(progress: Progress, forecast: float | None) -> Outlook:
    """`forecast` is the simulated time at which the run is expected to converge."""
    if progress.rebuilding is not None:
        return Outlook(progress.rebuilding, None, False)
    limit = progress.goal.time
    if forecast is None or forecast <= progress.time or (limit is not None and limit <= forecast):
        return Outlook(progress.fraction, progress.time_left, False)
    time_left = (forecast - progress.time) / progress.speed if progress.speed else None
    return Outlook(progress.time / forecast, time_left, True)


def status_line(progress: Progress, ahead: Outlook) -> str:
    parts = [] if ahead.fraction is None else [f"{int(100 * ahead.fraction):3}%"]
    if progress.rebuilding is not None:
        return f"{parts[0]} of the stored frames analysed"
    parts.append(f"{seconds(progress.time)} simulated")
    if ahead.time_left is not None:
        hedge = "about " if ahead.is_forecast else "at most " if progress.goal.precision else ""
        parts.append(f"{hedge}{wall_time(ahead.time_left)} left")
    return "  ".join(parts)


class _Watcher:
    """Describes a run. On the way to a precision it asks the analysis too, but seldom."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._next_analysis = time.monotonic() + 1
        self._forecast: float | None = None
        self._estimate = ""

    def line(self, progress: Progress) -> str:
        ahead = self._look_ahead(progress)
        return f"{status_line(progress, ahead)}  {self._details(progress)}"

    def bar(self, progress: Progress) -> RenderableType:
        ahead = self._look_ahead(progress)
        details = f"{self._details(progress)}  saved {wall_time(progress.checkpoint_age)} ago"
        return progress_bar(ahead.fraction, status_line(progress, ahead), details.strip())

    def _details(self, progress: Progress) -> str:
        parts = [self._estimate] if self._estimate else []
        if progress.speed:
            parts.append(f"{seconds(float(f'{progress.speed:.3g}'))}/s")
        if self._run.config.linkers.kind == "active":
            parts.append(f"{progress.bound:,} bound, {progress.taut:,} taut")
        return "  ".join(parts)

    def _look_ahead(self, progress: Progress) -> Outlook:
        start, precision = time.monotonic(), progress.goal.precision
        if precision and start >= self._next_analysis and self._run.analysis_is_complete:
            results = self._run.analysis.results(precision)
            needed = results.verdict.time_needed
            self._forecast = None if needed is None else progress.time + needed
            length = results.persistence_length.correlation
            self._estimate = "" if length.value is None else f"L_p {rounded(length, 'µm')}"
            self._next_analysis = start + max(1, 100 * (time.monotonic() - start))
        return outlook(progress, self._forecast)


class Pace:
    """Says when to show something next: after `first` seconds, then ever less often."""

    def __init__(self, first: float, longest: float, now: float) -> None:
        self._gap, self._longest, self._next = first, longest, now + first

    def is_due(self, now: float) -> bool:
        if now < self._next:
            return False
        self._gap = min(self._longest, 2 * self._gap)
        self._next = now + self._gap
        return True


def progress_bar(fraction: float | None, status: str, details: str) -> RenderableType:
    row = Table.grid(padding=(0, 1))
    row.add_column()
    row.add_column(no_wrap=True)
    width = max(5, min(50, stderr.width - 56))
    row.add_row(ProgressBar(None if fraction is None else 1.0, fraction or 0, width), status)
    return Group(row, Text(details, "dim", no_wrap=True, overflow="ellipsis"))


@contextmanager
def showing(
    line: Callable[[], str], bar: Callable[[], RenderableType]
) -> Iterator[Callable[[], None]]:
    """Gives a function to call often. When it is time, that logs the line or redraws the bar."""
    if not stderr.is_interactive:
        lines = Pace(_FIRST_LINE_SECONDS, _LONGEST_SILENCE, time.monotonic())

        def log() -> None:
            if lines.is_due(time.monotonic()):
                note(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {line()}")

        yield log
        return

    redraws = Pace(_REDRAW_SECONDS, _REDRAW_SECONDS, time.monotonic())
    with Live(bar(), console=stderr, auto_refresh=False, transient=True) as live:

        def draw() -> None:
            if redraws.is_due(time.monotonic()):
                live.update(bar(), refresh=True)

        yield draw


@contextmanager
def showing_progress(run: Run) -> Iterator[Callable[[Progress], None]]:
    """Gives a function to call after each step."""
    watcher, latest = _Watcher(run), run.progress()

    with showing(lambda: watcher.line(latest), lambda: watcher.bar(latest)) as show:

        def update(progress: Progress) -> None:
            nonlocal latest
            latest = progress
            show()

        yield update
