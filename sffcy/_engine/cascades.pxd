"""Cascades: detachments that follow each other among neighbouring taut linkers."""

from libc.stdint cimport int64_t

from sffcy._engine.spline cimport Beam, Site

# Both structs are rows of doubles in a checkpoint.
ctypedef struct Mark:
    # Left on a linker by the latest taut neighbour that let go.
    double time  # -inf if there is none
    double cascade
    double position  # relative to where the cascade began

ctypedef struct Cascade:
    double start
    double latest
    double size
    double trigger
    double leftmost
    double rightmost
    double energy

cdef enum:
    HISTOGRAMS = 4  # size (one for each trigger), duration, span, energy

ctypedef struct Cascades:
    double window
    Mark* marks  # by site
    Cascade* open
    int count
    int capacity
    int* renumbered
    double* edges[HISTOGRAMS]
    int bins[HISTOGRAMS]
    int first_bin[HISTOGRAMS + 1]
    int64_t* ended  # the histograms, end to end


cdef int make_cascades(
    Cascades* cascades, list owner, int sites, double window, list edges, int triggers
) except -1
cdef Cascade* join(
    Cascades* cascades, Beam* beam, Site* site, double time, int trigger
) noexcept nogil
cdef void move_site(Cascades* cascades, int sites, int index, int change) noexcept nogil
cdef void close_ended(Cascades* cascades, int sites, double time) noexcept nogil
cdef void tally(Cascades* cascades, double time, int64_t* histograms) noexcept nogil
