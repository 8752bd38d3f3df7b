"""Figures of open filaments: their spectrum and correlation with the noise, and each one's L_p."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from sffcy._analysis.traced.results import TraceResults
from sffcy._report.length_figures import LENGTH_LABEL, Q_LABEL, draw_correlation, draw_spectrum
from sffcy._report.numbers import rounded
from sffcy._report.style import COLORS, GREY, figure, legend, literal, nothing
from sffcy._report.traced_csv import file_stems


def write_trace_figures(results: Sequence[TraceResults], folder: Path) -> None:
    for stem, each in file_stems(results):
        with figure(folder, f"{stem}_spectrum", 2) as axes:
            _spectrum(each, *axes)
        with figure(folder, f"{stem}_correlation", 2) as axes:
            _correlation(each, *axes)
        if len(each.per_filament) > 1:
            with figure(folder, f"{stem}_filaments", 2) as axes:
                _filaments(each, axes)


def _spectrum(results: TraceResults, whole: Axes, apparent: Axes) -> None:
    spectrum, fit = results.spectrum, results.persistence_length.spectrum
    whole.set_title(literal(results.label))
    if not draw_spectrum(whole, results, COLORS[0], label="measured"):
        nothing(apparent, "no fit")
        return
    if fit.value:
        label = rf"fit, $L_p$ = {rounded(fit, 'µm')}"
        whole.plot(spectrum.q, results.fitted_spectrum, color=COLORS[1], label=label, zorder=3)
    whole.set_ylim(whole.get_ylim())  # a floor far below the data is not to squeeze them
    if (spectrum.noise > whole.get_ylim()[0]).any():
        label = f"noise of {rounded(results.noise.times(1e3), 'nm')}"
        whole.plot(spectrum.q, spectrum.noise, ":", color=GREY, label=label)
    legend(whole, loc="upper right")

    length, error = spectrum.length_by_mode()
    known = ~(error > length / 2) & np.isfinite(length)
    if not known.any():
        nothing(apparent, "no mode stands out from its error")
        return
    apparent.errorbar(
        spectrum.q[known], length[known], error[known], fmt="o", elinewidth=0.6, markersize=2
    )
    if fit.value:
        level = np.where(np.isfinite(results.fitted_spectrum), fit.value, np.nan)
        apparent.plot(spectrum.q, level, color=COLORS[1], zorder=3)
    else:
        apparent.set_title("no fit")
    label = r"$L_p$ from each mode, less noise (µm)"
    apparent.set(xscale="log", yscale="log", xlim=whole.get_xlim(), xlabel=Q_LABEL, ylabel=label)


def _correlation(results: TraceResults, decay: Axes, ranges: Axes) -> None:
    curve, fit = results.correlation, results.persistence_length.correlation
    decay.set_title(literal(results.label))
    drawn = draw_correlation(decay, results, COLORS[0], label="measured")
    if drawn and results.dimensions == 3:
        decay.set_ylabel(r"$\langle\mathbf{t}(s+\Delta)\cdot\mathbf{t}(s)\rangle$")
    if not (drawn and fit.range and fit.value):
        nothing(ranges, "no fit")
        return
    label = rf"{fit.convention} fit, $L_p$ = {rounded(fit, 'µm')}"
    decay.plot(curve.distance, results.fitted_correlation, color=COLORS[1], label=label, zorder=3)
    if curve.offset.value is not None:
        label = f"offset, {rounded(curve.offset)}"
        decay.axhline(np.exp(-curve.offset.value), color=GREY, linestyle=":", label=label)
        decay.set_xlim(left=0)
    legend(decay, loc="lower left")

    length, error = curve.persistence_length, curve.persistence_length_error
    length = np.where(error > length / 2, np.nan, length)
    ranges.plot(curve.distance, length)
    ranges.fill_between(curve.distance, length - error, length + error, alpha=0.25, linewidth=0)
    ranges.errorbar(fit.range[1], fit.value, fit.error, fmt="o", color=COLORS[1], label="reported")
    ranges.set(xlabel="end of the fit range (µm)", ylabel=LENGTH_LABEL, xlim=(0, None))
    legend(ranges)


def _filaments(results: TraceResults, panels: Sequence[Axes]) -> None:
    for axes, method in zip(panels, ("spectrum", "correlation"), strict=True):
        pooled = getattr(results.persistence_length, method)
        points = [
            (each.length, value)
            for each in results.per_filament
            if (value := getattr(each, method).value)
        ]
        axes.set_title(f"{method}: {len(points):,} of {len(results.per_filament):,} filaments")
        if not (points and pooled.value):
            nothing(axes, "no fit")
            continue
        axes.plot(*np.transpose(points), "o", markersize=2.5, alpha=0.7)
        axes.axhline(pooled.value, color=COLORS[1], label=f"pooled, {rounded(pooled, 'µm')}")
        axes.set(yscale="log", xlabel="contour length (µm)", ylabel=LENGTH_LABEL)
        legend(axes)
