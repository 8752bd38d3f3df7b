"""How data sets like the user's scatter about the model, and whether theirs lies within that.

Summaries are compared by their logarithms. A *deviation* is their difference from the data's, in
coordinates in which the scatter is 1 in every direction.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import gammaincc

from sffcy._base.arrays import Floats
from sffcy._studies.fit.data import Data

_FARTHEST = 10.0  # in the logarithm; a flat run would be infinitely far
_LEAST_SCATTER = 1e-3
_BY_CHANCE = 0.95  # the part of simulated sets that scatter less than counts as too much


@dataclass(frozen=True)
class Scatter:
    data: Floats  # the summaries, without the roughness
    bias: Floats  # of the logarithm of one data set's summaries
    whitening: Floats  # takes a row of logarithms to a deviation
    chance: Floats  # the deviations of simulated data sets from their mean
    excess: float  # the factor by which the data's own scatter raised the errors, at most

    def deviations(self, summaries: Floats) -> Floats:
        return (log_ratios(summaries, self.data) + self.bias) @ self.whitening

    def summaries(self, deviations: Floats) -> Floats:
        """Of data sets that deviate so."""
        return np.asarray(self.data * np.exp(deviations @ np.linalg.inv(self.whitening)))

    @property
    def errors(self) -> Floats:
        """Relative ones, of the data."""
        return np.asarray(np.linalg.norm(np.linalg.inv(self.whitening), axis=0))


def log_ratios(summaries: Floats, data: Floats) -> Floats:
    ratios = summaries[..., : len(data)] / data
    return np.asarray(np.log(np.clip(ratios, np.exp(-_FARTHEST), np.exp(_FARTHEST))))


def scatter_of(data: Data, sets: Floats, independent: float, noise_is_found: bool) -> Scatter:
    """`sets` are the sums of simulated data sets, which are worth so many `independent` ones.

    They know the heavy tails and the memory of the model, which few data cannot tell. If the
    data's own filaments or stretches scatter by more than theirs, that is added.
    """
    survey, values = data.survey, data.survey.means(sets)
    means, count = values.mean(axis=0) + 1e-300, len(data.values) - 1
    logs = log_ratios(values, means[:-1])
    bias = logs.mean(axis=0)
    if noise_is_found:  # each set would have found a noise of its own
        logs -= np.outer(values[:, -1] - means[-1], (survey.floor / survey.floor[-1] / means)[:-1])
    logs -= logs.mean(axis=0)
    covariance = logs.T @ logs / (len(logs) - 1) + _LEAST_SCATTER**2 * np.eye(count)
    variances, directions = np.linalg.eigh(covariance)
    whitening = directions / np.sqrt(variances)
    chance = logs @ whitening

    def own_scatter(sums: Floats) -> tuple[Floats, Floats]:
        parts = survey.influences(sums)[..., :-1] @ whitening
        return np.linalg.eigh(parts.swapaxes(-1, -2) @ parts)

    own, axes = own_scatter(data.sums)
    usual = own_scatter(sets)[0][:, -1]
    factors = np.ones(count)
    if own[-1] > np.quantile(usual, _BY_CHANCE):
        factors = np.maximum(own, 1)
        whitening = whitening @ axes / np.sqrt(factors)
    # The inverse of a covariance from few sets is too large by this (Hartlap et al. 2007).
    sets_worth = max(min(len(logs), independent), 2 * count + 4)
    whitening = whitening * np.sqrt((sets_worth - count - 2) / (sets_worth - 1))
    return Scatter(data.values[:-1], bias, whitening, chance, float(np.sqrt(factors.max())))


def goodness(
    scatter: Scatter, fresh: Floats, variance: float, nearby: Floats
) -> tuple[float, float, float]:
    """The data's misfit χ², what the model's own data sets have on average, and the p-value.

    `fresh` is the deviation of a run at the best settings, with this `variance`. `nearby` is what
    the settings of the posterior change in it. Each set gets the best of these, as the data did.
    """
    usual = cdist(scatter.chance, nearby, "sqeuclidean").min(axis=1)
    misfit = float(np.square(fresh + nearby).sum(axis=1).min()) / (1 + variance)
    return misfit, float(usual.mean()), chance_of_more(usual, misfit)


def chance_of_more(usual: Floats, misfit: float) -> float:
    """Beyond the reach of the `usual` misfits, a gamma distribution like theirs goes on."""
    scale = max(usual.var() / max(usual.mean(), 1e-12), 1e-12)
    tail = gammaincc(max(usual.mean(), 1e-12) / scale, misfit / scale)
    return float(max(tail, np.mean(usual >= misfit)))
