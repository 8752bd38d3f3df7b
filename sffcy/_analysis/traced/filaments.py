"""One set of open filaments, from its curves to its results."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.estimates import (
    CorrelationLength,
    Estimate,
    Floats,
    Integers,
    PersistenceLength,
    SpectrumLength,
)
from sffcy._analysis.series import FEWEST_SAMPLES, autocorrelation_time
from sffcy._analysis.traced import correlation, spectrum
from sffcy._analysis.traced.noise import STEPS_PER_NOISE, Noise, fit_noise
from sffcy._analysis.traced.resampling import (
    FEWEST_GROUPS,
    Groups,
    add_up,
    choose_groups,
    follows_few_filaments,
    jackknife,
)
from sffcy._analysis.traced.results import (
    Counts,
    Filament,
    Resampling,
    TracedCorrelation,
    TracedSpectrum,
    TraceResults,
)
from sffcy._analysis.traced.selection import usable_polygons
from sffcy._analysis.traced.sums import Bins, Mode
from sffcy._traces.curves import Traces


def analyze_filaments(
    traces: Traces,
    label: str,
    choices: Choices,
    about: str | None = None,
    spacing: float | None = None,
) -> TraceResults:
    film = follows_few_filaments(traces.filament, traces.frame)
    about = about or ("mean" if film else "straight")
    dimensions = traces.curves[0].shape[1]
    polygons, counts = usable_polygons(traces, about, spacing or 0.0)
    results = unfitted(traces, label, about, counts)
    if not polygons:
        return results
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
        Filament,
        [traces.names[index] for index in present],
        views.tolist(),
        (np.bincount(own, lengths) / views).tolist(),
        own_spectrum.estimates(by_modes.length),
        own_pairs.estimates(by_pairs.length),
    )
    in_3d = by_pairs.length.times(1 if dimensions == 3 else 2)
    return replace(
        results,
        curves=len(polygons),
        length=float(np.median(lengths)),
        spacing=bins.spacing,
        noise=_deviation(noises),
        resampling=Resampling(groups.unit, groups.count),
        warnings=tuple(_warnings(groups, noise, bins.spacing, by_pairs, by_modes.length)),
        persistence_length=PersistenceLength(by_modes.length, by_pairs.length, in_3d),
        spectrum=by_modes.spectrum,
        correlation=by_pairs.correlation,
        per_filament=tuple(per_filament),
    )


def unfitted(traces: Traces, label: str, about: str, counts: Counter[str]) -> TraceResults:
    """What can be said of the traces with no fit at all."""
    dimensions = traces.curves[0].shape[1]
    note = f"{spectrum.TOO_FEW}: no curve can be used"
    empty, none = np.zeros(0), np.zeros(0, np.int64)
    return TraceResults(
        kind="traced",
        label=label,
        format=traces.format,
        columns=traces.columns,
        scale=traces.scale,
        filaments=len(np.unique(traces.filament)),
        frames=len(np.unique(traces.frame)),
        curves=0,
        counts=Counts(**counts),
        dimensions=dimensions,
        about=about,
        length=None,
        spacing=None,
        noise=Estimate(),
        resampling=Resampling(None, 0),
        warnings=(),
        persistence_length=PersistenceLength(
            SpectrumLength(note=note),
            CorrelationLength(convention=f"{dimensions}D", note=note),
            Estimate(),
        ),
        spectrum=TracedSpectrum(none, empty, empty, empty, empty, none, empty, empty),
        correlation=TracedCorrelation(empty, empty, empty, empty, empty, Estimate()),
        per_filament=(),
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
