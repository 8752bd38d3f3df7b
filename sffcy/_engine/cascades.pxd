"""Cascades: detachments that follow each other among neighbouring taut linkers."""

from libc.stdint cimport int64_t

from sffcy._engine.loop cimport Table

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
    int64_t* tally  # room for a copy of them
    int64_t* out[HISTOGRAMS]  # the columns that frames are being written to


cdef int make_cascades(
    Cascades* cascades, list owner, int sites, double window, dict axes
) except -1
cdef int restore(Cascades* cascades, dict state) except -1
cdef dict arrays(Cascades* cascades, int sites)
cdef Mark join(
    Cascades* cascades, int site, int sites, double widest, double time, int trigger
) noexcept nogil
cdef void move_site(Cascades* cascades, int sites, int index, int change) noexcept nogil
cdef void close_ended(Cascades* cascades, int sites, double time) noexcept nogil
cdef int write_to(Cascades* cascades, Table table) except -1
cdef void write_frame(Cascades* cascades, Py_ssize_t row, double time) noexcept nogil


cdef inline Cascade* followed_by(Cascades* cascades, int site, double time) noexcept nogil:
    """The cascade of the neighbour that this site's linker would follow now. NULL if none."""
    cdef Mark* mark = cascades.marks + site
    return NULL if time - mark.time > cascades.window else cascades.open + <int>mark.cascade


cdef inline void pass_on(Cascades* cascades, Mark mark, int site, double away) noexcept nogil:
    """Let the taut linker at this site, so far from the one that joined, follow it."""
    cascades.marks[site] = Mark(mark.time, mark.cascade, mark.position + away)
