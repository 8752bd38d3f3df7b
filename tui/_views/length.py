"""Both persistence lengths against simulated time, and the tangent correlation."""

import numpy as np
from textual.app import ComposeResult

from sffcy._analysis.runs.results import RunResults, length_topic
from sffcy._base.wording import brief, roughly, seconds
from sffcy._documents.charts import Chart, Level, Line, Mark, Rule
from sffcy._report.runs import headline
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import Plots, View, figure_or_waiting, waiting
from sffcy_tui._widgets.palette import FAINT, FIRST, FIT, SECOND
from sffcy_tui._widgets.readout import Readout
from sffcy_tui._widgets.scales import Scale, SpacedPoints, axis_around

_EARLY = 0.15  # of the run; its wild first estimates do not set the scale
_FAR_APART = 5.0  # estimates that differ by this factor get a logarithmic axis
_NEAR = 2.0  # a thermal value within this factor of the estimates is brought into view


class LengthView(View):
    TITLE = "L_p"

    def compose(self) -> ComposeResult:
        yield Plots(history=history_chart, correlation=correlation_chart)
        yield Readout()

    def _draw(self, status: Status) -> None:
        results = status.results
        self.query_children(Readout).first().show(headline(results) if results else "")


def history_chart(results: RunResults | None) -> Chart:
    if results is None or not np.isfinite(results.history.correlation).any():
        return waiting(results, "persistence length")
    past, thermal = results.history, results.thermal_persistence_length
    series = [
        SpacedPoints(
            past.time, past.correlation, SECOND, "correlation", past.correlation_error, "◆"
        ),
        SpacedPoints(past.time, past.spectrum, FIRST, "spectrum", past.spectrum_error, shift=4),
    ]
    series = [each for each in series if np.isfinite(each.y).any()]
    late = past.time >= _EARLY * past.time[-1]
    extent = np.concatenate(
        [
            (each.y + sign * np.nan_to_num(np.asarray(each.error)))[late].clip(min=0)
            for each in series
            for sign in (-1, 1)
        ]
    )
    medians = [np.nanmedian(each.y) for each in series]
    whose, burn_in = " of replica 1" * (len(results.runs) > 1), results.runs[0].burn_in
    x = axis_around(f"simulated time{whose} (s)", 0, past.time)
    y = axis_around("L_p (µm)", extent, log=max(medians) > _FAR_APART * min(medians))
    low, high = Scale.around(extent, log=y.log).limits
    marks: list[Mark] = [Rule(burn_in, FAINT, f"burn-in {seconds(burn_in)}")]
    name, remark = f"thermal {brief(thermal, 4)}", ""
    if low / _NEAR <= thermal <= high * _NEAR:
        y = axis_around(y.label, extent, thermal, log=y.log)
        marks.append(Level(thermal, FIT, name))
    else:
        remark = f"{'↑' if thermal > high else '↓'} {name} µm"
        if length := results.persistence_length.correlation.value:
            remark += f" (×{roughly(thermal / length)})"
    marks += [Line(each.x, each.y, each.color) for each in series]
    return Chart(x, y, [*marks, *series], remark=remark)


def correlation_chart(results: RunResults | None) -> Chart:
    return figure_or_waiting(results, lambda run: length_topic(run).correlation(), "correlation")
