"""How the modes change with the lag, their relaxation times, and the arrow of time."""

from rich.console import RenderableType
from textual.app import ComposeResult

from sffcy._analysis.results import geometry_of
from sffcy._analysis.runs.results import RunResults
from sffcy._documents.blocks import NAMED_VALUES, Grid, Paragraph
from sffcy._documents.charts import Chart
from sffcy._documents.numbers import rounded
from sffcy._documents.terminal import for_terminal
from sffcy._estimates.curvature_topic import kurtosis_row
from sffcy._estimates.relaxation_topic import RelaxationTopic, exponent_row
from sffcy._estimates.reversal_topic import arrow_verdict
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import Plots, View, figure_or_waiting
from sffcy_tui._widgets.readout import Readout


class DynamicsView(View):
    TITLE = "Dynamics"

    def compose(self) -> ComposeResult:
        yield Plots(change=change_chart, relaxation=relaxation_chart)
        yield Readout()

    def _draw(self, status: Status) -> None:
        results = status.results
        self.query_children(Readout).first().show(_findings(results) if results else "")


def change_chart(results: RunResults | None) -> Chart:
    return figure_or_waiting(results, lambda run: _topic(run).change(), "change of the modes")


def relaxation_chart(results: RunResults | None) -> Chart:
    return figure_or_waiting(
        results, lambda run: _topic(run).relaxation_times(), "relaxation times"
    )


def _topic(results: RunResults) -> RelaxationTopic:
    return RelaxationTopic(results.dynamics, geometry_of(results), results.label)


def _findings(results: RunResults) -> RenderableType:
    rows = [exponent_row(results.dynamics), kurtosis_row(results.curvature)]
    rows.append(("excess over heat", rounded(results.excess.ratio), ""))
    if beat := results.beat:
        rows.append(("beat", rounded(beat.frequency, "Hz"), ""))
    arrow = results.irreversibility
    notes = (f" {note}" for note in arrow.notes)
    verdict = Paragraph("Arrow of time: ", *arrow_verdict(arrow).spans, *notes)
    return for_terminal(Grid(rows, NAMED_VALUES), verdict)
