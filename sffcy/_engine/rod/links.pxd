"""A link: a spring of no rest length, from a foot on the rod to a head in the room."""

from libc.math cimport copysign

from sffcy._engine.laws cimport Laws
from sffcy._engine.rod.chain cimport Chain, Segment

ctypedef struct Link:  # a row of states.LINK_COLUMNS
    double arc  # of its foot, in segments
    double head_x, head_y
    double track_x, track_y  # the way that a head on the mesh walks
    double species
    double key  # its site of the mesh, or its motor of the surface
    # Each falls at its rate, and the event is due below 0. So no draw is needed in each step.
    double until_step, until_unbinding
    double rate_before  # of letting go, if a neighbour has just done so; else negative

ctypedef struct Motors:  # of one species
    Laws laws
    double stride  # in µm on the mesh; on a surface in segments, and negative towards the base
    double rupture_force
    double safe_square, safe_rate  # up to that stretch², the rate of unbinding is at most this
    double up_to  # the share of the surface's motors that are of this or an earlier species
    int bound
    int beyond_table  # the place of records.table_events in `counts`, or 0

ctypedef struct Stretch:
    Segment* segment
    int index  # of that
    double along  # from 0 at its start to 1 at its end
    double x, y  # from the foot to the head


cdef inline Stretch stretch_of(Link* link, Chain* chain) noexcept nogil:
    cdef int index = min(<int>link.arc, chain.count - 1)
    cdef Segment* segment = chain.segments + index
    cdef double along = link.arc - index, reach = along * chain.spacing
    return Stretch(
        segment,
        index,
        along,
        link.head_x - chain.base_x - (segment.x + reach * segment.cos),
        link.head_y - chain.base_y - (segment.y + reach * segment.sin),
    )


cdef inline double squared(Stretch stretch) noexcept nogil:
    return stretch.x * stretch.x + stretch.y * stretch.y


cdef inline double hindering_of(
    Link* link, Stretch stretch, Motors* own, double stiffness, bint on_a_surface
) noexcept nogil:
    """The part of its force that opposes the motor's walk."""
    if not on_a_surface:
        return stiffness * (stretch.x * link.track_x + stretch.y * link.track_y)
    return copysign(stiffness, -own.stride) * (
        stretch.x * stretch.segment.cos + stretch.y * stretch.segment.sin
    )


cdef inline void pull(Stretch stretch, double stiffness, double spacing) noexcept nogil:
    cdef Segment* segment = stretch.segment
    cdef double moment = stiffness * stretch.along
    segment.pull.x += stiffness * stretch.x
    segment.pull.y += stiffness * stretch.y
    segment.pull.torque += moment * spacing * (segment.cos * stretch.y - segment.sin * stretch.x)
    segment.pull.stiffness += stiffness
    segment.pull.first_moment += moment
    segment.pull.second_moment += moment * stretch.along


cdef inline bint slide(Link* link, Chain* chain) noexcept nogil:
    """Move the foot to the nearest point around. False if that lies beyond an end."""
    cdef int index = min(<int>link.arc, chain.count - 1), way = 0
    cdef Segment* segment
    cdef double along
    while True:
        segment = chain.segments + index
        along = (
            (link.head_x - chain.base_x - segment.x) * segment.cos
            + (link.head_y - chain.base_y - segment.y) * segment.sin
        ) / chain.spacing
        link.arc = index + min(max(along, 0.0), 1.0)
        if along > 1 and way >= 0:
            way = 1
        elif along < 0 and way <= 0:
            way = -1
        else:
            return True
        index += way
        if not 0 <= index < chain.count:
            return False
