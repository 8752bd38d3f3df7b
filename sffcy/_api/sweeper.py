"""Driving points to their end on one cluster, for every command and function that sweeps."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

from sffcy._base.wording import counted, places_by_text, shell_word
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions
from sffcy._settings.goal import Goal, goal_cautions
from sffcy._store.destinations import disk_warnings, frame_bytes
from sffcy._studies.sweep.cluster import check_choice, connected
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.earlier import EarlierRows, row_notice
from sffcy._studies.sweep.folder import SweepFolder
from sffcy._studies.sweep.plan import KEPT_START, MOST_RUNS, Plan
from sffcy._studies.sweep.point import Point
from sffcy._terminal.console import note
from sffcy._terminal.progress import Description, showing, sweep_description

_MOST_MESSAGES = 10


@dataclass(frozen=True)
class Caller:
    """Where the work is to be done, and how to tell of it. The defaults are those of Python."""

    workers: int | None
    scheduler: Any
    progress: bool = False
    warn: Callable[[str], object] = logging.getLogger("sffcy").warning
    stop: StopRequests = field(default_factory=StopRequests)
    heeds_signals: bool = False  # a guest in someone else's process leaves them alone

    def __post_init__(self) -> None:
        check_choice(self.workers, self.scheduler)


class Sweeper:
    """The cluster and the progress bar start when they are first needed, and end with `stack`."""

    def __init__(self, caller: Caller, stack: ExitStack, most_runs: int = MOST_RUNS) -> None:
        self.caller, self._stack, self._most_runs = caller, stack, most_runs
        self.client: Any = None
        self._show: Callable[[], None] | None = None
        if caller.heeds_signals:
            stack.enter_context(caller.stop)

    def drive(self, driver: Driver, prefix: str = "") -> None:
        """Until it is done, or told to stop."""
        if driver.done:
            return
        client = self.connected()
        show = self.showing(lambda: sweep_description(driver.status(), prefix))
        with closing(driver.steps(client, self.caller.stop)) as steps:
            for _ in steps:
                show()

    def connected(self) -> Any:
        if not self.client:
            cluster = connected(self.caller.workers, self.caller.scheduler, self._most_runs)
            self.client = self._stack.enter_context(cluster)
        return self.client

    def showing(self, describe: Callable[[], Description]) -> Callable[[], None]:
        """Gives a function to call often. All stages share one bar."""
        self._describe = describe
        if self.caller.progress and not self._show:
            self._show = self._stack.enter_context(showing(lambda: self._describe()))
        return self._show or (lambda: None)


def run_plan(plan: Plan, folder: SweepFolder, caller: Caller) -> Driver:
    """Gives the driver, which has the outcomes if it is done. Failures are left to be told."""
    if plan.kept_start:
        folder.write(KEPT_START, plan.kept_start)
    earlier = EarlierRows(folder)
    choose_ranges = earlier.common_ranges if plan.shares_ranges else None
    driver = Driver(plan.points, folder, caller.warn, choose_ranges)
    status = driver.status()
    done = status.outlook.fraction or 0
    if caller.progress:
        finished = f", {status.finished:,} of them finished" if done else ""
        note(
            f"Sweeping {counted(len(plan.points), 'point')} in {shell_word(folder.path)} with seed "
            f"{folder.seed}: {counted(plan.runs, 'run')}{finished}."
        )
    told = [(point.name, text) for point in plan.points for text in _cautions(point)]
    tell_once(caller.warn, told)
    for warning in disk_warnings(folder.path, stored_bytes(plan.points) * (1 - done)):
        caller.warn(warning)
    with ExitStack() as stack:
        Sweeper(caller, stack, plan.runs).drive(driver)
    if driver.done:
        found = [(each.point.name, text) for each in driver.outcomes for text in each.warnings]
        known = set(told)
        tell_once(caller.warn, [each for each in found if each not in known])
        rows = [(each.point.name, earlier.standing_for(each)) for each in driver.outcomes]
        tell_once(caller.warn, [(name, row_notice(row)) for name, row in rows if row])
    return driver


def stored_bytes(points: Sequence[Point]) -> float:
    return sum(frame_bytes(each.config, each.replicas * (each.time or 0)) for each in points)


def tell_once(say: Callable[[str], object], messages: Sequence[tuple[str, str]]) -> None:
    """Each message once, with the first of the places that it is about."""
    places = places_by_text((text, place) for place, text in messages)
    for text, (first, *others) in list(places.items())[:_MOST_MESSAGES]:
        say(f"{first}{f' and {len(others):,} more' if others else ''}: {text}")
    if len(places) > _MOST_MESSAGES:
        say(f"And {len(places) - _MOST_MESSAGES:,} more, which the table has.")


def _cautions(point: Point) -> list[str]:
    goal = Goal(point.time, point.precision)
    return [*cautions(point.config), *goal_cautions(point.config, goal)]
