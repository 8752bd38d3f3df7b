"""One set of open filaments, from its curves to its results."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.thermal import temperature_of, thermal_of
from sffcy._analysis.traces.camera import (
    camera_decisions,
    camera_of,
    given_of,
    usable,
)
from sffcy._analysis.traces.doubts import doubts, resampling_doubts
from sffcy._analysis.traces.own_lengths import lengths_of_cells, lengths_of_each
from sffcy._analysis.traces.reading import Counts, CurvesAsRead, Resampling
from sffcy._analysis.traces.results import TraceResults
from sffcy._base.arrays import Integers
from sffcy._base.errors import InputError
from sffcy._base.threads import on_one_thread
from sffcy._estimates.curvature import Curvature, Tails, no_curvature
from sffcy._estimates.excess import Excess
from sffcy._estimates.films.beat import oscillation_of
from sffcy._estimates.films.motion import motion_of
from sffcy._estimates.films.resampling import Independent
from sffcy._estimates.films.selection import Selection, select
from sffcy._estimates.films.sums import Labels, PolygonSums
from sffcy._estimates.films.turns import curvature_of
from sffcy._estimates.lengths import (
    CorrelationLength,
    PersistenceLength,
    Remark,
    SpectrumLength,
    TracedCorrelation,
    TracedSpectrum,
    both_lengths,
)
from sffcy._estimates.measurement.excess import as_seen, excess_of
from sffcy._estimates.measurement.forms import Given
from sffcy._estimates.measurement.measurement import Measurement
from sffcy._estimates.measurement.model import Parameter
from sffcy._settings.sections import BOLTZMANN
from sffcy._shapes.film import FilmSet
from sffcy._shapes.geometry import ClosedCurve, Geometry
from sffcy._shapes.polygons import Polygon
from sffcy._traces.curves import Traces
from sffcy._traces.options import About, TraceOptions

_WORTH_STRETCHING = 0.003
_ROUNDING = 1e-11  # a turn that a straight line may show


class Filaments:
    """The curves are gone through once, however many ranges they are fitted over.

    Pieces that are cut from a run have no `options`. They are sharp, and nothing is to be doubted.
    """

    @on_one_thread()
    def __init__(self, films: FilmSet, label: str, options: TraceOptions | None) -> None:
        self._are_cut_from_a_run = options is None
        self._options, films = usable(options or TraceOptions(exposure=0, noise_window=0), films)
        self._given = given_of(self._options, films)
        self._sums = self._measure(films)
        traces, source = self._selection.traces, self._selection.source
        self._facts = facts_of(traces, label, films.about, np.unique(source))
        normals = self._facts["dimensions"] - 1
        if self._sums and (lost := self._sums.measurement.shortening(normals)) > _WORTH_STRETCHING:
            longer = tuple(each.stretched(1 + lost) for each in films.films)
            self._sums = self._measure(replace(films, films=longer))
        self._curvature = cache(self._measure_curvature)

    @on_one_thread()
    def results(self, choices: Choices) -> TraceResults:
        films, selection, sums = self._films, self._selection, self._sums
        if not sums:
            return _unfitted(self._facts, selection.polygons)
        by_modes, by_pairs = sums.by_modes(choices.modes), sums.by_pairs(choices.fit_range)
        curvature, source = self._curvature(sums, choices.curvature_scale), selection.source
        if films.means and by_modes.length.note is Remark.HIDDEN:
            # What is left is the misfit of the mean shape, which noise alone causes.
            curvature = no_curvature(curvature.scale, Tails.NOISY)
        are_loops = 2 * sum(each.is_loop for each in selection.polygons) > len(source)
        loop = ClosedCurve(float(np.median(sums.lengths)))
        fits, is_traced = (selection, sums, by_modes, by_pairs), not self._are_cut_from_a_run
        results = TraceResults(
            **self._facts | self._whatever_the_ranges,
            length=float(np.median(np.bincount(source, sums.lengths)[np.unique(source)])),
            persistence_length=both_lengths(by_modes.length, by_pairs.length),
            mean_shape_persistence_length=self._of_the_means(choices),
            spectrum=by_modes.spectrum,
            correlation=by_pairs.correlation,
            per_filament=tuple(lengths_of_each(*fits) if is_traced else ()),
            per_cell=tuple(lengths_of_cells(*fits) if is_traced else ()),
            curvature=curvature,
            _geometry=loop if are_loops else Geometry(sums.bins.length),
            _is_a_chain=sums.measurement.holds,
        )
        if results.excess:
            heat = BOLTZMANN * temperature_of(self._options)
            results = replace(results, excess=as_seen(results.excess, by_modes.spectrum, heat))
        if self._are_cut_from_a_run:
            return replace(results, warnings=tuple(resampling_doubts(sums)))
        found = doubts(films, selection, results, sums, self._options)
        return replace(results, warnings=(*results.warnings, *found))

    def _measure(self, films: FilmSet) -> PolygonSums | None:
        self._films, self._selection = films, (selection := select(films))
        traces, source = selection.traces, selection.source
        if not _can_be_fitted(selection.polygons):
            return None
        labels = Labels(
            traces.filament[source],
            traces.frame[source],
            0 * source if traces.cell is None else traces.cell[source],
            np.arange(len(source)) if selection.in_pieces else None,
            traces.times[source] if films.is_filmed else None,
        )
        return PolygonSums(selection.polygons, labels, self._given, films.about_their_means)

    @cached_property
    def _whatever_the_ranges(self) -> dict[str, Any]:
        sums = self._sums
        assert sums
        measurement, options, moving = (
            sums.measurement,
            self._options,
            self._films.about_their_means,
        )
        dynamics, arrow = motion_of(self._films, sums.noise_variances[0])
        parts = {
            "spacing": sums.bins.spacing,
            "noise": sums.deviation,
            "resampling": _resampling(sums, self._selection),
            "dynamics": dynamics,
            "irreversibility": arrow,
        }
        if not self._are_cut_from_a_run:
            parts |= {"_films": self._films, "_oscillation": oscillation_of(self._films)}
            parts["camera"] = camera = camera_of(measurement, options, moving)
            decided = dict(camera_decisions(camera, measurement, options))
            parts["excess"] = _excess_over_heat(measurement, options)
            parts["decisions"] = self._facts["decisions"] | decided
        if moving and not self._facts["counts"].loops:
            parts["thermal"] = thermal_of(measurement, options, moving)
        return parts

    def _measure_curvature(self, sums: PolygonSums, scale: float | None) -> Curvature:
        selection = self._selection
        are_of_one = self._are_cut_from_a_run or selection.in_pieces
        filament = None if are_of_one else selection.traces.filament[selection.source]
        return curvature_of(selection.polygons, filament, sums.groups, sums.noise_variances, scale)

    @cached_property
    def _sums_of_the_means(self) -> PolygonSums | None:
        shapes = [mean.shape for mean in self._films.means]
        if not (self._sums and _can_be_fitted(shapes)):
            return None
        cells = np.unique(
            [each.cell or "" for each in self._films.about_their_means], return_inverse=True
        )[1]
        labels = Labels(np.arange(len(shapes)), np.zeros(len(shapes)), cells)
        # Few shapes could not show that their points share noise, as those of the frames do.
        measurement = self._sums.measurement
        window = measurement.window(Parameter.NOISE_WINDOW).value
        given = Given(0, None, self._given.smoothing, window if measurement.tracer.shares else 0)
        return PolygonSums(shapes, labels, given, known=self._sums.effects.left_in_means())

    def _of_the_means(self, choices: Choices) -> PersistenceLength | None:
        if not (sums := self._sums_of_the_means):
            return (
                _no_lengths(Remark.STRAIGHT, self._facts["dimensions"])
                if self._films.means
                else None
            )
        if sums.measurement.refusal is Remark.HIDDEN:
            return _no_lengths(Remark.NO_LASTING, self._facts["dimensions"])
        with suppress(InputError):  # the modes that were given may be beyond those of the means
            by_pairs = sums.by_pairs(choices.fit_range)
            return both_lengths(sums.by_modes(choices.modes).length, by_pairs.length)
        return None


def _excess_over_heat(measurement: Measurement, options: TraceOptions) -> Excess | None:
    """Stills have no fast modes, so they need a known rigidity."""
    known = options.value("kappa")
    if not (known or measurement.bends.is_film) or measurement.fault:
        return None
    found = excess_of(measurement, BOLTZMANN * temperature_of(options), known)
    return found if measurement.bends.specimens.is_whole else replace(found, p_value=None)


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


def _can_be_fitted(polygons: Sequence[Polygon]) -> bool:
    return any(np.abs(np.diff(each.angles)).max() > _ROUNDING for each in polygons)


def _resampling(sums: PolygonSums, selection: Selection) -> Resampling:
    if sums.cells > 1:
        return Resampling(Independent.CELLS, sums.cells)
    unit = Independent.PIECES if selection.in_pieces else sums.groups.unit
    return Resampling(unit, sums.groups.count)


def _no_lengths(note: Remark, dimensions: int) -> PersistenceLength:
    by_decay = CorrelationLength(convention=f"{dimensions}D", note=note)
    return both_lengths(SpectrumLength(note=note), by_decay)


def _unfitted(facts: dict[str, Any], polygons: Sequence[Polygon]) -> TraceResults:
    empty: list[Any] = [np.zeros(0)]
    return TraceResults(
        **facts,
        length=float(np.median([each.length for each in polygons])) if polygons else None,
        persistence_length=_no_lengths(
            Remark.STRAIGHT if polygons else Remark.NO_CURVES, facts["dimensions"]
        ),
        spectrum=TracedSpectrum(*empty * len(fields(TracedSpectrum))),
        correlation=TracedCorrelation(*empty * (len(fields(TracedCorrelation)) - 1)),
        _geometry=Geometry(0.0),
    )
