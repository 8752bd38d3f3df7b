"""Arcs by Gauss-Legendre quadrature on each span, and angles at even steps of the arc."""

from libc.math cimport atanf, fabs, sqrt

from sffcy._engine.spline cimport spline
from sffcy._engine.spline.spline cimport FREE, RING, Cubic, Site, slope, span_after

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


cdef inline double _stretch(Cubic span, double offset) noexcept nogil:
    """ds/dx"""
    cdef double tangent = slope(span, offset)
    return sqrt(1 + tangent * tangent)


cdef inline void _add_nodes(double* sums, Cubic span, double start, double width) noexcept nogil:
    # A sum for each node, so that the loop vectorises.
    cdef int node
    for node in range(GAUSS_POINTS):
        sums[node] += width * _stretch(span, start + GAUSS_NODES[node] * width)


cdef inline double _weighted(double* sums) noexcept nogil:
    cdef double total = 0
    cdef int node
    for node in range(GAUSS_POINTS):
        total += GAUSS_WEIGHTS[node] * sums[node]
    return total


cdef double contour_length(Beam* beam) noexcept nogil:
    """C = ∫ √(1 + u'²) dx round a ring."""
    cdef Site* knot = beam.sites.knot
    cdef double[GAUSS_POINTS] sums = [0, 0, 0, 0, 0, 0]
    if beam.knots < 2:
        return beam.period
    for _ in range(beam.knots):
        _add_nodes(sums, span_after(knot), 0, knot.gap)
        knot = knot.next
    return _weighted(sums)


cdef void reach_outward(Beam* beam, bint is_right, double* last, double* next) noexcept nogil:
    """The arcs from x = 0 to the last site at a free end, and to the next position beyond it."""
    cdef double x = fabs(beam.sites[beam.count - 1 if is_right else 0].x)
    cdef double tilt, spacing = beam.period / beam.count
    cdef Site* tail
    if not beam.knots:
        last[0], next[0] = x, x + spacing
        return
    tilt = spline.tilt_line(beam).slope
    tail = spline.right_tip(beam).previous if is_right else spline.left_tip(beam)
    last[0] = _arc_between(beam, tilt, 0, x) if is_right else _arc_between(beam, tilt, -x, 0)
    next[0] = last[0] + spacing * _stretch(Cubic(spline.chord(tail) - tilt, 0, 0), 0)


cdef double _arc_between(Beam* beam, double tilt, double start, double stop) noexcept nogil:
    """From one x to a larger one, between the tips of a filament with ends."""
    cdef Site* knot = spline.left_tip(beam)
    cdef Cubic span
    cdef double[GAUSS_POINTS] sums = [0, 0, 0, 0, 0, 0]
    cdef double first, width, straight = 0
    while knot.next.x <= start:
        knot = knot.next
    while knot.x < stop:
        first = max(start, knot.x)
        width = min(stop, knot.next.x) - first
        span = span_after(knot)
        span.linear -= tilt
        if knot.bends or knot.next.bends:
            _add_nodes(sums, span, first - knot.x, width)
        else:
            straight += width * _stretch(span, 0)
        knot = knot.next
    return straight + _weighted(sums)


cdef double sample_whole(Beam* beam, double tilt, float* angles, int points) noexcept nogil:
    """θ in the middles of `points` equal arcs that make up the contour. Returns its length."""
    cdef double length = _walk_arc(beam, tilt, 0, NULL, points, 0)
    _walk_arc(beam, tilt, 0, angles, points, length / points)
    return length


cdef void sample_within_reach(
    Beam* beam, double tilt, double length, float* angles, int points
) noexcept nogil:
    """The same for an arc of this length, from a held end or to both sides of x = 0."""
    cdef double at_tip = 0
    if beam.ends == FREE:
        at_tip = length / 2 - _arc_between(beam, tilt, spline.left_tip(beam).x, 0)
    _walk_arc(beam, tilt, at_tip, angles, points, length / points)


cdef double _walk_arc(
    Beam* beam, double tilt, double arc, float* angles, int points, double stride
) noexcept nogil:
    """Add to the arc over short cells by Simpson's rule; if asked, note θ every `stride`.

    The sites must be evenly spaced. Beyond a tip the filament goes on straight.
    """
    cdef int cells = 1 + points // beam.count, point = 0, has_tips = beam.ends != RING, i, cell
    cdef double width = 0, offset, start = 0, left, right, piece, t, across
    cdef Cubic span = Cubic(0, 0, 0)
    for i in range(-has_tips, beam.count):
        width = beam.period / beam.count / cells
        if has_tips and (i < 0 or i == beam.count - 1):
            width /= 2
        span = span_after(beam.sites[i].knot)
        span.linear -= tilt
        offset = beam.sites[i].offset
        right = _stretch(span, offset)
        for cell in range(cells):
            start = offset + cell * width
            left, right = right, _stretch(span, start + width)
            piece = width / 6 * (left + 4 * _stretch(span, start + width / 2) + right)
            while angles and point < points and (point + 0.5) * stride < arc + piece:
                # x(s) within the cell, as the cubic with the right slopes at both ends.
                t = ((point + 0.5) * stride - arc) / piece
                across = (
                    width * t * t * (3 - 2 * t)
                    + piece * t * (1 - t) * ((1 - t) / left - t / right)
                )
                angles[point] = <float>slope(span, start + min(max(across, 0.0), width))
                point += 1
            arc += piece
    if angles:
        for i in range(point, points):
            angles[i] = <float>slope(span, start + width)
        for i in range(points):
            angles[i] = atanf(angles[i])
    return arc


def measure(const double[::1] heights, double spacing, double rigidity, int points):
    """The ring through evenly spaced heights: energy, mean, contour length, loads and angles."""
    cdef Beam beam
    cdef int i, count = heights.shape[0]
    cdef float[::1] angles = np.empty(points, np.float32)
    if count < 1 or points < 1:
        raise ValueError("a spline needs a height, and a point to sample")
    owner = []
    spline.make_beam(&beam, owner, "ring", count, rigidity)
    spline.space_evenly(&beam, count, spacing)
    for i in range(count):
        beam.sites[i].side, beam.sites[i].height = 1, heights[i]
    spline.fit(&beam)
    sample_whole(&beam, 0, &angles[0], points)
    loads = np.array([spline.load_at(&beam, beam.sites + i) for i in range(count)])
    sizes = spline.energy(&beam), spline.mean_height(&beam), contour_length(&beam)
    return *sizes, loads, np.asarray(angles)
