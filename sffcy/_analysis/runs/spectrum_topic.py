"""How a run's spectrum is shown: against the thermal one, and with each mode's memory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sffcy._analysis.runs.lengths import ENOUGH_SAMPLES
from sffcy._analysis.runs.thermal_floor import ThermalFloor, thermal_floor_text
from sffcy._analysis.spectrum_topic import SpectrumTopic
from sffcy._base.wording import brief, roughly
from sffcy._documents.blocks import Block, Paragraph, Section
from sffcy._documents.charts import Axis, Chart, Level, Line, Mark, Page, Rule
from sffcy._documents.colors import GREY, RED
from sffcy._documents.document import plotted
from sffcy._documents.numbers import MISSING
from sffcy._estimates.lengths import Q_AXIS
from sffcy._estimates.relaxation_topic import ROW_OF_THREE
from sffcy._settings.config import Config
from sffcy._settings.mechanics import theory_of


class RunSpectrumTopic(SpectrumTopic):
    config: Config
    floor: ThermalFloor | None

    def sections(self) -> Iterator[Block]:
        modes = self.results.spectrum
        times = {
            head: [roughly(x) if np.isfinite(x) else MISSING for x in values]
            for head, values in {"t_corr (s)": modes.tau, "samples": modes.samples}.items()
        }
        floor = [Paragraph(thermal_floor_text(self.floor))] if self.floor else []
        yield Section("Spectrum", self._some_modes(times), *floor)

    def pages(self) -> dict[str, Page]:
        charts = [self.spectrum(), self.length_by_mode(), self.correlation_times()]
        return {"spectrum": Page(charts, ROW_OF_THREE)}

    @plotted
    def correlation_times(self) -> Chart:
        """The autocorrelation time of each mode in s, and the longest that the run can measure."""
        modes = self.results.spectrum
        if not (points := self._by_mode(modes.tau, None)):
            return Chart(lack="no fluctuations")
        slowest = np.nanmin(modes.tau * modes.samples) / ENOUGH_SAMPLES
        marks = [
            Level(slowest, RED, "slowest that converges"),
            Level(self.config.run.frame_interval / 2, GREY, "half the frame interval", ":"),
            *(replace(each, label="") for each in points),
        ]
        y = Axis("autocorrelation time t_corr of $a_n$ (s)", log=True, headroom=0.2)
        return Chart(Q_AXIS, y, marks, legend="upper right")

    def _references(self) -> list[Mark]:
        q, thermal = self.results.spectrum.q, self.config.thermal_persistence_length
        marks: list[Mark] = [
            Line(q, 1 / (thermal * q**2), GREY, f"thermal, {brief(thermal, 4)} µm", "--")
        ] * (thermal < np.inf)
        if self.floor and self.floor.q:
            label = f"compare up to {brief(self.floor.q, 2)} µm⁻¹"
            marks.append(Rule(self.floor.q, GREY, label, height=0.55))
        return marks

    def _exact_length(self) -> float | None:
        return theory_of(self.config).exact_length(self.config)
