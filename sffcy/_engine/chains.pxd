"""The chain-extension iteration: the shape of least energy that the linkers' chains allow."""

from libc.math cimport fabs

from sffcy._engine.spline cimport Band, Beam, Site, offset_of, rise, span_after
from sffcy._engine.straight cimport Freedom
from sffcy._engine.waves cimport wave_that_moves

cdef enum:
    MOST_SPECIES = 16


ctypedef struct Chains:
    Beam beam
    int fewest_knots  # for a local mend. A filament with ends is straight with fewer
    Freedom freedom  # of a straight one
    double length  # of a chain
    double reach  # the same, plus what rounding may add
    double resolution  # the scale of heights, against which errors must be negligible
    double longest_step  # heights change by so much, and so does their rounding
    double spacing  # the scale of gaps
    Band* bands[MOST_SPECIES][2]  # the lowest, for a load that hinders and one that assists
    Band any_load  # of tips, and of linkers that have no rates
    # What a relaxation leaves for the caller, who resets it.
    Site** changed  # sites that were filled or emptied, or whose side or band changed
    int changes
    bint all_changed
    bint overloaded  # some load may be over its limit
    double released  # energy, by `let_go`
    # Working space.
    Site** flagged
    Site** flagged_end
    Site** flagged_limit
    double* feasible
    double* released_at


cdef int make_chains(
    Chains* chains, list owner, object ends, int capacity, double rigidity, double length
) except -1
cdef void solve(Chains* chains) noexcept nogil
cdef void attach(Chains* chains, Site* site) noexcept nogil
cdef void follow_head(Chains* chains, Site* site, double old_head) noexcept nogil
cdef void let_go(Chains* chains, Site* site) noexcept nogil
cdef void move_site(Chains* chains, int index, int change) noexcept nogil
cdef void expect_to_leave(Chains* chains, Site* site) noexcept nogil
cdef void move_end(Chains* chains, int index, int change) noexcept nogil


cdef inline double extension(Beam* beam, Site* site) noexcept nogil:
    """The head's height above the filament; NaN for an empty site."""
    return (site.head - site.knot.height) - rise(span_after(site.knot), offset_of(beam, site))


cdef inline bint move_head(Chains* chains, Site* site, double shift) noexcept nogil:
    """False if the chain stays slack, so that nothing else changes."""
    cdef double old_head = site.head, stretch
    site.head += shift
    if not site.side:
        stretch = fabs(extension(&chains.beam, site))
        if stretch <= chains.reach:
            site.knot.margin = min(site.knot.margin, slack_margin(chains, site.knot, stretch))
            return False
    follow_head(chains, site, old_head)
    return True


cdef inline double slack_margin(Chains* chains, Site* knot, double stretch) noexcept nogil:
    return wave_that_moves(knot, chains.reach - stretch)
