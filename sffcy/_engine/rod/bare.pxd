"""The loop of a rod, which linkers extend."""

from libc.stdint cimport int64_t

from sffcy._engine.loop cimport Loop, Table
from sffcy._engine.rod.chain cimport Chain

cdef enum Fault:  # rod_theory.FAULTS, from 1
    NO_FAULT
    TOO_SHARP
    TOO_FAST
    TOO_MANY_LINKS


cdef class RodLoop(Loop):
    cdef Chain chain
    cdef double time_step, sharpest_bend, largest_turn
    cdef double largest_misfit, heat_work
    cdef int64_t steps
    cdef int64_t sharp_steps  # those with a bend beyond `sharpest_bend`
    cdef double* out_angles
    cdef double* out_origin

    cdef void take_step(self) noexcept nogil
    cdef void move(self, int splits) noexcept nogil
    cdef void pull_on_the_chain(self) noexcept nogil
    cdef bint must_return(self) noexcept nogil
