"""The chain-extension iteration.

The shape minimises the bending energy under |u - head| <= length at every linker. A chain is
wrong if it is taut and pushes, or slack and overstretched. Wrong chains are flipped one at a
time, each with a local mend of the spline. That can cycle, so after a bounded number of flips
a descent over the whole ring takes over, which cannot.

A knot answers for its own load and for the slack chains in the span after it. Its `margin` is
the total size of passing waves that cannot make any of them wrong, nor lift the load over its
band or over the limit. Only knots that have used up their margin are looked at.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs

from sffcy._engine cimport spline, waves
from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline cimport Cubic, claim_sites, height_at, knot_load, link

import numpy as np

# A chain counts as overstretched only beyond this, times the resolution, so ties do not flip.
cdef double SLOP = 1e-9
# A wave is dropped below CUTOFF * resolution / gap², for the longest gap or SHORT_GAP spacings.
cdef double CUTOFF = 1e-3
cdef double SHORT_GAP = 32


cdef int make_chains(
    Chains* chains, list owner, int capacity, double rigidity, double length
) except -1:
    spline.make_ring(&chains.ring, owner, capacity, rigidity)
    chains.length = length
    chains.band_width = chains.load_limit = INFINITY
    chains.changed = <Site**>allocate(owner, (capacity + 1) * sizeof(Site*))
    chains.bands_per_load = chains.changes = 0
    _make_flags(chains, owner, 4)
    chains.feasible = <double*>allocate(owner, capacity * sizeof(double))
    chains.released_at = <double*>allocate(owner, capacity * sizeof(double))
    return 0


cdef int _make_flags(Chains* chains, list owner, Py_ssize_t per_site) except -1:
    cdef Py_ssize_t room = per_site * (chains.ring.capacity + waves.MOST_FLAGGED)
    chains.flagged = <Site**>allocate(owner, (room + 2 * waves.MOST_FLAGGED) * sizeof(Site*))
    chains.flagged_limit = chains.flagged + room
    return 0


# ---- What callers ask for. Each leaves the ring in equilibrium. ----

cdef void solve(Chains* chains) noexcept nogil:
    """Start afresh from the heads, with the sides as a guess. A flat ring stays near its level."""
    cdef Ring* ring = &chains.ring
    cdef Site* knot
    cdef int i
    _set_reach(chains)
    chains.all_changed = True
    if _lie_flat(chains):
        return
    _fit(chains)
    if ring.knots >= waves.FEWEST_KNOTS:
        waves.set_all_decays(ring)
        knot = ring.sites.knot
        for i in range(ring.knots):
            knot.margin = -1
            chains.flagged[i] = knot
            knot = knot.next
        chains.flagged_end = chains.flagged + ring.knots
        if _flip_wrong_chains(chains, False):
            return
    _descend(chains)


cdef void attach(Chains* chains, Site* site) noexcept nogil:
    """Put a head on the filament at an empty site. Its chain is slack."""
    site.head = height_at(&chains.ring, site)
    site.knot.margin = min(site.knot.margin, slack_margin(chains, site.knot, 0))
    _report(chains, site, True)


cdef void follow_head(Chains* chains, Site* site, double old_head) noexcept nogil:
    """After a head has moved on a chain that is taut, or now overstretched."""
    chains.flagged_end = chains.flagged
    if chains.ring.knots >= waves.FEWEST_KNOTS:
        if site.side:
            site.height = site.head - site.side * chains.length
            _mend(chains, site)
        else:
            _tighten(chains, site, False)
        if _flip_wrong_chains(chains, False):
            return
    _relax_whole_ring(chains, site, old_head)


cdef void let_go(Chains* chains, Site* site) noexcept nogil:
    """Empty the site, and set `released` to the energy that this frees."""
    cdef double old_head = site.head
    site.head = NAN
    chains.released = 0
    _report(chains, site, True)
    if not site.side:
        return
    if chains.ring.knots > waves.FEWEST_KNOTS:
        chains.flagged_end = chains.flagged
        _slacken(chains, site, True)
        if _flip_wrong_chains(chains, True):
            return
    site.side = 0
    _relax_whole_ring(chains, site, old_head)


cdef void move_site(Chains* chains, int index, int change) noexcept nogil:
    """On an even ring, insert (+1) an empty site at the index, or remove (-1) the one there."""
    cdef Ring* ring = &chains.ring
    cdef Site* site = ring.sites + index
    cdef Site* knot
    spline.shift_sites(ring, index + (change < 0), change, chains.spacing)
    knot = ring.sites[index - 1 if index else ring.count - 1].knot
    if change > 0:
        site.knot, site.head, site.direction, site.side = knot, NAN, 0, 0
    if ring.knots >= waves.FEWEST_KNOTS:
        chains.flagged_end = chains.flagged
        link(ring, knot, knot.next)
        waves.set_nearby_decays(ring, knot)
        _mend(chains, knot)
        if _flip_wrong_chains(chains, False):
            return
    solve(chains)


# ---- The local iteration. ----

cdef bint _flip_wrong_chains(Chains* chains, bint count_energy) noexcept nogil:
    """Look at the flagged knots until none is left. False if it gives up."""
    cdef int flips_left = 64 + 4 * chains.ring.count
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
        elif chains.ring.knots > waves.FEWEST_KNOTS:
            _slacken(chains, knot, count_energy)
        else:
            return False
    return True


cdef inline Site* _inspect(Chains* chains, Site* knot) noexcept nogil:
    """Renew the knot's band and margin. Returns a wrong chain that it answers for, or NULL."""
    cdef Ring* ring = &chains.ring
    cdef double pull = -knot.side * knot_load(ring, knot)
    cdef int band = band_of(chains, pull)
    cdef double ceiling = chains.load_limit
    if band < HIGHEST_BAND:
        ceiling = min(ceiling, band * chains.band_width)
    _report(chains, knot, band != knot.band)
    knot.band = band
    chains.overloaded |= pull > chains.load_limit

    cdef Cubic span = span_after(knot)
    cdef Site* site = knot + 1
    cdef Site* end = knot.next if knot.next > knot else ring.sites + ring.count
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
        site, end, start = ring.sites, knot.next, start - ring.period

    # A wave of size w at a neighbour changes the load by at most 3k w (1/gap + 1/gap).
    knot.margin = min(
        min(pull, ceiling - pull)
        / (3 * ring.rigidity * (knot.previous.inverse_gap + knot.inverse_gap)),
        slack_margin(chains, knot, most),
    )
    if pull < 0:
        return knot
    return tightest if most > chains.reach else NULL


cdef inline void _tighten(Chains* chains, Site* site, bint count_energy) noexcept nogil:
    cdef Ring* ring = &chains.ring
    cdef Site* previous = site.knot
    cdef double stretch = extension(ring, site)
    site.side = 1 if stretch > 0 else -1
    site.height = site.head - site.side * chains.length
    site.moment = 0
    link(ring, site, previous.next)
    link(ring, previous, site)
    claim_sites(ring, site, site)
    ring.knots += 1
    waves.set_nearby_decays(ring, site)
    _mend(chains, site)
    _report(chains, site, True)
    if count_energy:
        chains.released += 0.5 * knot_load(ring, site) * (stretch - site.side * chains.length)


cdef inline void _slacken(Chains* chains, Site* knot, bint count_energy) noexcept nogil:
    cdef Ring* ring = &chains.ring
    cdef double load = knot_load(ring, knot)
    knot.side = 0
    knot.margin = INFINITY  # it may still stand among the flagged
    link(ring, knot.previous, knot.next)
    claim_sites(ring, knot.previous, knot)
    ring.knots -= 1
    waves.set_nearby_decays(ring, knot.previous)
    _mend(chains, knot.previous)
    _report(chains, knot, True)
    if count_energy:
        chains.released += 0.5 * load * (height_at(ring, knot) - knot.height)


cdef inline void _mend(Chains* chains, Site* knot) noexcept nogil:
    cdef double gap = max(chains.ring.longest_gap, SHORT_GAP * chains.spacing)
    check(chains.flagged_end <= chains.flagged_limit)
    chains.flagged_end = waves.mend(
        knot, CUTOFF * chains.resolution / (gap * gap), chains.flagged_end
    )


cdef inline void _report(Chains* chains, Site* site, bint changed) noexcept nogil:
    check(chains.changes <= chains.ring.capacity)
    chains.changed[chains.changes] = site
    chains.changes += changed & (not site.listed)
    site.listed |= changed


# ---- The whole ring. ----

cdef void _set_reach(Chains* chains) noexcept nogil:
    cdef double size, highest = 0
    cdef int i
    for i in range(chains.ring.count):
        size = fabs(chains.ring.sites[i].head)
        highest = size if size > highest else highest
    chains.reach = chains.length + (
        SLOP * chains.resolution + 8 * DBL_EPSILON * (highest + chains.length)
    )


cdef void _relax_whole_ring(Chains* chains, Site* moved, double old_head) noexcept nogil:
    cdef Ring* ring = &chains.ring
    cdef double new_head = moved.head
    cdef Site* floor
    cdef Site* roof
    chains.released += spline.energy(ring)
    chains.all_changed = True
    if ring.knots >= 2 and _fits_flat(chains, &floor, &roof):
        # It keeps its mean height. This is too rare to follow that mean at every event.
        moved.head = old_head
        _descend(chains)
        ring.level.height = spline.mean_height(ring)
        moved.head = new_head
    if not _lie_flat(chains):
        _descend(chains)
    chains.released -= spline.energy(ring)


cdef bint _fits_flat(Chains* chains, Site** floor, Site** roof) noexcept nogil:
    """Finds the linkers with the highest and the lowest head, which limit a flat filament."""
    cdef Site* site
    cdef double highest = -INFINITY, lowest = INFINITY
    cdef int i
    floor[0] = roof[0] = NULL
    for i in range(chains.ring.count):
        site = chains.ring.sites + i
        if site.head > highest:
            floor[0], highest = site, site.head
        if site.head < lowest:
            roof[0], lowest = site, site.head
        if highest - lowest > chains.length + chains.reach:
            return False
    return True


cdef bint _lie_flat(Chains* chains) noexcept nogil:
    """Lay the filament flat, as near its level as the chains allow. False if they do not."""
    cdef Ring* ring = &chains.ring
    cdef Site* floor
    cdef Site* roof
    cdef int i
    if not _fits_flat(chains, &floor, &roof):
        return False
    for i in range(ring.count):
        ring.sites[i].side = 0
    if floor and ring.level.height <= floor.head - chains.length:
        floor.side = 1
    elif roof and ring.level.height >= roof.head + chains.length:
        roof.side = -1
    _fit(chains)
    return True


cdef void _fit(Chains* chains) noexcept nogil:
    cdef Site* site
    cdef int i
    for i in range(chains.ring.count):
        site = chains.ring.sites + i
        site.height = site.head - site.side * chains.length
        site.band = LOWEST_BAND  # until it is inspected; a lone knot never is
    spline.fit(&chains.ring)


cdef void _descend(Chains* chains) noexcept nogil:
    """The primal active-set method: walk downhill through shapes that the chains allow.

    Each round makes a chain taut, or else lets one that pushes go slack. The energy falls
    between two slackenings, so no set of taut chains recurs. Rounding could hide that fall,
    so a chain goes slack only once for each new lowest energy: the loop ends in any case.
    """
    cdef Ring* ring = &chains.ring
    cdef Site* site
    cdef double lowest = INFINITY
    cdef int i
    _fit(chains)
    for i in range(ring.count):
        # Kept as extensions, which stay small however far the heights are from zero.
        chains.feasible[i] = min(
            max(extension(ring, ring.sites + i), -chains.length), chains.length
        )
        chains.released_at[i] = NAN
    while True:
        if not _advance_to_blocker(chains):
            lowest = min(lowest, spline.energy(ring))
            site = _hardest_pusher(chains, lowest)
            if not site:
                break
            site.side = 0
            chains.released_at[site - ring.sites] = lowest
        _fit(chains)

    if ring.knots >= 2:
        waves.set_all_decays(ring)
        site = ring.sites.knot
        for _ in range(ring.knots):
            _inspect(chains, site)
            site = site.next


cdef bint _advance_to_blocker(Chains* chains) noexcept nogil:
    """Move the feasible shape towards the spline. True if a chain became taut on the way."""
    cdef Site* sites = chains.ring.sites
    cdef double* feasible = chains.feasible
    cdef double* target = chains.ring.scratch
    cdef double bound, fraction, way = 1
    cdef int i, blocker = -1
    for i in range(chains.ring.count):
        target[i] = extension(&chains.ring, sites + i)
        if not sites[i].side and fabs(target[i]) > chains.reach:
            bound = chains.length if target[i] > 0 else -chains.length
            fraction = (bound - feasible[i]) / (target[i] - feasible[i])
            if blocker < 0 or fraction < way:
                blocker, way = i, fraction
    way = min(max(way, 0.0), 1.0)
    for i in range(chains.ring.count):
        feasible[i] += way * (target[i] - feasible[i])
    if blocker >= 0:
        sites[blocker].side = 1 if target[blocker] > 0 else -1
    return blocker >= 0


cdef Site* _hardest_pusher(Chains* chains, double lowest_energy) noexcept nogil:
    cdef Site* site
    cdef Site* hardest = NULL
    cdef double push, most = 0
    cdef int i
    for i in range(chains.ring.count):
        site = chains.ring.sites + i
        push = site.side * spline.load_at(&chains.ring, site)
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
):
    """The equilibrium, from `sides` as a guess: heights, loads, sides, moments and the energy.

    x rises strictly within one period. A filament that can lie flat does so as near 0 as it can.
    """
    cdef Chains chains
    cdef Ring* ring = &chains.ring
    cdef Site* site
    cdef int i, count = x.shape[0]
    if count < 1 or heads.shape[0] != count or sides.shape[0] != count:
        raise ValueError("x, heads and sides must have one length, and not be empty")
    owner = []
    make_chains(&chains, owner, count, rigidity, length)
    _make_flags(&chains, owner, 40)  # a guess takes many flips, and the descent is quadratic
    ring.count, ring.period, ring.level.height = count, period, 0
    chains.resolution, chains.spacing = 1e-5 * np.ptp(heads), period / count
    for i in range(count):
        ring.sites[i].x, ring.sites[i].head, ring.sites[i].side = x[i], heads[i], sides[i]
    cdef double[:, ::1] result = np.empty((4, count))
    with nogil:
        _set_reach(&chains)
        if flip_first:
            solve(&chains)
        # Whatever the flips found, the answer is that of a whole solve.
        if not _lie_flat(&chains):
            _descend(&chains)
        for i in range(count):
            site = ring.sites + i
            result[0, i] = height_at(ring, site)
            result[1, i] = spline.load_at(ring, site)
            result[2, i] = site.side
            result[3, i] = site.moment
    return *np.asarray(result), spline.energy(ring)
