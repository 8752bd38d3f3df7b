"""A sweep on the command line: its start, its progress and its last words."""

import argparse
import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from rich.filesize import decimal as size_text

from sffcy._cli.output import note, print_json, stdout, warn
from sffcy._cli.process import FAILED
from sffcy._cli.sweep_progress import showing_status
from sffcy._report.layout import table as text_table
from sffcy._report.numbers import counted, rounded
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.kinds import brief
from sffcy._store.layout import Layout
from sffcy._sweep.api import write_results
from sffcy._sweep.cluster import check_choice, connected
from sffcy._sweep.driver import Driver, Outcome
from sffcy._sweep.folder import SweepFolder, open_folder
from sffcy._sweep.plan import Plan
from sffcy._sweep.table import CSV_NAME, Table, warnings_of
from sffcy._text import shell_word

_MOST_ROWS = 60
_MOST_MESSAGES = 10


@dataclass(frozen=True)
class Ending:
    folder: SweepFolder
    outcomes: list[Outcome] | None  # None if the sweep was stopped before its end
    status: int


def carry_out(plan: Plan, arguments: argparse.Namespace) -> int:
    with conducted(plan, arguments) as ending:
        if ending.outcomes is None:
            return ending.status
        table = write_results(plan, ending.outcomes, ending.folder)
        if arguments.json:
            print_json({"finished": True} | table.to_dict())
        else:
            _show(table)
        note(f"The table is {ending.folder.path / CSV_NAME}, and the figure lies beside it.")
        return ending.status


@contextmanager
def conducted(plan: Plan, arguments: argparse.Namespace) -> Iterator[Ending]:
    """Run the plan, and keep its folder for the results. Failures are told after those."""
    check_choice(arguments.workers, arguments.scheduler)
    with open_folder(arguments.output, plan.seed) as folder:
        driver = Driver(plan.points, folder)
        _introduce(plan, driver, folder)
        with (
            connected(arguments.workers, arguments.scheduler, plan.runs) as client,
            StopRequests(arguments.walltime, arguments.started) as stop,
            showing_status(driver) as show,
            closing(driver.steps(client)) as steps,
        ):
            for _ in steps:
                if stop.requested:
                    break
                show()
        failures = [
            (str(path), reason)
            for outcome in driver.outcomes
            for path, reason in sorted(outcome.failures.items())
        ]
        if driver.done:
            _warn_about(
                [(each.point.name, text) for each in driver.outcomes for text in _new(each)]
            )
            yield Ending(folder, driver.outcomes, FAILED if failures else 0)
        else:
            _say_stopped(driver, stop, arguments.json)
            yield Ending(folder, None, stop.exit_status(finished=False))
    if failures:
        note(f"error: {counted(len(failures), 'run')} failed. The same command tries them again.")
        for line in _grouped(failures):
            note(f"  {line}")


def _introduce(plan: Plan, driver: Driver, folder: SweepFolder) -> None:
    status = driver.status()
    progress = f", {status.finished:,} of them finished" if status.fraction else ""
    note(
        f"Sweeping {counted(len(plan.points), 'point')} in {shell_word(folder.path)} with seed "
        f"{folder.seed}: {counted(plan.runs, 'run')}{progress}."
    )
    _warn_about([(point.name, text) for point in plan.points for text in cautions(point.config)])
    needed = int(_frame_bytes(plan) * (1 - status.fraction))
    if needed > (free := shutil.disk_usage(folder.path).free):
        warn(
            f"The frames to come may take {size_text(needed)}, and {size_text(free)} are free. "
            "A longer run.frame_interval needs less."
        )


def _frame_bytes(plan: Plan) -> float:
    sizes: dict[tuple[int, str], int] = {}
    total = 0.0
    for point in plan.points:
        config = point.config
        shape = (config.sites, config.linkers.kind)
        if shape not in sizes:
            sizes[shape] = sum(each.row_bytes for each in Layout(config).tables["frames"].values())
        total += sizes[shape] * point.replicas * (point.time or 0) / config.run.frame_interval
    return total


def _say_stopped(driver: Driver, stop: StopRequests, as_json: bool) -> None:
    status = driver.status()
    note(
        f"Stopped by {stop.signal.name if stop.signal else '--walltime'} with {status.finished:,} "
        f"of {counted(status.runs, 'run')} finished. The same command goes on from here."
    )
    if as_json:
        print_json({"finished": False})


def _new(outcome: Outcome) -> list[str]:
    """The warnings that were not given at the start."""
    shown = cautions(outcome.point.config)
    return [text for text in warnings_of(outcome) if text not in shown]


def _warn_about(messages: Sequence[tuple[str, str]]) -> None:
    for line in _grouped(messages):
        warn(line)


def _grouped(messages: Sequence[tuple[str, str]]) -> list[str]:
    """Each message once, with the first of the places that it is about."""
    places: dict[str, list[str]] = {}
    for place, text in messages:
        places.setdefault(text, []).append(place)
    lines = [
        f"{first}{f' and {len(others):,} more' if others else ''}: {text}"
        for text, (first, *others) in places.items()
    ]
    more = f"And {len(lines) - _MOST_MESSAGES:,} more, which the table has."
    return lines[:_MOST_MESSAGES] + [more] * (len(lines) > _MOST_MESSAGES)


def _show(table: Table) -> None:
    columns = {
        f"{SETTINGS[key].name}\n{SETTINGS[key].unit}": list(map(brief, table.columns[key]))
        for key in table.axes
    }
    for name in ("correlation", "spectrum"):
        columns[f"L_p, {name}\nµm"] = list(map(rounded, table.estimates(f"lp_{name}")))
    columns["replicas\n"] = list(map(str, table.columns["replicas"]))
    columns["converged\n"] = ["yes" if each else "no" for each in table.columns["converged"]]
    rows = list(zip(*columns.values(), strict=True))
    stdout.print(text_table(list(columns), rows[:_MOST_ROWS]))
    if len(rows) > _MOST_ROWS:
        stdout.print(f"and {counted(len(rows) - _MOST_ROWS, 'more point')}")
