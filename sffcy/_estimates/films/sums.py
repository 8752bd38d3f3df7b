"""All that both persistence lengths need of some polygons, whatever the ranges of their fits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.correlation import CorrelationFit, fit_pairs
from sffcy._estimates.films.resampling import FEWEST_GROUPS, Groups, Independent, choose_groups
from sffcy._estimates.films.spectrum import SpectrumFit, fit_modes
from sffcy._estimates.measurement.bends import bends_of_films, bends_of_stills
from sffcy._estimates.measurement.effects import Effects, Wave
from sffcy._estimates.measurement.forms import Given
from sffcy._estimates.measurement.measurement import Measurement
from sffcy._estimates.series import FEWEST_SAMPLES, autocorrelation_time
from sffcy._shapes.film import Film
from sffcy._shapes.polygon_sums import Bins, Mode
from sffcy._shapes.polygons import Polygon
from sffcy._traces.clock import usual_interval

_SPARSEST = 100  # a film with fewer than one in so many of its frames gets no τ


class Labels(NamedTuple):
    """For each polygon."""

    filament: Integers
    frame: Floats
    cell: Integers
    piece: Integers | None = None  # if the filaments were too few, and were cut up
    times: Floats | None = None  # of a film


class PolygonSums:
    """The polygons of `films` are deviations from their means. Stills may hold a `known` part."""

    def __init__(
        self,
        polygons: Sequence[Polygon],
        labels: Labels,
        given: Given,
        films: Sequence[Film] = (),
        known: Floats | None = None,
    ) -> None:
        self.bins = bins = Bins(polygons)
        self.lengths = np.array([each.length for each in polygons])
        modes = bins.modes(polygons)
        pairs = bins.pairs(polygons)
        self._dimensions = 2 + np.iscomplexobj(polygons[0].angles)
        smallest = labels.filament if labels.piece is None else labels.piece
        self.groups = groups = choose_groups(smallest, labels.frame, modes)
        cells = np.unique(labels.cell, return_inverse=True)[1]
        if (count := int(cells.max()) + 1) >= FEWEST_GROUPS:
            self.groups = Groups(Independent.CELLS, cells, count)
        self.cells = count
        units = [labels.filament, cells, self.groups.merged]
        if films:
            bends, units, resampled = bends_of_films(films), units[:2], units[2]
        else:
            if len(np.unique(labels.filament)) >= FEWEST_GROUPS:
                units[0] = groups.merged
            kinds, owners = np.unique([groups.merged, *units], axis=1, return_inverse=True)
            bends = bends_of_stills(polygons, owners, known)
            units, resampled = list(np.unique(kinds[:3], axis=0)), kinds[3]
        self.measurement = Measurement(bends, given, units)
        self.effects = Effects(self.measurement.fit, modes, pairs, self._dimensions - 1)
        self.waves, self.lags = self.effects.of_views()
        self._shifts = np.zeros((0, len(self.measurement.fit.free)))
        if self.groups.unit:
            self._shifts = self.measurement.shifts(resampled, resampled.max() + 1)
        self.noise_variances = self.effects.noise_variances(self._shifts)
        self._tau = np.full(len(bins.n), np.nan)
        if labels.times is not None:
            self._tau = _tau(modes, labels.filament, labels.times)
        self._units = cells if count > 1 else np.unique(labels.filament, return_inverse=True)[1]
        self._has_few_films = 0 < len(films) < FEWEST_GROUPS

    def by_modes(self, modes: tuple[int, int] | None) -> SpectrumFit:
        samples, changes = self._samples(self.waves, self.effects.derivatives[0])
        shapes = samples[:, Wave.SHAPE] + 1e-300
        samples += changes
        samples[:, Wave.SHAPE] = shapes * np.exp(np.clip(changes[:, Wave.SHAPE] / shapes, -3, 3))
        least = self.effects.spectrum_errors() if self._has_few_films else 0 * self._tau
        apart = self._apart(self.waves)
        return fit_modes(
            self.bins, samples, apart, self.measurement, np.nan_to_num(least), self._tau, modes
        )

    def by_pairs(self, fit_range: tuple[float, float] | None) -> CorrelationFit:
        samples = np.add(*self._samples(self.lags, self.effects.derivatives[1]))
        effects = self.effects if self._has_few_films else None
        apart = self._apart(self.lags)
        return fit_pairs(
            samples, apart, self.measurement, effects, self.lengths, self._dimensions, fit_range
        )

    @property
    def deviation(self) -> Estimate:
        """Of the noise in µm. It comes from the variance, whose error stays finite at zero."""
        fit, value = self.measurement.fit, self.noise_variances[0]
        axes = np.linalg.eigh(fit.covariance)
        by_model = self.effects.noise_variances((axes[1] * np.sqrt(np.abs(axes[0]))).T)[1:] - value
        error = np.fmax(jackknife(self.noise_variances), np.linalg.norm(by_model))
        return Estimate(
            np.sqrt(value), (np.sqrt(value + error) - np.sqrt(max(value - error, 0))) / 2
        )

    def _apart(self, sums: Floats) -> Floats:
        """The total, and that without each of two to four cells, or else filaments.

        A chain's level shows how those differ, but driven ones may differ in long waves alone.
        """
        count = int(self._units.max()) + 1
        is_needed = 1 < count < FEWEST_GROUPS and not self.measurement.holds
        return Groups(Independent.CELLS if is_needed else None, self._units, count).samples(sums)

    def _samples(self, sums: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
        """The resampled totals; and what they gain since each has a model of its own."""
        samples = self.groups.samples(sums)
        shares = samples[:, :1] / np.maximum(samples[:1, :1], 1)
        return samples, shares * np.tensordot(
            np.pad(self._shifts, ((1, 0), (0, 0))), derivatives, 1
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
