"""Finding the free motors beside a piece of the rod."""

from libc.math cimport fabsf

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

cdef double FINE = 1.0 / 65536  # a motor's key begins with its place in its cell, 16 bits each way

cdef enum:
    AT_ONCE = MOST_IN_A_CELL // 2

cdef uint32_t[AT_ONCE] BITS = [1 << bit for bit in range(AT_ONCE)]
cdef char[37] PLACE_OF_BIT  # by its remainder, which differs for all 32
for bit in range(MOST_IN_A_CELL):
    PLACE_OF_BIT[pow(2, bit, 37)] = bit

ctypedef struct Box:  # around a piece of the rod, in the sides of a cell and from its corner
    float x, y  # its middle
    float cos, sin
    float half  # of its length
    float reach


cdef int make_surface(
    Surface* surface, list owner, object made, int64_t seed, int most_links
) except -1:
    slots = 4 << int(most_links).bit_length()
    surface.seed, surface.cell, surface.per_cell = scrambled(seed), made.cell, 1 / made.cell
    surface.reach, surface.pieces, surface.at_most = made.reach, made.pieces, made.at_most
    surface.per_piece = 1 / made.pieces
    surface.taken = <uint64_t*>allocate(owner, slots * sizeof(uint64_t))
    surface.last_slot = slots - 1
    surface.recent = <Cell*>allocate(owner, made.kept_cells * sizeof(Cell))
    surface.unused_bits = 65 - made.kept_cells.bit_length()
    surface.near = <Near*>allocate(owner, made.most_cells * MOST_IN_A_CELL * sizeof(Near))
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
    cdef double start = piece * a * surface.per_piece, end = (piece + 1) * a * surface.per_piece
    cdef double reach = surface.reach, per_cell = surface.per_cell
    cdef double cos = segment.cos, sin = segment.sin
    cdef double first_x = x + start * cos, last_x = x + end * cos
    cdef double first_y = y + start * sin, last_y = y + end * sin
    cdef int64_t left = _floor((min(first_x, last_x) - reach) * per_cell)
    cdef int64_t right = _floor((max(first_x, last_x) + reach) * per_cell)
    cdef int64_t low = _floor((min(first_y, last_y) - reach) * per_cell)
    cdef int64_t high = _floor((max(first_y, last_y) + reach) * per_cell)
    cdef int64_t column, row
    cdef double to_x, to_y, along, aside, nearest
    cdef double middle_x = (first_x + last_x) / 2 * per_cell
    cdef double middle_y = (first_y + last_y) / 2 * per_cell
    cdef Box box = Box(0, 0, cos, sin, (end - start) / 2 * per_cell, reach * per_cell + FINE)
    cdef uint32_t inside
    cdef int i, found = 0
    cdef Cell* cell
    cdef Motor motor
    for column in range(left, right + 1):
        for row in range(low, high + 1):
            cell = _place_of(surface, column, row)
            if not (cell.is_current and cell.column == column and cell.row == row):
                _fill(surface, cell, column, row)
            box.x, box.y = middle_x - column, middle_y - row
            inside = _in_the_box(cell, box, 0)
            if cell.count > AT_ONCE:
                inside |= _in_the_box(cell, box, AT_ONCE) << AT_ONCE
            inside &= (1ULL << cell.count) - 1
            while inside:
                i = PLACE_OF_BIT[(inside & -inside) % 37]
                inside &= inside - 1
                motor.x = (column + <double>cell.x[i]) * surface.cell
                motor.y = (row + <double>cell.y[i]) * surface.cell
                motor.key, to_x, to_y = cell.keys[i], motor.x - x, motor.y - y
                along, aside = to_x * cos + to_y * sin, to_y * cos - to_x * sin
                nearest = min(max(along, start), end)
                if (along - nearest) * (along - nearest) + aside * aside > reach * reach:
                    continue
                if piece and along < start or piece < surface.pieces - 1 and along >= end:
                    continue
                if index and not _is_past(segment, to_x, to_y):
                    continue
                if index < chain.count - 1 and _is_past(
                    segment + 1, to_x - a * cos, to_y - a * sin
                ):
                    continue
                surface.near[found].motor = motor
                surface.near[found].along = min(max(along, 0.0), a) / a
                found += 1
    return found


cdef inline uint32_t _in_the_box(Cell* cell, Box box, int first) noexcept nogil:
    """A bit for each of so many places in the cell. Few lie in it, and this needs no branch."""
    cdef uint32_t inside = 0
    cdef float x, y
    cdef int i
    for i in range(AT_ONCE):
        x, y = cell.x[first + i] - box.x, cell.y[first + i] - box.y
        inside |= BITS[i] & -<uint32_t>(
            (fabsf(y * box.cos - x * box.sin) <= box.reach)
            & (fabsf(x * box.cos + y * box.sin) <= box.half + box.reach)
        )
    return inside


cdef inline Cell* _place_of(Surface* surface, uint64_t column, uint64_t row) noexcept nogil:
    """The factors are powers of the plastic number, which keep neighbouring cells apart."""
    cdef uint64_t mixed = column * 0xc13fa9a902a6328fULL + row * 0x91e10da5c79e7b1dULL
    return surface.recent + (mixed >> surface.unused_bits)


cdef void _fill(Surface* surface, Cell* cell, int64_t column, int64_t row) noexcept nogil:
    cdef uint64_t key, number = 0, of_cell = scrambled(
        surface.seed + <uint64_t>column * 0x9e3779b97f4a7c15ULL
        + <uint64_t>row * 0xd1b54a32d192ed03ULL
    )
    cell.column, cell.row, cell.is_current, cell.count = column, row, True, 0
    while <uint32_t>of_cell > surface.at_most[number]:
        number += 1
        key = scrambled(of_cell + number) >> 12 | 1
        cell.keys[cell.count] = key
        cell.x[cell.count] = (<int>(key >> 36) + 0.5) * FINE
        cell.y[cell.count] = (<int>(key >> 20 & 0xffff) + 0.5) * FINE
        cell.count += not _slot_of(surface, key)[0]


cdef inline void _forget_cell(Surface* surface, Motor motor) noexcept nogil:
    _place_of(
        surface, _floor(motor.x * surface.per_cell), _floor(motor.y * surface.per_cell)
    ).is_current = False


cdef inline bint _is_past(Segment* segment, double x, double y) noexcept nogil:
    """Whether a point, from the joint at its start, lies on its side of that joint."""
    return x * (segment.cos + (segment - 1).cos) + y * (segment.sin + (segment - 1).sin) >= 0


cdef inline uint64_t* _slot_of(Surface* surface, uint64_t key) noexcept nogil:
    """Where it is, or the empty one where it would go."""
    cdef uint64_t slot = key >> 1 & surface.last_slot
    while surface.taken[slot] and surface.taken[slot] != key:
        slot = slot + 1 & surface.last_slot
    return surface.taken + slot


cdef void take(Surface* surface, Motor motor) noexcept nogil:
    _slot_of(surface, <int64_t>motor.key)[0] = <int64_t>motor.key
    _forget_cell(surface, motor)


cdef void release(Surface* surface, Motor motor) noexcept nogil:
    """The keys after it are put in anew, since the gap would hide them."""
    cdef uint64_t moved, slot = _slot_of(surface, <int64_t>motor.key) - surface.taken
    _forget_cell(surface, motor)
    surface.taken[slot] = 0
    while True:
        slot = slot + 1 & surface.last_slot
        moved, surface.taken[slot] = surface.taken[slot], 0
        if not moved:
            return
        _slot_of(surface, moved)[0] = moved
