"""One set of open filaments, from its curves to its results."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.core.errors import jackknife
from sffcy._analysis.core.geometry import Geometry
from sffcy._analysis.core.polygon_sums import Bins, Mode
from sffcy._analysis.core.results import (
    Correlation,
    CorrelationLength,
    Estimate,
    Floats,
    Integers,
    Remark,
    SpectrumLength,
    both_lengths,
)
from sffcy._analysis.core.series import FEWEST_SAMPLES, autocorrelation_time
from sffcy._analysis.curves import correlation, spectrum
from sffcy._analysis.curves.noise import STEPS_PER_NOISE, Noise, fit_noise
from sffcy._analysis.curves.resampling import (
    FEWEST_GROUPS,
    Groups,
    add_up,
    choose_groups,
    follows_few_filaments,
)
from sffcy._analysis.curves.results import (
    Counts,
    FilamentLengths,
    Resampling,
    TracedCorrelation,
    TracedSpectrum,
    TraceResults,
)
from sffcy._analysis.curves.selection import usable_polygons
from sffcy._traces.curves import Traces
from sffcy._traces.options import About


def analyze_filaments(
    traces: Traces,
    label: str,
    choices: Choices,
    about: str | None = None,
    spacing: float | None = None,
) -> TraceResults:
    film = follows_few_filaments(traces.filament, traces.frame)
    about = About(about or (About.MEAN if film else About.STRAIGHT))
    dimensions = traces.curves[0].shape[1]
    polygons, counts = usable_polygons(traces, about, spacing or 0.0)
    if not polygons:
        return _unfitted(traces, label, about, counts)
    filament, frame = traces.filament[list(polygons)], traces.frame[list(polygons)]
    lengths = np.array([each.length for each in polygons.values()])
    bins = Bins(list(polygons.values()))
    modes = np.array([bins.modes(each) for each in polygons.values()])
    pairs = np.array([bins.pairs(each) for each in polygons.values()])

    groups = choose_groups(filament, frame, modes, film)
    mode_samples = groups.samples(modes)
    noise = fit_noise(mode_samples[0])
    noises = [noise, *(fit_noise(sample, noise) for sample in mode_samples[1:])]
    tau = _tau(modes, filament) if film else np.full(len(bins.n), np.nan)
    by_modes = spectrum.fit_modes(bins, mode_samples, noises, tau, choices.modes)
    by_pairs = correlation.fit_pairs(
        groups.samples(pairs), noises, lengths, dimensions, choices.fit_range
    )

    present, own = np.unique(filament, return_inverse=True)
    own_spectrum = spectrum.own_levels(add_up(modes[:, :, by_modes.fitted], own), noise)
    own_pairs = correlation.own_levels(add_up(pairs, own), noise, by_pairs.weights, dimensions)
    views = np.bincount(np.unique(np.column_stack([own, frame]), axis=0)[:, 0].astype(int))
    per_filament = map(
        FilamentLengths,
        [traces.names[index] for index in present],
        views.tolist(),
        (np.bincount(own, lengths) / views).tolist(),
        own_spectrum.estimates(by_modes.length),
        own_pairs.estimates(by_pairs.length),
    )
    return TraceResults(
        **facts_of(traces, label, about, counts),
        curves=len(polygons),
        length=float(np.median(lengths)),
        spacing=bins.spacing,
        noise=_deviation(noises),
        resampling=Resampling(groups.unit, groups.count),
        warnings=(
            *traces.warnings,
            *_warnings(groups, noise, bins.spacing, by_pairs, by_modes.length),
        ),
        persistence_length=both_lengths(by_modes.length, by_pairs.length),
        spectrum=by_modes.spectrum,
        correlation=by_pairs.correlation,
        per_filament=tuple(per_filament),
        _geometry=Geometry(bins.length),
    )


def facts_of(traces: Traces, label: str, about: About, counts: Counter[str]) -> dict[str, Any]:
    """The fields of the results that need no fit."""
    return {
        "label": label,
        "format": traces.format,
        "columns": traces.columns,
        "scale": traces.scale,
        "filaments": len(np.unique(traces.filament)),
        "frames": len(np.unique(traces.frame)),
        "counts": Counts(**counts),
        "dimensions": traces.curves[0].shape[1],
        "about": about,
    }


def _unfitted(traces: Traces, label: str, about: About, counts: Counter[str]) -> TraceResults:
    empty: list[Any] = [np.zeros(0)]
    by_decay = CorrelationLength(convention=f"{traces.curves[0].shape[1]}D", note=Remark.NO_CURVES)
    return TraceResults(
        **facts_of(traces, label, about, counts),
        persistence_length=both_lengths(SpectrumLength(note=Remark.NO_CURVES), by_decay),
        spectrum=TracedSpectrum(*empty * len(fields(TracedSpectrum))),
        correlation=TracedCorrelation(*empty * len(fields(Correlation))),
        _geometry=Geometry(0.0),
    )


def _tau(modes: Floats, filament: Integers) -> Floats:
    """The autocorrelation time of each amplitude in frames, on the filament that is slowest."""
    series = [modes[filament == each, Mode.AMPLITUDE] for each in np.unique(filament)]
    times = [autocorrelation_time(each) for each in series if len(each) >= FEWEST_SAMPLES]
    return np.asarray(np.max(times, axis=0)) if times else np.full(modes.shape[2], np.nan)


def _deviation(noises: list[Noise]) -> Estimate:
    """From the variance, whose error stays finite at zero."""
    variances = np.array([noise.variance for noise in noises])
    value, error = variances[0], jackknife(variances)
    return Estimate(np.sqrt(value), (np.sqrt(value + error) - np.sqrt(max(value - error, 0))) / 2)


def _warnings(
    groups: Groups,
    noise: Noise,
    spacing: float,
    by_pairs: correlation.CorrelationFit,
    by_modes: Estimate,
) -> Iterator[str]:
    if groups.unit is None:
        yield f"Errors need at least {FEWEST_GROUPS} filaments or frames that can be used."
    if groups.too_short:
        yield (
            f"The shapes change too slowly for {FEWEST_GROUPS} independent blocks of "
            "frames, so the errors are too small and L_p may be too large. Use a longer record."
        )
    if STEPS_PER_NOISE / 2 * np.sqrt(noise.variance) > spacing:
        yield (
            "The tracing noise rivals the steps between points, and the filaments are "
            "too short to thin out further. Do not rely on L_p."
        )
    if spacing > (by_modes.value or by_pairs.length.value or np.inf) / 2:
        yield "The points are over half of L_p apart, too far to follow the bends. Trace finer."
    if by_pairs.unexplained:
        yield (
            "The correlation has more offset than noise at single points explains. If the tracer "
            f"smooths, its noise passes for bending: see whether L_p changes with --spacing "
            f"{4 * spacing:.2g} or more."
        )
