"""Whatever `analyze` returned, as a report, as tables and as figures."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.console import Group, RenderableType

from sffcy._analysis.results import Comparison, Results, RunResults
from sffcy._errors import InputError
from sffcy._report.comparison import comparison_report
from sffcy._report.runs import run_report
from sffcy._report.tables import comparison_table, run_tables, write_table
from sffcy._store.reader import StoreReader, is_store

Outcome = Results | Comparison


def report(outcome: Outcome) -> RenderableType:
    """Differing runs are only shown side by side. Each has its full report when analysed alone."""
    parts = [run_report(run) for run in _runs(outcome) if len(_runs(outcome)) == 1]
    if traces := _traces(outcome):
        from sffcy._report.traced import trace_report

        parts += [trace_report(each) for each in traces]
    if isinstance(outcome, Comparison):
        parts.append(comparison_report(outcome))
    return Group(*parts)


def warnings_of(outcome: Outcome) -> list[str]:
    if not isinstance(outcome, Comparison):
        return list(outcome.warnings)
    named = [f"{each.label}: {text}" for each in outcome.results for text in each.warnings]
    return [*outcome.warnings, *named]


def check_folder(folder: Path) -> None:
    """Refuse at once, rather than after a long analysis, a folder that cannot take output."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Name a folder for the output.")
    if any(is_store(path) for path in (existing, *existing.resolve().parents)):
        raise InputError(f"{folder} is part of a store. Name another folder for the output.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing} cannot be written to. Name another folder for the output.")


def write_tables(outcome: Outcome, folder: Path) -> None:
    for run, place in _places(outcome, folder):
        for name, columns in run_tables(run):
            write_table(place / f"{name}.csv", columns)
    if traces := _traces(outcome):
        from sffcy._report.traced_csv import write_trace_tables

        write_trace_tables(traces, folder)
    if isinstance(outcome, Comparison):
        write_table(folder / "comparison.csv", comparison_table(outcome))


def write_figures(outcome: Outcome, folder: Path) -> None:
    """Shapes and the kymograph are read from the first run's store, if the results name one."""
    # Imported here, since Matplotlib is slow to load and a report does not need it.
    from sffcy._report import length_figures, linker_figures, shape_figures

    for run, place in _places(outcome, folder):
        length_figures.spectrum_figure(run, place)
        length_figures.correlation_figure(run, place)
        length_figures.history_figure(run, place)
        linker_figures.linkers_figure(run, place)
        if run.kind == "active":
            linker_figures.bursts_figure(run, place)
        first = run.runs[0]
        if first.path and (reader := StoreReader(first.path)).frames:
            shape_figures.shapes_figure(reader, first.burn_in, place)
            shape_figures.kymograph_figure(reader, first.burn_in, place)
    if traces := _traces(outcome):
        from sffcy._report.traced_figures import write_trace_figures

        write_trace_figures(traces, folder)
    if isinstance(outcome, Comparison):
        length_figures.comparison_figures(outcome.results, folder)


def _all(outcome: Outcome) -> tuple[Results, ...]:
    return outcome.results if isinstance(outcome, Comparison) else (outcome,)


def _runs(outcome: Outcome) -> list[RunResults]:
    return [each for each in _all(outcome) if isinstance(each, RunResults)]


def _traces(outcome: Outcome) -> list[Any]:
    return [each for each in _all(outcome) if not isinstance(each, RunResults)]


def _places(outcome: Outcome, folder: Path) -> Iterator[tuple[RunResults, Path]]:
    """Each run with its folder, which is made. In a comparison, each has a numbered one."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, run in enumerate(_runs(outcome), 1):
        place = folder
        if isinstance(outcome, Comparison):
            name = re.sub(r"[^\w.-]+", "_", Path(run.runs[0].path or "run").stem)[:60]
            place = folder / f"{number}-{name}"
            place.mkdir(exist_ok=True)
        yield run, place
