"""How the spectrum of traces is shown: with the part of it that is noise."""

from collections.abc import Iterator

import numpy as np

from sffcy._analysis.spectrum_topic import SpectrumTopic, noise_line
from sffcy._analysis.traces.reading import Origin, Reading
from sffcy._base.wording import roughly
from sffcy._documents.blocks import Block, Section
from sffcy._documents.charts import Mark
from sffcy._documents.colors import GREY
from sffcy._documents.numbers import MISSING, rounded
from sffcy._estimates.lengths import noise_floor


class TracedSpectrumTopic(SpectrumTopic):
    reading: Reading

    def sections(self) -> Iterator[Block]:
        modes, interval = self.results.spectrum, self.reading.frame_interval
        if self.reading.kind is Origin.PIECES or not np.isfinite(modes.error).any():
            return
        shares = noise_floor(modes) / np.where(modes.variance > 0, modes.variance, np.inf)
        more = {"noise in Var": [f"{share:.0%}" for share in shares]}
        if np.isfinite(modes.tau).any():
            times = [roughly((interval or 1) * x) if x > 0 else MISSING for x in modes.tau]
            more[f"t_corr ({'s' if interval else 'frames'})"] = times
        yield Section("Spectrum", self._some_modes(more))

    def _references(self) -> list[Mark]:
        modes = self.results.spectrum
        label = f"noise of {rounded(self.reading.noise.times(1e3), 'nm')}"
        return noise_line(modes.q, noise_floor(modes), modes.variance, GREY, label)
