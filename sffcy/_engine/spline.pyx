"""The spline as a whole: its moments, energy, length and tangent angles.

The moments M = u'' at the knots solve

    g[i-1] M[i-1] + 2 (g[i-1] + g[i]) M[i] + g[i] M[i+1] = 6 (chord[i] - chord[i-1])

where g[i] is the gap after knot i, and chord[i] the mean slope across it.
"""

from libc.math cimport atanf, sqrt
from libc.string cimport memmove

from sffcy._engine.memory cimport allocate, check
from sffcy._engine.tridiagonal cimport solve_cyclic

import numpy as np

cdef enum:
    GAUSS_POINTS = 6

cdef double[GAUSS_POINTS] GAUSS_NODES = [
    0.033765242898423975, 0.16939530676686776, 0.38069040695840156,
    0.6193095930415985, 0.8306046932331322, 0.966234757101576,
]
cdef double[GAUSS_POINTS] GAUSS_WEIGHTS = [
    0.08566224618958517, 0.1803807865240693, 0.23395696728634552,
    0.23395696728634552, 0.1803807865240693, 0.08566224618958517,
]


cdef int make_ring(Ring* ring, list owner, int capacity, double rigidity) except -1:
    ring.sites = <Site*>allocate(owner, capacity * sizeof(Site))
    ring.scratch = <double*>allocate(owner, 4 * capacity * sizeof(double))
    ring.capacity = capacity
    ring.rigidity = rigidity
    return 0


cdef void space_evenly(Ring* ring, int count, double spacing) noexcept nogil:
    cdef int i
    ring.count = count
    ring.period = count * spacing
    for i in range(count):
        ring.sites[i].x = i * spacing


cdef void shift_sites(Ring* ring, int first, int shift, double spacing) noexcept nogil:
    """Move the sites from `first` on by one place, over the one before or to leave a copy."""
    cdef Site* start = ring.sites + first
    cdef Site* site
    cdef int i
    check(first + shift >= 0 and first <= ring.count and ring.count + shift <= ring.capacity)
    memmove(start + shift, start, (ring.count - first) * sizeof(Site))
    ring.count += shift
    ring.period = ring.count * spacing
    for i in range(ring.count):
        site = ring.sites + i
        site.x = i * spacing
        if ring.knots >= 2:
            site.knot = _shifted(site.knot, start, shift)
            site.previous = _shifted(site.previous, start, shift)
            site.next = _shifted(site.next, start, shift)


cdef inline Site* _shifted(Site* site, Site* start, int shift) noexcept nogil:
    return site + shift if site >= start else site


cdef void fit(Ring* ring) noexcept nogil:
    """Solve for the spline through the heights of the sites that have a `side`."""
    cdef Site* first = NULL
    cdef Site* knot = NULL
    cdef int i
    ring.knots = 0
    ring.longest_gap = 0
    for i in range(ring.count):
        if ring.sites[i].side:
            if knot:
                link(ring, knot, ring.sites + i)
            else:
                first = ring.sites + i
            knot = ring.sites + i
            ring.knots += 1
        ring.sites[i].knot = knot
    if knot:
        link(ring, knot, first)
        claim_sites(ring, knot, knot)
    if ring.knots < 2:
        _level_out(ring, knot)
        return

    cdef double* diagonal = ring.scratch
    cdef double* coupling = diagonal + ring.knots
    cdef double* moments = coupling + ring.knots
    knot = first
    for i in range(ring.knots):
        diagonal[i] = 2 * (knot.previous.gap + knot.gap)
        coupling[i] = knot.gap
        moments[i] = 6 * (chord(knot) - chord(knot.previous))
        knot = knot.next
    solve_cyclic(ring.knots, diagonal, coupling, moments, moments + ring.knots)
    for i in range(ring.knots):
        knot.moment = moments[i]
        knot = knot.next


cdef void _level_out(Ring* ring, Site* only_knot) noexcept nogil:
    cdef Site* level = &ring.level
    cdef int i
    if only_knot:
        only_knot.moment = 0
        level.height = only_knot.height
    level.previous = level.next = level
    level.moment = level.x = 0
    level.gap, level.inverse_gap = ring.period, 1 / ring.period
    for i in range(ring.count):
        ring.sites[i].knot = level


cdef double energy(Ring* ring) noexcept nogil:
    """E = k ∫ u''² dx"""
    cdef Site* knot = ring.sites.knot
    cdef double left, right, total = 0
    for _ in range(ring.knots):
        left, right = knot.moment, knot.next.moment
        total += knot.gap * (left * left + left * right + right * right)
        knot = knot.next
    return ring.rigidity * total / 3


cdef double mean_height(Ring* ring) noexcept nogil:
    cdef Site* knot = ring.sites.knot
    cdef double base = knot.height, total = 0
    for _ in range(ring.knots):
        total += knot.gap * (
            ((knot.height - base) + (knot.next.height - base)) / 2
            - knot.gap * knot.gap * (knot.moment + knot.next.moment) / 24
        )
        knot = knot.next
    return base + total / ring.period


cdef inline double _stretch(Cubic span, double offset) noexcept nogil:
    """ds/dx"""
    cdef double tangent = slope(span, offset)
    return sqrt(1 + tangent * tangent)


cdef double contour_length(Ring* ring) noexcept nogil:
    """C = ∫ √(1 + u'²) dx, by Gauss-Legendre quadrature on each span."""
    cdef Site* knot = ring.sites.knot
    cdef Cubic span
    cdef double[GAUSS_POINTS] sums  # one for each node, so that the loop vectorises
    cdef double total = 0
    cdef int node
    if ring.knots < 2:
        return ring.period
    for node in range(GAUSS_POINTS):
        sums[node] = 0
    for _ in range(ring.knots):
        span = span_after(knot)
        for node in range(GAUSS_POINTS):
            sums[node] += knot.gap * _stretch(span, GAUSS_NODES[node] * knot.gap)
        knot = knot.next
    for node in range(GAUSS_POINTS):
        total += GAUSS_WEIGHTS[node] * sums[node]
    return total


cdef double sample_angles(Ring* ring, float* angles, int points) noexcept nogil:
    """θ in the middles of `points` equal arcs, from the first site on. Returns the contour length.

    The sites must be evenly spaced.
    """
    cdef double length = _walk_arc(ring, NULL, points, 0)
    cdef int point
    _walk_arc(ring, angles, points, length / points)
    for point in range(points):
        angles[point] = atanf(angles[point])
    return length


cdef double _walk_arc(Ring* ring, float* slopes, int points, double stride) noexcept nogil:
    """Sum the arc over short cells by Simpson's rule; if asked, note the slope every `stride`."""
    cdef int cells = 1 + points // ring.count, point = 0, i, cell
    cdef double width = ring.period / ring.count / cells
    cdef double arc = 0, offset, start, left, right, piece, t, across
    cdef Cubic span
    for i in range(ring.count):
        span = span_after(ring.sites[i].knot)
        offset = offset_of(ring, ring.sites + i)
        right = _stretch(span, offset)
        for cell in range(cells):
            start = offset + cell * width
            left, right = right, _stretch(span, start + width)
            piece = width / 6 * (left + 4 * _stretch(span, start + width / 2) + right)
            while slopes and point < points and (point + 0.5) * stride < arc + piece:
                # x(s) within the cell, as the cubic with the right slopes at both ends.
                t = ((point + 0.5) * stride - arc) / piece
                across = (
                    width * t * t * (3 - 2 * t)
                    + piece * t * (1 - t) * ((1 - t) / left - t / right)
                )
                slopes[point] = <float>slope(span, start + min(max(across, 0.0), width))
                point += 1
            arc += piece
    return arc


def measure(const double[::1] heights, double spacing, double rigidity, int points):
    """The spline through evenly spaced heights: energy, mean, contour length, loads and angles."""
    cdef Ring ring
    cdef int i, count = heights.shape[0]
    cdef float[::1] angles = np.empty(points, np.float32)
    if count < 1 or points < 1:
        raise ValueError("a spline needs a height, and a point to sample")
    owner = []
    make_ring(&ring, owner, count, rigidity)
    space_evenly(&ring, count, spacing)
    for i in range(count):
        ring.sites[i].side, ring.sites[i].height = 1, heights[i]
    fit(&ring)
    sample_angles(&ring, &angles[0], points)
    loads = np.array([load_at(&ring, ring.sites + i) for i in range(count)])
    return energy(&ring), mean_height(&ring), contour_length(&ring), loads, np.asarray(angles)
