"""Finding the free motors beside a piece of the rod."""

from sffcy._engine.memory cimport allocate
from sffcy._engine.rod.chain cimport Segment

cdef extern from *:
    """
    static inline uint64_t scrambled(uint64_t z) {  /* the last step of Steele's SplitMix */
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
        z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
        return z ^ z >> 31;
    }
    """
    uint64_t scrambled(uint64_t z) noexcept nogil

cdef double FINE = 1.0 / 67108864  # a motor's key is its place in its cell, in 26 bits each way


cdef int make_surface(
    Surface* surface, list owner, object made, int64_t seed, int most_links
) except -1:
    slots = 4 << int(most_links).bit_length()
    surface.seed, surface.cell, surface.per_cell = scrambled(seed), made.cell, 1 / made.cell
    surface.reach, surface.pieces, surface.at_most = made.reach, made.pieces, made.at_most
    surface.taken = <uint64_t*>allocate(owner, slots * sizeof(uint64_t))
    surface.last_slot = slots - 1
    surface.seeds = <Seed*>allocate(owner, made.most_cells * MOST_IN_A_CELL * sizeof(Seed))
    surface.near = <Motor*>allocate(owner, made.most_cells * MOST_IN_A_CELL * sizeof(Motor))
    return 0


cdef inline int64_t _floor(double value) noexcept nogil:
    cdef int64_t whole = <int64_t>value
    return whole - (whole > value)


cdef int free_motors(Surface* surface, Chain* chain, int index, int piece) noexcept nogil:
    """Fills `near`, and gives their number.

    A motor belongs to the segment between whose joints' bisectors it lies, so none counts twice.
    """
    cdef Segment* segment = chain.segments + index
    cdef double x = chain.base_x + segment.x, y = chain.base_y + segment.y, a = chain.spacing
    cdef double start = piece * a / surface.pieces, end = (piece + 1) * a / surface.pieces
    cdef double reach = surface.reach, per_cell = surface.per_cell, cell = surface.cell
    cdef double fine = cell * FINE
    cdef double first_x = x + start * segment.cos, last_x = x + end * segment.cos
    cdef double first_y = y + start * segment.sin, last_y = y + end * segment.sin
    cdef int64_t left = _floor((min(first_x, last_x) - reach) * per_cell)
    cdef int64_t right = _floor((max(first_x, last_x) + reach) * per_cell)
    cdef int64_t low = _floor((min(first_y, last_y) - reach) * per_cell)
    cdef int64_t high = _floor((max(first_y, last_y) + reach) * per_cell)
    cdef int64_t column, row
    cdef uint64_t of_cell, key
    cdef uint32_t lot
    cdef double to_x, to_y, along, aside, nearest
    cdef int i, number, listed = 0, close = 0, found = 0
    cdef Seed* seeds = surface.seeds
    cdef Motor* near = surface.near
    # The loops write ahead and count what stays, since branches on chance would cost far more.
    for column in range(left, right + 1):
        for row in range(low, high + 1):
            of_cell = scrambled(
                surface.seed + <uint64_t>column * 0x9e3779b97f4a7c15ULL
                + <uint64_t>row * 0xd1b54a32d192ed03ULL
            )
            to_x, to_y, lot, number = column * cell - x, row * cell - y, <uint32_t>of_cell, 0
            for i in range(USUAL_IN_A_CELL):
                seeds[listed + i] = Seed(of_cell + i + 1, to_x, to_y)
                number += lot > surface.at_most[i]
            while lot > surface.at_most[number]:
                seeds[listed + number] = Seed(of_cell + number + 1, to_x, to_y)
                number += 1
            listed += number
    for i in range(listed):
        key = scrambled(seeds[i].number) >> 12 | 1
        to_x = seeds[i].x + <int64_t>(key >> 26) * fine
        to_y = seeds[i].y + <int64_t>(key & 0x3ffffff) * fine
        along = to_x * segment.cos + to_y * segment.sin
        aside = to_y * segment.cos - to_x * segment.sin
        nearest = min(max(along, start), end)
        near[close] = Motor(to_x, to_y, <int64_t>key, along)
        close += (along - nearest) * (along - nearest) + aside * aside <= reach * reach
    for i in range(close):
        to_x, to_y, along = near[i].x, near[i].y, near[i].along
        if _slot_of(surface, <int64_t>near[i].key)[0]:
            continue
        if piece and along < start or piece < surface.pieces - 1 and along >= end:
            continue
        if index and not _is_past(segment, to_x, to_y):
            continue
        if index < chain.count - 1 and _is_past(
            segment + 1, to_x - a * segment.cos, to_y - a * segment.sin
        ):
            continue
        near[found] = Motor(x + to_x, y + to_y, near[i].key, min(max(along, 0.0), a) / a)
        found += 1
    return found


cdef inline bint _is_past(Segment* segment, double x, double y) noexcept nogil:
    """Whether a point, from the joint at its start, lies on its side of that joint."""
    return x * (segment.cos + (segment - 1).cos) + y * (segment.sin + (segment - 1).sin) >= 0


cdef inline uint64_t* _slot_of(Surface* surface, uint64_t key) noexcept nogil:
    """Where it is, or the empty one where it would go."""
    cdef uint64_t slot = key >> 1 & surface.last_slot
    while surface.taken[slot] and surface.taken[slot] != key:
        slot = slot + 1 & surface.last_slot
    return surface.taken + slot


cdef void take(Surface* surface, double key) noexcept nogil:
    _slot_of(surface, <int64_t>key)[0] = <int64_t>key


cdef void release(Surface* surface, double key) noexcept nogil:
    """The keys after it are put in anew, since the gap would hide them."""
    cdef uint64_t moved, slot = _slot_of(surface, <int64_t>key) - surface.taken
    surface.taken[slot] = 0
    while True:
        slot = slot + 1 & surface.last_slot
        moved, surface.taken[slot] = surface.taken[slot], 0
        if not moved:
            return
        _slot_of(surface, moved)[0] = moved
