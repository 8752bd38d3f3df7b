"""Gaussian numbers for the heat, several from one draw.

Eleven bits choose one of 2,048 equally likely slices of the Gaussian, and give its r.m.s. value.
So the variance is exact, and the excess kurtosis is −0.005.
"""

from libc.stdint cimport uint64_t

cdef enum:
    SLICE_BITS = 11
    SLICES = 2048


cdef inline double gaussian(const float* slices, uint64_t drawn, int which) noexcept nogil:
    """One of the five in a draw."""
    return slices[(drawn >> which * SLICE_BITS) % SLICES]
