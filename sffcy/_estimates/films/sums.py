"""All that both persistence lengths need of some polygons, whatever the ranges of their fits."""

from collections.abc import Sequence

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._documents.records import Estimate
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.correlation import CorrelationFit, fit_pairs
from sffcy._estimates.films.resampling import choose_groups
from sffcy._estimates.films.spectrum import SpectrumFit, fit_modes
from sffcy._estimates.series import FEWEST_SAMPLES, autocorrelation_time
from sffcy._shapes.polygon_sums import Bins, Mode
from sffcy._shapes.polygons import Polygon
from sffcy._shapes.tracer import fit_noise
from sffcy._traces.clock import usual_interval

_SPARSEST = 100  # a film with fewer than one in so many of its frames gets no τ


class PolygonSums:
    """`filament`, `frame` and a film's `times` are those of each polygon."""

    def __init__(
        self, polygons: Sequence[Polygon], filament: Integers, frame: Floats, times: Floats | None
    ) -> None:
        self.bins = bins = Bins(polygons)
        self.lengths = np.array([each.length for each in polygons])
        self.modes = np.array([bins.modes(each) for each in polygons])
        self.pairs = np.array([bins.pairs(each) for each in polygons])
        self.groups = choose_groups(filament, frame, self.modes)
        total, *resampled = self.groups.samples(self.modes)
        noise = fit_noise(total)
        self.noises = [noise, *(fit_noise(sample, noise) for sample in resampled)]
        self._tau = (
            np.full(len(bins.n), np.nan) if times is None else _tau(self.modes, filament, times)
        )

    def by_modes(self, modes: tuple[int, int] | None) -> SpectrumFit:
        return fit_modes(self.bins, self.groups.samples(self.modes), self.noises, self._tau, modes)

    def by_pairs(self, dimensions: int, fit_range: tuple[float, float] | None) -> CorrelationFit:
        samples = self.groups.samples(self.pairs)
        return fit_pairs(samples, self.noises, self.lengths, dimensions, fit_range)

    @property
    def deviation(self) -> Estimate:
        """Of the noise in µm. It comes from the variance, whose error stays finite at zero."""
        variances = np.array([noise.variance for noise in self.noises])
        value, error = variances[0], jackknife(variances)
        return Estimate(
            np.sqrt(value), (np.sqrt(value + error) - np.sqrt(max(value - error, 0))) / 2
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
