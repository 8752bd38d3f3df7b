"""Lengths along the filament, and its tangent angles. `tilt` is first taken from every slope."""

from sffcy._engine.spline.spline cimport Beam


cdef double contour_length(Beam* beam) noexcept nogil
cdef void reach_outward(Beam* beam, bint is_right, double* last, double* next) noexcept nogil
cdef double sample_whole(Beam* beam, double tilt, float* angles, int points) noexcept nogil
cdef void sample_within_reach(
    Beam* beam, double tilt, double length, float* angles, int points
) noexcept nogil
