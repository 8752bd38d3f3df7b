"""The error that independent Gaussian modes would give, which steadies that of a short run.

The scatter between blocks cannot show a fluctuation that is as slow as the run, and from a few
samples it is often far too small by chance. A mode's τ does show it. See docs/methods.md, "Errors".
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._shapes.angles import Angles

# How many independent samples the prediction counts for. Heat makes it exact, and motors do not.
_WORTH, _WORTH_IF_THERMAL = 1, 100


class ModeNoise(NamedTuple):
    """Of the modes that are `followed`, of which all others are mixtures."""

    variance: Floats
    doubt: Floats  # the square of its relative error
    samples: Floats  # independent ones
    mixture: Floats  # their parts in the variance of each mode
    worth: float

    def steadied(self, value: Floats | float, error: Floats | float, weights: Floats) -> Floats:
        """The errors of values that are sums of the variances, or one over such sums.

        Each has a row of `weights`, in any unit. The outcome is the geometric mean of the measured
        and the predicted error, weighted by their samples.
        """
        with np.errstate(all="ignore"):
            parts = weights * self.variance
            squares = np.square(parts / parts.sum(axis=-1, keepdims=True)) * self.doubt
            predicted = np.sqrt(squares.sum(axis=-1))
            samples = predicted**2 / (squares @ (1 / self.samples))
            factor = (predicted * value / error) ** (self.worth / (self.worth + samples))
        return np.asarray(error * np.where(np.isfinite(factor), factor, 1))


def mode_noise(angles: Angles, variance: Floats, tau: Floats, frames: float) -> ModeNoise:
    """From those of all modes, with τ in frames.

    The mean square of T frames has the relative variance 2 Σρ²/T (Bartlett's formula). For an
    exponential ρ, the sum over all lags is τ + 1/4τ.
    """
    own, tau = angles.followed, tau[angles.followed]
    doubt, samples = 2 * (tau + 0.25 / tau) / (angles.phases * frames), frames / (2 * tau)
    worth = 0 if angles.geometry.keeps_a_bend else _WORTH  # it is for modes of no mean
    if angles.geometry.knots:  # what each mode should have, since a slow one may not have filled
        variance, worth = angles.geometry.shape(angles.n) / angles.q**2, _WORTH_IF_THERMAL
    return ModeNoise(variance[own], doubt, samples, _mixture(angles), worth)


@lru_cache(maxsize=8)
def _mixture(angles: Angles) -> Floats:
    return np.column_stack([angles.mixed(each) for each in np.eye(angles.followed.sum())])
