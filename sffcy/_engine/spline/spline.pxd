"""The filament as an elastic beam: a cubic spline whose knots are some of its sites.

The knots are linked in a circle. A filament with ends has two more links in it, the *tips*. They
lie just before and after its sites, in x and in memory, and the gap that joins them is zero. A
held tip is a knot at x = 0. A free one only marks where the straight *tail* beyond the outermost
knot ends. So every span is a cubic between two links, whatever the ends are.
"""

from libc.math cimport isnan

cdef enum Ends:
    RING
    FREE
    PINNED
    CLAMPED

ctypedef struct Band:
    # A stretch of the pull on a taut chain, in which its linker's rates have bounds (bands.py).
    double lower
    double upper
    double floor  # the bounds hold from here
    double ceiling  # to here
    int rank


ctypedef struct Site:
    # Of a knot only. This first cache line is all that a passing wave touches.
    double moment  # u''. Kept apart from the margin, or GCC makes a slow vector of the two
    double decay_left  # the factor by which a wave shrinks on arriving here, going left
    double decay_right
    Site* previous
    double margin  # how much of a wave it can take before it is inspected (inspection.pxd)
    Site* next
    double gap  # to the next knot
    double inverse_gap
    double height
    Band* band
    # Of every site.
    double x
    Site* knot  # the knot at or before it
    double offset  # from that knot
    Site* next_slack  # from a knot, these list the slack linkers of its span, rightmost first
    double head  # NaN if the site is empty
    signed char side  # not 0 for a knot: +1 if the head is above the filament, -1 if below
    signed char direction
    signed char species
    signed char bends  # of a knot: 0 where an end keeps the moment at zero. A ring does not read it
    signed char listed  # among the changed sites. With this a site fills two cache lines


ctypedef struct Line:
    double height  # at x = 0
    double slope


ctypedef struct Beam:
    Ends ends
    Site* sites
    int count
    int capacity
    int knots  # without the tips
    int left_sites  # how many lie at x < 0
    double period  # or the distance between the tips
    double rigidity
    double longest_gap  # no gap is longer
    Site level  # stands in as the only knot while a ring has fewer than two
    Line taken_out  # of all heights, so that they stay small however far the filament wanders
    double* scratch


ctypedef struct Cubic:
    # u(knot.x + t) = knot.height + linear t + quadratic t² + cubic t³
    double linear
    double quadratic
    double cubic


cdef int make_beam(Beam* beam, list owner, object ends, int capacity, double rigidity) except -1
cdef void space_evenly(Beam* beam, int count, double spacing) noexcept nogil
cdef void shift_sites(Beam* beam, int first, int shift, double spacing) noexcept nogil
cdef void fit(Beam* beam) noexcept nogil
cdef double energy(Beam* beam) noexcept nogil
cdef double mean_height(Beam* beam) noexcept nogil


cdef inline Site* nobody(Beam* beam) noexcept nogil:
    """An empty site that ends each list of slack linkers, and is its own successor."""
    return beam.sites - 2


cdef inline Site* left_tip(Beam* beam) noexcept nogil:
    return beam.sites - 1


cdef inline Site* right_tip(Beam* beam) noexcept nogil:
    return beam.sites + beam.count


cdef inline int links(Beam* beam) noexcept nogil:
    return beam.knots + 2 * (beam.ends != RING)


cdef inline double chord(Site* knot) noexcept nogil:
    return (knot.next.height - knot.height) * knot.inverse_gap


cdef inline double jerk(Site* knot) noexcept nogil:
    """u''' in the span after the knot."""
    return (knot.next.moment - knot.moment) * knot.inverse_gap


cdef inline Cubic span_after(Site* knot) noexcept nogil:
    cdef Cubic span
    span.linear = chord(knot) - knot.gap * (1.0 / 6) * (2 * knot.moment + knot.next.moment)
    span.quadratic = 0.5 * knot.moment
    span.cubic = (1.0 / 6) * jerk(knot)
    return span


cdef inline double rise(Cubic span, double offset) noexcept nogil:
    return offset * span.linear + offset * offset * (span.quadratic + offset * span.cubic)


cdef inline double slope(Cubic span, double offset) noexcept nogil:
    return span.linear + offset * (2 * span.quadratic + offset * (3 * span.cubic))


cdef inline double height_at(Beam* beam, Site* site) noexcept nogil:
    return site.knot.height + rise(span_after(site.knot), site.offset)


cdef inline double knot_load(Beam* beam, Site* knot, double sign) noexcept nogil:
    """F = -dE/dz, which is -2k times the jump of u'''. It is multiplied by the sign."""
    cdef double before = (knot.moment - knot.previous.moment) * knot.previous.inverse_gap
    return (2 * beam.rigidity * sign) * (before - jerk(knot))


cdef inline double load_at(Beam* beam, Site* site) noexcept nogil:
    return knot_load(beam, site, 1) if site.side else 0.0


cdef inline void link(Beam* beam, Site* knot, Site* next) noexcept nogil:
    """Make two knots neighbours. The moments are left as they were."""
    knot.next, next.previous = next, knot
    knot.gap = next.x - knot.x if next > knot else next.x - knot.x + beam.period
    knot.inverse_gap = 1 / knot.gap
    beam.longest_gap = max(beam.longest_gap, knot.gap)


cdef inline void claim_sites(Beam* beam, Site* knot, Site* site) noexcept nogil:
    """Add the sites from this one up to the next knot to the knot's span."""
    cdef Site* end = beam.sites + beam.count + (beam.ends != RING)
    cdef Site* slack = knot.next_slack
    cdef double start = knot.x - beam.period * (site < knot)
    while True:
        if site == end:
            site, start = beam.sites, start - beam.period
        if site == knot.next:
            break
        site.knot, site.offset, site.next_slack = knot, site.x - start, slack
        slack = slack if isnan(site.head) else site
        site += 1
    knot.next_slack = slack


cdef inline void claim_span(Beam* beam, Site* knot) noexcept nogil:
    knot.knot, knot.offset, knot.next_slack = knot, 0, nobody(beam)
    claim_sites(beam, knot, knot + 1)


# ---- Ends. ----

cdef inline void unbend_ends(Beam* beam) noexcept nogil:
    """No torque acts at a pin, nor at the outermost knot on a free side."""
    cdef Site* left = left_tip(beam)
    cdef Site* right = right_tip(beam)
    left.bends = beam.ends == CLAMPED
    right.bends = right.previous.bends = right.previous.moment = 0
    if beam.ends == FREE:
        left.next.bends = left.next.moment = 0


cdef inline double right_tail_height(Beam* beam) noexcept nogil:
    """Where the tangent at the last knot reaches the tip. There must be a span before that knot."""
    cdef Site* last = right_tip(beam).previous
    cdef Site* before = last.previous
    return last.height + last.gap * (chord(before) + (1.0 / 6) * before.gap * before.moment)


cdef inline double left_tail_height(Beam* beam) noexcept nogil:
    cdef Site* first = left_tip(beam).next
    return first.height - first.previous.gap * span_after(first).linear


cdef inline double height_on(Line line, double x) noexcept nogil:
    return line.height + line.slope * x


cdef inline Line tilt_line(Beam* beam) noexcept nogil:
    """The line that is no bending: from the pin, or from the first site, to the last site."""
    cdef Site* first = beam.sites if beam.ends == FREE else left_tip(beam)
    cdef Site* last = beam.sites + beam.count - 1
    cdef double start, tilt
    if beam.ends == RING or beam.ends == CLAMPED:
        return Line(0, 0)
    start = height_at(beam, first)
    tilt = (height_at(beam, last) - start) / (last.x - first.x)
    return Line(start - tilt * first.x, tilt)
