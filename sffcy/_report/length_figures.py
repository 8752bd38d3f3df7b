"""Panels of the spectrum, the tangent correlation and the persistence length."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.axes import Axes

from sffcy._analysis.results import Comparison, Results, geometry_of
from sffcy._analysis.runs.common_ranges import range_text, ranges_of
from sffcy._analysis.runs.lengths import ENOUGH_SAMPLES
from sffcy._analysis.runs.results import RunResults, exact_length
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Floats
from sffcy._base.wording import brief
from sffcy._estimates.lengths import noise_floor, offset_of
from sffcy._report.style import (
    COLORS,
    GREY,
    MARKERS,
    PALE,
    headroom,
    legend,
    legend_beside,
    literal,
    nothing,
    points,
    time_axis,
)
from sffcy._report.text_blocks import rounded

Q_LABEL = r"wave number $q$ (µm⁻¹)"
VARIANCE_LABEL = r"Var $a_n$ (µm)"
DISTANCE_LABEL = r"distance along the filament $\Delta$ (µm)"
LENGTH_LABEL = r"$L_p$ (µm)"
_SHOWN_RANGES = 3  # the correlation is drawn to this many times the end of its fit


def spectrum(axes: Axes, results: Results) -> None:
    modes, fit = results.spectrum, results.persistence_length.spectrum
    if not _modes(axes, results, _positive(modes.variance), modes.error, VARIANCE_LABEL):
        return
    axes.set_title(literal(results.label) + ("" if fit.value else r": no $q$⁻² range was found"))
    if fit.value:
        label = rf"fit, $L_p$ = {rounded(fit, 'µm')}"
        axes.plot(modes.q, results.fitted_spectrum, color=COLORS[1], label=label, zorder=4)
    if isinstance(results, RunResults):
        thermal = results.thermal_persistence_length
        label = rf"thermal, {brief(thermal, 4)} µm"
        axes.plot(modes.q, 1 / (thermal * modes.q**2), "--", color=GREY, label=label)
        if (floor := results.thermal_floor) and floor.q:
            axes.axvline(floor.q, ymax=0.55, color=GREY, ls=":")
            label, place = f"compare up to {brief(floor.q, 2)} µm⁻¹", axes.transAxes
            axes.text(0.03, 0.03, f"dotted: {label}", color=GREY, transform=place, size=7)
    headroom(axes)
    if isinstance(results, TraceResults):
        _noise_floor(axes, results, GREY, f"noise of {rounded(results.noise.times(1e3), 'nm')}")
    legend(axes, loc="upper right")


def length_by_mode(axes: Axes, results: Results) -> None:
    length, error = results.spectrum.length_by_mode()
    length[error > length / 2] = np.nan
    label = r"$L_p$ from each mode alone (µm)"
    if _modes(axes, results, length, error, label, "no mode stands out from its error"):
        fit = results.persistence_length.spectrum.value or np.nan
        level = np.where(np.isfinite(results.fitted_spectrum), fit, np.nan)
        axes.plot(results.spectrum.q, level, color=COLORS[1], zorder=4)
        _exact_line(axes, results)


def correlation_times(axes: Axes, results: RunResults) -> None:
    modes = results.spectrum
    if not _modes(axes, results, modes.tau, None, r"autocorrelation time $\tau$ of $a_n$ (s)"):
        return
    slowest = np.nanmin(modes.tau * modes.samples) / ENOUGH_SAMPLES
    interval = results.settings.run.frame_interval
    axes.axhline(slowest, color=COLORS[1], linestyle="--", label="slowest that converges")
    axes.axhline(interval / 2, color=GREY, linestyle=":", label="half the frame interval")
    headroom(axes)
    axes.legend(handles=axes.lines[-2:], loc="upper right")


def correlation(axes: Axes, results: Results) -> None:
    curve, fit = results.correlation, results.persistence_length.correlation
    axes.set_title(literal(results.label))
    if not (curve.value < 1).any():
        nothing(axes, "no fluctuations")
        return
    _draw_correlation(axes, results, COLORS[0], "measured")
    if fit.convention == "3D":
        axes.set_ylabel(r"$\langle\mathbf{t}(s+\Delta)\cdot\mathbf{t}(s)\rangle$")
    if fit.value:
        label = rf"{fit.convention} fit, $L_p$ = {rounded(fit, 'µm')}"
        axes.plot(
            curve.distance, results.fitted_correlation, color=COLORS[1], label=label, zorder=3
        )
    if (offset := offset_of(curve)).value is not None:
        axes.axhline(np.exp(-offset.value), color=GREY, ls=":", label=f"offset, {rounded(offset)}")
    axes.set_xlim(left=0)
    legend(axes, loc="lower left")


def length_by_range(axes: Axes, results: Results) -> None:
    curve, fit = results.correlation, results.persistence_length.correlation
    length, error = curve.persistence_length, curve.persistence_length_error
    if not np.isfinite(length := np.where(error > length / 2, np.nan, length)).any():
        nothing(axes, "no fit")
        return
    _band(axes, curve.distance, length, error, COLORS[0])
    if fit.range and fit.value:
        axes.errorbar(
            fit.range[1], fit.value, fit.error, fmt="o", color=COLORS[1], label="reported"
        )
    axes.set(xscale="log", yscale="log", xlabel="end of the fit range (µm)", ylabel=LENGTH_LABEL)
    _exact_line(axes, results)
    legend(axes)


def persistence_length(axes: Axes, results: RunResults) -> None:
    fits = {name: getattr(results.persistence_length, name) for name in ("spectrum", "correlation")}
    finals = [fit for fit in fits.values() if fit.value]
    if not finals:
        nothing(axes, "no persistence length")
        return
    for index, run in enumerate(results.runs):
        for color, (name, fit) in zip(COLORS, fits.items(), strict=False):
            value, error = getattr(run.history, name), getattr(run.history, f"{name}_error")
            if np.isfinite(value).any():
                label = None if index else f"{name}: {rounded(fit, 'µm')}"
                # The scatter of replicas shows their error, and bands would hide it.
                _band(axes, run.history.time, value, error * (len(results.runs) == 1), color, label)
    # Early points scatter widely. Ten final errors leave most of them in view.
    margin = 1 + min(10 * max(fit.relative_error or 0.1 for fit in finals), 1)
    shown = [fit.value for fit in finals] + _exact_line(axes, results)
    axes.axvspan(
        0, max(run.burn_in for run in results.runs), color="0.9", zorder=0, label="burn-in"
    )
    axes.set_ylabel(r"$L_p$ from the run so far (µm)")
    time_axis(axes)
    axes.set(xlim=(0, None), ylim=(min(shown) / margin, max(shown) * margin**1.5))
    legend(axes, loc="upper right")


def filaments(axes: Axes, results: TraceResults, method: str = "correlation") -> None:
    pooled, listed = getattr(results.persistence_length, method), results.per_filament
    own = [(each.length, value) for each in listed if (value := getattr(each, method).value)]
    axes.set_title(f"{method}: {len(own):,} of {len(listed):,} filaments")
    if not (own and pooled.value):
        nothing(axes, "no fit")
        return
    axes.plot(*np.transpose(own), "o", color=COLORS[0], markersize=2.5, alpha=0.7)
    axes.axhline(pooled.value, color=COLORS[1], label=f"pooled, {rounded(pooled, 'µm')}")
    axes.set(yscale="log", xlabel="contour length (µm)", ylabel=LENGTH_LABEL)
    legend(axes)


def spectra(axes: Axes, comparison: Comparison) -> None:
    drawn = _overlay(axes, comparison, "spectrum", draw_spectrum)
    if sum(_noise_floor(axes, each, color) for each, color in drawn):
        axes.set_title("dotted: tracing noise")


def correlations(axes: Axes, comparison: Comparison) -> None:
    _overlay(axes, comparison, "correlation", _draw_correlation)


def draw_spectrum(axes: Axes, results: Results, color: str, label: str, marker: str = "o") -> None:
    """The measured points alone."""
    spectrum = results.spectrum
    points(axes, spectrum.q, _positive(spectrum.variance), spectrum.error, color, label, marker)
    axes.set(xscale="log", yscale="log", xlabel=Q_LABEL, ylabel=VARIANCE_LABEL)


def _draw_correlation(
    axes: Axes, results: Results, color: str, label: str, marker: str = "o"
) -> None:
    curve, fitted = results.correlation, results.persistence_length.correlation.range
    shown = curve.distance <= (_SHOWN_RANGES * fitted[1] if fitted else np.inf)
    points(
        axes, curve.distance[shown], curve.value[shown], curve.error[shown], color, label, marker
    )
    axes.set(xlabel=DISTANCE_LABEL, ylabel=r"$\langle\cos[\theta(s+\Delta)-\theta(s)]\rangle$")
    axes.ticklabel_format(axis="y", useOffset=False)


def styled(comparison: Comparison) -> Iterator[tuple[Results, str, str]]:
    """Each result with its colour and marker, which are the same in every figure."""
    for index, results in enumerate(comparison.results):
        yield results, COLORS[index % len(COLORS)], MARKERS[index % len(MARKERS)]


def _overlay(
    axes: Axes, comparison: Comparison, name: str, draw: Callable[..., None]
) -> list[tuple[Results, str]]:
    drawn = []
    for each, color, marker in styled(comparison):
        if (each.correlation.value < 1).any() and (each.spectrum.variance > 0).any():
            fit = getattr(each.persistence_length, name)
            length = rf"$L_p$ = {rounded(fit, 'µm')}" if fit.value else "no fit"
            used = ranges_of(each)
            ends, unit = (used.spectrum_q, "µm⁻¹") if name == "spectrum" else (used.fit_range, "µm")
            length += f", over {range_text(ends, unit)}" if ends else ""
            draw(axes, each, color, f"{literal(each.label)}\n{length}", marker)
            x = each.spectrum.q if name == "spectrum" else each.correlation.distance
            axes.plot(x, getattr(each, f"fitted_{name}"), color=color, linewidth=0.8)
            drawn.append((each, color))
    if not drawn:
        nothing(axes, "no fluctuations")
    legend_beside(axes, len(drawn))
    return drawn


def _modes(
    axes: Axes,
    results: Results,
    values: Floats,
    errors: Floats | None,
    label: str,
    lack: str = "no fluctuations",
) -> bool:
    """Modes that a ring's closure lowers are paler: they are mixtures of the others."""
    if not np.isfinite(values).any():
        nothing(axes, lack)
        return False
    n, q = results.spectrum.n, results.spectrum.q
    mixed = ~geometry_of(results).is_pure(n)
    sets = [
        (mixed, PALE, "odd $n$"),
        (~mixed, COLORS[0], "even $n$" if mixed.any() else "measured"),
    ]
    for chosen, color, name in sets[not mixed.any() :]:
        bars = None if errors is None else errors[chosen]
        points(axes, q[chosen], values[chosen], bars, color, name)
    axes.set(xscale="log", yscale="log", xlabel=Q_LABEL, ylabel=label)
    return True


def _noise_floor(axes: Axes, results: Results, color: str, label: str | None = None) -> bool:
    """What tracing noise adds to a spectrum, if that is in view. It does not widen the axes."""
    noise = noise_floor(results.spectrum)
    if in_view := bool((noise > axes.get_ylim()[0]).any()):
        axes.set_ylim(axes.get_ylim())
        axes.plot(results.spectrum.q, _positive(noise), ":", color=color, label=label)
    return in_view


def _exact_line(axes: Axes, results: Results) -> list[float]:
    """The L_p that theory gives, where it gives one."""
    if isinstance(results, RunResults) and (exact := exact_length(results)):
        axes.axhline(exact, color=GREY, ls="--", label=r"$2k/k_BT$")
        return [exact]
    return []


def _band(
    axes: Axes, x: Floats, y: Floats, error: Floats, color: str, label: str | None = None
) -> None:
    axes.plot(x, y, color=color, label=label)
    axes.fill_between(x, y - error, y + error, color=color, alpha=0.25, linewidth=0)


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)
