"""Gaussian processes that give a deviation, and its error, at settings that were not simulated."""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from sffcy._base.arrays import Floats

# A run that is far from the data need not be followed closely, and would else set the smoothness.
_TOLERANCE = 0.02
_REACH = (0.05, 30.0)  # the limits of a correlation length, as a part of the range
_LEAST_VARIANCE = 1e-4


class Emulator:
    def __init__(
        self, places: Floats, deviations: Floats, variances: Floats, tick: Callable[[], None]
    ) -> None:
        """A row for each run. `variances` are the noise of its deviation, in any direction."""
        distances = np.square(deviations).mean(axis=1)
        noise = variances + _TOLERANCE**2 * distances + _LEAST_VARIANCE
        # Along these axes the settings change one deviation much, and the others ever less.
        weights = 1 / (noise + distances)
        self._middle = np.average(deviations, axis=0, weights=weights)
        spread = (deviations - self._middle) * np.sqrt(weights)[:, None]
        self._axes = np.linalg.eigh(spread.T @ spread)[1]
        self._parts = []
        for values in ((deviations - self._middle) @ self._axes).T:
            self._parts.append(_process(places, values, noise))
            tick()

    def deviations(self, places: Floats) -> Floats:
        along = np.column_stack([each.predict(places) for each in self._parts])
        return np.asarray(self._middle + along @ self._axes.T)

    def variances(self, places: Floats) -> Floats:
        """What the runs' noise and the gaps between them leave open, along each of its axes."""
        return self._along_axes(places)[1]

    def log_likelihood(self, places: Floats) -> Floats:
        means, variances = self._along_axes(places)
        return np.asarray(-(means**2 / (1 + variances) + np.log1p(variances)).sum(axis=1) / 2)

    def surprise(self, place: Floats, deviation: Floats, variance: float) -> float:
        """χ² of a new run about what was expected of it."""
        means, variances = self._along_axes(place[None])
        return float(((deviation @ self._axes - means) ** 2 / (variances + variance)).sum())

    def _along_axes(self, places: Floats) -> tuple[Floats, Floats]:
        means, errors = np.stack([each.predict(places, return_std=True) for each in self._parts], 2)
        return means + self._middle @ self._axes, errors**2


def _process(places: Floats, values: Floats, noise: Floats) -> GaussianProcessRegressor:
    """The white part is for whatever is not smooth, such as the number of sites on a mesh."""
    size = max(float(np.mean(values**2)), _LEAST_VARIANCE)
    smooth = Matern(np.ones(places.shape[1]), _REACH, nu=2.5)
    kernel = ConstantKernel(size, (size / 1e4, size * 1e4)) * smooth + WhiteKernel(1e-3, (1e-5, 10))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of those limits
        return GaussianProcessRegressor(kernel, alpha=noise).fit(places, values)
