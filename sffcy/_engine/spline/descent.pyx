"""Relaxing the whole filament at once: when it bears no load, and when local flips have failed."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs

from sffcy._engine.spline cimport spline, straight, waves
from sffcy._engine.spline.inspection cimport extension, inspect, lowest_band
from sffcy._engine.spline.spline cimport RING, Beam, Line, Site, left_tip, links, right_tip

# A chain counts as overstretched only beyond this, times the longest step, so ties do not flip.
cdef double SLOP = 1e-9


cdef void set_reach(Chains* chains) noexcept nogil:
    cdef double size, highest = 0
    cdef int i
    for i in range(chains.beam.count):
        size = fabs(chains.beam.sites[i].head)
        highest = size if size > highest else highest
    chains.reach = chains.length + (
        SLOP * chains.longest_step + 8 * DBL_EPSILON * (highest + chains.length)
    )


cdef bint lie_unloaded(Chains* chains) noexcept nogil:
    """A ring near its level, and a filament with ends near u = 0. False if it must bear a load."""
    cdef Beam* beam = &chains.beam
    if beam.ends == RING:
        return _lie_flat(chains)
    chains.freedom = straight.freedom_over(beam, beam.sites, right_tip(beam))
    return _lie_straight(chains, Line(0, 0), True)


cdef bint stay_unloaded(Chains* chains) noexcept nogil:
    """After a head has moved or gone. False if the filament bore a load, or now must."""
    cdef Beam* beam = &chains.beam
    if beam.ends == RING:
        chains.all_changed = True
        return beam.knots < 2 and _lie_flat(chains)
    return not beam.knots and _lie_straight(chains, straight.line_between_tips(beam), False)


cdef bint loses_its_load(Chains* chains) noexcept nogil:
    """Whether it bore a load, and a straight line now fits all chains."""
    cdef Beam* beam = &chains.beam
    cdef Line line = Line(0, 0)
    cdef Site* floor
    cdef Site* roof
    if beam.ends == RING:
        return beam.knots >= 2 and _fits_flat(chains, &floor, &roof)
    return beam.knots and straight.fit_chains(
        beam, &chains.freedom, chains.length, chains.reach, &line
    )


cdef void straighten(Chains* chains) noexcept nogil:
    """As near the present shape as the chains allow. A ring keeps its mean height."""
    cdef Beam* beam = &chains.beam
    if beam.ends == RING:
        beam.level.height = spline.mean_height(beam)
        _lie_flat(chains)
    elif not _lie_straight(chains, straight.nearest_line(beam, &chains.freedom), True):
        _lie_straight(chains, Line(0, 0), True)  # this fitted, whatever rounding did to the other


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
        fit_to_sides(chains)
    straight.lay_along(beam, line)
    return True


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
    fit_to_sides(chains)
    return True


cdef void fit_to_sides(Chains* chains) noexcept nogil:
    cdef Site* site
    cdef int i
    for i in range(chains.beam.count):
        site = chains.beam.sites + i
        site.height = site.head - site.side * chains.length
        site.band = lowest_band(chains, site)  # until it is inspected; a lone knot never is
    if chains.beam.ends != RING:
        left_tip(&chains.beam).band = right_tip(&chains.beam).band = &chains.any_load
    spline.fit(&chains.beam)


cdef bint descend(Chains* chains, double rounds) noexcept nogil:
    """The primal active-set method: walk downhill through shapes that the chains allow.

    Each round makes a chain taut, or else lets one that pushes go slack. The energy falls
    between two slackenings, so no set of taut chains recurs. Rounding could hide that fall,
    so a chain goes slack only once for each new lowest energy: the loop ends in any case.
    False if it needs more than so many rounds.
    """
    cdef Beam* beam = &chains.beam
    cdef Site* site
    cdef double lowest = INFINITY
    cdef int i
    fit_to_sides(chains)
    _note_extensions(beam)
    for i in range(beam.count):
        # Kept as extensions, which stay small however far the heights are from zero.
        chains.feasible[i] = min(max(beam.scratch[i], -chains.length), chains.length)
        chains.released_at[i] = NAN
    while True:
        if rounds <= 0:
            return False
        rounds -= 1
        if not _advance_to_blocker(chains):
            lowest = min(lowest, spline.energy(beam))
            site = _hardest_pusher(chains, lowest)
            if not site:
                break
            site.side = 0
            chains.released_at[site - beam.sites] = lowest
        fit_to_sides(chains)
        _note_extensions(beam)

    if links(beam) >= 2:
        waves.set_all_decays(beam)
        site = beam.sites.knot
        for _ in range(links(beam)):
            inspect(chains, site)
            site = site.next
    return True


cdef inline void _note_extensions(Beam* beam) noexcept nogil:
    cdef int i
    for i in range(beam.count):
        beam.scratch[i] = extension(beam.sites + i)


cdef bint _advance_to_blocker(Chains* chains) noexcept nogil:
    """Move the feasible shape towards the spline. True if a chain became taut on the way."""
    cdef Site* sites = chains.beam.sites
    cdef double* feasible = chains.feasible
    cdef double* target = chains.beam.scratch
    cdef double bound, fraction, way = 1
    cdef int i, blocker = -1
    for i in range(chains.beam.count):
        if fabs(target[i]) > chains.reach and not sites[i].side:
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
