"""Choosing the next event by thinning, which is exact.

Candidates come at the sum of upper bounds on all rates. A candidate becomes an event with
probability rate / bound, so only its own load is ever needed. The bounds are stacked in layers:

    stepping     p0 for every linker, and p0 more for one whose load is along its steps
    unbinding    the rate at no load for every linker, and its growth across each band it reaches
    binding      the exact rate
"""

from sffcy._engine cimport ladder
from sffcy._engine.chains cimport HIGHEST_BAND, LOWEST_BAND, Chains, band_of
from sffcy._engine.ladder cimport Ladder
from sffcy._engine.laws cimport Laws, stepping_rate, total_binding_rate, unbinding_rate
from sffcy._engine.memory cimport allocate
from sffcy._engine.spline cimport Beam, Site, knot_load, load_at

cdef enum Event:
    NOTHING
    STEP
    UNBIND
    BIND

cdef enum:
    # Ranks by load. An empty site has 0, and each band above the lowest adds one.
    BOUND = 1
    TAUT = 2
    HIGHEST_RANK = HIGHEST_BAND - LOWEST_BAND + TAUT


ctypedef struct Events:
    Laws laws
    Ladder by_load
    Ladder assisted
    double* unbinding_bound  # by rank
    double total  # of all layers, in units of p0
    double mean_wait  # for the next candidate


cdef inline int make_events(Events* events, list owner, int capacity, Laws laws) except -1:
    cdef int rank
    events.laws = laws
    ladder.make_ladder(&events.by_load, owner, capacity, HIGHEST_RANK)
    ladder.make_ladder(&events.assisted, owner, capacity, 1)
    events.unbinding_bound = <double*>allocate(owner, (HIGHEST_RANK + 1) * sizeof(double))
    events.unbinding_bound[BOUND] = unbinding_rate(&laws, 0)
    for rank in range(TAUT, HIGHEST_RANK + 1):
        events.unbinding_bound[rank] = unbinding_rate(
            &laws, (rank - TAUT + LOWEST_BAND) * laws.detachment_force
        )
    return 0


cdef inline int bound_linkers(Events* events) noexcept nogil:
    return events.by_load.at_least[BOUND]


cdef inline int empty_site(Events* events, double chance) noexcept nogil:
    cdef int bound = bound_linkers(events), sites = events.by_load.at_least[0]
    return events.by_load.order[min(bound + <int>(chance * (sites - bound)), sites - 1)]


cdef inline void classify(Events* events, Beam* beam, Site* site) noexcept nogil:
    cdef int index = site - beam.sites
    cdef int rank = site.band - LOWEST_BAND + TAUT if site.side else site.direction != 0
    ladder.set_rank(&events.by_load, index, rank)
    ladder.set_rank(&events.assisted, index, site.side * site.direction < 0)


cdef inline void add_up(Events* events) noexcept nogil:
    # From whole counts each time: there is no running sum to drift.
    cdef int* at_least = events.by_load.at_least
    cdef int rank = BOUND
    cdef double total = (
        (at_least[BOUND] + events.assisted.at_least[1]) * events.laws.stepping
        + total_binding_rate(&events.laws, at_least[0], at_least[BOUND])
    )
    while at_least[rank]:
        total += at_least[rank] * (events.unbinding_bound[rank] - events.unbinding_bound[rank - 1])
        rank += 1
    events.total, events.mean_wait = total / events.laws.stepping, 1 / total


cdef inline void move_site(Events* events, int index, int change) noexcept nogil:
    ladder.move_site(&events.by_load, index, change)
    ladder.move_site(&events.assisted, index, change)
    add_up(events)


cdef inline void follow(Events* events, Chains* chains) noexcept nogil:
    """Take in what the last relaxations changed."""
    cdef Beam* beam = &chains.beam
    cdef int i
    if chains.all_changed:
        ladder.clear(&events.by_load, beam.count)
        ladder.clear(&events.assisted, beam.count)
        for i in range(beam.count):
            beam.sites[i].listed = False
            classify(events, beam, beam.sites + i)
    elif chains.changes:
        for i in range(chains.changes):
            chains.changed[i].listed = False
            classify(events, beam, chains.changed[i])
    else:
        return
    chains.all_changed, chains.changes = False, 0
    add_up(events)


cdef inline Event choose(Events* events, Beam* beam, double chance, Site** chosen) noexcept nogil:
    """The event that a uniform number picks, and its site."""
    cdef Laws* laws = &events.laws
    cdef Ladder* by_load = &events.by_load
    cdef double pick = chance * events.total, load, below, height
    cdef int place, rank = BOUND, bound = by_load.at_least[BOUND]
    cdef Site* site

    if pick < bound + events.assisted.at_least[1]:
        place = <int>pick
        if by_load.at_least[TAUT] <= place < bound:
            chosen[0] = beam.sites + by_load.order[place]
            return STEP
        site = chosen[0] = beam.sites + (
            by_load.order[place] if place < bound else events.assisted.order[place - bound]
        )
        pick = (pick - place + (place >= bound)) * laws.stepping
        load = knot_load(beam, site)
        return STEP if pick < stepping_rate(laws, site.direction, load) else NOTHING

    pick = (pick - bound - events.assisted.at_least[1]) * laws.stepping
    while by_load.at_least[rank]:
        below = events.unbinding_bound[rank - 1]
        height = events.unbinding_bound[rank] - below
        if pick < by_load.at_least[rank] * height:
            place = min(<int>(pick / height), by_load.at_least[rank] - 1)
            site = chosen[0] = beam.sites + by_load.order[place]
            pick = below + pick - place * height
            return UNBIND if pick < unbinding_rate(laws, load_at(beam, site)) else NOTHING
        pick -= by_load.at_least[rank] * height
        rank += 1

    height = total_binding_rate(laws, beam.count, bound)
    if not 0 <= pick < height:  # by rounding only
        return NOTHING
    chosen[0] = beam.sites + empty_site(events, pick / height)
    return BIND


cdef inline Site* most_overloaded(Events* events, Chains* chains) noexcept nogil:
    """The linker that is furthest over the load limit, or NULL."""
    cdef int place, rank = band_of(chains, chains.load_limit) - LOWEST_BAND + TAUT
    cdef double load, most = chains.load_limit
    cdef Site* site
    cdef Site* worst = NULL
    for place in range(events.by_load.at_least[rank]):
        site = chains.beam.sites + events.by_load.order[place]
        load = abs(load_at(&chains.beam, site))
        # Two knots always tie. The order of the ladder would favour one by its history.
        if load > most or (load == most and worst and site < worst):
            worst, most = site, load
    return worst
