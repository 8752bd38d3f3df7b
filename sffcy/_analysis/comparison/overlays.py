"""The curves of a comparison, with all results in each chart."""

from collections.abc import Callable, Sequence

import numpy as np

from sffcy._analysis.length_topic import CORRELATION_AXIS, DISTANCE_AXIS, measured_correlation
from sffcy._analysis.results import Results, geometry_of
from sffcy._analysis.runs.bursts_topic import sizes_together
from sffcy._analysis.runs.common_ranges import ranges_of
from sffcy._analysis.spectrum_topic import measured_spectrum, noise_line
from sffcy._base.wording import brief
from sffcy._documents.charts import Axis, Chart, Line, Mark, Page, literal
from sffcy._documents.colors import style_of
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import range_text, rounded
from sffcy._documents.records import Estimate, Range
from sffcy._estimates.curvature_topic import CURVATURE_AXES, density_marks
from sffcy._estimates.lengths import Q_AXIS, VARIANCE_AXIS, noise_floor
from sffcy._estimates.relaxation_topic import pure_times


class OverlayTopic(Topic):
    results: Sequence[Results]

    def pages(self) -> dict[str, Page]:
        charts = {
            "spectrum": self.spectrum(),
            "correlation": self.correlation(),
            "curvature": self.curvature(),
        }
        if any(each.dynamics for each in self.results):
            charts["dynamics"] = self.relaxation_times()
        for name in ("avalanches", "cascades"):
            if (chart := self._burst_sizes(name)).marks:
                charts[name] = chart
        return {f"comparison_{name}": Page([chart], (6.5, 3.4)) for name, chart in charts.items()}

    @plotted
    def spectrum(self) -> Chart:
        """Every spectrum with its fit: Var a_n in µm against q in 1/µm. Tracing noise is dotted."""
        marks: list[Mark] = []
        noises: list[Mark] = []
        measured = np.concatenate([each.spectrum.variance for each in self.results])
        for each, color, marker in self._styled(_fluctuates):
            label = _label(
                each, each.persistence_length.spectrum, ranges_of(each).spectrum_q, "µm⁻¹"
            )
            marks.append(measured_spectrum(each, color, label, marker))
            marks.append(Line(each.spectrum.q, each.fitted_spectrum, color, width=0.8))
            noises += noise_line(each.spectrum.q, noise_floor(each.spectrum), measured, color)
        title = "dotted: tracing noise" * bool(noises)
        return _chart(Q_AXIS, VARIANCE_AXIS, marks + noises, "no fluctuations", title)

    @plotted
    def correlation(self) -> Chart:
        """Every tangent correlation with its fit, against the distance in µm."""
        marks: list[Mark] = []
        for each, color, marker in self._styled(_fluctuates):
            fit = each.persistence_length.correlation
            marks.append(
                measured_correlation(each, color, _label(each, fit, fit.range, "µm"), marker)
            )
            marks.append(Line(each.correlation.distance, each.fitted_correlation, color, width=0.8))
        return _chart(DISTANCE_AXIS, CORRELATION_AXIS, marks, "no fluctuations")

    @plotted
    def relaxation_times(self) -> Chart:
        """Every run's and film's relaxation times, against q in 1/µm."""
        by_unit: dict[str, list[Mark]] = {"s": [], "frames": []}
        for each, color, marker in self._styled():
            if (dynamics := each.dynamics) and np.isfinite(dynamics.tau).any():
                label = literal(each.label)
                label += f"\nexponent {rounded(dynamics.exponent)}" * bool(dynamics.modes)
                by_unit[dynamics.lag_unit].append(
                    pure_times(dynamics, geometry_of(each), color, label, marker)
                )
        # Times in frames cannot stand beside times in seconds.
        unit = "s" if by_unit["s"] else "frames"
        title = "films without a frame interval are left out" * all(by_unit.values())
        y = Axis(f"relaxation time τ ({unit})", log=True)
        return _chart(Q_AXIS, y, by_unit[unit], "no mode has a relaxation time", title)

    @plotted
    def curvature(self) -> Chart:
        """Every distribution of the curvature's size in 1/µm, each with its Gaussian."""
        marks: list[Mark] = []
        for each, color, marker in self._styled(lambda each: each.curvature.count > 0):
            found = each.curvature
            label = f"{literal(each.label)}\nover {brief(found.scale, 3)} µm"
            label += f", excess kurtosis {rounded(found.excess_kurtosis)}"
            marks += density_marks(found, color, label, marker)
        return _chart(*CURVATURE_AXES, marks, "no curvature", "dashed: Gaussians")

    @plotted
    def avalanches(self) -> Chart:
        """Every run's sizes of avalanches, each with its fitted cut-off."""
        return self._burst_sizes("avalanches")

    @plotted
    def cascades(self) -> Chart:
        """Every run's sizes of cascades, each with its fitted cut-off."""
        return self._burst_sizes("cascades")

    def _burst_sizes(self, name: str) -> Chart:
        return sizes_together(name, [(x.label, getattr(x, name, None)) for x in self.results])

    def _styled(self, is_drawn: Callable[[Results], bool] = bool) -> list[tuple[Results, str, str]]:
        """Each with its colour and marker, which are the same in every chart."""
        return [(each, *style_of(at)) for at, each in enumerate(self.results) if is_drawn(each)]


def _fluctuates(results: Results) -> bool:
    return bool((results.correlation.value < 1).any() and (results.spectrum.variance > 0).any())


def _label(results: Results, fit: Estimate, ends: Range | None, unit: str) -> str:
    length = f"$L_p$ = {rounded(fit, 'µm')}" if fit.value else "no fit"
    return f"{literal(results.label)}\n{length}" + (
        f", over {range_text(ends, unit)}" if ends else ""
    )


def _chart(x: Axis, y: Axis, marks: list[Mark], lack: str, title: str = "") -> Chart:
    return Chart(x, y, marks, title, legend="beside") if marks else Chart(lack=lack)
