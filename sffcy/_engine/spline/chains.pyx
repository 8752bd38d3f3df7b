"""The chain-extension iteration.

The shape minimises the bending energy under |u - head| <= length at every linker. Wrong chains
(inspection.pxd) are flipped one at a time, each with a local mend of the spline. That can cycle, so
after a bounded number of flips a descent over the whole filament takes over, which cannot.
"""

from libc.math cimport INFINITY, NAN, copysign, isnan
from libc.string cimport memmove

from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline cimport spline, straight, waves
from sffcy._engine.spline.descent cimport (
    descend, fit_to_sides, lie_unloaded, loses_its_load, set_reach, stay_unloaded, straighten
)
from sffcy._engine.spline.inspection cimport inspect, lowest_band, report
from sffcy._engine.spline.spline cimport (
    CLAMPED, FREE, PINNED, RING, Band, Beam, claim_sites, claim_span, height_at, knot_load,
    left_tip, link, links, right_tip,
)

import numpy as np

# A wave is dropped below CUTOFF * resolution / gap², for the longest gap or SHORT_GAP spacings.
cdef double CUTOFF = 1e-3
cdef double SHORT_GAP = 32
cdef double FEW_ROUNDS = 32  # of the descent. Each passes over all sites, so flips then do better


cdef int make_chains(
    Chains* chains, list owner, object ends, int capacity, double rigidity, double length
) except -1:
    spline.make_beam(&chains.beam, owner, ends, capacity, rigidity)
    chains.fewest_knots = {PINNED: 2, CLAMPED: 1}.get(chains.beam.ends, waves.FEWEST_KNOTS)
    chains.length = length
    chains.any_load = Band(NAN, INFINITY, -INFINITY, INFINITY, 0)
    chains.any_pull = Band(NAN, INFINITY, 0, INFINITY, 0)
    chains.bands[0][0] = chains.bands[0][1] = &chains.any_pull
    chains.changed = <Site**>allocate(owner, (capacity + 1) * sizeof(Site*))
    chains.changes = 0
    cdef Py_ssize_t room = 2 * (capacity + waves.MOST_FLAGGED)
    chains.flagged = <Site**>allocate(owner, (room + 2 * waves.MOST_FLAGGED) * sizeof(Site*))
    chains.flagged_limit = chains.flagged + room
    chains.feasible = <double*>allocate(owner, capacity * sizeof(double))
    chains.released_at = <double*>allocate(owner, capacity * sizeof(double))
    return 0


# ---- What callers ask for. Each leaves the filament in equilibrium. ----

cdef void solve(Chains* chains) noexcept nogil:
    """Start afresh from the heads, with the sides as a guess.

    A flat ring stays near its level, and a straight filament with ends near u = 0.
    """
    set_reach(chains)
    chains.all_changed = True
    if not lie_unloaded(chains):
        _flip_from_sides(chains)


cdef void attach(Chains* chains, Site* site) noexcept nogil:
    """Put a head on the filament at an empty site. Its chain is slack."""
    site.head = height_at(&chains.beam, site)
    _relist(chains, site)
    allow_for(chains, site.knot, 0)
    report(chains, site, True)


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
    report(chains, site, True)
    if not site.side:
        _relist(chains, site)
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
        claim_span(beam, knot)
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
    if change > 0:
        site.head, site.direction, site.side, site.listed = NAN, 0, 0, False
    claim_span(beam, tail)
    tail.margin = 0  # it was reckoned for another gap
    chains.freedom = straight.freedom_over(beam, beam.sites, right_tip(beam))


# ---- The whole filament. ----

cdef void _relax_whole(Chains* chains, Site* moved, double old_head) noexcept nogil:
    """Where too few chains are taut for a local mend, or the flips have cycled."""
    cdef double new_head = moved.head
    if stay_unloaded(chains):
        return
    if isnan(new_head):
        chains.released += spline.energy(&chains.beam)
    if loses_its_load(chains):
        # The former shape is needed only now, which is too rare to follow it at every event.
        moved.head = old_head
        _descend_or_flip(chains)
        moved.head = new_head
        straighten(chains)
    else:
        _descend_or_flip(chains)
    if isnan(new_head):
        chains.released -= spline.energy(&chains.beam)


cdef void _descend_or_flip(Chains* chains) noexcept nogil:
    chains.all_changed = True
    if not descend(chains, FEW_ROUNDS):
        _flip_from_sides(chains)


cdef void _flip_from_sides(Chains* chains) noexcept nogil:
    cdef Beam* beam = &chains.beam
    cdef Site* knot
    cdef int i
    fit_to_sides(chains)
    if beam.knots >= chains.fewest_knots:
        waves.set_all_decays(beam)
        knot = beam.sites.knot
        for i in range(links(beam)):
            knot.margin, chains.flagged[i] = INFINITY, knot
            knot = knot.next
        chains.flagged_end = chains.flagged + links(beam)
        if _flip_wrong_chains(chains, False):
            return
    descend(chains, INFINITY)


# ---- The local iteration. ----

cdef bint _flip_wrong_chains(Chains* chains, bint count_energy) noexcept nogil:
    """Inspect the flagged knots until none is left. False if it gives up."""
    cdef int flips_left = 64 + 4 * chains.beam.count
    cdef Site* knot
    cdef Site* wrong
    cdef Site** waiting = chains.flagged
    while waiting != chains.flagged_end:
        knot = waiting[0]
        waiting += 1
        if knot.knot != knot:  # it has gone slack meanwhile
            continue
        wrong = inspect(chains, knot)
        if not wrong:
            continue
        if chains.flagged_end > chains.flagged_limit:
            memmove(chains.flagged, waiting, (chains.flagged_end - waiting) * sizeof(Site*))
            chains.flagged_end -= waiting - chains.flagged
            waiting = chains.flagged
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


cdef void _tighten(Chains* chains, Site* site, bint count_energy) noexcept nogil:
    cdef Beam* beam = &chains.beam
    cdef Site* previous = site.knot
    cdef double stretch = extension(site)
    site.side = 2 * (stretch > 0) - 1
    site.height = site.head - copysign(chains.length, stretch)
    site.moment, site.margin, site.band = 0, 0, lowest_band(chains, site)
    previous.next_slack = site.next_slack  # the list runs leftward
    link(beam, site, previous.next)
    link(beam, previous, site)
    claim_span(beam, site)
    beam.knots += 1
    if beam.ends != RING:
        previous.bends = site.bends = site.next.bends = 1
        spline.unbend_ends(beam)
    waves.set_nearby_decays(beam, site)
    _mend(chains, site)
    if count_energy:
        chains.released += 0.5 * knot_load(beam, site, 1) * (stretch - site.side * chains.length)


cdef void _slacken(Chains* chains, Site* knot, bint count_energy) noexcept nogil:
    cdef Beam* beam = &chains.beam
    cdef Site* middle = knot.previous
    cdef double load = knot_load(beam, knot, 1)
    knot.side = 0
    link(beam, knot.previous, knot.next)
    claim_sites(beam, knot.previous, knot)
    beam.knots -= 1
    if beam.ends != RING:
        spline.unbend_ends(beam)
        if beam.ends == FREE and middle == left_tip(beam):
            middle = knot.next  # it has just lost its moment
    waves.set_nearby_decays(beam, middle)
    _mend(chains, middle)
    report(chains, knot, knot.band.rank != 1)
    if count_energy:
        chains.released += 0.5 * load * (height_at(beam, knot) - knot.height)


cdef void _mend(Chains* chains, Site* knot) noexcept nogil:
    cdef double gap = max(chains.beam.longest_gap, SHORT_GAP * chains.spacing)
    check(chains.flagged_end <= chains.flagged_limit)
    chains.flagged_end = waves.mend(
        &chains.beam, knot, CUTOFF * chains.resolution / (gap * gap), chains.flagged_end
    )


cdef inline void _relist(Chains* chains, Site* site) noexcept nogil:
    """After a slack linker has come or gone."""
    if chains.beam.knots >= chains.fewest_knots:
        claim_span(&chains.beam, site.knot)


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
    beam.count, beam.period, beam.level.height = count, period, 0
    chains.resolution = chains.longest_step = 1e-5 * np.ptp(heads)
    chains.spacing = period / count
    for i in range(count):
        beam.sites[i].x, beam.sites[i].head, beam.sites[i].side = x[i], heads[i], sides[i]
    if beam.ends != RING:
        left_tip(beam).x, right_tip(beam).x = 0, period
    cdef double[:, ::1] result = np.empty((4, count))
    with nogil:
        set_reach(&chains)
        if flip_first:
            solve(&chains)
        # Whatever the flips found, the answer is that of a whole solve.
        if not lie_unloaded(&chains):
            descend(&chains, INFINITY)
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
