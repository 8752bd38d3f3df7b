"""What the loops of every mechanics share."""

from libc.stdint cimport int64_t

from sffcy._engine.stream cimport Stream


cdef class Table:
    cdef dict arrays
    cdef readonly Py_ssize_t capacity
    cdef void* column(self, str name, str dtype, Py_ssize_t width=*) except NULL


cdef class Loop:
    cdef list owner
    cdef Stream stream
    cdef double frame_interval
    cdef int points
    cdef int kinds_of_event
    cdef int64_t* counts
    cdef int64_t work
    cdef public double time
    cdef public int64_t frames
    cdef readonly int fault  # why it cannot go on, as a place from 1 in its theory's FAULTS
    # The columns that frames are being written to.
    cdef Table table
    cdef double* out_time
    cdef int* out_bound
    cdef int* out_taut
    cdef double* out_energy
    cdef double* out_total_load
    cdef int64_t* out_counts

    cdef bint advance(self, double until) noexcept nogil
    cdef int write_to(self, Table table) except -1
    cdef void write_frame(self, Py_ssize_t row) noexcept nogil
