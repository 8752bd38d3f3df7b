"""An endless surface of motors. Each follows from its cell's place, so none need be stored."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from sffcy._engine.rod.chain cimport Chain

cdef enum:
    MOST_IN_A_CELL = 32

ctypedef struct Motor:
    double x, y
    double key  # a whole number above 0 that names it

ctypedef struct Near:
    Motor motor
    double along  # the nearest point of the segment, from 0 to 1

ctypedef struct Cell:  # its free motors
    int64_t column, row
    bint is_current
    int count
    float x[MOST_IN_A_CELL]  # from 0 to 1
    float y[MOST_IN_A_CELL]
    int64_t keys[MOST_IN_A_CELL]

ctypedef struct Surface:
    uint64_t seed
    double cell, per_cell  # the side of one
    double reach
    int pieces  # of a segment, each of which looks for motors by itself
    double per_piece
    uint32_t at_most[MOST_IN_A_CELL]  # Poisson's distribution of the motors in a cell
    uint64_t* taken  # a hash table of the keys of those that are bound
    uint64_t last_slot
    Cell* recent  # a cache, on which no result depends
    int unused_bits  # of a hash, to leave a place in that
    Near* near


cdef int make_surface(
    Surface* surface, list owner, object made, int64_t seed, int most_links
) except -1
cdef int free_motors(Surface* surface, Chain* chain, int segment, int piece) noexcept nogil
cdef void take(Surface* surface, Motor motor) noexcept nogil
cdef void release(Surface* surface, Motor motor) noexcept nogil


cdef inline double lot_of(double key) noexcept nogil:
    """A uniform number that a motor keeps, to tell its species."""
    return (<uint64_t><int64_t>key * 0x9e3779b97f4a7c15ULL >> 40) * (1.0 / 16777216)
