"""The chain-extension iteration.

The shape minimises the bending energy under |u - head| <= length at every linker. A chain is
wrong if it is taut and pushes, or slack and overstretched. Wrong chains are flipped one at a
time, each with a local mend of the spline. That can cycle, so after a bounded number of flips
a descent over the whole filament takes over, which cannot.

A knot answers for its own load and for the slack chains in the span after it. Its `margin` is
the total size of passing waves that cannot make any of them wrong, nor take the load out of its
band or over its limit. Only knots that have used up their margin are looked at.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs

from sffcy._engine cimport spline, straight, waves
from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline cimport (
    CLAMPED, FREE, PINNED, RING, Cubic, Line, claim_sites, height_at, knot_load, left_tip, link,
    links, right_tip,
)

import numpy as np

# A chain counts as overstretched only beyond this, times the longest step, so ties do not flip.
cdef double SLOP = 1e-9
# A wave is dropped below CUTOFF * resolution / gap², for the longest gap or SHORT_GAP spacings.
cdef double CUTOFF = 1e-3
cdef double SHORT_GAP = 32


cdef int make_chains(
    Chains* chains, list owner, object ends, int capacity, double rigidity, double length
) except -1:
    spline.make_beam(&chains.beam, owner, ends, capacity, rigidity)
    chains.fewest_knots = {PINNED: 2, CLAMPED: 1}.get(chains.beam.ends, waves.FEWEST_KNOTS)
    chains.length = length
    chains.any_load = Band(NAN, INFINITY, 0, INFINITY, INFINITY, 0, 0)
    chains.bands[0][0] = chains.bands[0][1] = &chains.any_load
    chains.changed = <Site**>allocate(owner, (capacity + 1) * sizeof(Site*))
    chains.changes = 0
    _make_flags(chains, owner, 4)
    chains.feasible = <double*>allocate(owner, capacity * sizeof(double))
    chains.released_at = <double*>allocate(owner, capacity * sizeof(double))
    return 0


cdef int _make_flags(Chains* chains, list owner, Py_ssize_t per_site) except -1:
    cdef Py_ssize_t room = per_site * (chains.beam.capacity + waves.MOST_FLAGGED)
    chains.flagged = <Site**>allocate(owner, (room + 2 * waves.MOST_FLAGGED) * sizeof(Site*))
    chains.flagged_limit = chains.flagged + room
    return 0


# ---- What callers ask for. Each leaves the filament in equilibrium. ----

cdef void solve(Chains* chains) noexcept nogil:
    """Start afresh from the heads, with the sides as a guess.

    A flat ring stays near its level, and a straight filament with ends near u = 0.
    """
    cdef Beam* beam = &chains.beam
    cdef Site* knot
    cdef int i
    _set_reach(chains)
    chains.all_changed = True
    if _lie_unloaded(chains):
        return
    _fit(chains)
    if beam.knots >= chains.fewest_knots:
        waves.set_all_decays(beam)
        knot = beam.sites.knot
        for i in range(links(beam)):
            knot.margin = -1
            chains.flagged[i] = knot
            knot = knot.next
        chains.flagged_end = chains.flagged + links(beam)
        if _flip_wrong_chains(chains, False):
            return
    _descend(chains)


cdef void attach(Chains* chains, Site* site) noexcept nogil:
    """Put a head on the filament at an empty site. Its chain is slack."""
    site.head = height_at(&chains.beam, site)
    site.knot.margin = min(site.knot.margin, slack_margin(chains, site.knot, 0))
    _report(chains, site, True)


cdef void follow_head(Chains* chains, Site* site, double old_head) noexcept nogil:
    """After a head has moved on a chain that is taut, or now overstretched."""
    chains.flagged_end = chains.flagged
    if chains.beam.knots >= chains.fewest_knots:
        if site.side:
            site.height = site.head - site.side * chains.length
            _mend(chains, site)
        else:
            _tighten(chains, site, False)
        if _flip_wrong_chains(chains, False):
            return
    _relax_whole(chains, site, old_head)


cdef void let_go(Chains* chains, Site* site) noexcept nogil:
    """Empty the site, and set `released` to the energy that this frees."""
    cdef double old_head = site.head
    site.head = NAN
    chains.released = 0
    _report(chains, site, True)
    if not site.side:
        return
    if chains.beam.knots > chains.fewest_knots:
        chains.flagged_end = chains.flagged
        _slacken(chains, site, True)
        if _flip_wrong_chains(chains, True):
            return
    site.side = 0
    _relax_whole(chains, site, old_head)


cdef void move_site(Chains* chains, int index, int change) noexcept nogil:
    """On an even ring, insert (+1) an empty site at the index, or remove (-1) the one there."""
    cdef Beam* beam = &chains.beam
    cdef Site* site = beam.sites + index
    cdef Site* knot
    spline.shift_sites(beam, index + (change < 0), change, chains.spacing)
    knot = beam.sites[index - 1 if index else beam.count - 1].knot
    if change > 0:
        site.knot, site.head, site.direction, site.side = knot, NAN, 0, 0
    if beam.knots >= chains.fewest_knots:
        chains.flagged_end = chains.flagged
        link(beam, knot, knot.next)
        waves.set_nearby_decays(beam, knot)
        _mend(chains, knot)
        if _flip_wrong_chains(chains, False):
            return
    solve(chains)


cdef void expect_to_leave(Chains* chains, Site* site) noexcept nogil:
    """An outermost site that is about to be removed has no say in where the filament goes."""
    cdef Beam* beam = &chains.beam
    cdef bint is_first = site == beam.sites
    chains.freedom = straight.freedom_over(
        beam, beam.sites + is_first, right_tip(beam) - (not is_first)
    )


cdef void move_end(Chains* chains, int index, int change) noexcept nogil:
    """Add (+1) or remove (-1) an empty outermost site at the index. The shape stays as it is."""
    cdef Beam* beam = &chains.beam
    cdef Site* site = beam.sites + index
    cdef Site* tail
    cdef Site* tip
    beam.left_sites += change * (index == 0)
    spline.shift_sites(beam, index + (change < 0), change, chains.spacing)
    tip = right_tip(beam) if index else left_tip(beam)
    tail = tip.previous if index else tip
    tip.height += (change if index else -change) * chains.spacing * spline.chord(tail)
    link(beam, tail, tail.next)
    tail.margin = min(tail.margin, 0.0)  # it was reckoned for another gap
    if change > 0:
        site.knot, site.head, site.direction, site.side, site.listed = tail, NAN, 0, 0, False
    chains.freedom = straight.freedom_over(beam, beam.sites, right_tip(beam))


# ---- The local iteration. ----

cdef bint _flip_wrong_chains(Chains* chains, bint count_energy) noexcept nogil:
    """Look at the flagged knots until none is left. False if it gives up."""
    cdef int flips_left = 64 + 4 * chains.beam.count
    cdef Site* knot
    cdef Site* wrong
    cdef Site** waiting = chains.flagged
    while waiting != chains.flagged_end:
        knot = waiting[0]
        waiting += 1
        if knot.margin >= 0:
            continue
        wrong = _inspect(chains, knot)
        if not wrong:
            continue
        if flips_left == 0 or chains.flagged_end > chains.flagged_limit:
            return False
        flips_left -= 1
        if wrong != knot:
            _tighten(chains, wrong, count_energy)
        elif chains.beam.knots > chains.fewest_knots:
            _slacken(chains, knot, count_energy)
        else:
            return False
    return True


cdef inline Site* _inspect(Chains* chains, Site* knot) noexcept nogil:
    """Renew the knot's band and margin. Returns a wrong chain that it answers for, or NULL."""
    cdef Beam* beam = &chains.beam
    if not knot.gap:  # the right tip has neither a load nor a span
        knot.margin = INFINITY
        return NULL
    cdef double pull = -knot.side * knot_load(beam, knot)
    cdef Band* band = knot.band
    band += (pull > band.upper) - (pull <= band.lower)  # mostly enough, and with no branch
    while pull > band.upper:
        band += 1
    while pull <= band.lower:
        band -= 1
    _report(chains, knot, band != knot.band)
    knot.band = band
    chains.overloaded |= pull > band.limit

    cdef Cubic span = span_after(knot)
    cdef Site* site = knot + 1
    cdef Site* end = knot.next if knot.next > knot else beam.sites + beam.count
    cdef Site* tightest = NULL
    cdef double stretch, most = 0, start = knot.x
    while True:
        while site != end:
            stretch = fabs((site.head - knot.height) - rise(span, site.x - start))
            tightest = site if stretch > most else tightest
            most = stretch if stretch > most else most
            site += 1
        if end == knot.next:
            break
        site, end, start = beam.sites, knot.next, start - beam.period

    # A wave of size w at a neighbour changes the load by at most 3k w (1/gap + 1/gap).
    knot.margin = min(
        (min(pull - band.floor, band.ceiling - pull) if knot.side else INFINITY)
        / (3 * beam.rigidity * (knot.previous.inverse_gap + knot.inverse_gap)),
        slack_margin(chains, knot, most),
    )
    if pull < 0:
        return knot
    return tightest if most > chains.reach else NULL


cdef inline void _tighten(Chains* chains, Site* site, bint count_energy) noexcept nogil:
    cdef Beam* beam = &chains.beam
    cdef Site* previous = site.knot
    cdef double stretch = extension(beam, site)
    site.side = 1 if stretch > 0 else -1
    site.height = site.head - site.side * chains.length
    site.moment, site.band = 0, _lowest_band(chains, site)
    link(beam, site, previous.next)
    link(beam, previous, site)
    claim_sites(beam, site, site)
    beam.knots += 1
    if beam.ends != RING:
        previous.bends = site.bends = site.next.bends = 1
        spline.unbend_ends(beam)
    waves.set_nearby_decays(beam, site)
    _mend(chains, site)
    _report(chains, site, True)
    if count_energy:
        chains.released += 0.5 * knot_load(beam, site) * (stretch - site.side * chains.length)


cdef inline void _slacken(Chains* chains, Site* knot, bint count_energy) noexcept nogil:
    cdef Beam* beam = &chains.beam
    cdef Site* middle = knot.previous
    cdef double load = knot_load(beam, knot)
    knot.side = 0
    knot.margin = INFINITY  # it may still stand among the flagged
    link(beam, knot.previous, knot.next)
    claim_sites(beam, knot.previous, knot)
    beam.knots -= 1
    if beam.ends != RING:
        spline.unbend_ends(beam)
        if beam.ends == FREE and middle == left_tip(beam):
            middle = knot.next  # it has just lost its moment
    waves.set_nearby_decays(beam, middle)
    _mend(chains, middle)
    _report(chains, knot, True)
    if count_energy:
        chains.released += 0.5 * load * (height_at(beam, knot) - knot.height)


cdef inline void _mend(Chains* chains, Site* knot) noexcept nogil:
    cdef double gap = max(chains.beam.longest_gap, SHORT_GAP * chains.spacing)
    check(chains.flagged_end <= chains.flagged_limit)
    chains.flagged_end = waves.mend(
        &chains.beam, knot, CUTOFF * chains.resolution / (gap * gap), chains.flagged_end
    )


cdef inline void _report(Chains* chains, Site* site, bint changed) noexcept nogil:
    check(chains.changes <= chains.beam.capacity)
    chains.changed[chains.changes] = site
    chains.changes += changed & (not site.listed)
    site.listed |= changed


# ---- The whole filament. ----

cdef void _set_reach(Chains* chains) noexcept nogil:
    cdef double size, highest = 0
    cdef int i
    for i in range(chains.beam.count):
        size = fabs(chains.beam.sites[i].head)
        highest = size if size > highest else highest
    chains.reach = chains.length + (
        SLOP * chains.longest_step + 8 * DBL_EPSILON * (highest + chains.length)
    )


cdef void _relax_whole(Chains* chains, Site* moved, double old_head) noexcept nogil:
    cdef Beam* beam = &chains.beam
    cdef bint is_unloaded
    chains.released += spline.energy(beam)
    if beam.ends == RING:
        is_unloaded = _turn_flat(chains, moved, old_head)
    else:
        is_unloaded = _turn_straight(chains, moved, old_head)
    if not is_unloaded:
        chains.all_changed = True
        _descend(chains)
    chains.released -= spline.energy(beam)


cdef void _recall_former_shape(Chains* chains, Site* moved, double old_head) noexcept nogil:
    """It is needed only when the last load goes, which is too rare to follow it at every event."""
    cdef double new_head = moved.head
    moved.head = old_head
    _descend(chains)
    moved.head = new_head


cdef bint _lie_unloaded(Chains* chains) noexcept nogil:
    cdef Beam* beam = &chains.beam
    if beam.ends == RING:
        return _lie_flat(chains)
    chains.freedom = straight.freedom_over(beam, beam.sites, right_tip(beam))
    return _lie_straight(chains, Line(0, 0), True)


cdef bint _turn_straight(Chains* chains, Site* moved, double old_head) noexcept nogil:
    """Take the line nearest to the former shape. False if none fits."""
    cdef Beam* beam = &chains.beam
    cdef Line line = Line(0, 0)
    if not beam.knots:
        return _lie_straight(chains, straight.line_between_tips(beam), False)
    if not straight.fit_chains(beam, &chains.freedom, chains.length, chains.reach, &line):
        return False
    if beam.ends != CLAMPED:
        _recall_former_shape(chains, moved, old_head)
        if _lie_straight(chains, straight.nearest_line(beam, &chains.freedom), True):
            return True
    return _lie_straight(chains, line, True)  # this one fits, whatever rounding did to the other


cdef bint _lie_straight(Chains* chains, Line line, bint may_have_knots) noexcept nogil:
    """As near the line as the chains allow. No chain pulls, so none is taut."""
    cdef Beam* beam = &chains.beam
    cdef int i
    if not straight.fit_chains(beam, &chains.freedom, chains.length, chains.reach, &line):
        return False
    if may_have_knots:
        chains.all_changed = True
        for i in range(beam.count):
            beam.sites[i].side = 0
        _fit(chains)
    straight.lay_along(beam, line)
    return True


cdef bint _turn_flat(Chains* chains, Site* moved, double old_head) noexcept nogil:
    """The same for a ring, which keeps its mean height."""
    cdef Site* floor
    cdef Site* roof
    chains.all_changed = True
    if chains.beam.knots >= 2 and _fits_flat(chains, &floor, &roof):
        _recall_former_shape(chains, moved, old_head)
        chains.beam.level.height = spline.mean_height(&chains.beam)
    return _lie_flat(chains)


cdef bint _fits_flat(Chains* chains, Site** floor, Site** roof) noexcept nogil:
    """Finds the linkers with the highest and the lowest head, which limit a flat filament."""
    cdef Site* site
    cdef double highest = -INFINITY, lowest = INFINITY
    cdef int i
    floor[0] = roof[0] = NULL
    for i in range(chains.beam.count):
        site = chains.beam.sites + i
        if site.head > highest:
            floor[0], highest = site, site.head
        if site.head < lowest:
            roof[0], lowest = site, site.head
        if highest - lowest > chains.length + chains.reach:
            return False
    return True


cdef bint _lie_flat(Chains* chains) noexcept nogil:
    """Lay the filament flat, as near its level as the chains allow. False if they do not."""
    cdef Beam* beam = &chains.beam
    cdef Site* floor
    cdef Site* roof
    cdef int i
    if not _fits_flat(chains, &floor, &roof):
        return False
    for i in range(beam.count):
        beam.sites[i].side = 0
    if floor and beam.level.height <= floor.head - chains.length:
        floor.side = 1
    elif roof and beam.level.height >= roof.head + chains.length:
        roof.side = -1
    _fit(chains)
    return True


cdef void _fit(Chains* chains) noexcept nogil:
    cdef Site* site
    cdef int i
    for i in range(chains.beam.count):
        site = chains.beam.sites + i
        site.height = site.head - site.side * chains.length
        site.band = _lowest_band(chains, site)  # until it is inspected; a lone knot never is
    if chains.beam.ends != RING:
        left_tip(&chains.beam).band = &chains.any_load
    spline.fit(&chains.beam)


cdef inline Band* _lowest_band(Chains* chains, Site* site) noexcept nogil:
    return chains.bands[site.species][site.side * site.direction < 0]


cdef void _descend(Chains* chains) noexcept nogil:
    """The primal active-set method: walk downhill through shapes that the chains allow.

    Each round makes a chain taut, or else lets one that pushes go slack. The energy falls
    between two slackenings, so no set of taut chains recurs. Rounding could hide that fall,
    so a chain goes slack only once for each new lowest energy: the loop ends in any case.
    """
    cdef Beam* beam = &chains.beam
    cdef Site* site
    cdef double lowest = INFINITY
    cdef int i
    _fit(chains)
    for i in range(beam.count):
        # Kept as extensions, which stay small however far the heights are from zero.
        chains.feasible[i] = min(
            max(extension(beam, beam.sites + i), -chains.length), chains.length
        )
        chains.released_at[i] = NAN
    while True:
        if not _advance_to_blocker(chains):
            lowest = min(lowest, spline.energy(beam))
            site = _hardest_pusher(chains, lowest)
            if not site:
                break
            site.side = 0
            chains.released_at[site - beam.sites] = lowest
        _fit(chains)

    if links(beam) >= 2:
        waves.set_all_decays(beam)
        site = beam.sites.knot
        for _ in range(links(beam)):
            _inspect(chains, site)
            site = site.next


cdef bint _advance_to_blocker(Chains* chains) noexcept nogil:
    """Move the feasible shape towards the spline. True if a chain became taut on the way."""
    cdef Site* sites = chains.beam.sites
    cdef double* feasible = chains.feasible
    cdef double* target = chains.beam.scratch
    cdef double bound, fraction, way = 1
    cdef int i, blocker = -1
    for i in range(chains.beam.count):
        target[i] = extension(&chains.beam, sites + i)
        if not sites[i].side and fabs(target[i]) > chains.reach:
            bound = chains.length if target[i] > 0 else -chains.length
            fraction = (bound - feasible[i]) / (target[i] - feasible[i])
            if blocker < 0 or fraction < way:
                blocker, way = i, fraction
    way = min(max(way, 0.0), 1.0)
    for i in range(chains.beam.count):
        feasible[i] += way * (target[i] - feasible[i])
    if blocker >= 0:
        sites[blocker].side = 1 if target[blocker] > 0 else -1
    return blocker >= 0


cdef Site* _hardest_pusher(Chains* chains, double lowest_energy) noexcept nogil:
    cdef Site* site
    cdef Site* hardest = NULL
    cdef double push, most = 0
    cdef int i
    for i in range(chains.beam.count):
        site = chains.beam.sites + i
        push = site.side * spline.load_at(&chains.beam, site)
        if push > most and chains.released_at[i] != lowest_energy:
            hardest, most = site, push
    return hardest


def equilibrate(
    const double[::1] x,
    const double[::1] heads,
    const signed char[::1] sides,
    double period,
    double rigidity,
    double length,
    bint flip_first=True,
    ends="ring",
):
    """The equilibrium, from `sides` as a guess: heights, loads, sides, moments and the energy.

    Last come the heights of both tips and the moment at the left one, if there are tips.

    x rises strictly, within one period; with ends, from 0 to `period`, where the tips lie. A
    filament that can bear no load lies as near 0 as it can.
    """
    cdef Chains chains
    cdef Beam* beam = &chains.beam
    cdef Site* site
    cdef int i, count = x.shape[0]
    if count < 1 or heads.shape[0] != count or sides.shape[0] != count:
        raise ValueError("x, heads and sides must have one length, and not be empty")
    owner = []
    make_chains(&chains, owner, ends, count, rigidity, length)
    _make_flags(&chains, owner, 40)  # a guess takes many flips, and the descent is quadratic
    beam.count, beam.period, beam.level.height = count, period, 0
    chains.resolution = chains.longest_step = 1e-5 * np.ptp(heads)
    chains.spacing = period / count
    for i in range(count):
        beam.sites[i].x, beam.sites[i].head, beam.sites[i].side = x[i], heads[i], sides[i]
    if beam.ends != RING:
        left_tip(beam).x, right_tip(beam).x = 0, period
    cdef double[:, ::1] result = np.empty((4, count))
    with nogil:
        _set_reach(&chains)
        if flip_first:
            solve(&chains)
        # Whatever the flips found, the answer is that of a whole solve.
        if not _lie_unloaded(&chains):
            _descend(&chains)
        for i in range(count):
            site = beam.sites + i
            result[0, i] = height_at(beam, site)
            result[1, i] = spline.load_at(beam, site)
            result[2, i] = site.side
            result[3, i] = site.moment
    tips = None
    if beam.ends != RING:
        tips = left_tip(beam).height, right_tip(beam).height, left_tip(beam).moment
    return *np.asarray(result), spline.energy(beam), tips
