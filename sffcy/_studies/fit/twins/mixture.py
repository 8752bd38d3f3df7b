"""How likely any summaries are at any settings, learnt from twins.

A mixture of Gaussians is fitted to the settings and the summaries together. Given the settings, each
of its parts is a linear regression that holds in one region, or for one kind of film, such as a rod
that does not buckle (Deleforge, Forbes and Horaud, Stat. Comput. 2015).
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, logsumexp
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from sffcy._base.arrays import Floats, Integers

FOLDS = 8
_RUNS_TO_A_PART = (24, 48)  # in turn
_MOST_PARTS = 32
_FREEDOM = 12  # of Student's t, which takes the Gaussian's place: tails are poorly known
_LEAST_VARIANCE = 1e-5  # of a summary's over the whole ranges


class Mixtures:
    """One for each fold of the runs, which it has not seen and can be judged by."""

    def __init__(
        self, places: Floats, summaries: Floats, rng: np.random.Generator, tick: Callable[[], None]
    ) -> None:
        """`summaries` are by run, film and summary."""
        self.fold: Integers = np.arange(len(places)) % FOLDS
        self.each = []
        for fold in range(FOLDS):
            parts = len(places) // _RUNS_TO_A_PART[fold % len(_RUNS_TO_A_PART)]
            seen, parts = self.fold != fold, int(np.clip(parts, 1, _MOST_PARTS))
            self.each.append(Mixture(places[seen], summaries[seen], parts, rng))
            tick()

    def log_likelihoods(self, summaries: Floats, places: Floats) -> Floats:
        """By film and place."""
        each = [mixture.log_likelihoods(summaries, places) for mixture in self.each]
        return np.asarray(np.logaddexp.reduce(each) - np.log(FOLDS))


class Mixture:
    def __init__(
        self, places: Floats, summaries: Floats, parts: int, rng: np.random.Generator
    ) -> None:
        count, films = places.shape[1], summaries.shape[1]
        rows = np.column_stack([places.repeat(films, axis=0), np.concatenate(list(summaries))])
        middle, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-3
        fit = GaussianMixture(
            parts, tol=0.02, reg_covar=_LEAST_VARIANCE, random_state=rng.integers(2**32)
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fit.fit((rows - middle) / scale)
        # The factor is triangular, so its first columns whiten the settings, and the others what
        # the settings leave of the summaries.
        whitening = fit.precisions_cholesky_ / scale[:, None]
        self._shift = np.einsum("kd,kde->ke", fit.means_ * scale + middle, whitening)[:, None]
        self._of_places, self._of_summaries = whitening[:, :count], whitening[:, count:, count:]
        logs, size = np.log(np.diagonal(whitening, axis1=1, axis2=2)), summaries.shape[2]
        self._weights = np.log(fit.weights_) + logs[:, :count].sum(axis=1)
        constant = gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2)
        self._heights = logs[:, count:].sum(axis=1) + constant - size / 2 * np.log(np.pi * _FREEDOM)

    def log_likelihoods(self, summaries: Floats, places: Floats) -> Floats:
        """By film and place."""
        away, expected = np.split(self._shift - places @ self._of_places, [places.shape[1]], 2)
        shares = self._weights[:, None] - np.square(away).sum(axis=2) / 2
        shares += self._heights[:, None] - np.logaddexp.reduce(shares)
        seen = summaries @ self._of_summaries
        misfits = np.square(seen).sum(axis=2)[..., None] + np.square(expected).sum(axis=2)[:, None]
        misfits = np.maximum(misfits - 2 * seen @ expected.swapaxes(1, 2), 0)
        tails = (_FREEDOM + summaries.shape[1]) / 2 * np.log1p(misfits / _FREEDOM)
        return np.asarray(logsumexp(shares[:, None] - tails, axis=0))
