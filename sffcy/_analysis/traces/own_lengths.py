"""Each filament's own persistence lengths, with the camera and the ranges of the pooled fits."""

from collections.abc import Iterator

import numpy as np

from sffcy._analysis.traces.each_filament import CellLengths, FilamentLengths
from sffcy._base.arrays import add_up
from sffcy._documents.records import Estimate
from sffcy._estimates.films import correlation, spectrum
from sffcy._estimates.films.correlation import CorrelationFit
from sffcy._estimates.films.resampling import at_least
from sffcy._estimates.films.selection import Selection
from sffcy._estimates.films.spectrum import SpectrumFit
from sffcy._estimates.films.sums import PolygonSums


def lengths_of_cells(
    selection: Selection, sums: PolygonSums, by_modes: SpectrumFit, by_pairs: CorrelationFit
) -> Iterator[CellLengths]:
    return iter(())


def lengths_of_each(
    selection: Selection, sums: PolygonSums, by_modes: SpectrumFit, by_pairs: CorrelationFit
) -> Iterator[FilamentLengths]:
    traces, source, measurement = selection.traces, selection.source, sums.measurement
    present, own = np.unique(traces.filament[source], return_inverse=True)
    factors = measurement.own if measurement.holds and not measurement.lack else None
    waves, lags = add_up(sums.waves, own), add_up(sums.lags, own)
    if factors:
        waves, lags = sums.effects.of_filaments(factors.values)
    of_modes = spectrum.own_levels(waves[:, :, by_modes.fitted]).estimates(by_modes.in_range)
    dimensions = traces.curves[0].shape[1]
    of_pairs = correlation.own_levels(lags, by_pairs.weights, dimensions).estimates(
        by_pairs.if_alike
    )
    if len(present) == 1:
        of_modes, of_pairs = (
            [Estimate(x.value, x.error)] for x in (by_modes.length, by_pairs.length)
        )
    elif factors:
        of_modes = measurement.own_lengths()
        of_pairs = [
            at_least(each, least.relative_error) if least.relative_error else least
            for each, least in zip(of_pairs, of_modes, strict=True)
        ]
    seen = np.unique(np.column_stack([own, traces.frame[source]]), axis=0)
    views = np.bincount(seen[:, 0].astype(int))
    return map(
        FilamentLengths,
        [traces.names[index] for index in present],
        views.tolist(),
        (np.bincount(own, sums.lengths) / views).tolist(),
        of_modes,
        of_pairs,
    )
