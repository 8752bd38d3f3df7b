"""Choosing the next event by thinning, which is exact.

Candidates come at the sum of upper bounds on all rates. A candidate becomes an event with
probability rate / bound, so only its own load is ever needed. The bounds are stacked in layers:

    every bound linker      p0 for stepping, and the unbinding rate at the lowest band's ceiling
    load along its steps    p0 more for stepping
    each higher band        the growth of the unbinding rate across that band
    the empty sites         the exact binding rate
"""

from sffcy._engine cimport ladder
from sffcy._engine.chains cimport HIGHEST_BAND, LOWEST_BAND, Chains, band_of
from sffcy._engine.ladder cimport Ladder
from sffcy._engine.laws cimport Laws, stepping_rate, total_binding_rate, unbinding_rate
from sffcy._engine.memory cimport allocate
from sffcy._engine.spline cimport Ring, Site, knot_load, load_at

cdef enum Event:
    NOTHING
    STEP
    UNBIND
    BIND

cdef enum:
    BOUND = 1  # the rank of a linker in the lowest band; an empty site has 0
    HIGHEST_RANK = HIGHEST_BAND - LOWEST_BAND + BOUND


ctypedef struct Events:
    Laws laws
    Ladder by_load
    Ladder assisted
    double* unbinding_bound  # by rank
    double per_linker  # the height of the first layer
    double total


cdef inline int make_events(Events* events, list owner, int capacity, Laws laws) except -1:
    cdef int rank
    events.laws = laws
    ladder.make_ladder(&events.by_load, owner, capacity, HIGHEST_RANK)
    ladder.make_ladder(&events.assisted, owner, capacity, 1)
    events.unbinding_bound = <double*>allocate(owner, (HIGHEST_RANK + 1) * sizeof(double))
    for rank in range(BOUND, HIGHEST_RANK + 1):
        events.unbinding_bound[rank] = unbinding_rate(
            &laws, (rank - BOUND + LOWEST_BAND) * laws.detachment_force
        )
    events.per_linker = laws.stepping + events.unbinding_bound[BOUND]
    return 0


cdef inline int bound_linkers(Events* events) noexcept nogil:
    return events.by_load.at_least[BOUND]


cdef inline int empty_site(Events* events, double chance) noexcept nogil:
    cdef int bound = bound_linkers(events), sites = events.by_load.at_least[0]
    return events.by_load.order[min(bound + <int>(chance * (sites - bound)), sites - 1)]


cdef inline void classify(Events* events, Ring* ring, Site* site) noexcept nogil:
    cdef int index = site - ring.sites
    cdef int rank = site.band - LOWEST_BAND + BOUND if site.side else site.direction != 0
    ladder.set_rank(&events.by_load, index, rank)
    ladder.set_rank(&events.assisted, index, site.side * site.direction < 0)


cdef inline void add_up(Events* events) noexcept nogil:
    # From whole counts each time: there is no running sum to drift.
    cdef int* at_least = events.by_load.at_least
    cdef int rank = BOUND + 1
    cdef double total = (
        at_least[BOUND] * events.per_linker
        + events.assisted.at_least[1] * events.laws.stepping
        + total_binding_rate(&events.laws, at_least[0], at_least[BOUND])
    )
    while at_least[rank]:
        total += at_least[rank] * (events.unbinding_bound[rank] - events.unbinding_bound[rank - 1])
        rank += 1
    events.total = total


cdef inline void follow(Events* events, Chains* chains) noexcept nogil:
    """Take in what the last relaxations changed."""
    cdef Ring* ring = &chains.ring
    cdef int i
    if chains.all_changed:
        ladder.clear(&events.by_load, ring.count)
        ladder.clear(&events.assisted, ring.count)
        for i in range(ring.count):
            ring.sites[i].listed = False
            classify(events, ring, ring.sites + i)
    elif chains.changes:
        for i in range(chains.changes):
            chains.changed[i].listed = False
            classify(events, ring, chains.changed[i])
    else:
        return
    chains.all_changed, chains.changes = False, 0
    add_up(events)


cdef inline Event choose(Events* events, Ring* ring, double chance, Site** chosen) noexcept nogil:
    """The event that a uniform number picks, and its site."""
    cdef Laws* laws = &events.laws
    cdef Ladder* by_load = &events.by_load
    cdef double pick = chance * events.total, load, below
    cdef int rank = BOUND + 1
    cdef Site* site

    if _falls_on(by_load, BOUND, events.per_linker, ring, &pick, chosen):
        site = chosen[0]
        if pick < laws.stepping:
            if not site.side:
                return STEP
            load = knot_load(ring, site)
            return STEP if pick < stepping_rate(laws, site.direction, load) else NOTHING
        return _unbinds(laws, ring, site, pick - laws.stepping)

    if _falls_on(&events.assisted, 1, laws.stepping, ring, &pick, chosen):
        site = chosen[0]
        load = knot_load(ring, site)
        pick += laws.stepping
        return STEP if pick < stepping_rate(laws, site.direction, load) else NOTHING

    while by_load.at_least[rank]:
        below = events.unbinding_bound[rank - 1]
        if _falls_on(by_load, rank, events.unbinding_bound[rank] - below, ring, &pick, chosen):
            return _unbinds(laws, ring, chosen[0], below + pick)
        rank += 1

    below = total_binding_rate(laws, ring.count, by_load.at_least[BOUND])
    if pick >= below:  # by rounding only
        return NOTHING
    chosen[0] = ring.sites + empty_site(events, pick / below)
    return BIND


cdef inline bint _falls_on(
    Ladder* sites, int rank, double height, Ring* ring, double* pick, Site** chosen
) noexcept nogil:
    """Whether the pick lies in a layer of this height on each site of the rank or above.

    If so it becomes the position within that site's share. If not, the layer is taken off it.
    """
    cdef int count = sites.at_least[rank], place
    if pick[0] >= count * height:
        pick[0] -= count * height
        return False
    place = min(<int>(pick[0] / height), count - 1)
    pick[0] -= place * height
    chosen[0] = ring.sites + sites.order[place]
    return True


cdef inline Event _unbinds(Laws* laws, Ring* ring, Site* site, double pick) noexcept nogil:
    if not site.side:
        return UNBIND if pick < laws.unbinding else NOTHING
    return UNBIND if pick < unbinding_rate(laws, knot_load(ring, site)) else NOTHING


cdef inline Site* most_overloaded(Events* events, Chains* chains) noexcept nogil:
    """The linker that is furthest over the load limit, or NULL."""
    cdef int place, rank = band_of(chains, chains.load_limit) - LOWEST_BAND + BOUND
    cdef double load, most = chains.load_limit
    cdef Site* site
    cdef Site* worst = NULL
    for place in range(events.by_load.at_least[rank]):
        site = chains.ring.sites + events.by_load.order[place]
        load = abs(load_at(&chains.ring, site))
        if load > most:
            worst, most = site, load
    return worst
