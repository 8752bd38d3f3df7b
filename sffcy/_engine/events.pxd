"""Choosing the next event by thinning, which is exact.

Candidates come at the sum of upper bounds on all rates. A candidate becomes an event with
probability rate / bound, so only its own load is ever needed. For each species, the bounds are
stacked in layers:

    stepping     the rate at no load for every linker, and the rise to each level that its band has
    unbinding    the rise to each level that its band has
    binding      the exact rate
"""

from libc.math cimport INFINITY, NAN, fabs

from sffcy._engine cimport ladder
from sffcy._engine.chains cimport MOST_SPECIES, Chains
from sffcy._engine.ladder cimport Ladder
from sffcy._engine.laws cimport (
    Laws, make_laws, stepping_rate, total_binding_rate, unbinding_rate
)
from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline cimport Band, Beam, Site, knot_load, load_at

cdef enum Event:
    NOTHING
    STEP
    BACK_STEP
    UNBIND
    BIND

ctypedef struct Layers:
    Ladder ladder
    double* levels  # by rank

ctypedef struct Species:
    double total  # of all its layers
    int bound, maybe_taut  # counts from its ladder, at hand for every candidate
    double free_stepping, per_free_step  # the rate at no load, and its inverse
    Event free_step
    double step_size, rupture_force
    Layers stepping, unbinding  # in the second, the sites that it does not hold have rank 0
    int slack_rank, lowest_taut_rank, overloaded_rank
    Laws laws

ctypedef struct Events:
    int count
    Ladder* occupied  # rank 0 is an empty site. A lone species' own ladder serves
    double total
    double mean_wait  # for the next candidate
    Species species[MOST_SPECIES]


cdef inline int make_events(Events* events, Chains* chains, list owner, list bounds) except -1:
    """`bounds` are those of bands.py. The chains get their bands."""
    cdef int i, capacity = chains.beam.capacity
    cdef Species* species
    events.count = len(bounds)
    for i in range(events.count):
        each, species = bounds[i], events.species + i
        make_laws(&species.laws, owner, each.species)
        _make_layers(&species.stepping, owner, capacity, each.stepping_levels)
        _make_layers(&species.unbinding, owner, capacity, each.unbinding_levels)
        species.free_stepping = species.stepping.levels[0]
        species.per_free_step = 1 / species.free_stepping
        species.free_step = BACK_STEP if stepping_rate(&species.laws, 0) < 0 else STEP
        species.step_size = each.species.step_size
        species.rupture_force = each.species.rupture_force
        species.slack_rank, species.overloaded_rank = each.slack_rank, each.overloaded_rank
        species.lowest_taut_rank = int(min(each.hindered[:, 3].min(), each.assisted[:, 3].min()))
        chains.bands[i][0] = _make_bands(owner, each.hindered, species.rupture_force)
        chains.bands[i][1] = _make_bands(owner, each.assisted, species.rupture_force)
    events.occupied = &events.species[0].unbinding.ladder
    if events.count > 1:
        events.occupied = <Ladder*>allocate(owner, sizeof(Ladder))
        ladder.make_ladder(events.occupied, owner, capacity, 1)
    return 0


cdef inline int _make_layers(Layers* layers, list owner, int capacity, list levels) except -1:
    cdef int rank
    ladder.make_ladder(&layers.ladder, owner, capacity, len(levels) - 1)
    layers.levels = <double*>allocate(owner, len(levels) * sizeof(double))
    for rank in range(len(levels)):
        layers.levels[rank] = levels[rank]
    return 0


cdef inline Band* _make_bands(list owner, const double[:, ::1] rows, double limit) except NULL:
    cdef Band* bands = <Band*>allocate(owner, rows.shape[0] * sizeof(Band))
    cdef int i
    for i in range(rows.shape[0]):
        bands[i] = Band(
            rows[i - 1, 0] if i else NAN,  # no pull is at or below that
            rows[i, 0], rows[i, 1], rows[i, 2], limit, <int>rows[i, 3], <int>rows[i, 4],
        )
    return bands


cdef inline int bound_linkers(Events* events) noexcept nogil:
    return events.occupied.at_least[1]


cdef inline int empty_site(Events* events, double chance) noexcept nogil:
    cdef int bound = bound_linkers(events), sites = events.occupied.at_least[0]
    return events.occupied.order[min(bound + <int>(chance * (sites - bound)), sites - 1)]


cdef inline void classify(Events* events, Beam* beam, Site* site) noexcept nogil:
    """An emptied site keeps its species until it is filled again."""
    cdef int index = site - beam.sites
    cdef Species* species = events.species + site.species
    cdef int rank = site.band.unbinding_rank if site.side else species.slack_rank
    ladder.set_rank(&species.unbinding.ladder, index, rank if site.direction else 0)
    ladder.set_rank(&species.stepping.ladder, index, site.band.stepping_rank if site.side else 0)
    if events.count > 1:
        ladder.set_rank(events.occupied, index, site.direction != 0)


cdef inline void add_up(Events* events) noexcept nogil:
    # From whole counts each time: there is no running sum to drift.
    cdef int i, bound, empty = events.occupied.at_least[0] - bound_linkers(events)
    cdef double total
    cdef Species* species
    events.total = 0
    for i in range(events.count):
        species = events.species + i
        bound = species.bound = species.unbinding.ladder.at_least[1]
        species.maybe_taut = species.unbinding.ladder.at_least[species.lowest_taut_rank]
        total = _with_layers(bound * species.free_stepping, &species.stepping)
        total += total_binding_rate(&species.laws, empty, bound)
        species.total = _with_layers(total, &species.unbinding)
        events.total += species.total
    events.mean_wait = 1 / events.total


cdef inline double _with_layers(double total, Layers* layers) noexcept nogil:
    cdef int rank = 1
    while layers.ladder.at_least[rank]:
        total += layers.ladder.at_least[rank] * (layers.levels[rank] - layers.levels[rank - 1])
        rank += 1
    return total


cdef inline void move_site(Events* events, int index, int change) noexcept nogil:
    cdef int i
    for i in range(events.count):
        ladder.move_site(&events.species[i].unbinding.ladder, index, change)
        ladder.move_site(&events.species[i].stepping.ladder, index, change)
    if events.count > 1:
        ladder.move_site(events.occupied, index, change)
    add_up(events)


cdef inline void follow(Events* events, Chains* chains) noexcept nogil:
    """Take in what the last relaxations changed."""
    cdef Beam* beam = &chains.beam
    cdef int i
    if chains.all_changed:
        for i in range(events.count):
            ladder.clear(&events.species[i].unbinding.ladder, beam.count)
            ladder.clear(&events.species[i].stepping.ladder, beam.count)
        if events.count > 1:
            ladder.clear(events.occupied, beam.count)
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
    """The event that a uniform number picks, and its site. A site to be filled gets its species."""
    cdef Species* species = events.species
    cdef double rate, pick = chance * events.total
    cdef int place, bound
    cdef Site* site
    while species != events.species + events.count - 1 and pick >= species.total:
        pick -= species.total
        species += 1

    bound = species.bound
    if pick < bound * species.free_stepping:
        place = min(<int>(pick * species.per_free_step), bound - 1)
        site = chosen[0] = beam.sites + species.unbinding.ladder.order[place]
        # The place tells sooner than the site does.
        if place >= species.maybe_taut or not site.side:
            return species.free_step
        pick -= place * species.free_stepping
    else:
        pick -= bound * species.free_stepping
        site = chosen[0] = _pick_in(&species.stepping, beam, &pick)
    if site:
        rate = stepping_rate(&species.laws, -site.direction * knot_load(beam, site))
        if pick >= fabs(rate):
            return NOTHING
        return STEP if rate > 0 else BACK_STEP

    site = chosen[0] = _pick_in(&species.unbinding, beam, &pick)
    if site:
        rate = unbinding_rate(&species.laws, -site.direction * load_at(beam, site))
        return UNBIND if pick < rate else NOTHING

    rate = total_binding_rate(&species.laws, beam.count - bound_linkers(events), bound)
    if not 0 <= pick < rate:  # by rounding only
        return NOTHING
    site = chosen[0] = beam.sites + empty_site(events, pick / rate)
    site.species = species - events.species
    return BIND


cdef inline Site* _pick_in(Layers* layers, Beam* beam, double* pick) noexcept nogil:
    """The site whose column holds the pick, which becomes the height in that column.

    NULL if it lies beyond these layers. It is then reduced by them.
    """
    cdef int place, rank = 1
    cdef int* at_least = layers.ladder.at_least
    cdef double height
    while at_least[rank]:
        height = layers.levels[rank] - layers.levels[rank - 1]
        if 0 <= pick[0] < at_least[rank] * height:
            place = min(<int>(pick[0] / height), at_least[rank] - 1)
            pick[0] = layers.levels[rank - 1] + pick[0] - place * height
            return beam.sites + layers.ladder.order[place]
        pick[0] -= at_least[rank] * height
        rank += 1
    return NULL


cdef inline void check_bounds(Events* events, Chains* chains, Site* site) noexcept nogil:
    """For a checked build: a linker's rates must not exceed those that it is offered."""
    cdef Species* species = events.species + site.species
    cdef int index = site - chains.beam.sites
    cdef double pull = -site.side * load_at(&chains.beam, site), inside = 0, hindering
    if not site.direction:
        return
    if site.side:
        # A dropped wave spends no margin, so a pull may stray by as much as loads are inexact.
        inside = min(max(pull, site.band.floor), site.band.ceiling)
        check(
            fabs(pull - inside) <= 1e-9 * inside
            + 1e-4 * chains.beam.rigidity * chains.longest_step / chains.spacing**3
        )
    hindering = site.side * site.direction * inside
    check(
        fabs(stepping_rate(&species.laws, hindering))
        <= 1.000001 * species.stepping.levels[species.stepping.ladder.rank[index]]
    )
    check(
        unbinding_rate(&species.laws, hindering)
        <= 1.000001 * species.unbinding.levels[species.unbinding.ladder.rank[index]]
    )


cdef inline Site* most_overloaded(Events* events, Beam* beam) noexcept nogil:
    """The linker whose load is the largest multiple of its rupture force, if that is over 1."""
    cdef Species* species
    cdef Site* site
    cdef Site* own_worst
    cdef Site* worst = NULL
    cdef double load, most, ratio, largest_ratio = 0
    cdef int i, place
    for i in range(events.count):
        species, own_worst = events.species + i, NULL
        most = species.rupture_force
        for place in range(species.unbinding.ladder.at_least[species.overloaded_rank]):
            site = beam.sites + species.unbinding.ladder.order[place]
            load = fabs(load_at(beam, site))
            # Two knots always tie. The order of the ladder would favour one by its history.
            if load > most or (load == most and own_worst and site < own_worst):
                own_worst, most = site, load
        ratio = most / species.rupture_force if own_worst else -INFINITY
        if ratio > largest_ratio or (ratio == largest_ratio and own_worst < worst):
            worst, largest_ratio = own_worst, ratio
    return worst
