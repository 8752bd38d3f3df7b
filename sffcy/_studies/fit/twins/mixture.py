"""How likely any summaries are at any settings, learnt from twins.

A mixture of Gaussians is fitted to the settings and the summaries together. Given the settings,
each of its parts is a linear regression that holds in one region, or for one kind of film, such as
a rod that does not buckle (Deleforge, Forbes and Horaud, Stat. Comput. 2015).
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import gammaln
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from sffcy._base.arrays import Floats

_MIXTURES = 8
_RUNS_TO_A_PART = (32, 64)  # in turn
_MOST_PARTS = 32
_FREEDOM = 12  # of Student's t, which takes the Gaussian's place: tails are poorly known
# No tracer is copied better than this. Without it, a fit would lean on relations among the
# summaries that hold to a tenth of a per cent.
_UNKNOWN = 0.01
_LEAST_VARIANCE = 1e-5  # of a summary's over the whole ranges


class Mixtures:
    """Several, each of which lacks some of the runs. Their mean is smoother than any one."""

    def __init__(
        self, places: Floats, summaries: Floats, rng: np.random.Generator, tick: Callable[[], None]
    ) -> None:
        """`summaries` are by run, film and summary."""
        self._each = []
        for number in range(_MIXTURES):
            parts = len(places) // _RUNS_TO_A_PART[number % len(_RUNS_TO_A_PART)]
            seen, parts = np.arange(len(places)) % _MIXTURES != number, min(parts, _MOST_PARTS)
            self._each.append(_Mixture(places[seen], summaries[seen], max(parts, 1), rng))
            tick()

    def log_likelihood(self, summaries: Floats, places: Floats) -> Floats:
        """Of one film's summaries, at each place."""
        each = [mixture.log_likelihood(summaries, places) for mixture in self._each]
        return np.asarray(np.logaddexp.reduce(each) - np.log(_MIXTURES))

    def peaks(self, summaries: Floats) -> list[Any]:
        """Of each mixture, the Gaussian of the settings that its likeliest part gives this film."""
        return [each.peak(summaries) for each in self._each]

    def best_log_likelihood(self, summaries: Floats) -> float:
        """Over the places that the parts' regressions give this film, and the mean of the best."""
        places = np.concatenate([each.places_for(summaries) for each in self._each])
        logs = self.log_likelihood(summaries, places)
        mean = np.average(places, axis=0, weights=np.exp(logs - logs.max()))
        return float(max(logs.max(), *self.log_likelihood(summaries, mean[None])))


class _Mixture:
    def __init__(
        self, places: Floats, summaries: Floats, parts: int, rng: np.random.Generator
    ) -> None:
        count, films = places.shape[1], summaries.shape[1]
        summaries = summaries + _UNKNOWN * rng.standard_normal(summaries.shape)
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
        self._of_places, self._of_summaries = whitening[:, :count], whitening[:, count:]
        self._to_places = np.linalg.pinv(self._of_places)
        logs, size = np.log(np.diagonal(whitening, axis1=1, axis2=2)), summaries.shape[2]
        self._weights = np.log(fit.weights_) + logs[:, :count].sum(axis=1)
        constant = gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2)
        self._heights = logs[:, count:].sum(axis=1) + constant - size / 2 * np.log(np.pi * _FREEDOM)

    def log_likelihood(self, summaries: Floats, places: Floats) -> Floats:
        squares = np.square(self._offsets(summaries) - places @ self._of_places)
        away, misfits = (x.sum(axis=2) for x in np.split(squares, [places.shape[1]], axis=2))
        shares = self._weights[:, None] - away / 2
        shares += self._heights[:, None] - np.logaddexp.reduce(shares)
        tails = (_FREEDOM + len(summaries)) / 2 * np.log1p(misfits / _FREEDOM)
        return np.asarray(np.logaddexp.reduce(shares - tails))

    def places_for(self, summaries: Floats) -> Floats:
        """The likeliest, by each part."""
        return np.asarray(np.clip((self._offsets(summaries) @ self._to_places)[:, 0], 0, 1))

    def peak(self, summaries: Floats) -> Any:
        """It is twice as wide as that part expects."""
        part = self.log_likelihood(summaries, places := self.places_for(summaries)).argmax()
        return multivariate_normal(
            places[part], 4 * self._to_places[part].T @ self._to_places[part]
        )

    def _offsets(self, summaries: Floats) -> Floats:
        return np.asarray(self._shift - summaries[None] @ self._of_summaries)
