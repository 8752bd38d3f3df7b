"""Samples of the places in the ranges that the data allow."""

from collections.abc import Callable, Sequence
from typing import Any

import emcee
import numpy as np
from scipy.stats import qmc, rankdata

from sffcy._base.arrays import Floats

_WALKERS, _SCOUTS, _TO_A_PEAK = 256, 4096, 512
_SETTLING, _APART = 8, 10  # steps after each cooling, and between two samples of a walker
_FARTHEST_APART = 160
CONVERGED = 1.1  # the largest R̂ (Gelman and Rubin)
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
        peaks: Sequence[Any] = (),
    ) -> None:
        """`peaks` are SciPy's distributions, where peaks are expected. They get more scouts.

        A narrow peak could else lose all its walkers to a broad hill, before its weight is felt.
        """
        self.log_likelihood, self._rng, self._tick = log_likelihood, rng, tick
        (walkers, shares), self._weight = _scouts(dimensions, peaks, rng), 0.0
        self.log_evidence = 0.0  # of the likelihood's mean over the ranges
        while self._weight < 1:
            logs, step = log_likelihood(walkers), 1 - self._weight
            while _worth(weights := shares * np.exp(step * (logs - logs.max()))) < _WALKERS / 2:
                step /= 1.5
            self.log_evidence += float(step * logs.max() + np.log(weights.sum()))
            self._weight = min(self._weight + step * (1 + 1e-12), 1.0)
            evenly = (np.arange(_WALKERS) + rng.random()) / _WALKERS * weights.sum()
            walkers = self._walk(walkers[np.searchsorted(np.cumsum(weights), evenly)], _SETTLING)
            shares = np.full(_WALKERS, 1 / _WALKERS)
        self.samples = walkers
        self._extend(4 * _WALKERS, _APART)

    def converge(self, count: int) -> None:
        """Until so many samples agree. If they do not, they are replaced by ones further apart."""
        self._extend(count, apart := _APART)
        while self.disagreement > CONVERGED and apart < _FARTHEST_APART:
            self.samples = self.samples[-_WALKERS:]
            self._extend(count, apart := 2 * apart)

    @property
    def disagreement(self) -> float:
        """R̂ of the ranks, between the halves of all walkers' paths, in the worst setting.

        It is 1 if each half has seen the whole posterior, and more if walkers drift or are stuck.
        """
        ranks = rankdata(self.samples, axis=0).reshape(2, -1, _WALKERS, self.samples.shape[1])
        within = ranks.var(axis=1, ddof=1).mean(axis=(0, 1))
        return float(np.sqrt(ranks.var(axis=(0, 1, 2)) / (within + 1e-12)).max())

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

    def _extend(self, count: int, apart: int) -> None:
        while len(self.samples) < count:
            self.samples = np.r_[self.samples, self._walk(self.samples[-_WALKERS:], apart)]

    def _walk(self, walkers: Floats, steps: int) -> Floats:
        leap = emcee.moves.DEMove(gamma0=1.0)  # from one peak to another
        moves = [(emcee.moves.StretchMove(), 0.4), (emcee.moves.DEMove(), 0.4), (leap, 0.2)]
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


def _scouts(
    dimensions: int, peaks: Sequence[Any], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Their places, and the share of the ranges that each stands for."""
    places = [qmc.Sobol(dimensions, rng=rng).random(_SCOUTS)]
    places += [each.rvs(_TO_A_PEAK, rng).reshape(-1, dimensions) for each in peaks]
    inside = (every := np.concatenate(places))[(np.abs(every - 0.5) <= 0.5).all(axis=1)]
    density = sum((_TO_A_PEAK * each.pdf(inside) for each in peaks), np.full(len(inside), _SCOUTS))
    return inside, 1 / density


def _worth(weights: Floats) -> float:
    """How many samples of equal weight these are worth."""
    return float(weights.sum() ** 2 / np.square(weights).sum())
