"""The data over the band that a fit predicts."""

from dataclasses import replace
from typing import Any

import numpy as np

from sffcy._analysis.spectrum_topic import noise_line
from sffcy._base.arrays import Flags, Floats
from sffcy._documents.charts import Axis, Band, Chart, Line, Mark, Page, Points, literal
from sffcy._documents.colors import BLACK, BLUE, COLORS, GREY
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import chance_text
from sffcy._estimates.lengths import Q_AXIS, VARIANCE_AXIS
from sffcy._studies.fit.findings import Prediction


class PredictionTopic(Topic):
    rows: Prediction
    label: str
    p_value: float | None

    def pages(self) -> dict[str, Page]:
        ratios = self._over_the_band(self.rows.q, self.rows.lag == 0, unit=self.rows.best)
        y = Axis("Var $a_n$, over the best run's", log=True)
        charts = [self.spectrum(), Chart(Q_AXIS, y, ratios, legend=None)]
        return {"prediction": Page(charts + [self.change()] * bool(self.rows.lag.any()))}

    @plotted
    def spectrum(self) -> Chart:
        """Var a_n in µm against q in 1/µm, over the band that holds 95% of predicted data."""
        rows, at = self.rows, self.rows.lag == 0
        marks = self._over_the_band(rows.q, at)
        marks += noise_line(rows.q[at], rows.noise[at], rows.data[at], GREY, "tracing noise")
        title = f"{literal(self.label, 30)}: {chance_text(self.p_value)}"
        return Chart(Q_AXIS, VARIANCE_AXIS, marks, title, legend="upper right")

    @plotted
    def change(self) -> Chart:
        """½⟨(a_n(t + lag) − a_n(t))²⟩ in µm against the lag in s, over the predicted band."""
        if not (rows := self.rows).lag.any():
            return Chart(lack="no film with a time")
        marks: list[Mark] = []
        for n, color in zip(np.unique(rows.n[rows.lag > 0]), COLORS, strict=False):
            own = self._over_the_band(rows.lag, (rows.n == n) & (rows.lag > 0))
            labels = zip(own, ("", "", str(n)), strict=True)
            marks += [replace(mark, color=color, label=label) for mark, label in labels]
        y = Axis("change of $a_n$ (µm)", log=True, headroom=0.2)
        return Chart(Axis("lag (s)", log=True), y, marks, legend="upper left", legend_title="$n$")

    def _over_the_band(self, x: Floats, chosen: Flags, unit: Floats | float = 1.0) -> list[Any]:
        rows, x = self.rows, x[chosen]
        data, error, best, low, high = (
            (each / unit)[chosen]
            for each in (rows.data, rows.error, rows.best, rows.low, rows.high)
        )
        # The errors are those of the logarithm.
        bars = data * np.abs(np.expm1(np.outer([-1, 1], error / data)))
        return [
            Band(x, low, high, BLUE, "95% of predicted data"),
            Line(x, best, BLUE, "best settings, run afresh"),
            Points(x, data, BLACK, "data", bars),
        ]
