"""A sweep's progress over all its runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import RenderableType

from sffcy._cli.progress import progress_bar, showing
from sffcy._cli.wording import wall_time
from sffcy._report.numbers import counted
from sffcy._sweep.driver import Driver, Status


def status_line(status: Status) -> str:
    parts = [f"{int(100 * status.fraction):3}%", f"{status.finished:,} of {status.runs:,} runs"]
    if status.time_left is not None and status.fraction < 1:
        parts.append(f"about {wall_time(status.time_left)} left")
    return "  ".join(parts)


def details(status: Status) -> str:
    parts = [counted(status.workers, "worker") if status.workers else "waiting for workers"]
    if status.failed:
        parts.append(f"{status.failed:,} failed")
    if status.busy:
        parts.append(f"another process is writing {status.busy[0]}")
    return "  ".join(parts)


@contextmanager
def showing_status(driver: Driver) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each step."""

    def line() -> str:
        status = driver.status()
        return f"{status_line(status)}  {details(status)}"

    def bar() -> RenderableType:
        status = driver.status()
        return progress_bar(status.fraction, status_line(status), details(status))

    with showing(line, bar) as show:
        yield show
