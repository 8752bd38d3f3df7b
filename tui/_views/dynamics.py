"""How the modes change with the lag, their relaxation times, and the arrow of time."""

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Container

from sffcy._analysis.runs.results import RunResults
from sffcy._report.motion_text import arrow_verdict, motion_rows
from sffcy._report.text_blocks import grid
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import FAINT, FIRST, SPECIES_COLORS, View, waiting
from sffcy_tui._widgets.chart import Axis, Chart, Line, Mark, Points
from sffcy_tui._widgets.plot import Plot
from sffcy_tui._widgets.readout import Readout

_SHOWN_MODES = (2, 4, 8, 16, 64)
_MARKERS = "●◆▲■▼"


class DynamicsView(View):
    TITLE = "Dynamics"

    def compose(self) -> ComposeResult:
        with Container(classes="plots"):
            yield Plot("change")
            yield Plot("relaxation").add_class("extra")
        yield Readout()

    def _draw(self, status: Status) -> None:
        results = status.results
        self.query_one("#change", Plot).show(change_chart(results))
        self.query_one("#relaxation", Plot).show(relaxation_chart(results))
        self.query_children(Readout).first().show(_findings(results) if results else "")


def change_chart(results: RunResults | None) -> Chart | str:
    if results is None or not (results.dynamics.change > 0).any():
        return waiting(results, "change of the modes")
    dynamics = results.dynamics
    shown = np.flatnonzero(np.isin(dynamics.n, _SHOWN_MODES))
    marks: list[Mark] = []
    for at, marker, color in zip(shown, _MARKERS, SPECIES_COLORS, strict=False):
        lag, change = dynamics.lag, dynamics.change[at]
        marks += [
            Line(lag, change, color),
            Points(lag, change, marker, color, f"n={dynamics.n[at]}"),
        ]
    return Chart(
        Axis.around("lag (s)", dynamics.lag, log=True),
        Axis.around("½⟨Δa_n²⟩ (µm)", dynamics.change[shown], log=True),
        marks,
    )


def relaxation_chart(results: RunResults | None) -> Chart | str:
    if results is None or not np.isfinite(results.dynamics.tau).any():
        return waiting(results, "relaxation times")
    dynamics, known = results.dynamics, np.isfinite(results.dynamics.tau)
    q, tau = dynamics.q[known], dynamics.tau[known]
    return Chart(
        Axis.around("q (1/µm)", q, log=True),
        Axis.around("τ (s)", tau, dynamics.lag[0], log=True),
        [
            Line(q, 0 * q + dynamics.lag[0], FAINT, "frame interval"),
            Points(q, tau, "●", FIRST, "relaxation time", dynamics.tau_error[known]),
        ],
    )


def _findings(results: RunResults) -> RenderableType:
    exponent, _, kurtosis = motion_rows(results)
    arrow = results.irreversibility
    verdict = Text(" ").join(
        [Text("Arrow of time:"), arrow_verdict(arrow), *map(Text, arrow.notes)]
    )
    return Group(grid([exponent, kurtosis], ("", "bold", "")), verdict)
