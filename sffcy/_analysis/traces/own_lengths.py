"""Each filament's and each cell's own L_p, with the camera and the ranges of the pooled fits."""

from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sffcy._analysis.traces.each_filament import CellLengths, FilamentLengths
from sffcy._base.arrays import Integers, add_up
from sffcy._documents.records import Estimate
from sffcy._estimates.films import correlation, spectrum
from sffcy._estimates.films.correlation import CorrelationFit
from sffcy._estimates.films.resampling import OwnLevels, at_least
from sffcy._estimates.films.selection import Selection
from sffcy._estimates.films.spectrum import SpectrumFit
from sffcy._estimates.films.sums import PolygonSums


class _Own(NamedTuple):
    """The filaments that were used."""

    places: Integers  # of the first curve of each
    of_polygon: Integers
    cell: Integers  # counted among the cells that were used
    levels: tuple[OwnLevels, OwnLevels]  # by the spectrum, and by the correlation
    are_fitted: bool  # whether each has a likelihood of its own


def lengths_of_cells(
    selection: Selection, sums: PolygonSums, by_modes: SpectrumFit, by_pairs: CorrelationFit
) -> Iterator[CellLengths]:
    if selection.traces.cell is None:
        return iter(())
    own, pooled = _own(selection, sums, by_modes, by_pairs), (by_modes.length, by_pairs.length)
    lengths = [
        levels.joined(own.cell).estimates(levels.within_cells(own.cell, fit))
        if own.cell.any()
        else [Estimate(fit.value, fit.error)]
        for levels, fit in zip(own.levels, pooled, strict=True)
    ]
    _, first, counts = np.unique(own.cell, return_index=True, return_counts=True)
    names = [selection.traces.cell_of(place) or "" for place in own.places[first]]
    model = sums.measurement
    least = max(model.least_error**2 - model.scatter_of_the_level**2, 0) ** 0.5
    return map(CellLengths, names, counts.tolist(), *lengths, repeat(least))


def lengths_of_each(
    selection: Selection, sums: PolygonSums, by_modes: SpectrumFit, by_pairs: CorrelationFit
) -> Iterator[FilamentLengths]:
    traces, own = selection.traces, _own(selection, sums, by_modes, by_pairs)
    of_modes, of_pairs = (
        levels.estimates(levels.within_cells(own.cell, fit))
        for levels, fit in zip(own.levels, (by_modes.in_range, by_pairs.if_alike), strict=True)
    )
    if len(own.places) == 1:
        of_modes, of_pairs = (
            [Estimate(x.value, x.error)] for x in (by_modes.length, by_pairs.length)
        )
    elif own.are_fitted:
        of_modes = sums.measurement.own_lengths()
        of_pairs = [
            at_least(each, least.relative_error) if least.relative_error else least
            for each, least in zip(of_pairs, of_modes, strict=True)
        ]
    seen = np.unique(np.column_stack([own.of_polygon, traces.frame[selection.source]]), axis=0)
    views = np.bincount(seen[:, 0].astype(int))
    return map(
        FilamentLengths,
        [traces.names[index] for index in traces.filament[own.places]],
        map(traces.cell_of, own.places),
        views.tolist(),
        (np.bincount(own.of_polygon, sums.lengths) / views).tolist(),
        of_modes,
        of_pairs,
    )


def _own(
    selection: Selection, sums: PolygonSums, by_modes: SpectrumFit, by_pairs: CorrelationFit
) -> _Own:
    traces, source, measurement = selection.traces, selection.source, sums.measurement
    _, first, own = np.unique(traces.filament[source], return_index=True, return_inverse=True)
    if factors := measurement.own if measurement.holds and not measurement.lack else None:
        lags = sums.effects.of_filaments(factors.values)[1]
        level = np.exp(measurement.usual_level + factors.values[0])
        of_modes = OwnLevels(level, factors.level_errors**-2.0, 0.0)
    else:
        lags = add_up(sums.lags, own)
        of_modes = spectrum.own_levels(add_up(sums.waves, own)[:, :, by_modes.fitted])
    of_pairs = correlation.own_levels(lags, by_pairs.weights, traces.curves[0].shape[1])
    cell = 0 * first if traces.cell is None else traces.cell[source[first]]
    cell = np.unique(cell, return_inverse=True)[1]
    return _Own(source[first], own, cell, (of_modes, of_pairs), bool(factors))
