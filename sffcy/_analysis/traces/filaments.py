"""One set of open filaments, from its curves to its results."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.traces.doubts import doubts, resampling_doubts
from sffcy._analysis.traces.each_filament import FilamentLengths
from sffcy._analysis.traces.reading import Counts, CurvesAsRead, Resampling
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Integers, add_up
from sffcy._base.errors import InputError
from sffcy._estimates.curvature import Curvature, Tails, no_curvature
from sffcy._estimates.films import correlation, spectrum
from sffcy._estimates.films.correlation import CorrelationFit
from sffcy._estimates.films.motion import motion_of
from sffcy._estimates.films.resampling import Independent
from sffcy._estimates.films.selection import select, unrestored
from sffcy._estimates.films.spectrum import SpectrumFit
from sffcy._estimates.films.sums import PolygonSums
from sffcy._estimates.films.turns import curvature_of
from sffcy._estimates.lengths import (
    Correlation,
    CorrelationLength,
    PersistenceLength,
    Remark,
    SpectrumLength,
    TracedCorrelation,
    TracedSpectrum,
    both_lengths,
)
from sffcy._estimates.relaxation import Dynamics
from sffcy._estimates.reversal import Irreversibility
from sffcy._shapes.film import FilmSet
from sffcy._shapes.geometry import ClosedCurve, Geometry
from sffcy._traces.curves import Traces
from sffcy._traces.options import About


class Filaments:
    """The curves are gone through once, however many ranges they are fitted over."""

    def __init__(self, films: FilmSet, label: str, are_cut_from_a_run: bool = False) -> None:
        self._films, self._selection = films, select(films)
        self._are_cut_from_a_run = are_cut_from_a_run  # then nothing has to be doubted
        traces, source = self._selection.traces, self._selection.source
        self._facts = facts_of(traces, label, films.about, np.unique(source))
        self._curvature = cache(self._measure_curvature)

    def results(self, choices: Choices) -> TraceResults:
        films, selection = self._films, self._selection
        if not selection.polygons:
            return _unfitted(self._facts)
        sums, source = self._sums, selection.source
        by_modes = sums.by_modes(choices.modes)
        by_pairs = sums.by_pairs(self._facts["dimensions"], choices.fit_range)
        curvature = self._curvature(choices.curvature_scale)
        if films.means and by_modes.length.note is Remark.HIDDEN:
            # What is left is the misfit of the mean shape, which noise alone causes.
            curvature = no_curvature(curvature.scale, Tails.NOISY)
        are_loops = 2 * sum(each.is_loop for each in selection.polygons) > len(source)
        loop = ClosedCurve(float(np.median(sums.lengths)))
        unit = Independent.PIECES if selection.in_pieces else sums.groups.unit
        dynamics, arrow = self._motion
        results = TraceResults(
            **self._facts,
            length=float(np.median(np.bincount(source, sums.lengths)[np.unique(source)])),
            spacing=sums.bins.spacing,
            noise=sums.deviation,
            resampling=Resampling(unit, sums.groups.count),
            persistence_length=both_lengths(by_modes.length, by_pairs.length),
            mean_shape_persistence_length=self._of_the_means(choices),
            spectrum=by_modes.spectrum,
            correlation=by_pairs.correlation,
            per_filament=() if self._are_cut_from_a_run else tuple(self._each(by_modes, by_pairs)),
            dynamics=dynamics,
            irreversibility=arrow,
            curvature=curvature,
            _geometry=loop if are_loops else Geometry(sums.bins.length),
        )
        if self._are_cut_from_a_run:
            return replace(results, warnings=tuple(resampling_doubts(sums.groups)))
        found = doubts(films, selection, results, sums.modes, sums.noises[0], sums.groups, by_pairs)
        return replace(results, warnings=(*results.warnings, *found))

    @cached_property
    def _sums(self) -> PolygonSums:
        traces, source = self._selection.traces, self._selection.source
        units = np.arange(len(source)) if self._selection.in_pieces else traces.filament[source]
        times = traces.times[source] if self._films.is_filmed else None
        return PolygonSums(self._selection.polygons, units, traces.frame[source], times)

    @cached_property
    def _motion(self) -> tuple[Dynamics, Irreversibility] | tuple[None, None]:
        return motion_of(self._films, self._sums.noises[0].variance)

    def _measure_curvature(self, scale: float | None) -> Curvature:
        selection, sums = self._selection, self._sums
        are_of_one = self._are_cut_from_a_run or selection.in_pieces
        filament = None if are_of_one else selection.traces.filament[selection.source]
        polygons = unrestored(self._films, selection)
        return curvature_of(polygons, filament, sums.groups, sums.noises, scale)

    def _of_the_means(self, choices: Choices) -> PersistenceLength | None:
        if shapes := [mean.shape for mean in self._films.means]:
            sums = PolygonSums(shapes, np.arange(len(shapes)), np.zeros(len(shapes)), None)
            with suppress(InputError):  # the modes that were given may be beyond those of the means
                by_pairs = sums.by_pairs(self._facts["dimensions"], choices.fit_range)
                return both_lengths(sums.by_modes(choices.modes).length, by_pairs.length)
        return None

    def _each(self, by_modes: SpectrumFit, by_pairs: CorrelationFit) -> Iterator[FilamentLengths]:
        traces, source, sums = self._selection.traces, self._selection.source, self._sums
        present, own = np.unique(traces.filament[source], return_inverse=True)
        noise, dimensions = sums.noises[0], self._facts["dimensions"]
        of_modes = spectrum.own_levels(add_up(sums.modes[:, :, by_modes.fitted], own), noise)
        of_pairs = correlation.own_levels(
            add_up(sums.pairs, own), noise, by_pairs.weights, dimensions
        )
        seen = np.unique(np.column_stack([own, traces.frame[source]]), axis=0)
        views = np.bincount(seen[:, 0].astype(int))
        return map(
            FilamentLengths,
            [traces.names[index] for index in present],
            views.tolist(),
            (np.bincount(own, sums.lengths) / views).tolist(),
            of_modes.estimates(by_modes.length),
            of_pairs.estimates(by_pairs.length),
        )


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
