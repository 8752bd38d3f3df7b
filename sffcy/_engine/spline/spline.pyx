"""The spline as a whole: its sites, moments and energy.

The moments M = u'' at the knots solve

    g[i-1] M[i-1] + 2 (g[i-1] + g[i]) M[i] + g[i] M[i+1] = 6 (chord[i] - chord[i-1])

where g[i] is the gap after knot i, and chord[i] the mean slope across it. At a clamp, the gap and
the chord before it are zero.
"""

from libc.math cimport NAN
from libc.string cimport memmove

from sffcy._engine.memory cimport allocate, check
from sffcy._engine.tridiagonal cimport solve_cyclic

_ENDS = {"ring": RING, "free": FREE, "pinned": PINNED, "clamped": CLAMPED}


cdef int make_beam(Beam* beam, list owner, object ends, int capacity, double rigidity) except -1:
    cdef int tips = 2 * (ends != "ring")
    beam.ends = _ENDS[ends]
    beam.sites = <Site*>allocate(owner, (capacity + 3) * sizeof(Site)) + 2
    nobody(beam).head, nobody(beam).next_slack = NAN, nobody(beam)
    beam.scratch = <double*>allocate(owner, 4 * (capacity + tips) * sizeof(double))
    beam.capacity = capacity
    beam.rigidity = rigidity
    beam.left_sites, beam.taken_out = 0, Line(0, 0)
    return 0


cdef void space_evenly(Beam* beam, int count, double spacing) noexcept nogil:
    """A ring's sites lie at jd. Others lie at (j + ½)d, and the tips ½d beyond them."""
    cdef double first = 0 if beam.ends == RING else 0.5 - beam.left_sites
    cdef int i
    beam.count = count
    beam.period = count * spacing
    for i in range(count):
        beam.sites[i].x = (first + i) * spacing
    if beam.ends != RING:
        left_tip(beam).x = -beam.left_sites * spacing
        right_tip(beam).x = (count - beam.left_sites) * spacing


cdef void shift_sites(Beam* beam, int first, int shift, double spacing) noexcept nogil:
    """Move the sites from `first` on by one place, over the one before or to leave a copy."""
    cdef Site* start = beam.sites + first
    cdef Site* site
    cdef int i, tip = beam.ends != RING
    check(first + shift >= 0 and first <= beam.count and beam.count + shift <= beam.capacity)
    memmove(start + shift, start, (beam.count + tip - first) * sizeof(Site))
    space_evenly(beam, beam.count + shift, spacing)
    if links(beam) < 2:
        return
    for i in range(-tip, beam.count + tip):
        site = beam.sites + i
        site.knot = _shifted(site.knot, start, shift)
        site.previous = _shifted(site.previous, start, shift)
        site.next = _shifted(site.next, start, shift)
        site.next_slack = _shifted(site.next_slack, start, shift)


cdef inline Site* _shifted(Site* site, Site* start, int shift) noexcept nogil:
    return site + shift if site >= start else site


cdef void fit(Beam* beam) noexcept nogil:
    """Solve for the spline through the heights of the sites that have a `side`."""
    cdef Site* first = NULL if beam.ends == RING else _as_tip(beam, left_tip(beam))
    cdef Site* knot = first
    cdef int i
    beam.knots = 0
    beam.longest_gap = 0
    for i in range(beam.count):
        if beam.sites[i].side:
            if knot:
                link(beam, knot, beam.sites + i)
            else:
                first = beam.sites + i
            knot = beam.sites + i
            knot.bends = 1
            beam.knots += 1
    if beam.ends != RING:
        _fit_between_tips(beam, knot)
        return
    if knot:
        link(beam, knot, first)
    if beam.knots < 2:
        _level_out(beam, knot)
    else:
        _solve_moments(beam, first)


cdef void _solve_moments(Beam* beam, Site* knot) noexcept nogil:
    cdef int i, size = links(beam)
    cdef double* diagonal = beam.scratch
    cdef double* coupling = diagonal + size
    cdef double* moments = coupling + size
    for i in range(size):
        if knot.gap:
            claim_span(beam, knot)
        diagonal[i] = 2 * (knot.previous.gap + knot.gap)
        coupling[i] = knot.gap * knot.bends * knot.next.bends
        moments[i] = 6 * (chord(knot) - chord(knot.previous)) * knot.bends
        knot = knot.next
    solve_cyclic(size, diagonal, coupling, moments, moments + size)
    for i in range(size):
        knot.moment = moments[i]
        knot = knot.next


cdef Site* _as_tip(Beam* beam, Site* tip) noexcept nogil:
    tip.knot, tip.head, tip.height, tip.side, tip.direction = tip, NAN, 0, 0, 0
    tip.offset, tip.next_slack = 0, nobody(beam)
    tip.listed = True  # so that it is never put among the changed sites
    return tip


cdef void _fit_between_tips(Beam* beam, Site* last) noexcept nogil:
    """Where the knots leave the tilt open, the filament lies level."""
    cdef Site* left = left_tip(beam)
    cdef Site* right = _as_tip(beam, right_tip(beam))
    link(beam, last, right)
    right.next, left.previous = left, right
    right.gap = right.inverse_gap = 0
    unbend_ends(beam)
    _solve_moments(beam, left)
    if beam.knots <= (beam.ends == FREE):
        left.height = right.height = last.height
        return
    right.height = right_tail_height(beam)
    if beam.ends == FREE:
        left.height = left_tail_height(beam)


cdef void _level_out(Beam* beam, Site* only_knot) noexcept nogil:
    cdef Site* level = &beam.level
    cdef int i
    if only_knot:
        only_knot.moment = 0
        level.height = only_knot.height
    level.previous = level.next = level
    level.moment = level.x = 0
    level.gap, level.inverse_gap = beam.period, 1 / beam.period
    for i in range(beam.count):
        beam.sites[i].knot = level


cdef double energy(Beam* beam) noexcept nogil:
    """E = k ∫ u''² dx"""
    cdef Site* knot = beam.sites.knot
    cdef double left, right, total = 0
    for _ in range(links(beam)):
        left, right = knot.moment, knot.next.moment
        total += knot.gap * (left * left + left * right + right * right)
        knot = knot.next
    return beam.rigidity * total / 3


cdef double mean_height(Beam* beam) noexcept nogil:
    cdef Site* knot = beam.sites.knot
    cdef double base = knot.height, total = 0
    for _ in range(links(beam)):
        total += knot.gap * (
            ((knot.height - base) + (knot.next.height - base)) / 2
            - knot.gap * knot.gap * (knot.moment + knot.next.moment) / 24
        )
        knot = knot.next
    return base + total / beam.period
