"""Whatever `analyze` returned, as a report, as tables and as figures."""

import re
from collections.abc import Iterator
from pathlib import Path

from rich.console import Group, RenderableType

from sffcy._analysis.results import Comparison, Results
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.provenance import Provenance
from sffcy._base.wording import in_a_file_name
from sffcy._report.comparison import comparison_report
from sffcy._report.output_folder import output_folder
from sffcy._report.runs import run_report
from sffcy._report.tables import comparison_table, curve_tables, summary_table, write_table
from sffcy._report.traced import trace_report

Analysed = Results | Comparison


def report(analysed: Analysed) -> RenderableType:
    """Differing runs are only shown side by side. Each has its full report when analysed alone."""
    runs = [each for each in _all(analysed) if isinstance(each, RunResults)]
    parts = [run_report(run) for run in runs if len(runs) == 1]
    parts += [trace_report(each) for each in _all(analysed) if isinstance(each, TraceResults)]
    if isinstance(analysed, Comparison):
        parts.append(comparison_report(analysed))
    return Group(*parts)


def warnings_of(analysed: Analysed) -> list[str]:
    if not isinstance(analysed, Comparison):
        return list(analysed.warnings)
    named = [f"{each.label}: {text}" for each in analysed.results for text in each.warnings]
    return [*analysed.warnings, *named]


def provenance_of(analysed: Analysed) -> Provenance:
    inputs = (each for results in _all(analysed) for each in results.provenance.inputs)
    return Provenance(tuple(dict.fromkeys(inputs)))


def write_tables(analysed: Analysed, folder: Path) -> None:
    with output_folder(folder, "tables", provenance_of(analysed)) as stage:
        for results, place, prefix in _places(analysed, stage):
            tables = {"summary": summary_table(results)} | curve_tables(results)
            for name, curves in tables.items():
                write_table(place / f"{prefix}{name}.csv", curves)
        if isinstance(analysed, Comparison):
            write_table(stage / "comparison.csv", comparison_table(analysed))


def write_figures(analysed: Analysed, folder: Path) -> None:
    from sffcy._report.pages import save_pages  # only now, since Matplotlib is slow to load

    with output_folder(folder, "figures", provenance_of(analysed)) as stage:
        for results, place, prefix in _places(analysed, stage):
            save_pages(results, place, prefix)
        if isinstance(analysed, Comparison):
            save_pages(analysed, stage, "comparison_")


def _all(analysed: Analysed) -> tuple[Results, ...]:
    return analysed.results if isinstance(analysed, Comparison) else (analysed,)


def _places(analysed: Analysed, folder: Path) -> Iterator[tuple[Results, Path, str]]:
    """Each result with its folder, which is made, and the start of its files' names."""
    runs = [each for each in _all(analysed) if isinstance(each, RunResults)]
    for number, run in enumerate(runs, 1):
        name = re.sub(r"[^\w.-]+", "_", Path(run.runs[0].path or "run").stem)[:60]
        place = folder / f"{number}-{name}" if isinstance(analysed, Comparison) else folder
        place.mkdir(exist_ok=True)
        yield run, place, ""
    traces = [each for each in _all(analysed) if isinstance(each, TraceResults)]
    for number, each in enumerate(traces, 1):
        name = in_a_file_name(each.label)
        yield each, folder, "traces_" if len(traces) == 1 else f"traces-{number}-{name}_"
