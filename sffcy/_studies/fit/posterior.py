"""Samples of the places in the ranges that the data allow."""

from collections.abc import Callable

import emcee
import numpy as np
from scipy.stats import qmc

from sffcy._base.arrays import Floats

_WALKERS, _SCOUTS = 256, 4096
_SETTLING, _APART = 8, 10  # steps after each cooling, and between two samples of a walker
_AS_GOOD = 0.125  # in the logarithm of the likelihood


class Posterior:
    """Walkers start all over the ranges, and feel the data more at each stage.

    So they find a narrow peak, and share out among several.
    """

    def __init__(
        self,
        log_likelihood: Callable[[Floats], Floats],
        dimensions: int,
        rng: np.random.Generator,
        tick: Callable[[], None],
    ) -> None:
        self.log_likelihood, self._rng, self._tick = log_likelihood, rng, tick
        walkers, self._weight = qmc.Sobol(dimensions, rng=rng).random(_SCOUTS), 0.0
        while self._weight < 1:
            logs, step = log_likelihood(walkers), 1 - self._weight
            while _worth(weights := np.exp(step * (logs - logs.max()))) < _WALKERS / 2:
                step /= 1.5
            self._weight = min(self._weight + step * (1 + 1e-12), 1.0)
            evenly = (np.arange(_WALKERS) + rng.random()) / _WALKERS * weights.sum()
            walkers = self._walk(walkers[np.searchsorted(np.cumsum(weights), evenly)], _SETTLING)
        self.samples = walkers
        self.extend(4 * _WALKERS)

    def extend(self, count: int) -> None:
        """Until there are so many samples."""
        while len(self.samples) < count:
            self.samples = np.r_[self.samples, self._walk(self.samples[-_WALKERS:], _APART)]

    def best(self) -> Floats:
        """Of the samples that fit as well as any, the most central: a ridge has no best end."""
        logs = self.log_likelihood(self.samples)
        good = self.samples[logs >= logs.max() - _AS_GOOD]
        away = (good - np.median(self.samples, axis=0)) / (self.samples.std(axis=0) + 1e-12)
        return np.asarray(good[np.square(away).sum(axis=1).argmin()])

    def shortfall(self, place: Floats) -> float:
        """By how much χ² is worse there than at the best sample."""
        logs = self.log_likelihood(np.r_[place[None], self.samples])
        return float(2 * (logs.max() - logs[0]))

    def _walk(self, walkers: Floats, steps: int) -> Floats:
        moves = [(emcee.moves.StretchMove(), 0.5), (emcee.moves.DEMove(), 0.5)]
        sampler = emcee.EnsembleSampler(
            *walkers.shape, self._log_density, None, moves, vectorize=True
        )
        generator = np.random.RandomState(self._rng.integers(2**32))
        start = emcee.State(walkers, random_state=generator.get_state())
        self._tick()
        state = sampler.run_mcmc(start, steps, store=False, skip_initial_state_check=True)
        return np.asarray(state.coords)

    def _log_density(self, places: Floats) -> Floats:
        logs = self._weight * self.log_likelihood(np.clip(places, 0, 1))
        return np.where((np.abs(places - 0.5) <= 0.5).all(axis=1), logs, -np.inf)


def _worth(weights: Floats) -> float:
    """How many samples of equal weight these are worth."""
    return float(weights.sum() ** 2 / np.square(weights).sum())
