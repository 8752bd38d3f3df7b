"""Geyer's sum over lags, straight from the series. It seldom needs more than a few lags."""

from libc.math cimport NAN, isfinite

import numpy as np

cdef enum:
    AT_ONCE = 8  # columns, so that the products vectorise

ctypedef struct Parts:
    const double* series
    Py_ssize_t columns
    const Py_ssize_t* ends
    Py_ssize_t count


def sum_over_lags(const double[:, ::1] series, const Py_ssize_t[::1] ends):
    """As `series.summed_over_lags` of the autocovariance of the parts that end at these rows."""
    cdef Py_ssize_t first, lag, i, columns = series.shape[1], width
    cdef double[AT_ONCE] pair, least, own
    cdef bint goes_on
    found = np.zeros((2, columns))
    cdef double[:, ::1] out = found  # the sums, and the lags that they took
    cdef Parts parts = Parts(NULL, columns, NULL, 0)
    for i in range(ends.shape[0]):
        if not 0 <= ends[i] <= series.shape[0]:
            raise ValueError("the parts must end within the series")
    if series.shape[0] and columns and ends.shape[0]:
        parts = Parts(&series[0, 0], columns, &ends[0], ends.shape[0])
    for first in range(0, columns, AT_ONCE):
        width, lag, goes_on = min(<Py_ssize_t>AT_ONCE, columns - first), 0, True
        while goes_on:
            pair = [0, 0, 0, 0, 0, 0, 0, 0]
            _add_lag(pair, parts, first, lag)
            if lag == 0:
                own = pair
            _add_lag(pair, parts, first, lag + 1)
            goes_on = False
            for i in range(width):
                least[i] = min(least[i], pair[i]) if lag else pair[i]
                if least[i] > 0:
                    out[0, first + i] += least[i]
                    out[1, first + i] += 4
                    goes_on = True
            lag += 2
        for i in range(width):
            out[0, first + i] = (
                max(2 * out[0, first + i] - own[i], own[i]) if isfinite(own[i]) else NAN
            )
            out[1, first + i] = max(out[1, first + i] - 1, 1.0)
    return found[0], found[1]


cdef inline void _add_products(
    double* sums, Parts parts, Py_ssize_t first, Py_ssize_t width, Py_ssize_t lag
) noexcept nogil:
    cdef Py_ssize_t part, row, i, back = lag * parts.columns
    cdef double[AT_ONCE] added = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef const double* values
    for part in range(parts.count):
        for row in range((parts.ends[part - 1] if part else 0) + lag, parts.ends[part]):
            values = parts.series + row * parts.columns + first
            for i in range(width):
                added[i] += values[i] * values[i - back]
    for i in range(width):
        sums[i] += added[i]


cdef void _add_lag(double* sums, Parts parts, Py_ssize_t first, Py_ssize_t lag) noexcept nogil:
    cdef Py_ssize_t i
    if parts.columns - first >= AT_ONCE:
        _add_products(sums, parts, first, AT_ONCE, lag)
    else:
        for i in range(parts.columns - first):
            _add_products(sums + i, parts, first + i, 1, lag)
