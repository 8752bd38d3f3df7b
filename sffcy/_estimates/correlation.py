"""The tangent correlation and its fit.

The `decorrelation` is 1 − ⟨cos⟩, which keeps its digits when a filament is stiff.
"""

import math
from dataclasses import dataclass

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._estimates.errors import Scatter, jackknife
from sffcy._estimates.lengths import CorrelationLength
from sffcy._shapes.geometry import fit_weights

LOWEST_CORRELATION = 0.6  # the default fit ends here, or at
LENGTH_FRACTION = 0.1  # this part of the filament's length
FEWEST_DISTANCES = 3  # in a fit with an offset


@dataclass(frozen=True)
class Decay:
    """−ln⟨cos⟩ at each distance, to which straight lines are fitted. See `errors` for the rows.

    A worm-like chain in d dimensions has −ln⟨cos⟩ = (d − 1)Δ/2L_p. See docs/methods.md, "L_p from
    the tangent correlation".
    """

    distance: Floats
    x: Floats  # the separation: one row, or one for each of y. NaN where there are no data
    y: Floats
    scatter: Scatter = jackknife
    dimensions: int = 2
    has_offset: bool = False  # as tracing noise gives; else the line goes through the origin

    def rates(self, weights: Floats) -> Floats:
        """The slope of each row, by least squares; for several rows of weights, a column each."""
        x, y = np.broadcast_arrays(self.x, self.y)
        present, fitted = np.isfinite(x), 1.0 * (weights.T > 0)
        spoilt = (present & ~np.isfinite(y)) @ fitted > 0
        if self.has_offset:
            spoilt |= present @ fitted < FEWEST_DISTANCES
        x, y = (np.where(present & np.isfinite(y), each, 0) for each in (x, y))
        xy, xx = (x * y) @ weights.T, (x * x) @ weights.T
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.has_offset:
                mean = x @ weights.T / (present @ weights.T)
                xy, xx = xy - mean * (y @ weights.T), xx - mean * (x @ weights.T)
            return np.where(spoilt, np.nan, xy / xx)

    def lengths(self, rates: Floats) -> Floats:
        """L_p is 1/(2 rate) in a plane, and 1/rate in space. NaN where nothing decays."""
        return (self.dimensions - 1) / 2 / np.where(rates > 0, rates, np.nan)

    def length(self, rates: Floats, fitted: tuple[float, float]) -> CorrelationLength:
        """The result of one fit."""
        value, error = self._with_errors(rates[:, None])
        return CorrelationLength(value[0], error[0], fitted, f"{self.dimensions}D")

    def lengths_by_stop(self, start: float) -> tuple[Floats, Floats]:
        """L_p and its error, for a fit that ends at each distance in turn."""
        return self._with_errors(self.rates(fit_weights(self.distance, start, self.distance)))

    def _with_errors(self, rates: Floats) -> tuple[Floats, Floats]:
        value = self.lengths(rates[0])
        return value, value * self.scatter(rates) / rates[0]


def default_stop(distance: Floats, decorrelation: Floats, length: float) -> float:
    """L/10, or where the correlation first falls below 0.6 if that is sooner."""
    limit = 1 - LOWEST_CORRELATION
    stop = min(length * LENGTH_FRACTION, distance[-1])
    below = np.flatnonzero(decorrelation > limit)
    if len(below):
        pair = slice(max(below[0] - 1, 0), below[0] + 1)
        stop = min(stop, np.interp(limit, decorrelation[pair], distance[pair]))
    return float(max(stop, distance[0]))


def rate_by_moving_stop(decay: Decay, decorrelation: Floats, stop: float, rate: float) -> Floats:
    """Where the data set the default end of a fit through the origin, their noise moves that too.

    This is the gradient of the rate by the decorrelation at each distance, by that way alone.
    """
    distance, limit = decay.distance, 1 - LOWEST_CORRELATION
    gradient, after = np.zeros(len(distance)), int(np.searchsorted(distance, stop))
    reached = np.interp(stop, distance, decorrelation)
    if after and decorrelation[after] > limit and math.isclose(reached, limit):
        pair, end = slice(after - 1, after + 1), np.interp(stop, distance, decay.x)
        step, rise = np.diff(distance[pair])[0], np.diff(decorrelation[pair])[0]
        norm = fit_weights(distance, 0, stop) @ decay.x**2
        by_stop = end * (-math.log(LOWEST_CORRELATION) - rate * end) / norm
        share = (stop - distance[after - 1]) / step
        gradient[pair] = -by_stop * step / rise * np.array([1 - share, share])
    return gradient
