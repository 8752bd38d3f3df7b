cimport cython
from libc.stdint cimport int64_t

from sffcy._engine.cascades cimport Cascades
from sffcy._engine.spline.spline cimport Beam


@cython.final
cdef class BareState:
    cdef double clock
    cdef double level, tilt  # a ring's mean height; or the line that was taken out of the heads
    cdef bint has_ends, has_names
    cdef int64_t ticks, draws
    cdef int sites, left_sites, open_count
    cdef double[::1] head
    cdef signed char[::1] direction, side, species
    cdef double[:, ::1] marks, open_cascades
    cdef int64_t[::1] counts, ended_cascades, own_counts

    cdef void take(
        self, Beam* beam, Cascades* cascades, int64_t* counts, int64_t* own_counts
    ) noexcept nogil
    cdef void put(
        self, Beam* beam, Cascades* cascades, int64_t* counts, int64_t* own_counts
    ) noexcept nogil
    cdef void _copy_tables(self, Cascades* cascades, int64_t* counts, bint inward) noexcept nogil
