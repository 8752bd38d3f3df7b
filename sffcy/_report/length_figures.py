"""Figures of the spectrum, the tangent correlation and the persistence length."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sffcy._analysis.estimates import Floats, Spectrum
from sffcy._analysis.lengths import ENOUGH_SAMPLES
from sffcy._analysis.results import Results, RunResults
from sffcy._report.numbers import rounded
from sffcy._report.style import (
    COLORS,
    GREY,
    MARKERS,
    figure,
    headroom,
    legend,
    literal,
    nothing,
    time_axis,
)
from sffcy._settings.kinds import brief

Q_LABEL = r"wave number $q$ (µm⁻¹)"
VARIANCE_LABEL = r"Var $a_n$ (µm)"
DISTANCE_LABEL = r"distance along the filament $\Delta$ (µm)"
LENGTH_LABEL = r"$L_p$ (µm)"
_SHOWN_RANGES = 3  # the correlation is drawn to this many times the end of its fit


def spectrum_figure(results: RunResults, folder: Path) -> None:
    spectrum, fit = results.spectrum, results.persistence_length.spectrum
    with figure(folder, "spectrum", 3, panel=(3.1, 2.8)) as (whole, apparent, times):
        if not (spectrum.variance > 0).any():
            for axes in (whole, apparent, times):
                nothing(axes, "no fluctuations")
            return
        variance = _positive(spectrum.variance)
        length = spectrum.shape / (spectrum.q**2 * variance)
        _modes(whole, spectrum, variance, spectrum.error, VARIANCE_LABEL)
        label = r"$L_p$ from each mode alone (µm)"
        _modes(apparent, spectrum, length, length * spectrum.error / variance, label)
        _modes(times, spectrum, spectrum.tau, None, r"autocorrelation time $\tau$ of $a_n$ (s)")

        if fit.value:
            label = rf"fit, $L_p$ = {rounded(fit, 'µm')}"
            whole.plot(spectrum.q, results.fitted_spectrum, color=COLORS[1], label=label, zorder=4)
            level = np.where(np.isfinite(results.fitted_spectrum), fit.value, np.nan)
            apparent.plot(spectrum.q, level, color=COLORS[1], zorder=4)
        else:
            whole.set_title(r"no range was found to follow $q$⁻²")
        thermal = results.thermal_persistence_length
        label = rf"thermal, {brief(thermal, 4)} µm"
        whole.plot(spectrum.q, 1 / (thermal * spectrum.q**2), "--", color=GREY, label=label)
        _thermal_line(apparent, results)
        headroom(whole)
        legend(whole, loc="upper right")

        interval = results.settings.run.frame_interval
        slowest = np.nanmin(spectrum.tau * spectrum.samples) / ENOUGH_SAMPLES
        times.axhline(slowest, color=COLORS[1], linestyle="--", label="slowest that converges")
        times.axhline(interval / 2, color=GREY, linestyle=":", label="half the frame interval")
        headroom(times)
        times.legend(handles=times.lines[-2:], loc="upper right")


def correlation_figure(results: RunResults, folder: Path) -> None:
    curve, fit = results.correlation, results.persistence_length.correlation
    with figure(folder, "correlation", 2) as (decay, ranges):
        if not draw_correlation(decay, results, COLORS[0], label=f"{results.kind} linkers"):
            nothing(ranges, "no fit")
            return
        _band(
            ranges,
            curve.distance,
            curve.persistence_length,
            curve.persistence_length_error,
            COLORS[0],
        )
        if fit.range and fit.value:
            label = rf"fit, $L_p$ = {rounded(fit, 'µm')}"
            decay.plot(
                curve.distance, results.fitted_correlation, color=COLORS[1], label=label, zorder=3
            )
            ranges.errorbar(
                fit.range[1], fit.value, fit.error, fmt="o", color=COLORS[1], label="reported"
            )
        ranges.set(
            xscale="log", yscale="log", xlabel="end of the fit range (µm)", ylabel=LENGTH_LABEL
        )
        _thermal_line(ranges, results)
        legend(decay)
        legend(ranges)


def history_figure(results: RunResults, folder: Path) -> None:
    with figure(folder, "persistence_length", panel=(4.6, 2.8)) as (axes,):
        for index, run in enumerate(results.runs):
            past, first = run.history, index == 0
            for color, name in zip(COLORS, ("spectrum", "correlation"), strict=False):
                value, error = getattr(past, name), getattr(past, f"{name}_error")
                if np.isfinite(value).any():
                    fit = getattr(results.persistence_length, name)
                    label = f"{name}: {rounded(fit, 'µm')}" if first else None
                    # The scatter of replicas shows their error, and bands would hide it.
                    _band(axes, past.time, value, error * (len(results.runs) == 1), color, label)
        fits = results.persistence_length
        finals = [fit.value for fit in (fits.spectrum, fits.correlation) if fit.value]
        if not finals:
            nothing(axes, "no persistence length")
            return
        # Early points scatter widely. Ten final errors leave most of them in view.
        errors = [
            fit.relative_error or 0.1 for fit in (fits.spectrum, fits.correlation) if fit.value
        ]
        margin = 1 + min(10 * max(errors), 1)
        burn_in = max(run.burn_in for run in results.runs)
        axes.axvspan(0, burn_in, color="0.9", zorder=0, label="burn-in")
        _thermal_line(axes, results)
        finals += [results.thermal_persistence_length] * (results.kind == "thermal")
        axes.set_ylabel(r"$L_p$ from the run so far (µm)")
        time_axis(axes)
        axes.set(xlim=(0, None), ylim=(min(finals) / margin, max(finals) * margin**1.5))
        legend(axes, loc="upper right")


def comparison_figures(results: Sequence[Results], folder: Path) -> None:
    """Every spectrum on one figure, and every tangent correlation on another."""
    for name, draw in (("spectrum", draw_spectrum), ("correlation", draw_correlation)):
        with figure(folder, f"comparison_{name}", panel=(6.5, 3.4)) as (axes,):
            for index, each in enumerate(results):
                if not (each.correlation.value < 1).any() or not (each.spectrum.variance > 0).any():
                    continue
                color, marker = COLORS[index % len(COLORS)], MARKERS[index % len(MARKERS)]
                fit = getattr(each.persistence_length, name)
                length = rf"$L_p$ = {rounded(fit, 'µm')}" if fit.value else "no fit"
                draw(axes, each, color, f"{literal(each.label)}\n{length}", marker)
                x = each.spectrum.q if name == "spectrum" else each.correlation.distance
                axes.plot(x, getattr(each, f"fitted_{name}"), color=color, linewidth=0.8)
            if name == "spectrum":
                _noise_floors(axes, results)
            if not axes.lines:
                nothing(axes, "no fluctuations")
            legend(axes, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(results) // 10)


def draw_spectrum(
    axes: Axes, results: Results, color: str, label: str | None = None, marker: str = "o"
) -> bool:
    """The measured points alone. False if there are none."""
    spectrum = results.spectrum
    if not (spectrum.variance > 0).any():
        nothing(axes, "no fluctuations")
        return False
    axes.errorbar(
        spectrum.q,
        _positive(spectrum.variance),
        spectrum.error,
        fmt=marker,
        color=color,
        label=label,
        elinewidth=0.6,
        markersize=2.5,
    )
    axes.set(xscale="log", yscale="log", xlabel=Q_LABEL, ylabel=VARIANCE_LABEL)
    return True


def draw_correlation(
    axes: Axes, results: Results, color: str, label: str | None = None, marker: str = "o"
) -> bool:
    """The measured points alone. False if there are none."""
    curve, fitted = results.correlation, results.persistence_length.correlation.range
    if not (curve.value < 1).any():
        nothing(axes, "no fluctuations")
        return False
    shown = curve.distance <= (_SHOWN_RANGES * fitted[1] if fitted else np.inf)
    axes.errorbar(
        curve.distance[shown],
        curve.value[shown],
        curve.error[shown],
        fmt=marker,
        color=color,
        label=label,
        elinewidth=0.6,
        markersize=2,
    )
    axes.set(xlabel=DISTANCE_LABEL, ylabel=r"$\langle\cos[\theta(s+\Delta)-\theta(s)]\rangle$")
    axes.ticklabel_format(axis="y", useOffset=False)
    return True


def _modes(
    axes: Axes, spectrum: Spectrum, values: Floats, errors: Floats | None, label: str
) -> None:
    """Odd modes are paler: on a ring they are mixtures of the even ones."""
    for parity, color, name in ((1, "#A6CEE3", "odd $n$"), (0, COLORS[0], "even $n$")):
        chosen = spectrum.n % 2 == parity
        bars = None if errors is None else errors[chosen]
        style: dict[str, Any] = {"color": color, "elinewidth": 0.6, "markersize": 2.5}
        axes.errorbar(spectrum.q[chosen], values[chosen], bars, fmt="o", label=name, **style)
    axes.set(xscale="log", yscale="log", xlabel=Q_LABEL, ylabel=label)


def _noise_floors(axes: Axes, results: Sequence[Results]) -> None:
    """What tracing noise adds to a measured spectrum. It does not widen the axes."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for index, each in enumerate(results):
        noise = getattr(each.spectrum, "noise", np.zeros(0))
        if (noise > 0).any():
            axes.plot(each.spectrum.q, _positive(noise), ":", color=COLORS[index % len(COLORS)])
    if any(line.get_linestyle() == ":" for line in axes.lines):
        axes.set_title("dotted: tracing noise")


def _thermal_line(axes: Axes, results: RunResults) -> None:
    """An active L_p is often a hundredth of it, so it is drawn for thermal linkers only."""
    if results.kind == "thermal":
        axes.axhline(results.thermal_persistence_length, color=GREY, ls="--", label=r"$2k/k_BT$")


def _band(
    axes: Axes, x: Floats, y: Floats, error: Floats, color: str, label: str | None = None
) -> None:
    axes.plot(x, y, color=color, label=label)
    axes.fill_between(x, y - error, y + error, color=color, alpha=0.25, linewidth=0)


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)
