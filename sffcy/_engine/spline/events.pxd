"""Choosing the next event by thinning, which is exact.

Candidates come at the sum of upper bounds on all rates. A candidate becomes an event with
probability rate / bound, so only its own load is ever needed. Each linker has a column as high as
the level of its band (bands.py), with its steps at the bottom and its unbinding above them. The
columns of a species are cut into layers, one for each level. Above them lies its rate of binding.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs

from sffcy._engine cimport ladder
from sffcy._engine.ladder cimport Ladder
from sffcy._engine.laws cimport (
    Laws, make_laws, stepping_rate, total_binding_rate, unbinding_rate
)
from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline.inspection cimport MOST_SPECIES, Chains
from sffcy._engine.spline.spline cimport Band, Beam, Site, knot_load, load_at

cdef enum Event:
    NOTHING
    STEP
    BACK_STEP
    UNBIND

ctypedef struct Species:
    double total  # of all its layers, and its binding
    double lowest_layer  # every linker has a part in this one
    double lowest_level, per_lowest_level
    double free_stepping  # the rate at no load
    Event free_step
    double step_size, rupture_force
    Ladder ladder  # the sites that it does not hold have rank 0
    double* levels  # by rank
    int overloaded_rank
    Laws laws

ctypedef struct Candidate:
    Species* species
    Site* site  # NULL for binding
    double height  # in its column

ctypedef struct Events:
    int count
    Species* last
    Ladder* occupied  # rank 0 is an empty site. A lone species' own ladder serves
    double total
    double mean_wait  # for the next candidate
    bint overloaded  # some load may be over its limit
    Species species[MOST_SPECIES]


cdef inline int make_events(Events* events, Chains* chains, list owner, list bounds) except -1:
    """`bounds` are those of bands.py. The chains get their bands."""
    cdef int i, rank, capacity = chains.beam.capacity
    cdef Species* species
    events.count = len(bounds)
    events.last = events.species + events.count - 1
    for i in range(events.count):
        each, species = bounds[i], events.species + i
        make_laws(&species.laws, owner, each.species)
        species.overloaded_rank = len(each.levels) - 1
        ladder.make_ladder(&species.ladder, owner, capacity, species.overloaded_rank)
        species.levels = <double*>allocate(owner, len(each.levels) * sizeof(double))
        for rank in range(len(each.levels)):
            species.levels[rank] = each.levels[rank]
        species.lowest_level = species.levels[1]
        species.per_lowest_level = (1 - 4 * DBL_EPSILON) / species.levels[1]  # never rounds up
        species.free_stepping = fabs(stepping_rate(&species.laws, 0))
        species.free_step = BACK_STEP if stepping_rate(&species.laws, 0) < 0 else STEP
        species.step_size = each.species.step_size
        species.rupture_force = each.species.rupture_force
        chains.bands[i][0] = _make_bands(owner, each.hindered)
        chains.bands[i][1] = _make_bands(owner, each.assisted)
    events.occupied = &events.species[0].ladder
    if events.count > 1:
        events.occupied = <Ladder*>allocate(owner, sizeof(Ladder))
        ladder.make_ladder(events.occupied, owner, capacity, 1)
    return 0


cdef inline Band* _make_bands(list owner, const double[:, ::1] rows) except NULL:
    cdef Band* bands = <Band*>allocate(owner, rows.shape[0] * sizeof(Band))
    cdef int i
    for i in range(rows.shape[0]):
        bands[i] = Band(
            rows[i - 1, 0] if i else NAN,  # no pull is at or below that
            rows[i, 0], rows[i, 1], rows[i, 2], <int>rows[i, 3],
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
    cdef int rank = site.band.rank if site.side else site.direction != 0
    ladder.set_rank(&events.species[site.species].ladder, index, rank)
    if events.count > 1:
        ladder.set_rank(events.occupied, index, site.direction != 0)


cdef inline void add_up(Events* events) noexcept nogil:
    # From whole counts each time: there is no running sum to drift.
    cdef int i, rank, empty = events.occupied.at_least[0] - bound_linkers(events)
    cdef int* at_least
    cdef double total
    cdef Species* species
    events.total, events.overloaded = 0, False
    for i in range(events.count):
        species = events.species + i
        at_least, rank = species.ladder.at_least, 2
        total = species.lowest_layer = at_least[1] * species.lowest_level
        while at_least[rank]:
            total += at_least[rank] * (species.levels[rank] - species.levels[rank - 1])
            rank += 1
        species.total = total + total_binding_rate(&species.laws, empty, at_least[1])
        events.total += species.total
        events.overloaded |= rank > species.overloaded_rank
    events.mean_wait = 1 / events.total


cdef inline void move_site(Events* events, int index, int change) noexcept nogil:
    cdef int i
    for i in range(events.count):
        ladder.move_site(&events.species[i].ladder, index, change)
    if events.count > 1:
        ladder.move_site(events.occupied, index, change)
    add_up(events)


cdef inline void follow(Events* events, Chains* chains) noexcept nogil:
    """Take in what the last relaxations changed."""
    cdef Beam* beam = &chains.beam
    cdef int i
    if chains.all_changed:
        for i in range(events.count):
            ladder.clear(&events.species[i].ladder, beam.count)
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


cdef inline Candidate locate(Events* events, Beam* beam, double chance) noexcept nogil:
    """Where a uniform number falls among the bounds."""
    cdef Species* species = events.species
    cdef double pick = chance * events.total
    cdef int place
    cdef Site* site
    while species != events.last and pick >= species.total:
        pick -= species.total
        species += 1
    if pick >= species.lowest_layer:
        pick -= species.lowest_layer
        site = _pick_in_upper_layers(species, beam, &pick)
        return Candidate(species, site, pick)
    place = <int>(pick * species.per_lowest_level)
    site = beam.sites + species.ladder.order[place]
    return Candidate(species, site, pick - place * species.lowest_level)


cdef inline Event decide(Candidate candidate, Beam* beam) noexcept nogil:
    """What becomes of a candidate at a linker."""
    cdef Species* species = candidate.species
    cdef double hindering = 0, rate = species.free_stepping
    if not candidate.site.side:
        if candidate.height < rate:
            return species.free_step
    else:
        hindering = knot_load(beam, candidate.site, -candidate.site.direction)
        rate = stepping_rate(&species.laws, hindering)
        if candidate.height < fabs(rate):
            return STEP if rate > 0 else BACK_STEP
    rate = fabs(rate) + unbinding_rate(&species.laws, hindering)
    return UNBIND if candidate.height < rate else NOTHING


cdef inline Site* _pick_in_upper_layers(Species* species, Beam* beam, double* pick) noexcept nogil:
    """The site whose column holds the pick, which becomes the height in that column.

    NULL if it lies beyond these layers. It is then reduced by them.
    """
    cdef int place, rank = 2
    cdef int* at_least = species.ladder.at_least
    cdef double height
    while at_least[rank]:
        height = species.levels[rank] - species.levels[rank - 1]
        if 0 <= pick[0] < at_least[rank] * height:
            place = min(<int>(pick[0] / height), at_least[rank] - 1)
            pick[0] = species.levels[rank - 1] + pick[0] - place * height
            return beam.sites + species.ladder.order[place]
        pick[0] -= at_least[rank] * height
        rank += 1
    return NULL


cdef inline Site* site_to_fill(Events* events, Beam* beam, Candidate candidate) noexcept nogil:
    """For a candidate beyond all linkers. NULL if rounding put it beyond the binding too."""
    cdef Species* species = candidate.species
    cdef double rate = total_binding_rate(
        &species.laws, beam.count - bound_linkers(events), species.ladder.at_least[1]
    )
    if not 0 <= candidate.height < rate:
        return NULL
    return beam.sites + empty_site(events, candidate.height / rate)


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
        fabs(stepping_rate(&species.laws, hindering)) + unbinding_rate(&species.laws, hindering)
        <= 1.000001 * species.levels[species.ladder.rank[index]]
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
        for place in range(species.ladder.at_least[species.overloaded_rank]):
            site = beam.sites + species.ladder.order[place]
            load = fabs(load_at(beam, site))
            # Two knots always tie. The order of the ladder would favour one by its history.
            if load > most or (load == most and own_worst and site < own_worst):
                own_worst, most = site, load
        ratio = most / species.rupture_force if own_worst else -INFINITY
        if ratio > largest_ratio or (ratio == largest_ratio and own_worst < worst):
            worst, largest_ratio = own_worst, ratio
    return worst
