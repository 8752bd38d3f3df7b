"""Student's distribution, without SciPy, which a comparison of runs should not wait for."""

import math
from functools import cache

import numpy as np

MOST_FREEDOM = 1000.0  # with so many degrees it is as good as normal
_ROOT_PI = math.sqrt(math.pi)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def chance_beyond(t: float, freedom: float) -> float:
    """P(|T| > |t|), which is the integral of sin^(ν − 1) from 0 to atan(√ν/|t|), normalised."""
    end = math.atan2(math.sqrt(freedom), abs(t))
    integral = end / 2 * _WEIGHTS @ np.sin(end / 2 * (_NODES + 1)) ** (freedom - 1)
    return min(float(integral) * _normalisation(freedom), 1.0)


@cache
def half_width_95(freedom: float) -> float:
    """Of the 95% interval, in errors. Newton's steps rise to it from the normal one."""
    t = 1.96
    for _ in range(10):
        density = (
            _normalisation(freedom) / freedom**0.5 / (1 + t**2 / freedom) ** (freedom / 2 + 0.5)
        )
        t += (chance_beyond(t, freedom) - 0.05) / density
    return t


def _normalisation(freedom: float) -> float:
    return 2 * math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / _ROOT_PI
