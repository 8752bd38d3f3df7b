"""The books that any loop of linkers keeps: identities, energy, followers, and the log."""

cimport cython
from libc.stdint cimport int64_t

from sffcy._engine.loop cimport Table

cdef enum Cause:  # records.CAUSES
    BINDING
    UNBINDING
    RUPTURE
    SLIDING_OFF

cdef enum:  # records.FOLLOWER_TALLIES
    SEEN
    EXPECTED_BEFORE
    EXPECTED_AFTER
    TALLIES

cdef enum:
    NONE = -1  # for an identity or a trigger

ctypedef struct Entry:  # a row of records.EVENT
    double time
    double id
    double cause
    double trigger
    double species
    double direction
    double position
    double load
    double energy
    double taut
    double left
    double right


@cython.final
cdef class Ledger:
    cdef int64_t* ids  # by site, or by whatever place the loop keeps a linker in
    cdef double* work  # so far, along the schema's axis `work_term`
    cdef double followers[<int>TALLIES]
    cdef bint logs
    cdef bint is_full  # the loop must then return, so that the entries can be taken

    cdef list owner
    cdef int capacity, terms
    cdef double window
    cdef int64_t next_id, entries
    cdef int64_t logged  # the entries before this are not given twice after a checkpoint
    cdef Entry* held
    cdef int count_held, room
    cdef int64_t* out_ids
    cdef double* out_work
    cdef double* out_followers

    cdef void identify(self, int site) noexcept nogil
    cdef void move_site(self, int sites, int index, int change) noexcept nogil
    cdef void add_work(self, int term, double energy) noexcept nogil
    cdef void count_follower(self) noexcept nogil
    cdef void weigh(self, double rate_before, double rate_after) noexcept nogil
    cdef void log(self, Entry* entry) noexcept nogil
    cdef void copy_from(self, Ledger other) noexcept nogil
    cdef int write_to(self, Table table) except -1
    cdef void write_frame(self, Py_ssize_t row) noexcept nogil
