"""The filament: a periodic cubic spline whose knots are some of a ring of sites."""

ctypedef struct Site:
    # Of a knot only. This first cache line is all that a passing wave touches.
    double moment  # u''
    double margin  # how much of a wave it can take before it must be looked at (chains.pyx)
    double decay_left  # the factor by which a wave shrinks on arriving here, going left
    double decay_right
    Site* previous
    Site* next
    double gap  # to the next knot
    double inverse_gap
    double height
    # Of every site.
    double x
    Site* knot  # the knot at or before it
    double head  # NaN if the site is empty
    int side  # not 0 for a knot: +1 if the head is above the filament, -1 if below
    int direction
    int band  # the load is under this many band widths (chains.pyx)
    bint listed  # among the changed sites (chains.pyx)
    double[2] padding  # to two cache lines


ctypedef struct Ring:
    Site* sites
    int count
    int capacity
    int knots
    double period
    double rigidity
    double longest_gap  # no gap is longer
    Site level  # stands in as the only knot while there are fewer than two
    double* scratch


ctypedef struct Cubic:
    # u(knot.x + t) = knot.height + linear t + quadratic t² + cubic t³
    double linear
    double quadratic
    double cubic


cdef int make_ring(Ring* ring, list owner, int capacity, double rigidity) except -1
cdef void space_evenly(Ring* ring, int count, double spacing) noexcept nogil
cdef void shift_sites(Ring* ring, int first, int shift, double spacing) noexcept nogil
cdef void fit(Ring* ring) noexcept nogil
cdef double energy(Ring* ring) noexcept nogil
cdef double mean_height(Ring* ring) noexcept nogil
cdef double contour_length(Ring* ring) noexcept nogil
cdef double sample_angles(Ring* ring, float* angles, int points) noexcept nogil


cdef inline double offset_of(Ring* ring, Site* site) noexcept nogil:
    """The site's distance from its knot."""
    cdef double offset = site.x - site.knot.x
    return offset + ring.period if offset < 0 else offset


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
    return offset * (span.linear + offset * (span.quadratic + offset * span.cubic))


cdef inline double slope(Cubic span, double offset) noexcept nogil:
    return span.linear + offset * (2 * span.quadratic + offset * (3 * span.cubic))


cdef inline double height_at(Ring* ring, Site* site) noexcept nogil:
    return site.knot.height + rise(span_after(site.knot), offset_of(ring, site))


cdef inline double knot_load(Ring* ring, Site* knot) noexcept nogil:
    """F = -dE/dz, which is -2k times the jump of u'''."""
    return 2 * ring.rigidity * (jerk(knot.previous) - jerk(knot))


cdef inline double load_at(Ring* ring, Site* site) noexcept nogil:
    return knot_load(ring, site) if site.side else 0.0


cdef inline void link(Ring* ring, Site* knot, Site* next) noexcept nogil:
    """Make two knots neighbours. The moments are left as they were."""
    knot.next, next.previous = next, knot
    knot.gap = next.x - knot.x if next > knot else next.x - knot.x + ring.period
    knot.inverse_gap = 1 / knot.gap
    ring.longest_gap = max(ring.longest_gap, knot.gap)


cdef inline void claim_sites(Ring* ring, Site* knot, Site* site) noexcept nogil:
    """Put the sites from this one up to the next knot into the knot's span."""
    cdef Site* end = ring.sites + ring.count
    while True:
        site.knot = knot
        site = site + 1 if site + 1 != end else ring.sites
        if site == knot.next:
            break
