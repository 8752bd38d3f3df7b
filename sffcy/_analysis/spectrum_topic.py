"""How a spectrum is shown. Runs and traces each add to this."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sffcy._analysis.length_topic import exact_level
from sffcy._analysis.results import Results, geometry_of
from sffcy._base.arrays import Floats
from sffcy._documents.blocks import Table
from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, Points, literal, positive
from sffcy._documents.colors import BLUE, PALE, RED
from sffcy._documents.columns import Columns, Indexed, Series, curves_of
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import MISSING, rounded
from sffcy._documents.records import Estimate
from sffcy._estimates.lengths import Q_AXIS, VARIANCE_AXIS

_SHOWN_MODES = (1, 2, 3, 4, 6, 8, 10, 14, 20, 30, 60, 100, 256, 1024, 4096, 16384, 65536)

_COLUMNS = ("n", "q", "variance", "error", "noise", "tau", "samples", "shape")


class SpectrumTopic(Topic):
    results: Results

    def tables(self) -> dict[str, Columns]:
        modes = curves_of(self.results.spectrum)
        table = Indexed({name: modes[name] for name in _COLUMNS if name in modes})
        table["fit"] = Series(self.results.fitted_spectrum, "µm")
        return {"spectrum": table}

    def pages(self) -> dict[str, Page]:
        return {"spectrum": Page([self.spectrum(), self.length_by_mode()])}

    @plotted
    def spectrum(self) -> Chart:
        """Var a_n in µm against q in 1/µm, with the fit, and the thermal line or the noise."""
        results = self.results
        modes, fit = results.spectrum, results.persistence_length.spectrum
        if not (marks := self._by_mode(positive(modes.variance), modes.error)):
            return Chart(lack="no fluctuations")
        if fit.value:
            label = f"fit, $L_p$ = {rounded(fit, 'µm')}"
            marks.append(Line(modes.q, results.fitted_spectrum, RED, label))
        title = literal(results.label) + ("" if fit.value else ": no $q$⁻² range was found")
        marks += self._references()
        y = replace(VARIANCE_AXIS, headroom=0.09 * len(marks))
        return Chart(Q_AXIS, y, marks, title, legend="upper right")

    @plotted
    def length_by_mode(self) -> Chart:
        """L_p in µm from each mode alone. It is level where the spectrum follows q⁻²."""
        results = self.results
        length, error = results.spectrum.length_by_mode()
        length[error > length / 2] = np.nan
        if not (marks := self._by_mode(length, error)):
            return Chart(lack="no mode stands out from its error")
        fit = results.persistence_length.spectrum.value or np.nan
        level = np.where(np.isfinite(results.fitted_spectrum), fit, np.nan)
        marks += [Line(results.spectrum.q, level, RED), *exact_level(self._exact_length())]
        return Chart(Q_AXIS, Axis("$L_p$ from each mode alone (µm)", log=True), marks, legend=None)

    def _references(self) -> list[Mark]:
        """What the spectrum is to be read against."""
        raise NotImplementedError

    def _exact_length(self) -> float | None:
        return None

    def _by_mode(self, values: Floats, errors: Floats | None) -> list[Mark]:
        """Modes that a ring's closure lowers are paler: they are mixtures of the others."""
        if not np.isfinite(values).any():
            return []
        modes = self.results.spectrum
        mixed = ~geometry_of(self.results).is_pure(modes.n)
        sets = [(mixed, PALE, "odd $n$"), (~mixed, BLUE, "even $n$" if mixed.any() else "measured")]
        return [
            Points(modes.q[at], values[at], color, name, None if errors is None else errors[at])
            for at, color, name in sets
            if at.any()
        ]

    def _some_modes(self, more: Mapping[str, Sequence[str]]) -> Table:
        """`more` has further columns, with a cell for every mode."""
        spectrum, fitted = self.results.spectrum, np.isfinite(self.results.fitted_spectrum)
        lengths = list(map(Estimate, *spectrum.length_by_mode()))
        rows = [
            (
                f"{spectrum.n[at]}{'*' * int(fitted[at])}",
                f"{spectrum.q[at]:.3g}",
                rounded(Estimate(spectrum.variance[at], spectrum.error[at])),
                rounded(lengths[at]) if (lengths[at].relative_error or 0) < 0.5 else MISSING,
                *(cells[at] for cells in more.values()),
            )
            for at in np.flatnonzero(np.isin(spectrum.n, _SHOWN_MODES)).tolist()
        ]
        caption = "* fitted. " * int(fitted.any())
        caption += "t_corr: autocorrelation time. " * any("t_corr" in head for head in more)
        caption += "--csv and --json have every mode."
        return Table(("n", "q (1/µm)", "Var a_n (µm)", "its L_p (µm)", *more), rows, caption)


def measured_spectrum(results: Results, color: str, label: str, marker: str = "●") -> Points:
    modes = results.spectrum
    return Points(modes.q, positive(modes.variance), color, label, modes.error, marker)


def noise_line(
    q: Floats, noise: Floats, measured: Floats, color: str, label: str = ""
) -> list[Mark]:
    """What tracing noise adds to a spectrum, if that comes near enough to be seen."""
    is_near = (noise > measured[measured > 0].min(initial=np.inf) / 2).any()
    return [Line(q, positive(noise), color, label, ":", widens=False)] if is_near else []
