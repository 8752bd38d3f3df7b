"""A sweep on the command line: its start, its progress and its last words."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from sffcy._base.wording import counted, places_by_text, shell_word
from sffcy._report.comparison import span
from sffcy._report.text_blocks import rounded
from sffcy._report.text_blocks import table as text_table
from sffcy._run.stopping import StopRequests
from sffcy._settings.cautions import cautions
from sffcy._settings.describe import cell_text, unit_of
from sffcy._store.destinations import disk_warnings, frame_bytes
from sffcy._studies.sweep.api import sweep_driver, write_results
from sffcy._studies.sweep.cluster import check_choice, connected
from sffcy._studies.sweep.driver import Driver
from sffcy._studies.sweep.earlier import EarlierRows, row_notice
from sffcy._studies.sweep.folder import SweepFolder, open_folder
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import Plan
from sffcy._studies.sweep.table import CSV_NAME, Table
from sffcy._terminal.console import note, print_json, stdout, warn
from sffcy._terminal.process import FAILED
from sffcy._terminal.progress import showing, sweep_description

_MOST_ROWS = 60
_MOST_MESSAGES = 10


@dataclass(frozen=True)
class Ending:
    folder: SweepFolder
    outcomes: list[Outcome] | None  # None if the sweep was stopped before its end
    status: int


def execute(arguments: argparse.Namespace) -> int:
    plan = arguments.prepared
    with running_sweep(plan, arguments) as ending:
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
def running_sweep(plan: Plan, arguments: argparse.Namespace) -> Iterator[Ending]:
    """Run the plan, and keep its folder for the results. Failures are told after those."""
    check_choice(arguments.workers, arguments.scheduler)
    with open_folder(arguments.output, plan.seed) as folder:
        driver = sweep_driver(plan, folder, warn)
        _introduce(plan, driver, folder)
        stop = StopRequests(arguments.walltime, arguments.started)
        if not driver.done:
            with (
                stop,
                connected(arguments.workers, arguments.scheduler, plan.runs) as client,
                showing(lambda: sweep_description(driver.status())) as show,
                closing(driver.steps(client, stop)) as steps,
            ):
                for _ in steps:
                    show()
        failures = [
            (str(path), reason)
            for outcome in driver.outcomes
            for path, reason in sorted(outcome.failures.items())
        ]
        if driver.done:
            told = {(point.name, text) for point in plan.points for text in cautions(point.config)}
            found = [(each.point.name, text) for each in driver.outcomes for text in each.warnings]
            _tell(warn, [each for each in found if each not in told])
            earlier = EarlierRows(folder)
            rows = [(each.point.name, earlier.standing_for(each)) for each in driver.outcomes]
            _tell(warn, [(name, row_notice(row)) for name, row in rows if row])
            yield Ending(folder, driver.outcomes, FAILED if failures else 0)
        else:
            status = driver.status()
            done = f"{status.finished:,} of {counted(status.runs, 'run')}"
            note(
                f"Stopped by {stop.cause} with {done} finished. The same command goes on from here."
            )
            if arguments.json:
                print_json({"finished": False})
            yield Ending(folder, None, stop.exit_status(finished=False))
    if failures:
        note(f"error: {counted(len(failures), 'run')} failed. The same command tries them again.")
        _tell(lambda line: note(f"  {line}"), failures)


def _introduce(plan: Plan, driver: Driver, folder: SweepFolder) -> None:
    status = driver.status()
    progress = f", {status.finished:,} of them finished" if status.outlook.fraction else ""
    note(
        f"Sweeping {counted(len(plan.points), 'point')} in {shell_word(folder.path)} with seed "
        f"{folder.seed}: {counted(plan.runs, 'run')}{progress}."
    )
    _tell(warn, [(point.name, text) for point in plan.points for text in cautions(point.config)])
    needed = sum(frame_bytes(each.config, each.replicas * (each.time or 0)) for each in plan.points)
    for warning in disk_warnings(folder.path, needed * (1 - (status.outlook.fraction or 0))):
        warn(warning)


def _tell(say: Callable[[str], None], messages: Sequence[tuple[str, str]]) -> None:
    """Each message once, with the first of the places that it is about."""
    places = places_by_text((text, place) for place, text in messages)
    for text, (first, *others) in list(places.items())[:_MOST_MESSAGES]:
        say(f"{first}{f' and {len(others):,} more' if others else ''}: {text}")
    if len(places) > _MOST_MESSAGES:
        say(f"And {len(places) - _MOST_MESSAGES:,} more, which the table has.")


def _show(table: Table) -> None:
    columns = {
        f"{table.axis_name(key)}\n{unit_of(key)}": list(map(cell_text, table.columns[key]))
        for key in table.axes
    }
    columns["L_p, correlation\nµm"] = list(map(rounded, table.estimates("lp_correlation")))
    spans = list(map(span, table.ranges("fit_range")))
    if len(set(spans) - {""}) > 1:
        columns["over\nµm"] = spans
    columns["L_p, spectrum\nµm"] = list(map(rounded, table.estimates("lp_spectrum")))
    marks = zip(table.columns["replicas"], table.columns["complete"], strict=True)
    columns["replicas\n"] = [f"{count}{'*' * (not is_complete)}" for count, is_complete in marks]
    columns["converged\n"] = ["yes" if each else "no" for each in table.columns["converged"]]
    rows = list(zip(*columns.values(), strict=True))
    stdout.print(text_table(list(columns), rows[:_MOST_ROWS]))
    if len(rows) > _MOST_ROWS:
        stdout.print(f"and {counted(len(rows) - _MOST_ROWS, 'more point')}")
    if extent := table.extent("fit_range"):
        stdout.print(f"The correlation is fitted over {extent} µm.")
    if extent := table.extent("spectrum_q"):
        stdout.print(f"The spectrum is fitted over q = {extent} /µm.")
    if not all(table.columns["complete"]):
        stdout.print("* A run failed, so this rests on less than was asked for.")
