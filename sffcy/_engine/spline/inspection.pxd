"""The linkers' chains, and the look at one knot that finds a wrong one.

A chain is wrong if it is taut and pushes, or slack and overstretched. A knot answers for its own
load and for the slack chains in the span after it. Its `margin` is the total size of passing waves
that cannot make any of them wrong, nor take the load out of its band. Only knots that have used up
their margin are inspected.
"""

from libc.math cimport fabs

from sffcy._engine.memory cimport check
from sffcy._engine.spline.spline cimport (
    Band, Beam, Cubic, Site, knot_load, nobody, rise, span_after,
)
from sffcy._engine.spline.straight cimport Freedom
from sffcy._engine.spline.waves cimport wave_that_moves

cdef enum:
    MOST_SPECIES = 16
    SLACK_AT_ONCE = 3  # most spans have no more, so that the processor can foresee the loop's end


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
    Band any_pull  # of linkers that have no rates
    Band any_load  # of tips
    # What a relaxation leaves for the caller, who resets it.
    Site** changed  # sites that were filled or emptied, or whose band changed
    int changes
    bint all_changed
    double released  # energy, by `let_go`
    # Working space.
    Site** flagged
    Site** flagged_end
    Site** flagged_limit
    double* feasible
    double* released_at


cdef inline double extension(Site* site) noexcept nogil:
    """The head's height above the filament; NaN for an empty site."""
    return (site.head - site.knot.height) - rise(span_after(site.knot), site.offset)


cdef inline Band* lowest_band(Chains* chains, Site* site) noexcept nogil:
    return chains.bands[site.species][site.side * site.direction < 0]


cdef inline void report(Chains* chains, Site* site, bint changed) noexcept nogil:
    check(chains.changes <= chains.beam.capacity)
    chains.changed[chains.changes] = site
    chains.changes += changed & (not site.listed)
    site.listed |= changed


cdef inline void allow_for(Chains* chains, Site* knot, double stretch) noexcept nogil:
    """Narrow the knot's margin for a slack chain in its span that is stretched so far."""
    knot.margin = min(knot.margin, wave_that_moves(knot, chains.reach - stretch))


cdef inline Site* inspect(Chains* chains, Site* knot) noexcept nogil:
    """Renew the knot's band and margin. Returns a wrong chain that it answers for, or NULL."""
    cdef double stretch, pull = knot_load(&chains.beam, knot, -knot.side)
    knot.margin = 0
    if _leeway(knot.band, pull) < 0:
        if pull < 0:
            return knot
        _change_band(chains, knot, pull)
    cdef Site* tightest = _tightest_in_span(&chains.beam, knot, &stretch)
    if stretch > chains.reach:
        return tightest
    # A wave of size w at a neighbour changes the load by at most 3k w (1/gap + 1/gap).
    knot.margin = _leeway(knot.band, pull) / (
        3 * chains.beam.rigidity * (knot.previous.inverse_gap + knot.inverse_gap)
    )
    allow_for(chains, knot, stretch)
    return NULL


cdef inline double _leeway(Band* band, double pull) noexcept nogil:
    return min(pull - band.floor, band.ceiling - pull)


cdef inline void _change_band(Chains* chains, Site* knot, double pull) noexcept nogil:
    cdef Band* band = knot.band
    while pull > band.upper:
        band += 1
    while pull <= band.lower:
        band -= 1
    knot.band = band
    report(chains, knot, True)


cdef inline Site* _tightest_in_span(Beam* beam, Site* knot, double* its_stretch) noexcept nogil:
    cdef Cubic span = span_after(knot)
    cdef Site* site = knot.next_slack
    cdef Site* tightest = NULL
    cdef double stretch, most = 0
    while True:
        for _ in range(SLACK_AT_ONCE):
            stretch = fabs((site.head - knot.height) - rise(span, site.offset))
            tightest = site if stretch > most else tightest
            most = stretch if stretch > most else most
            site = site.next_slack
        if site == nobody(beam):
            its_stretch[0] = most
            return tightest
