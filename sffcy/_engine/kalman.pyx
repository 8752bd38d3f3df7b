"""Kalman's filter for a relaxing mode of unknown mean, seen through a shutter and through noise."""

from libc.math cimport exp, sqrt

import numpy as np


def innovations(values, gaps, ends, total, carried, rate, exposure):
    """What each value adds to those before it, over its deviation; and the variance of that.

    The series lie one after another, and end at `ends`. `gaps` is the time since the value before.
    Each has the variance `total`, and at a lag t the covariance `carried` exp(−`rate` (t − T)),
    where T is the `exposure`. Those three are by model and series, and so are the results by model
    and value. A series' first value only sets its mean, and gives 0 and 1.
    """
    cdef const double[::1] seen = values, since = gaps, shutter = exposure
    cdef const Py_ssize_t[::1] stops = ends
    cdef const double[:, ::1] whole = total, shared = carried, pace = rate
    cdef Py_ssize_t model, row, start
    if not (
        total.shape == carried.shape == rate.shape == (len(exposure), len(ends))
        and len(values) == len(gaps) == ends[len(ends) - 1]
        and np.diff(ends, prepend=0).min() > 0
    ):
        raise ValueError("the series and their models do not match")
    found = np.empty((2, len(exposure), len(values)))
    cdef double[:, :, ::1] out = found
    for model in range(whole.shape[0]):
        start = 0
        for row in range(whole.shape[1]):
            _filter(
                &seen[start],
                &since[start],
                stops[row] - start,
                Mode(whole[model, row], shared[model, row], pace[model, row], shutter[model]),
                &out[0, model, start],
                &out[1, model, start],
            )
            start = stops[row]
    return found[0], found[1]


ctypedef struct Mode:
    double total
    double carried
    double rate
    double exposure


cdef void _filter(
    const double* values,
    const double* gaps,
    Py_ssize_t count,
    Mode mode,
    double* scaled,
    double* variances,
) noexcept nogil:
    # The same filter runs on a constant 1, so that the mean is fitted as the series goes on.
    cdef double news = values[0], unit = 1, variance = mode.total, weight = 1 / variance
    cdef double expected = 0, expected_unit = 0, explained = 0
    cdef double mean = values[0], doubt = variance
    cdef double gap = -1, kept = 0, covariance = 0, gain, surprise, precision
    cdef Py_ssize_t at
    scaled[0], variances[0] = 0, 1
    for at in range(1, count):
        if not -1e-9 < gaps[at] - gap < 1e-9:
            gap = gaps[at]
            kept = _decay(mode.rate * max(gap, mode.exposure))
            covariance = mode.carried * _decay(mode.rate * max(gap - mode.exposure, 0.0))
        gain = (covariance - kept * explained) * weight
        expected = kept * expected + gain * news
        expected_unit = kept * expected_unit + gain * unit
        explained = kept * kept * explained + gain * gain * variance
        variance = max(mode.total - explained, 1e-13 * mode.total)
        weight = 1 / variance
        news, unit = values[at] - expected, 1 - expected_unit
        surprise = news - unit * mean
        variances[at] = variance + unit * unit * doubt
        precision = 1 / variances[at]
        scaled[at] = surprise * sqrt(precision)
        mean += doubt * unit * precision * surprise
        doubt *= variance * precision


cdef inline double _decay(double exponent) noexcept nogil:
    return exp(-exponent) if exponent < 50 else 0  # numbers near underflow are very slow
