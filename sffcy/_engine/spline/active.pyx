"""The event loop of active linkers.

Every so many events the loop copies its bare state to the `anchor`, and builds all its caches
again from that copy. Going on from the anchor repeats the same steps, so a checkpoint needs to
hold neither caches nor the pending event. If a change here alters the trajectory of a seed,
raise dynamics.ALGORITHM.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, nextafter, rint
from libc.stdint cimport int64_t

from sffcy._engine cimport cascades, laws
from sffcy._engine.cascades cimport Cascade, Mark
from sffcy._engine.draws cimport DRAWN_AHEAD, Draws, draw_ahead, make_draws
from sffcy._engine.ledger cimport (
    BINDING, NONE, RUPTURE, SLIDING_OFF, UNBINDING, Cause, Entry, Ledger
)
from sffcy._engine.memory cimport SFFCY_CHECKED, allocate, check
from sffcy._engine.spline cimport arcs, chains, events, spline
from sffcy._engine.spline.active_frames cimport (
    CASCADE_FOLLOWERS, CASCADE_MEMBERS, DETACHMENTS_TOOK, OWN_BACK_STEPS, OWN_END_DETACHMENTS,
    OWN_EVENTS, SITE_MOVES_TOOK, ActiveFrames,
)
from sffcy._engine.spline.bare_state cimport BareState
from sffcy._engine.spline.events cimport Candidate, Events
from sffcy._engine.spline.inspection cimport MOST_SPECIES, Chains
from sffcy._engine.spline.spline cimport FREE, RING, Site
from sffcy._engine.stream cimport Stream, below, open_stream, uniform

import numpy as np

from sffcy._engine.spline import accuracy, bands

cdef enum Trigger:  # records.TRIGGERS
    BY_STEP
    BY_UNBINDING
    BY_SITE_MOVE
    TRIGGERS

cdef enum:  # spline_records.ACTIVE_EVENTS
    STEPS
    BINDINGS
    UNBINDINGS
    RUPTURES
    SITE_MOVES
    BLOCKED_MOVES
    AVALANCHES
    CASCADES = AVALANCHES + TRIGGERS
    END_DETACHMENTS = CASCADES + TRIGGERS

cdef enum:
    FEWEST_SITES = 4
    CANDIDATES_PER_SITE = 64  # between anchors
    MOST_CANDIDATES = 1_000_000  # so that a resume soon catches up
    AVALANCHE_ROOM = 8192

cdef double TIE = 1e-12  # of the reach: rounding must not remove a site that lies just at it

ctypedef struct Avalanche:
    double time
    double size
    double trigger
    double position
    double span
    double energy


@cython.final
cdef class ActiveLoop(ActiveFrames):
    cdef Chains chains
    cdef Events events
    cdef BareState anchor
    cdef Ledger anchor_ledger
    cdef double spacing, tick_rate
    cdef double clock  # the time of the latest event or tick
    cdef double next_event, next_tick
    cdef int64_t ticks, until_anchor
    cdef int beyond_table[MOST_SPECIES]  # the place of records.table_events in `counts`, or 0
    cdef double free_unbinding[MOST_SPECIES]  # the rate at no load
    cdef Draws draws
    cdef int ahead  # how many of those are left, and so the index of the next
    cdef int sites_to_remove  # at the present tick; negative to insert
    cdef int sites_per_end  # as at the start: an arc is no shorter than its extent in x
    cdef double[:, ::1] avalanches
    cdef int avalanches_held
    cdef int64_t avalanches_recorded  # those before are not given twice after a checkpoint

    def __init__(self, config, schema, dict state):
        super().__init__(config, schema, state)
        linkers, axes = config.linkers, schema.axes
        cdef int capacity = len(axes["site"])
        bounds = bands.bounds_of(config)
        self.spacing, self.has_names = config.mesh.spacing, "species" in state
        self.tick_rate = bands.pace(config) if config.filament.inextensible else 0

        self.beam = &self.chains.beam
        chains.make_chains(
            &self.chains, self.owner, config.filament.ends, capacity, config.filament.rigidity,
            linkers.chain_length,
        )
        self.is_scaled = self.beam.ends == RING or not self.tick_rate
        self.sites_per_end = config.sites // (2 if self.beam.ends == FREE else 1)
        self.chains.spacing = self.spacing
        self.chains.resolution = accuracy.resolution(config)
        self.chains.longest_step = max(accuracy.step_sizes(config))
        events.make_events(&self.events, &self.chains, self.owner, bounds)
        self.species_count = len(bounds)
        for at in range(len(bounds)):
            self.free_unbinding[at] = laws.unbinding_rate(&self.events.species[at].laws, 0)
        tabled = [at for at, each in enumerate(bounds) if each.species.unbinding_table]
        for event, at in enumerate(tabled, len(state["counts"]) - len(tabled)):
            self.beyond_table[at] = event
        self.own_counts = <int64_t*>allocate(self.owner, len(bounds) * OWN_EVENTS * sizeof(int64_t))
        cascades.make_cascades(
            &self.cascades, self.owner, capacity, config.run.cascade_window, axes
        )
        self.avalanches = np.empty((AVALANCHE_ROOM, len(schema.tables["avalanches"])))
        self.avalanches_recorded = state["avalanches"]
        # One batch of candidates may bind as many linkers, and take them and all others off.
        self.ledger = Ledger(config, state, capacity, 2 * DRAWN_AHEAD + capacity)

        self.anchor = BareState(state, capacity)
        self.anchor_ledger = Ledger(config, state, capacity)
        open_stream(&self.stream, config.run.seed, self.anchor.draws)
        make_draws(&self.draws)
        with nogil:
            self._start_from_anchor()

    def state(self):
        """The arrays of a checkpoint: the present state, and the anchor."""
        anchor = self.anchor.arrays() | self.anchor_ledger.arrays(self.anchor.sites)
        cdef BareState present = BareState(anchor, self.beam.capacity)
        self._save(present)
        present.clock = max(self.clock, self.time)
        given = self.avalanches_recorded - self.avalanches_held
        return (
            present.arrays()
            | self.ledger.arrays(present.sites)
            | self.ledger.progress()
            | {f"anchor_{name}": array for name, array in anchor.items()}
            | {"avalanches": np.array(given, np.int64)}
        )

    def take_avalanches(self):
        rows, self.avalanches_held = self.avalanches.base[:self.avalanches_held].copy(), 0
        return rows

    def take_events(self):
        return self.ledger.take_entries()

    # ---- Events. ----

    cdef bint advance(self, double until) noexcept nogil:
        if self.clock > until:
            return True
        while self.work > 0 and not (
            self.ledger.is_full or self.avalanches_held >= AVALANCHE_ROOM - DRAWN_AHEAD
        ):
            if self.sites_to_remove:
                self._move_site()
            elif not self.ahead:
                self._draw_candidates()
            elif self.next_event < self.next_tick and self.next_event <= until:
                self._try_events(until)
            elif self.next_tick <= until:
                self._check_length()
            else:
                return True
        self.time = max(self.time, nextafter(self.clock, -INFINITY))  # more may be due at `clock`
        return False

    cdef void _draw_candidates(self) noexcept nogil:
        if self.until_anchor <= 0:
            cascades.close_ended(&self.cascades, self.beam.count, self.clock)
            self._save(self.anchor)
            self.anchor_ledger.copy_from(self.ledger)
            self._start_from_anchor()
        draw_ahead(&self.draws, &self.stream)
        self.until_anchor -= DRAWN_AHEAD
        self._await_candidate(DRAWN_AHEAD)

    cdef inline void _await_candidate(self, int ahead) noexcept nogil:
        self.ahead = ahead
        self.next_event = self.clock + self.draws.waits[ahead] * self.events.mean_wait

    cdef inline void _try_events(self, double until) noexcept nogil:
        """Until the draws or the work run out, or the next tick is due.

        Each candidate is located before the one ahead of it is tried, so that the processor need
        not wait for it.
        """
        cdef int ahead = self.ahead, left_over = max(ahead - self.work, 0)
        cdef double last = until if until < self.next_tick else nextafter(self.next_tick, 0)
        cdef Candidate present, coming = self._locate(ahead)
        self.work -= ahead
        while ahead > left_over and self.next_event <= last:
            self.clock = self.next_event
            ahead -= 1
            present = Candidate(coming.species, coming.site, coming.height)
            coming = self._locate(ahead)
            if self._try_event(present):
                coming = self._locate(ahead)
            self._await_candidate(ahead)
        self.work += ahead

    cdef inline Candidate _locate(self, int ahead) noexcept nogil:
        return events.locate(&self.events, self.beam, self.draws.chances[ahead])

    cdef inline bint _try_event(self, Candidate candidate) noexcept nogil:
        """True if any bound has changed."""
        cdef Site* site = candidate.site
        cdef double step
        if not site:
            self._bind(candidate)
            return True
        cdef events.Event event = events.decide(candidate, self.beam)
        if event == events.NOTHING:
            return False
        if event == events.UNBIND:
            self._count(UNBINDINGS, site)
            self._detach(site, UNBINDING, BY_UNBINDING)
            self._settle(BY_UNBINDING)
            return True
        self._count(STEPS, site)
        step = site.direction * candidate.species.step_size
        if event == events.BACK_STEP:
            self._own_counts(site)[OWN_BACK_STEPS] += 1
            step = -step
        if not chains.move_head(&self.chains, site, step):
            return False
        if self.chains.changes | self.chains.all_changed | self.events.overloaded:
            self._settle(BY_STEP)
            return True
        self._check_bounds()
        return False

    cdef void _bind(self, Candidate candidate) noexcept nogil:
        cdef Entry entry
        cdef Site* site = events.site_to_fill(&self.events, self.beam, candidate)
        if not site:
            return
        site.species = candidate.species - self.events.species
        site.direction = 2 * (uniform(&self.stream) < 0.5) - 1
        self._count(BINDINGS, site)
        chains.attach(&self.chains, site)
        self.ledger.identify(site - self.beam.sites)
        if self.ledger.logs:
            self._describe(&entry, site, BINDING, NONE)
            self.ledger.log(&entry)
        events.follow(&self.events, &self.chains)

    cdef inline int64_t* _own_counts(self, Site* site) noexcept nogil:
        return self.own_counts + site.species * OWN_EVENTS

    cdef inline void _count(self, int event, Site* site) noexcept nogil:
        self.counts[event] += 1
        if self.has_names:
            self._own_counts(site)[event] += 1

    cdef void _detach(self, Site* site, Cause cause, Trigger trigger) noexcept nogil:
        cdef int index = site - self.beam.sites
        cdef Cascade* cascade = cascades.followed_by(&self.cascades, index, self.clock)
        cdef Site* left = site.previous
        cdef Site* right = site.next
        cdef double left_rate = NAN, right_rate = NAN  # of neighbours that are weighed
        if self.beyond_table[site.species]:
            self.counts[self.beyond_table[site.species]] += not laws.is_measured(
                &self.events.species[site.species].laws,
                -site.direction * spline.load_at(self.beam, site),
            )
        if cascade and cascade.trigger != <int>BY_SITE_MOVE:
            self.ledger.count_follower()
        if not site.side:
            self._let_go(site, cause, trigger)
            return

        cascade = self._join_cascade(site, trigger)
        self.counts[CASCADES + <int>trigger] += cascade.size == 1
        self._own_counts(site)[CASCADE_MEMBERS] += 1
        self._own_counts(site)[CASCADE_FOLLOWERS] += cascade.size > 1
        if cascade.trigger != <int>BY_SITE_MOVE:
            if left.side and left != site:
                left_rate = self._rate_of_leaving(left)
            if right.side and right != left:
                right_rate = self._rate_of_leaving(right)
        self._let_go(site, cause, trigger)
        if not isnan(left_rate):
            self.ledger.weigh(left_rate, self._rate_of_leaving(left))
        if not isnan(right_rate):
            self.ledger.weigh(right_rate, self._rate_of_leaving(right))
        cascade.energy += self.chains.released

    cdef inline double _rate_of_leaving(self, Site* site) noexcept nogil:
        if not site.side:
            return self.free_unbinding[site.species]
        cdef events.Species* species = self.events.species + site.species
        cdef double hindering = spline.knot_load(self.beam, site, -site.direction)
        if fabs(hindering) > species.rupture_force:
            return INFINITY
        return laws.unbinding_rate(&species.laws, hindering)

    cdef inline void _let_go(self, Site* site, Cause cause, Trigger trigger) noexcept nogil:
        cdef int index = site - self.beam.sites
        cdef int term = SITE_MOVES_TOOK if trigger == BY_SITE_MOVE else DETACHMENTS_TOOK
        cdef Entry entry
        if self.ledger.logs:
            self._describe(&entry, site, cause, <int>trigger if cause == RUPTURE else <int>NONE)
        self.cascades.marks[index].time, self.ledger.ids[index] = -INFINITY, NONE
        site.direction = 0
        chains.let_go(&self.chains, site)
        self.ledger.add_work(term, self.chains.released)
        if self.ledger.logs:
            entry.energy = self.chains.released
            self.ledger.log(&entry)

    cdef void _describe(self, Entry* entry, Site* site, Cause cause, int trigger) noexcept nogil:
        """A linker that has just bound, or is about to let go."""
        cdef Site* sites = self.beam.sites
        entry[0] = Entry(
            self.clock, self.ledger.ids[site - sites], <int>cause, trigger, site.species,
            site.direction, site.x, spline.load_at(self.beam, site), 0, site.side != 0, NONE, NONE,
        )
        if site.side and site.previous != site:
            if site.previous.side:
                entry.left = self.ledger.ids[site.previous - sites]
            if site.next.side:
                entry.right = self.ledger.ids[site.next - sites]

    cdef inline Cascade* _join_cascade(self, Site* site, Trigger trigger) noexcept nogil:
        """For a taut linker that is about to let go. The knots beside it may follow."""
        cdef Site* sites = self.beam.sites
        cdef Mark mark = cascades.join(
            &self.cascades, site - sites, self.beam.count, self.beam.period, self.clock, trigger
        )
        # With two knots both neighbours are one linker; the nearer way round is written last.
        if site.previous.side:  # a tip is no linker
            cascades.pass_on(&self.cascades, mark, site.previous - sites, -site.previous.gap)
        if site.next.side and (site.next != site.previous or site.gap <= site.previous.gap):
            cascades.pass_on(&self.cascades, mark, site.next - sites, site.gap)
        return self.cascades.open + <int>mark.cascade

    cdef void _settle(self, Trigger trigger) noexcept nogil:
        if self.chains.all_changed:
            self.work -= self.beam.count
        events.follow(&self.events, &self.chains)
        if self.events.overloaded:
            self._run_avalanche(trigger)
        self._check_bounds()

    cdef inline void _check_bounds(self) noexcept nogil:
        cdef int i
        if SFFCY_CHECKED:
            for i in range(self.beam.count):
                events.check_bounds(&self.events, &self.chains, self.beam.sites + i)

    cdef void _run_avalanche(self, Trigger trigger) noexcept nogil:
        cdef Avalanche avalanche = Avalanche(self.clock, 0, <int>trigger, 0, 0, 0)
        cdef double away, leftmost = 0, rightmost = 0
        cdef int64_t earlier = 0
        cdef int i
        cdef Site* site = events.most_overloaded(&self.events, self.beam)
        if site:
            avalanche.position = site.x
        while site:
            away = site.x - avalanche.position
            if self.beam.ends == RING:
                away -= self.beam.period * rint(away / self.beam.period)
            leftmost, rightmost = min(leftmost, away), max(rightmost, away)
            self._detach(site, RUPTURE, trigger)
            self._count(RUPTURES, site)
            avalanche.size += 1
            avalanche.energy += self.chains.released
            events.follow(&self.events, &self.chains)
            site = events.most_overloaded(&self.events, self.beam)
        if not avalanche.size:
            return

        avalanche.span = rightmost - leftmost
        for i in range(<int>TRIGGERS):
            earlier += self.counts[AVALANCHES + i]
        self.counts[AVALANCHES + <int>trigger] += 1
        if earlier >= self.avalanches_recorded:
            check(self.avalanches_held < AVALANCHE_ROOM)
            (<Avalanche*>&self.avalanches[self.avalanches_held, 0])[0] = avalanche
            self.avalanches_held += 1
            self.avalanches_recorded += 1

    # ---- Constant contour length. ----

    cdef void _check_length(self) noexcept nogil:
        cdef double excess
        self.clock = self.next_tick
        self.ticks += 1
        self.next_tick = (self.ticks + 1) / self.tick_rate
        self.work -= 1 + self.beam.knots // 8
        if self.beam.ends != RING:
            self._check_end(True)
            if self.beam.ends == FREE:
                self._check_end(False)
            return
        excess = (arcs.contour_length(self.beam) - self.length) / self.spacing
        self.sites_to_remove = <int>rint(
            max(min(excess, <double>self.beam.count), self.beam.count - self.beam.capacity)
        )

    cdef void _move_site(self) noexcept nogil:
        cdef int count = self.beam.count, index, change = -1 if self.sites_to_remove > 0 else 1
        if change > 0:
            index = below(&self.stream, count)
        elif count > FEWEST_SITES and events.bound_linkers(&self.events) < count:
            index = events.empty_site(&self.events, uniform(&self.stream))
        else:
            self.counts[BLOCKED_MOVES] += 1
            self.sites_to_remove = 0
            return
        self.sites_to_remove += change
        self._move_site_at(index, change)

    cdef inline void _check_end(self, bint is_right) noexcept nogil:
        """A free end gives up its last site, or gains the next, to stay within its reach."""
        cdef int count = self.beam.count, sides = 2 if self.beam.ends == FREE else 1
        cdef int sites = count - self.beam.left_sites if is_right else self.beam.left_sites
        cdef double reach = self.length / sides * (1 + TIE)
        cdef double arc, next_arc
        arcs.reach_outward(self.beam, is_right, &arc, &next_arc)
        if arc <= reach:
            if next_arc <= reach and sites < self.sites_per_end:
                self._move_site_at(count if is_right else 0, 1)
        elif sites * sides > FEWEST_SITES:
            self._slide_off(self.beam.sites + (count - 1 if is_right else 0))
        else:
            self.counts[BLOCKED_MOVES] += 1

    cdef void _slide_off(self, Site* site) noexcept nogil:
        if site.direction:
            self.counts[END_DETACHMENTS] += 1
            self._own_counts(site)[OWN_END_DETACHMENTS] += 1
            chains.expect_to_leave(&self.chains, site)
            self._let_go(site, SLIDING_OFF, BY_SITE_MOVE)
            events.follow(&self.events, &self.chains)
        self._move_site_at(site - self.beam.sites, -1)

    cdef void _move_site_at(self, int index, int change) noexcept nogil:
        cdef int count = self.beam.count
        cdef double energy
        self.counts[SITE_MOVES] += 1
        self.work -= 1 + count // 8
        cascades.move_site(&self.cascades, count, index, change)
        self.ledger.move_site(count, index, change)
        events.move_site(&self.events, index, change)
        if self.beam.ends == RING:
            energy = spline.energy(self.beam)
            chains.move_site(&self.chains, index, change)
            self.ledger.add_work(SITE_MOVES_TOOK, energy - spline.energy(self.beam))
        else:
            chains.move_end(&self.chains, index, change)
        self._settle(BY_SITE_MOVE)
        self._await_candidate(max(self.ahead - 1, 0))

    # ---- The anchor. ----

    cdef void _save(self, BareState state) noexcept nogil:
        state.clock, state.ticks, state.draws = self.clock, self.ticks, self.stream.draws
        state.take(self.beam, &self.cascades, self.counts, self.own_counts)

    cdef void _start_from_anchor(self) noexcept nogil:
        self.clock, self.ticks = self.anchor.clock, self.anchor.ticks
        self.next_tick = (self.ticks + 1) / self.tick_rate
        self.beam.left_sites = self.anchor.left_sites
        spline.space_evenly(self.beam, self.anchor.sites, self.spacing)
        self.anchor.put(self.beam, &self.cascades, self.counts, self.own_counts)
        chains.solve(&self.chains)
        self._settle(BY_STEP)
        self.ahead = 0
        self.until_anchor = min(CANDIDATES_PER_SITE * self.beam.count, <int>MOST_CANDIDATES)


def first_draws(seed, int64_t skipped, Py_ssize_t batches):
    """The waits and the chances, as two rows, that a stream gives after so many draws."""
    cdef Stream stream
    cdef Draws draws
    rows = np.empty((2, batches, DRAWN_AHEAD))
    open_stream(&stream, seed, skipped)
    make_draws(&draws)
    for batch in range(batches):
        draw_ahead(&draws, &stream)
        rows[:, batch] = list(draws.waits)[1:], list(draws.chances)[1:]
    return rows.reshape(2, -1)
