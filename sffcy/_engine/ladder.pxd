"""Sites sorted by a small rank, so that one of a given rank or above is drawn in constant time."""

from libc.string cimport memmove

from sffcy._engine.memory cimport allocate, check

ctypedef struct Ladder:
    int* order  # the sites, highest rank first
    int* place  # each site's index in `order`
    int* rank
    int* at_least  # how many sites have each rank or a higher one


cdef inline int make_ladder(Ladder* ladder, list owner, int capacity, int highest) except -1:
    ladder.order = <int*>allocate(owner, capacity * sizeof(int))
    ladder.place = <int*>allocate(owner, capacity * sizeof(int))
    ladder.rank = <int*>allocate(owner, capacity * sizeof(int))
    ladder.at_least = <int*>allocate(owner, (highest + 2) * sizeof(int))
    return 0


cdef inline void clear(Ladder* ladder, int sites) noexcept nogil:
    cdef int i = 1
    while ladder.at_least[i]:
        ladder.at_least[i] = 0
        i += 1
    ladder.at_least[0] = sites
    for i in range(sites):
        ladder.order[i] = ladder.place[i] = i
        ladder.rank[i] = 0


cdef inline void set_rank(Ladder* ladder, int site, int rank) noexcept nogil:
    cdef int present = ladder.rank[site]
    ladder.rank[site] = rank
    while present < rank:
        present += 1
        _swap_into(ladder, site, ladder.at_least[present])
        ladder.at_least[present] += 1
    while present > rank:
        ladder.at_least[present] -= 1
        _swap_into(ladder, site, ladder.at_least[present])
        present -= 1


cdef inline void move_site(Ladder* ladder, int site, int change) noexcept nogil:
    """Insert (+1) or remove (-1) a site of rank 0, and renumber those after it."""
    cdef int i, count = ladder.at_least[0], first = site + (change < 0)
    if change < 0:
        _swap_into(ladder, site, count - 1)
    memmove(ladder.place + first + change, ladder.place + first, (count - first) * sizeof(int))
    memmove(ladder.rank + first + change, ladder.rank + first, (count - first) * sizeof(int))
    for i in range(count):
        ladder.order[i] += change * (ladder.order[i] >= first)
    if change > 0:
        ladder.order[count], ladder.place[site], ladder.rank[site] = site, count, 0
    ladder.at_least[0] += change


cdef inline void _swap_into(Ladder* ladder, int site, int place) noexcept nogil:
    check(0 <= site < ladder.at_least[0] and 0 <= place < ladder.at_least[0])
    cdef int other = ladder.order[place]
    ladder.order[ladder.place[site]], ladder.place[other] = other, ladder.place[site]
    ladder.order[place], ladder.place[site] = site, place
