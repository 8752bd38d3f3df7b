"""What the camera and the tracer make of a mode. Times are in frames.

A mode's *bend* is the integral of the curvature against the mode's own. Heat gives every bend the
variance 1/L_p, which is called the level.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats

FREE_BANDS = 10  # the most that the free form has
ABSENT = -40.0  # the logarithm of an exposure or a window that is not there
HALF_POWER = 2.8  # q times the window, where a rolling mean keeps half of the variance


class Parameter(IntEnum):
    LEVEL = 0  # ln(1/L_p)
    DRAG = 1  # ln(ζ/k_BT)
    EXPOSURE = 2  # its logarithm, as of the two windows
    SMOOTHING = 3  # the window of the rolling mean that the tracer's smoothing equals
    NOISE_WINDOW = 4  # the same, for noise that neighbouring points share
    STEEPNESS = 5  # of those two: 0 for a snake's tension, 1 for its stiffness
    CONTINUITY = 6  # 1: the points lie on a continuous curve; 0: they are a chain's hinges
    NOISE = 7  # the variance of each coordinate of a point, before any is shared
    SLIP = 8  # the variance of where each end is found along the mean shape
    TIED = 9  # 1 if the noise is smoothed with the curve, and has no window of its own
    FRICTION = 10  # ln of a time that is added to every mode's, as by friction within the filament


# The free form: for each of the lowest bands of q, ln of a factor on the variance, and on the time.
FREE_VARIANCES = len(Parameter) + np.arange(FREE_BANDS)
FREE_TIMES = FREE_VARIANCES + FREE_BANDS
PARAMETERS = len(Parameter) + 2 * FREE_BANDS


class Waves(NamedTuple):
    """Some modes, as arrays of one shape."""

    q: Floats
    band: Floats  # of q
    lengths: Floats  # of their filaments


class Own(NamedTuple):
    """By how much a filament differs from the others, as logarithms."""

    level: Floats | float = 0.0
    drag: Floats | float = 0.0
    noise: Floats | float = 0.0


def shape_of(rods: Floats, curve: Floats, continuity: Floats | float) -> Floats:
    """The share of a variance that a polygon shows, from that of hinged rods and of a curve."""
    return np.asarray(rods + continuity * (curve - rods))


class Model:
    """Of several sets of parameters at once, a row each. So do its results have a row each."""

    def __init__(self, sets: Floats, waves: Waves, own: Own | None = None) -> None:
        own, self._waves = own or Own(), waves
        self._sets = sets = np.atleast_2d(sets)
        self._columns = sets.T.reshape(PARAMETERS, len(sets), *[1] * waves.q.ndim)
        level = self[Parameter.LEVEL] + own.level
        time = level + self[Parameter.DRAG] + own.drag
        if sets[:, len(Parameter) :].any():
            band = np.clip(waves.band, 0, FREE_BANDS).astype(np.int64)
            level = level + np.pad(sets[:, FREE_VARIANCES], ((0, 0), (0, 1)))[:, band]
            time = time + np.pad(sets[:, FREE_TIMES], ((0, 0), (0, 1)))[:, band]
        self.level = np.exp(level)
        self.rate = 1 / (np.exp(time) / waves.q**4 + np.exp(self[Parameter.FRICTION]))
        self.exposure = np.exp(self[Parameter.EXPOSURE])
        self.noise = self[Parameter.NOISE] * np.exp(own.noise)

    def __getitem__(self, parameter: Parameter) -> Floats:
        return np.asarray(self._columns[parameter])

    def unblurred(self) -> Floats:
        """The share of a variance that the shutter leaves: 2(x − 1 + e⁻ˣ)/x², with x = T/τ."""
        if self._sets[:, Parameter.EXPOSURE].max() <= ABSENT:
            return np.ones(self.exposure.shape)
        x = self.rate * self.exposure
        large = np.maximum(x, 1e-3)
        exact = 2 * (large + np.expm1(-np.minimum(large, 50))) / large**2
        return np.where(x < 1e-3, 1 - x / 3 + x * x / 12, exact)

    def carried(self) -> Floats:
        """The covariance of two exposures, of which one starts as the other ends, as a share."""
        x = self.rate * self.exposure + 1e-300
        return np.asarray(np.square(np.expm1(-np.minimum(x, 50)) / x))

    def unsmoothed(self) -> Floats:
        """The share of a variance that the tracer's smoothing leaves."""
        return self._passed(self[Parameter.SMOOTHING])

    def unshared(self) -> Floats:
        """The same of the noise."""
        is_tied = self[Parameter.TIED] > 0
        return self._passed(
            np.where(is_tied, self[Parameter.SMOOTHING], self[Parameter.NOISE_WINDOW])
        )

    def shape(self, rods: Floats, curve: Floats) -> Floats:
        return shape_of(rods, curve, self[Parameter.CONTINUITY])

    def _passed(self, window: Floats) -> Floats:
        """A snake's transfer function, squared. Other kernels agree until a tenth is left."""
        if window.max() <= ABSENT:
            return np.ones(window.shape)
        q, steepness = self._waves.q, self[Parameter.STEEPNESS]
        # A beam's mode flattens towards its ends, so it is smoother than a wave of its q.
        slopes = q * np.maximum(q - 2 / self._waves.lengths, q / 2)
        y = slopes * np.exp(2 * window) / HALF_POWER**2
        return np.asarray((1 + (2**0.5 - 1) * y * (1 + steepness * (y - 1))) ** -2)
