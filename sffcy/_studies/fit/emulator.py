"""Gaussian processes that give a deviation, and its error, at settings that were not simulated."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist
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
            self._parts.append(_Process(places, values, noise))
            tick()

    def deviations(self, places: Floats) -> Floats:
        return np.asarray(self._along_axes(places)[0] @ self._axes.T)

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
        means, variances = np.stack([each.predict(places) for each in self._parts], 2)
        return means + self._middle @ self._axes, variances


class _Process:
    """scikit-learn fits it. Its `predict` spends most of its time on checks, so that is here."""

    def __init__(self, places: Floats, values: Floats, noise: Floats) -> None:
        size = max(float(np.mean(values**2)), _LEAST_VARIANCE)
        smooth = Matern(np.ones(places.shape[1]), _REACH, nu=2.5)
        # For whatever is not smooth, such as the number of sites on a mesh.
        white = WhiteKernel(1e-3, (1e-5, 10))
        kernel = ConstantKernel(size, (size / 1e4, size * 1e4)) * smooth + white
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of the limits
            self.fitted = GaussianProcessRegressor(kernel, alpha=noise).fit(places, values)
        found = self.fitted.kernel_
        self._size, self._white = found.k1.k1.constant_value, found.k2.noise_level
        self._scale = np.sqrt(5) / found.k1.k2.length_scale
        self._places, self._whitening = places * self._scale, np.linalg.inv(self.fitted.L_).T

    def predict(self, places: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        apart = cdist(places * self._scale, self._places)
        covariances = self._size * (1 + apart + apart**2 / 3) * np.exp(-apart)
        known = np.square(covariances @ self._whitening).sum(axis=1)
        return covariances @ self.fitted.alpha_, np.maximum(self._size + self._white - known, 0)
