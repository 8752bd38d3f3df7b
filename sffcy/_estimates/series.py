"""Errors and correlation times of series whose samples are not independent.

Time runs along the first axis, and each column is a series of its own.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._engine import lag_sums

FEWEST_SAMPLES = 8  # a shorter series gets no error
_LARGEST_CORRECTION = 4


def autocovariance(parts: Sequence[Floats]) -> Floats:
    """Σ_t x_t x_{t+lag}, summed over independent series, for an even number of lags."""
    longest = max(len(part) for part in parts)
    size = 1 << (2 * longest - 1).bit_length()
    transforms = (np.fft.rfft(part.T, size) for part in parts if len(part))
    power = sum(transform.real**2 + transform.imag**2 for transform in transforms)
    return np.fft.irfft(power, size)[..., : longest + longest % 2].T


def summed_over_lags(covariance: Floats) -> tuple[Floats, Floats]:
    """The sum over lags of both signs, and how many lags it took.

    It is 2 Σ_k (c_2k + c_2k+1) − c_0. The pairs count while they are positive, and none counts for
    more than the one before: the initial monotone sequence of Geyer (Statistical Science 7, 473,
    1992).
    """
    pairs = np.maximum(np.minimum.accumulate(covariance[::2] + covariance[1::2], axis=0), 0)
    # A series that alternates by chance must not pass for better than independent samples.
    total = np.maximum(2 * pairs.sum(axis=0) - covariance[0], covariance[0])
    return total, np.maximum(4.0 * np.count_nonzero(pairs, axis=0) - 1, 1)


def covariance_sum(parts: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The same of the `autocovariance` of these parts, without the lags that it would not take."""
    series = np.concatenate(parts) if len(parts) > 1 else parts[0]
    columns = np.ascontiguousarray(series, float).reshape(len(series), math.prod(series.shape[1:]))
    total, lags = lag_sums.sum_over_lags(columns, np.fromiter(accumulate(map(len, parts)), np.intp))
    return total.reshape(series.shape[1:]), lags.reshape(series.shape[1:])


def error_of_sum(parts: Sequence[Floats]) -> Floats:
    """The standard error of the sum of independent series, given about their common mean."""
    count = sum(len(part) for part in parts)
    if count < FEWEST_SAMPLES:
        return np.full(parts[0].shape[1:], np.nan)
    total, lags = covariance_sum(parts)
    # Taking out the mean has lowered the covariance at every lag.
    return np.sqrt(total / np.maximum(1 - lags / count, 1 / _LARGEST_CORRECTION))


def autocorrelation_time(series: Floats, at: Integers | None = None) -> Floats:
    """τ = ½ + Σ ρ(lag) in samples, so that N samples are worth N/2τ independent ones.

    It is ½ for a constant series, and a good part of the length for a drifting one. `at` places
    the samples on an even grid that has holes, and τ is then in steps of that grid.
    """
    at = np.arange(len(series)) if at is None else at - at.min()
    span = int(at.max()) + 1
    if len(series) < FEWEST_SAMPLES:
        return np.full(series.shape[1:], np.nan)
    filled, present = np.zeros((span, *series.shape[1:])), np.zeros(span)
    filled[at], present[at] = series - series.mean(axis=0), 1
    sums, pairs = autocovariance([filled]), np.rint(autocovariance([present]))
    lags, seen = np.arange(len(pairs)), np.flatnonzero(pairs)
    # As if no sample were missing: each lag's mean product, times the pairs it would have.
    means = np.apply_along_axis(
        lambda each: np.interp(lags, seen, each / pairs[seen]), 0, sums[seen]
    )
    total, used = summed_over_lags((means.T * (span - lags)).T)
    total = total / np.maximum(1 - used / span, 1 / _LARGEST_CORRECTION)
    constant = np.ptp(series, axis=0) == 0
    return np.where(constant, 1, total / (span * means[0] + constant)) / 2


def arrival(series: Floats) -> int:
    """The sample by which every series has met the median of its second half.

    Neither a median nor a first crossing heeds a late outlier.
    """
    offset = series - np.median(series[len(series) // 2 :], axis=0)
    return int(np.max(np.argmax(np.sign(offset) * np.sign(offset[0]) <= 0, axis=0)))
