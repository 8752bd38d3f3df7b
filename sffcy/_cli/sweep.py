"""A sweep on the command line: its start, its progress and its last words."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sffcy._api.sweeper import Caller, run_plan, tell_once
from sffcy._api.sweeps import write_results
from sffcy._base.wording import counted
from sffcy._documents.blocks import Table as TextTable
from sffcy._documents.numbers import rounded, span
from sffcy._documents.terminal import for_terminal
from sffcy._run.stopping import StopRequests
from sffcy._settings.describe import cell_text, unit_of
from sffcy._studies.sweep.folder import SweepFolder, open_folder
from sffcy._studies.sweep.jobs import Outcome
from sffcy._studies.sweep.plan import Plan
from sffcy._studies.sweep.table import CSV_NAME, Table
from sffcy._terminal.console import note, print_json, stdout, warn
from sffcy._terminal.process import FAILED

_MOST_ROWS = 60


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
        note(f"The table is {ending.folder.path / CSV_NAME}, and any figures lie beside it.")
        return ending.status


@contextmanager
def running_sweep(plan: Plan, arguments: argparse.Namespace) -> Iterator[Ending]:
    """Run the plan, and keep its folder for the results. Failures are told after those."""
    caller = as_a_command(arguments)
    with open_folder(arguments.output, plan.seed) as folder:
        driver = run_plan(plan, folder, caller)
        if driver.done:
            yield Ending(folder, driver.outcomes, FAILED if driver.failures else 0)
        else:
            done = f" with {driver.status().finished:,} of {counted(plan.runs, 'run')} finished"
            yield Ending(folder, None, stopped(caller, arguments, done))
    if failures := driver.failures:
        note(f"error: {counted(len(failures), 'run')} failed. The same command tries them again.")
        tell_once(lambda line: note(f"  {line}"), failures)


def as_a_command(arguments: argparse.Namespace) -> Caller:
    stop = StopRequests(arguments.walltime, arguments.started)
    return Caller(arguments.workers, arguments.scheduler, True, warn, stop, heeds_signals=True)


def stopped(caller: Caller, arguments: argparse.Namespace, how_far: str = "") -> int:
    """Says so, and gives the exit status."""
    note(f"Stopped by {caller.stop.cause}{how_far}. The same command goes on from here.")
    if arguments.json:
        print_json({"finished": False})
    return caller.stop.exit_status(finished=False)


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
    stdout.print(for_terminal(TextTable(list(columns), rows[:_MOST_ROWS])))
    if len(rows) > _MOST_ROWS:
        stdout.print(f"and {counted(len(rows) - _MOST_ROWS, 'more point')}")
    if extent := table.extent("fit_range"):
        stdout.print(f"The correlation is fitted over {extent} µm.")
    if extent := table.extent("spectrum_q"):
        stdout.print(f"The spectrum is fitted over q = {extent} /µm.")
    if not all(table.columns["complete"]):
        stdout.print("* A run failed, so this rests on less than was asked for.")
