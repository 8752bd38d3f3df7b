"""Matched filters for a push of every start, duration and place, and what they could see."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfc

from sffcy._base.arrays import Flags, Floats
from sffcy._estimates.forces.gauge import Gauge, Push
from sffcy._shapes.beam import Base
from sffcy._shapes.polygons import running_sum

_PLACES = 41
_NEAR_A_HOLD = 0.1  # of the length, within which the hold's own force would pass for a push
_DURATIONS = np.array([1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 90, 128])  # pairs
_USUAL = 4  # the duration for which the resolution is stated
_ALIKE = 0.5  # the correlation of two places that can just be told apart
_MAP_PAIRS, _MAP_DAMPING = 3, 0.1  # the second is a share of the best mode's information


class Scan:
    """A filter's *score* is standard normal where nothing pushes.

    A mode that scatters more in the quiet pairs than the model says is trusted so much the less.
    """

    def __init__(self, gauge: Gauge, used: Flags, false_rate: float) -> None:
        self.gauge, self.used = gauge, used
        self.covariance = gauge.covariance(used, np.maximum(gauge.scatter, 1))
        self.durations = _DURATIONS[max(len(used) // 4, _USUAL) >= _DURATIONS]
        self.places = np.linspace(_NEAR_A_HOLD * (gauge.modes.base is not Base.FREE), 1, _PLACES)
        self._aims, self._steady = gauge.aims(self.places), 1 - gauge.kept
        self._information = self._informations()
        self._usual = {
            duration: np.quantile(each[:, used[: each.shape[1]]], 0.5, axis=1)
            for duration, each in self._information.items()
        }
        self._spreads = self._spreads_when_quiet()
        self.threshold = self._threshold(false_rate)

    def candidates(self, rest: Floats) -> list[Push]:
        """The best push of each start, if it passes the threshold. The strongest come first."""
        sums, times = self._sums(rest), self.gauge.modes.times
        best, found = np.full(len(self.used), self.threshold), np.zeros((len(self.used), 4))
        for duration, information in self._information.items():
            pulls = self._aims @ (sums[:, duration:] - sums[:, :-duration])
            weights = np.square(self._aims) @ information
            scores = np.abs(pulls) / np.sqrt(weights) / self._spreads[duration][:, None]
            at = np.flatnonzero(scores.max(axis=0) > best[: scores.shape[1]])
            where = scores[:, at].argmax(axis=0)
            best[at], force = scores[where, at], pulls[where, at] / weights[where, at]
            found[at] = np.c_[
                times[at], times[at + duration] - times[at], self.places[where], force
            ]
        return [Push(*found[at]) for at in np.argsort(-best) if best[at] > self.threshold]

    def least_forces(self) -> Floats:
        """By duration and place, the force in pN that is found half of the time."""
        usual = np.array(list(self._usual.values()))
        spreads = np.array(list(self._spreads.values()))
        return np.asarray(self.threshold * spreads / np.sqrt(usual @ np.square(self._aims).T))

    @property
    def resolution(self) -> float:
        """How far from the middle, in lengths, a push has only half of its pattern in common."""
        patterns, middle = self._patterns(_USUAL), len(self.places) // 2
        shared = np.minimum.accumulate(patterns[middle:] @ patterns[middle])
        return float(np.interp(-_ALIKE, -shared, self.places[middle:]) - self.places[middle])

    def force_map(self) -> Floats:
        """In pN/µm by pair and place, by Wiener's filter. It assumes nothing of the pushes."""
        gauge, sums = self.gauge, self._sums(self.gauge.changes)
        squares = np.square(gauge.compliance)[:, None]
        pulls = (sums[:, _MAP_PAIRS:] - sums[:, :-_MAP_PAIRS]) * gauge.compliance[:, None]
        damping = _MAP_DAMPING * np.max(self._usual[_MAP_PAIRS] * squares.T)
        forces = pulls / (self._information[_MAP_PAIRS] * squares + damping)
        found = np.pad(gauge.modes.shapes(self.places) @ forces, ((0, 0), (1, 1)), "edge")
        return np.where(self.used, found, np.nan).T

    def _sums(self, changes: Floats) -> Floats:
        return running_sum(self._steady * self.covariance.solved(changes))

    def _informations(self) -> dict[int, Floats]:
        """vᵀC⁻¹v of a steady aim of 1 for each duration, by mode and start."""
        (diagonal, factor), steady = self.covariance.inverse(), self._steady
        total, carried, found = np.zeros(steady.shape), np.zeros(steady.shape), {}
        for duration in range(1, self.durations[-1] + 1):
            last, starts = slice(duration - 1, None), slice(len(self.used) - duration + 1)
            new, carried = steady[:, last], carried[:, starts]
            total = total[:, starts] + new * diagonal[:, last] * (new + 2 * carried)
            carried = factor[:, last] * (carried + new)
            if duration in self.durations:
                found[duration] = total
        return found

    def _patterns(self, duration: int) -> Floats:
        """Unit vectors by place, whose products are the correlations of the scores."""
        patterns = self._aims * np.sqrt(self._usual[duration])
        return np.asarray(patterns / np.linalg.norm(patterns, axis=1, keepdims=True))

    def _spreads_when_quiet(self) -> dict[int, Floats]:
        """Of the scores, by duration and place. Modes may share errors, as on a shaking stage."""
        gauge = self.gauge
        scaled = gauge.innovations / np.sqrt(np.maximum(gauge.scatter, 1))[:, None]
        shared = scaled @ scaled.T / (gauge.quiet.sum() - 1)
        patterns = {duration: self._patterns(duration) for duration in self._information}
        return {k: np.sqrt(np.maximum(np.vecdot(x @ shared, x), 1)) for k, x in patterns.items()}

    def _threshold(self, false_rate: float) -> float:
        """Rice's count of the crossings along the filament, summed over starts and durations.

        That bounds the expected number of false events from above.
        """
        steps = [np.diff(self._patterns(each), axis=0) for each in self._information]
        path = np.linalg.norm(steps, axis=2).sum()

        def excess(z: float) -> float:
            crossings = len(steps) * erfc(z / 2**0.5) + path / math.pi * math.exp(-z * z / 2)
            return float(self.used.sum() * crossings - false_rate)

        return float(brentq(excess, 0, 30))
