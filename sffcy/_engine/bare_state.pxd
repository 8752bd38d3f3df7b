cimport cython
from libc.stdint cimport int64_t

from sffcy._engine.cascades cimport Cascades
from sffcy._engine.spline cimport Ring


@cython.final
cdef class BareState:
    cdef double clock, level
    cdef int64_t ticks, draws
    cdef int sites, open_count
    cdef double[::1] head
    cdef signed char[::1] direction, side
    cdef double[:, ::1] marks, open_cascades
    cdef int64_t[::1] counts, ended_cascades

    cdef void take(self, Ring* ring, Cascades* cascades, int64_t* counts) noexcept nogil
    cdef void put(self, Ring* ring, Cascades* cascades, int64_t* counts) noexcept nogil
    cdef void _copy_tables(self, Cascades* cascades, int64_t* counts, bint inward) noexcept nogil
