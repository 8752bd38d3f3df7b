"""The spectrum with its fit, and how far each mode has converged."""

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Container, Horizontal

from sffcy._analysis.runs.lengths import ENOUGH_SAMPLES
from sffcy._analysis.runs.results import RunResults
from sffcy._analysis.runs.verdict import verdict_text
from sffcy._base.wording import brief, roughly
from sffcy._documents.charts import Chart, Level, Line, Mark, Points, Rule, Values
from sffcy._documents.numbers import MISSING, rounded
from sffcy._documents.terminal import for_terminal
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import Plots, View, waiting
from sffcy_tui._widgets.palette import FAINT, FIRST, FIT, SECOND
from sffcy_tui._widgets.readout import Readout
from sffcy_tui._widgets.scales import axis_around

_ROW = "{:>5} {:>10} {:>8} {}"
_OTHER_LINES = 2  # of the table: its head, and the count below


class SpectrumView(View):
    TITLE = "Spectrum"

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield Plots(spectrum=spectrum_chart, samples=samples_chart)
            yield ModeTable()
        yield Readout(id="verdict")

    def _draw(self, status: Status) -> None:
        results = status.results
        self.query_one(ModeTable).show(results)
        verdict = [verdict_text(results.verdict, len(results.runs))] if results else []
        self.query_one("#verdict", Readout).show(for_terminal(*verdict))


class ModeTable(Container):
    """A page of the modes, of which there may be thousands."""

    def __init__(self) -> None:
        self._readout = Readout()
        super().__init__(self._readout)
        self._results: RunResults | None = None
        self._first = 0

    def show(self, results: RunResults | None, pages: int = 0) -> None:
        self._results, rows = results, max(1, self.size.height - _OTHER_LINES)
        if results:
            self._first = max(0, min(self._first + pages * rows, len(results.spectrum.n) - rows))
        self._readout.show(_mode_rows(results, self._first, rows) if results else "")

    def turn(self, pages: int) -> None:
        self.show(self._results, pages)

    def on_resize(self) -> None:
        self.show(self._results)


def spectrum_chart(results: RunResults | None) -> Chart:
    if results is None or not (results.spectrum.variance > 0).any():
        return waiting(results, "spectrum")
    spectrum, fit = results.spectrum, results.persistence_length.spectrum
    law = spectrum.shape / spectrum.q**2
    thermal = law / results.thermal_persistence_length
    floor, name = results.thermal_floor, "thermal"
    if floor and floor.is_crossing and floor.q:
        name += f", crossed at {brief(floor.q, 2)}"
    marks: list[Mark] = [Line(spectrum.q, thermal, FAINT, name)]
    remark = "no q⁻² range"
    if fit.modes and fit.value:
        ends, remark = spectrum.q[np.isfinite(results.fitted_spectrum)][[0, -1]], ""
        marks += [
            Rule(ends[0], FIT),
            Rule(ends[1], FIT, f"modes {fit.modes[0]}–{fit.modes[1]}"),
            Line(spectrum.q, law / fit.value, FIT, f"q⁻², {rounded(fit, 'µm')}"),
        ]
    marks += _modes(results, spectrum.q, spectrum.variance, spectrum.error)
    x = axis_around("q (1/µm)", spectrum.q, log=True)
    return Chart(x, axis_around("Var a_n (µm)", spectrum.variance, log=True), marks, remark=remark)


def samples_chart(results: RunResults | None) -> Chart:
    if results is None or not (results.spectrum.samples > 0).any():
        return waiting(results, "independent samples")
    n, samples = results.spectrum.n, results.spectrum.samples
    enough = Level(ENOUGH_SAMPLES, FIT, f"{ENOUGH_SAMPLES} needed")
    return Chart(
        axis_around("mode n", n, log=True),
        axis_around("independent samples", samples, ENOUGH_SAMPLES, log=True),
        [enough, *_modes(results, n, samples, np.zeros(len(n)))],
    )


def _mode_rows(results: RunResults, first: int, rows: int) -> Text:
    spectrum = results.spectrum
    lines = [Text(_ROW.format("mode", "t_corr (s)", "samples", ""), "bold")]
    for index in range(first, min(first + rows, len(spectrum.n))):
        is_timed, is_converged = np.isfinite(spectrum.tau[index]), spectrum.converged[index]
        numbers = [
            roughly(each[index]) if is_timed else MISSING
            for each in (spectrum.tau, spectrum.samples)
        ]
        marker = ("●", FIRST) if is_converged else ("○", SECOND)
        lines.append(Text.assemble(_ROW.format(spectrum.n[index], *numbers, ""), marker))
    more = " ↑↓" if rows < len(spectrum.n) else ""
    count = f"{spectrum.converged.sum()}/{len(spectrum.n)} converged{more}"
    return Text("\n", no_wrap=True).join([*lines, Text(f"{count:>27}", "dim")])


def _modes(results: RunResults, x: Values, y: Values, error: Values) -> list[Points]:
    done = results.spectrum.converged
    both = (
        Points(x[done], y[done], FIRST, "converged", error[done]),
        Points(x[~done], y[~done], SECOND, "not yet", error[~done], "○"),
    )
    return [each for each in both if len(each.x)]
