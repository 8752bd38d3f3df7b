"""What each pair of frames says of the force, under heat and noise. Times are in frames.

A mode obeys ζ ȧ = −κq⁴a + f + heat. Its *change* is what a frame shows beyond what is left of the
frame before. That depends only on the force between the two, and shares its error only with its
neighbours. Cholesky's factor of that tridiagonal covariance is the measurement's Kalman filter.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from sffcy._base.arrays import Flags, Floats
from sffcy._estimates.forces.modes import Modes
from sffcy._estimates.measurement.likelihood import Likelihood, Residuals

_UNKNOWN = 1e24  # times its variance, for a pair that is left out
_GONE = 50  # an exponent beyond which nothing is left
_BRIEFEST = 0.01  # exposure, which stands in for none


class Push(NamedTuple):
    """A constant force at one place."""

    start: float
    duration: float
    place: float  # from 0 to 1
    force: float  # pN

    @property
    def end(self) -> float:
        return self.start + self.duration


@dataclass(frozen=True)
class Covariance:
    """Of the changes, by mode and pair. `beside` is that with the next pair."""

    diagonal: Floats
    beside: Floats

    def of(self, pairs: slice) -> "Covariance":
        beside = self.beside[:, pairs].copy()
        beside[:, -1] = 0
        return Covariance(self.diagonal[:, pairs], beside)

    @cached_property
    def root(self) -> Floats:
        bands = np.array([self.diagonal.ravel(), self.beside.ravel()])
        return np.asarray(cholesky_banded(bands, lower=True, check_finite=False))

    def whitened(self, changes: Floats) -> Floats:
        return np.reshape(dtbtrs(self.root, changes.ravel(), uplo="L")[0], changes.shape)

    def solved(self, changes: Floats) -> Floats:
        found = cho_solve_banded((self.root, True), changes.ravel(), check_finite=False)
        return np.reshape(found, changes.shape)

    def inverse(self) -> tuple[Floats, Floats]:
        """Its diagonal; and the factor by which a column changes from the next row to each."""
        backwards = Covariance(self.diagonal[:, ::-1], np.roll(self.beside[:, ::-1], -1, axis=1))
        (ahead, below), (behind, _) = (
            each.root.reshape(2, *self.diagonal.shape) for each in (self, backwards)
        )
        return 1 / (ahead**2 + behind[:, ::-1] ** 2 - self.diagonal), -below / ahead


class Gauge:
    """The filament with one set of the model's parameters.

    The `quiet` pairs give what never changes: a lasting bend, a steady force or a drift.
    """

    def __init__(self, likelihood: "QuietLikelihood", values: Floats) -> None:
        self.modes, self.quiet = modes, quiet = likelihood.modes, likelihood.quiet
        model = likelihood.model(values)
        bending, fresh = likelihood.variances(model)
        self.rate, self.exposure = model.rate.T, model.exposure.item()
        self.compliance = np.sqrt(bending * model.level)[0] / (likelihood.heat * modes.rows.q**2)

        gaps = np.maximum(np.diff(modes.times), self.exposure)
        self.kept = kept = _left(self.rate * gaps)
        total = (bending * model.unblurred() + fresh).T
        lagged = (bending * model.carried()).T * _left(self.rate * (gaps - self.exposure))
        self._diagonal = total * (1 + kept**2) - 2 * kept * lagged
        self._beside = (lagged - kept * total)[:, 1:]

        is_whole = np.arange(len(kept))[:, None] < modes.rigid
        changes = modes.values[:, 1:] - np.where(is_whole, 1, kept) * modes.values[:, :-1]
        covariance = self.covariance(quiet)
        seen, steady = (covariance.whitened(each) * quiet for each in (changes, 1 - kept))
        mean = (np.vecdot(seen, steady) / np.vecdot(steady, steady))[:, None]
        self.changes, self.innovations = changes - mean * (1 - kept), seen - mean * steady
        self.log_variances = 2 * np.log(covariance.root[0]).reshape(kept.shape) * quiet

    @property
    def scatter(self) -> Floats:
        """Of each mode in the quiet pairs: its variance over the model's."""
        return np.asarray(np.square(self.innovations).sum(axis=1) / (self.quiet.sum() - 1))

    def covariance(self, used: Flags, factors: Floats | float = 1.0) -> Covariance:
        factors = np.reshape(factors, (-1, 1))
        beside = np.pad(self._beside * (used[1:] & used[:-1]), ((0, 0), (0, 1)))
        return Covariance(factors * self._diagonal * np.where(used, 1, _UNKNOWN), factors * beside)

    def aims(self, places: Floats) -> Floats:
        """The bends that 1 pN would give in the end, by place and mode."""
        return np.asarray(self.modes.shapes(places) * self.compliance)

    def pairs(self, start: float, end: float, margin: int = 0) -> slice:
        """Those in which a force between these times acts, and so many more on each side."""
        half, times = self.exposure / 2, self.modes.times
        first, stop = np.searchsorted(times, [start - half, end + half]).tolist()
        return slice(max(first - 1 - margin, 0), min(stop + margin, len(times) - 1))

    def response(self, push: Push, pairs: slice) -> Floats:
        """The changes that it makes. A frame's time is the middle of its exposure."""
        shutter = max(self.exposure, _BRIEFEST)
        edges = np.add.outer([-push.start, -push.end], [shutter / 2, -shutter / 2]).reshape(4, 1, 1)
        since = np.maximum(self.modes.times[pairs.start : pairs.stop + 1] + edges, 0)
        areas = since + np.expm1(-np.minimum(self.rate * since, _GONE)) / self.rate
        seen = (areas[0] - areas[1] - areas[2] + areas[3]) / shutter
        changes = seen[:, 1:] - self.kept[:, pairs] * seen[:, :-1]
        return np.asarray(push.force * self.aims(np.array([push.place])).T * changes)

    def without(self, pushes: list[Push]) -> Floats:
        """The changes that these leave unexplained."""
        rest = self.changes.copy()
        for push in pushes:
            pairs = self.pairs(push.start, push.end)
            rest[:, pairs] -= self.response(push, pairs)
        return np.asarray(rest)


@dataclass(frozen=True)
class QuietLikelihood(Likelihood):
    """Of the pairs in which nothing pushes. What a push leaves behind does not touch them."""

    modes: Modes = field(kw_only=True)
    quiet: Flags = field(kw_only=True)
    heat: float = field(kw_only=True)  # k_BT

    def residuals(self, sets: Floats) -> Residuals:
        found: Any = np.zeros((2, len(np.atleast_2d(sets)), *self.modes.values.shape))
        for row, values in enumerate(np.atleast_2d(sets)):
            gauge = Gauge(self, values)
            found[:, row, :, 1:] = gauge.innovations, gauge.log_variances
        return Residuals(*found.reshape(2, -1, math.prod(self.modes.values.shape)))


def _left(exponent: Floats) -> Floats:
    return np.exp(-np.minimum(exponent, _GONE))
