from libc.stdint cimport int64_t

from sffcy._engine.cascades cimport Cascades
from sffcy._engine.ledger cimport Ledger
from sffcy._engine.spline.frames cimport SplineLoop

cdef enum:  # records.SPECIES_EVENTS, after the LINKER_EVENTS
    OWN_BACK_STEPS = 4
    OWN_END_DETACHMENTS
    CASCADE_MEMBERS
    CASCADE_FOLLOWERS
    OWN_EVENTS

cdef enum:  # spline_records.WORK_TERMS
    STEPS_PUT_IN
    DETACHMENTS_TOOK
    SITE_MOVES_TOOK


cdef class ActiveFrames(SplineLoop):
    cdef Cascades cascades
    cdef Ledger ledger
    cdef int species_count
    cdef int64_t* own_counts  # a row for each species
    cdef bint has_names  # else frames say nothing of species
    cdef signed char* out_species
    cdef int64_t* out_own_counts
    cdef double* out_head
    cdef signed char* out_direction
    cdef signed char* out_side

    cdef void _write_species(self, Py_ssize_t row) noexcept nogil
