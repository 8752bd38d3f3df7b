"""One set of open filaments, from its curves to its results."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.traces.doubts import doubts, resampling_doubts
from sffcy._analysis.traces.each_filament import FilamentLengths
from sffcy._analysis.traces.reading import Counts, CurvesAsRead, Resampling
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Floats, Integers, add_up
from sffcy._base.errors import InputError
from sffcy._documents.records import Estimate
from sffcy._estimates.curvature import Tails, no_curvature
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films import correlation, spectrum
from sffcy._estimates.films.correlation import CorrelationFit, TracedCorrelation, fit_pairs
from sffcy._estimates.films.motion import motion_of
from sffcy._estimates.films.resampling import Groups, Independent, choose_groups
from sffcy._estimates.films.selection import Selection, select, unrestored
from sffcy._estimates.films.spectrum import SpectrumFit, TracedSpectrum, fit_modes
from sffcy._estimates.films.turns import curvature_of
from sffcy._estimates.lengths import (
    Correlation,
    CorrelationLength,
    PersistenceLength,
    Remark,
    SpectrumLength,
    both_lengths,
)
from sffcy._estimates.series import FEWEST_SAMPLES, autocorrelation_time
from sffcy._shapes.film import FilmSet
from sffcy._shapes.geometry import ClosedCurve, Geometry
from sffcy._shapes.polygon_sums import Bins, Mode
from sffcy._shapes.polygons import Polygon
from sffcy._shapes.tracer import Noise, fit_noise
from sffcy._traces.clock import usual_interval
from sffcy._traces.curves import Traces
from sffcy._traces.options import About

_SPARSEST = 100  # a film with fewer than one in so many of its frames gets no τ


class _Fits(NamedTuple):
    bins: Bins
    modes: Floats  # the sums of each polygon
    pairs: Floats
    groups: Groups
    noises: list[Noise]
    by_modes: SpectrumFit
    by_pairs: CorrelationFit

    @property
    def lengths(self) -> PersistenceLength:
        return both_lengths(self.by_modes.length, self.by_pairs.length)


def analyze_filaments(films: FilmSet, label: str, choices: Choices) -> TraceResults:
    """Of traced filaments."""
    selection = select(films)
    results, fits = _measure(films, selection, label, choices)
    if not fits:
        return results
    noise = fits.noises[0]
    found = doubts(films, selection, results, fits.modes, noise, fits.groups, fits.by_pairs)
    warnings, (dynamics, arrow) = (*results.warnings, *found), motion_of(films, noise.variance)
    return replace(results, warnings=warnings, dynamics=dynamics, irreversibility=arrow)


def analyze_pieces(pieces: FilmSet, label: str, choices: Choices) -> TraceResults:
    """Of the pieces of a simulated filament, about which nothing has to be guessed."""
    results, fits = _measure(pieces, select(pieces), label, choices, are_of_one=True)
    return replace(results, warnings=tuple(resampling_doubts(fits.groups)) if fits else ())


def facts_of(traces: Traces, label: str, about: About, used: Integers) -> dict[str, Any]:
    """The fields of the results that need no fit."""
    return {
        "label": label,
        "format": traces.format,
        "columns": traces.columns,
        "scale": traces.scale,
        "filaments": len(np.unique(traces.filament)),
        "frames": len(np.unique(traces.frame)),
        "curves": len(used),
        "counts": Counts(**traces.counts),
        "dimensions": traces.curves[0].shape[1],
        "about": about,
        "frame_interval": traces.interval if np.ptp(traces.frame) else None,
        "decisions": traces.decisions,
        "warnings": traces.warnings,
        "_as_read": CurvesAsRead(traces, used),
    }


def _measure(
    films: FilmSet, selection: Selection, label: str, choices: Choices, are_of_one: bool = False
) -> tuple[TraceResults, _Fits | None]:
    traces, polygons, source = selection.traces, selection.polygons, selection.source
    facts = facts_of(traces, label, films.about, np.unique(source))
    if not polygons:
        return _unfitted(facts), None
    filament, frame = traces.filament[source], traces.frame[source]
    units = np.arange(len(source)) if selection.in_pieces else filament
    times = traces.times[source] if films.is_filmed else None
    fits = _fit(polygons, units, frame, times, facts["dimensions"], choices)
    of_means = None
    if means := [mean.shape for mean in films.means]:
        each = np.arange(len(means))
        with suppress(InputError):  # the modes that were given may be beyond those of the means
            of_means = _fit(
                means, each, np.zeros(len(means)), None, facts["dimensions"], choices
            ).lengths

    lengths = np.array([each.length for each in polygons])
    is_loops = 2 * sum(each.is_loop for each in polygons) > len(polygons)
    unit = Independent.PIECES if selection.in_pieces else fits.groups.unit
    told_apart = None if are_of_one or selection.in_pieces else filament
    curvature = curvature_of(
        unrestored(films, selection), told_apart, fits.groups, fits.noises, choices.curvature_scale
    )
    if films.means and fits.by_modes.length.note is Remark.HIDDEN:
        # What is left is the misfit of the mean shape, which noise alone causes.
        curvature = no_curvature(curvature.scale, Tails.NOISY)
    results = TraceResults(
        **facts,
        length=float(np.median(np.bincount(source, lengths)[np.unique(source)])),
        spacing=fits.bins.spacing,
        noise=_deviation(fits.noises),
        resampling=Resampling(unit, fits.groups.count),
        persistence_length=fits.lengths,
        mean_shape_persistence_length=of_means,
        spectrum=fits.by_modes.spectrum,
        correlation=fits.by_pairs.correlation,
        per_filament=tuple(_per_filament(traces, source, lengths, fits)),
        curvature=curvature,
        _geometry=ClosedCurve(float(np.median(lengths)))
        if is_loops
        else Geometry(fits.bins.length),
    )
    return results, fits


def _fit(
    polygons: Sequence[Polygon],
    filament: Integers,
    frame: Floats,
    times: Floats | None,
    dimensions: int,
    choices: Choices,
) -> _Fits:
    bins = Bins(polygons)
    modes = np.array([bins.modes(each) for each in polygons])
    pairs = np.array([bins.pairs(each) for each in polygons])
    groups = choose_groups(filament, frame, modes)
    mode_samples = groups.samples(modes)
    noise = fit_noise(mode_samples[0])
    noises = [noise, *(fit_noise(sample, noise) for sample in mode_samples[1:])]
    tau = np.full(len(bins.n), np.nan) if times is None else _tau(modes, filament, times)
    by_modes = fit_modes(bins, mode_samples, noises, tau, choices.modes)
    lengths = np.array([each.length for each in polygons])
    by_pairs = fit_pairs(groups.samples(pairs), noises, lengths, dimensions, choices.fit_range)
    return _Fits(bins, modes, pairs, groups, noises, by_modes, by_pairs)


def _per_filament(
    traces: Traces, source: Integers, lengths: Floats, fits: _Fits
) -> Iterator[FilamentLengths]:
    present, own = np.unique(traces.filament[source], return_inverse=True)
    noise, dimensions = fits.noises[0], traces.curves[0].shape[1]
    by_modes = spectrum.own_levels(add_up(fits.modes[:, :, fits.by_modes.fitted], own), noise)
    by_pairs = correlation.own_levels(
        add_up(fits.pairs, own), noise, fits.by_pairs.weights, dimensions
    )
    views = np.bincount(
        np.unique(np.column_stack([own, traces.frame[source]]), axis=0)[:, 0].astype(int)
    )
    return map(
        FilamentLengths,
        [traces.names[index] for index in present],
        views.tolist(),
        (np.bincount(own, lengths) / views).tolist(),
        by_modes.estimates(fits.by_modes.length),
        by_pairs.estimates(fits.by_pairs.length),
    )


def _unfitted(facts: dict[str, Any]) -> TraceResults:
    empty: list[Any] = [np.zeros(0)]
    by_decay = CorrelationLength(convention=f"{facts['dimensions']}D", note=Remark.NO_CURVES)
    return TraceResults(
        **facts,
        persistence_length=both_lengths(SpectrumLength(note=Remark.NO_CURVES), by_decay),
        spectrum=TracedSpectrum(*empty * len(fields(TracedSpectrum))),
        correlation=TracedCorrelation(*empty * len(fields(Correlation))),
        _geometry=Geometry(0.0),
    )


def _tau(modes: Floats, filament: Integers, times: Floats) -> Floats:
    """The autocorrelation time of each amplitude in frames, averaged over the filaments."""
    total, weight = np.zeros((2, modes.shape[2]))
    for rows in np.split(np.arange(len(modes)), np.flatnonzero(np.diff(filament)) + 1):
        step = usual_interval(times[rows])
        at, first = np.unique(np.rint(times[rows] / step).astype(np.int64), return_index=True)
        if len(at) >= FEWEST_SAMPLES and np.ptp(at) < _SPARSEST * len(at):
            seen = np.count_nonzero(modes[rows, Mode.COUNT], axis=0)
            total += seen * step * autocorrelation_time(modes[rows[first], Mode.AMPLITUDE], at)
            weight += seen
    return np.asarray(total / np.where(weight > 0, weight, np.nan))


def _deviation(noises: list[Noise]) -> Estimate:
    """From the variance, whose error stays finite at zero."""
    variances = np.array([noise.variance for noise in noises])
    value, error = variances[0], jackknife(variances)
    return Estimate(np.sqrt(value), (np.sqrt(value + error) - np.sqrt(max(value - error, 0))) / 2)
