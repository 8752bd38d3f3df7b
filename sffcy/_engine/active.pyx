"""The event loop of active linkers.

Every so many events the loop copies its bare state to the `anchor`, and builds all its caches
again from that copy. A checkpoint is the anchor: going on from it repeats the same steps, so it
needs to hold neither caches nor the pending event.
"""

cimport cython
from libc.math cimport INFINITY, NAN, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove

from sffcy._engine cimport cascades, chains, events, spline
from sffcy._engine.cascades cimport HISTOGRAMS, Cascade, Cascades, Mark
from sffcy._engine.chains cimport Chains
from sffcy._engine.events cimport Events
from sffcy._engine.laws cimport Laws
from sffcy._engine.loop cimport Loop, Table
from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline cimport Ring, Site
from sffcy._engine.stream cimport below, fill_exponential, open_stream, uniform

import numpy as np

from sffcy._engine import records

cdef enum Trigger:  # records.TRIGGERS
    BY_STEP
    BY_UNBINDING
    BY_SITE_MOVE
    TRIGGERS

cdef enum:  # records.ACTIVE_EVENTS
    STEPS
    BINDINGS
    UNBINDINGS
    RUPTURES
    SITE_MOVES
    BLOCKED_MOVES
    AVALANCHES
    CASCADES = AVALANCHES + TRIGGERS
    KINDS_OF_EVENT = CASCADES + TRIGGERS

cdef enum:
    FEWEST_SITES = 4
    EVENTS_PER_SITE_AND_ANCHOR = 64
    AVALANCHE_ROOM = 8192
    DRAWN_AHEAD = 64

ctypedef struct Avalanche:
    double time
    double size
    double trigger
    double position
    double span
    double energy


@cython.final
cdef class Anchor:
    """The bare state of a run: all that the future depends on, and the counts so far."""

    cdef double clock, level
    cdef int64_t ticks, draws
    cdef int sites, open_count
    cdef double[::1] head
    cdef signed char[::1] direction, side
    cdef double[:, ::1] marks, open_cascades
    cdef int64_t[::1] counts, ended_cascades

    def __init__(self, dict state, int capacity):
        def padded(name, rows):
            array = np.zeros((rows, *state[name].shape[1:]), state[name].dtype)
            array[:len(state[name])] = state[name]
            return array

        self.clock, self.level = state["clock"], state["level"]
        self.ticks, self.draws = state["ticks"], state["draws"]
        self.sites, self.open_count = len(state["head"]), len(state["open_cascades"])
        self.head, self.marks = padded("head", capacity), padded("marks", capacity)
        self.direction, self.side = padded("direction", capacity), padded("side", capacity)
        self.open_cascades = padded("open_cascades", capacity)
        self.counts, self.ended_cascades = state["counts"].copy(), state["ended_cascades"].copy()

    def arrays(self):
        return {
            "clock": np.array(self.clock),
            "level": np.array(self.level),
            "ticks": np.array(self.ticks, np.int64),
            "draws": np.array(self.draws, np.int64),
            "head": np.array(self.head[:self.sites]),
            "direction": np.array(self.direction[:self.sites]),
            "side": np.array(self.side[:self.sites]),
            "marks": np.array(self.marks[:self.sites]),
            "open_cascades": np.asarray(self.open_cascades)[:self.open_count].copy(),
            "counts": np.array(self.counts),
            "ended_cascades": np.array(self.ended_cascades),
        }


@cython.final
cdef class ActiveLoop(Loop):
    cdef Chains chains
    cdef Events events
    cdef Cascades cascades
    cdef Anchor anchor
    cdef double spacing, step_size, tick_rate
    cdef double clock  # the time of the latest event or tick
    cdef double next_event, next_tick
    cdef int64_t ticks, until_anchor
    cdef double[DRAWN_AHEAD] waits, chances  # for the coming candidates
    cdef int ahead
    cdef int sites_to_remove  # at the present tick; negative to insert
    cdef Avalanche* avalanches
    cdef int avalanches_held
    cdef int64_t avalanches_recorded  # those before are not given twice after a checkpoint
    cdef double* out_head
    cdef signed char* out_direction
    cdef signed char* out_side
    cdef int64_t* out_histograms[HISTOGRAMS]
    cdef int64_t* histograms

    def __init__(self, config, dict state):
        """`state` must have passed checkpoints.validate."""
        super().__init__(config, state["counts"])
        linkers, axes = config.linkers, records.frame_axes(config)
        cdef int capacity = len(axes["site"])
        self.spacing, self.step_size = config.mesh.spacing, linkers.step_size
        self.tick_rate = linkers.stepping_rate if config.filament.inextensible else 0

        self.ring = &self.chains.ring
        chains.make_chains(
            &self.chains, self.owner, capacity, config.filament.rigidity, linkers.chain_length
        )
        self.chains.resolution, self.chains.spacing = self.step_size, self.spacing
        self.chains.band_width = linkers.detachment_force
        self.chains.bands_per_load = 1 / linkers.detachment_force
        self.chains.load_limit = linkers.rupture_force
        events.make_events(&self.events, self.owner, capacity, Laws(
            linkers.binding_rate, linkers.unbinding_rate, linkers.stepping_rate,
            linkers.detachment_force, linkers.stall_force,
            -1.0 if linkers.pool is None else linkers.pool,
        ))
        cascades.make_cascades(
            &self.cascades, self.owner, capacity, config.run.cascade_window,
            [axes[f"{name}_bin"] for name in ("size", "duration", "span", "energy")], TRIGGERS,
        )
        self.histograms = <int64_t*>allocate(self.owner, state["ended_cascades"].nbytes)
        self.avalanches = <Avalanche*>allocate(self.owner, AVALANCHE_ROOM * sizeof(Avalanche))
        self.avalanches_recorded = state["avalanches"]

        self.anchor = Anchor(state, capacity)
        open_stream(&self.stream, self.owner, config.run.seed, self.anchor.draws)
        with nogil:
            self._start_from_anchor()

    def state(self):
        """The arrays of a checkpoint. Avalanches not yet taken will come again."""
        given = self.avalanches_recorded - self.avalanches_held
        return self.anchor.arrays() | {"avalanches": np.array(given, np.int64)}

    def take_avalanches(self):
        """Those since the last call, as rows in the order of records.AVALANCHE."""
        rows = np.array(<double[:AVALANCHE_ROOM, :6]><double*>self.avalanches, copy=False)
        rows, self.avalanches_held = rows[:self.avalanches_held].copy(), 0
        return rows

    # ---- Events. ----

    cdef bint advance(self, double until) noexcept nogil:
        if self.clock > until:
            return True
        while self.work > 0 and self.avalanches_held < AVALANCHE_ROOM:
            self.work -= 1
            self.until_anchor -= 1
            if self.sites_to_remove:
                self._move_site()
            elif self.until_anchor < 0:
                self._drop_anchor()
                self._start_from_anchor()
            elif self.next_event < self.next_tick and self.next_event <= until:
                self.clock = self.next_event
                self._try_event()
                self._draw_next_event()
            elif self.next_tick <= until:
                self._check_length()
            else:
                self.until_anchor += 1  # stopping here must leave no trace
                return True
        self.stop_short_of(self.clock)
        return False

    cdef inline void _draw_next_event(self) noexcept nogil:
        cdef int i
        if self.ahead == 0:
            fill_exponential(&self.stream, self.waits, DRAWN_AHEAD)
            for i in range(DRAWN_AHEAD):
                self.chances[i] = uniform(&self.stream)
            self.ahead = DRAWN_AHEAD
        self.ahead -= 1
        events.look_ahead(&self.events, self.ring, self.chances[max(self.ahead - 1, 0)])
        self.next_event = self.clock + self.waits[self.ahead] * self.events.mean_wait

    cdef inline void _try_event(self) noexcept nogil:
        cdef Site* site = NULL
        cdef events.Event event = events.choose(
            &self.events, self.ring, self.chances[self.ahead], &site
        )
        if event == events.STEP:
            self.counts[STEPS] += 1
            if chains.move_head(&self.chains, site, site.direction * self.step_size):
                self._settle(BY_STEP)
        elif event == events.UNBIND:
            self.counts[UNBINDINGS] += 1
            self._detach(site, BY_UNBINDING)
            self._settle(BY_UNBINDING)
        elif event == events.BIND:
            self.counts[BINDINGS] += 1
            site.direction = 1 if uniform(&self.stream) < 0.5 else -1
            chains.attach(&self.chains, site)
            events.follow(&self.events, &self.chains)

    cdef void _detach(self, Site* site, Trigger trigger) noexcept nogil:
        cdef Cascade* cascade = NULL
        if site.side:
            cascade = cascades.join(&self.cascades, self.ring, site, self.clock, trigger)
            self.counts[CASCADES + <int>trigger] += cascade.size == 1
        self.cascades.marks[site - self.ring.sites].time = -INFINITY
        site.direction = 0
        chains.let_go(&self.chains, site)
        if cascade:
            cascade.energy += self.chains.released

    cdef inline void _settle(self, Trigger trigger) noexcept nogil:
        if self.chains.all_changed:
            self.work -= self.ring.count
        events.follow(&self.events, &self.chains)
        if self.chains.overloaded:
            self._run_avalanche(trigger)

    cdef void _run_avalanche(self, Trigger trigger) noexcept nogil:
        cdef Avalanche avalanche = Avalanche(self.clock, 0, <int>trigger, 0, 0, 0)
        cdef double away, leftmost = 0, rightmost = 0
        cdef int64_t earlier = 0
        cdef int i
        cdef Site* site = events.most_overloaded(&self.events, &self.chains)
        if site:
            avalanche.position = site.x
        while site:
            away = site.x - avalanche.position
            away -= self.ring.period * rint(away / self.ring.period)
            leftmost, rightmost = min(leftmost, away), max(rightmost, away)
            self._detach(site, trigger)
            self.counts[RUPTURES] += 1
            avalanche.size += 1
            avalanche.energy += self.chains.released
            events.follow(&self.events, &self.chains)
            site = events.most_overloaded(&self.events, &self.chains)
        self.chains.overloaded = False
        if not avalanche.size:
            return

        avalanche.span = rightmost - leftmost
        for i in range(<int>TRIGGERS):
            earlier += self.counts[AVALANCHES + i]
        self.counts[AVALANCHES + <int>trigger] += 1
        if earlier >= self.avalanches_recorded:
            check(self.avalanches_held < AVALANCHE_ROOM)
            self.avalanches[self.avalanches_held] = avalanche
            self.avalanches_held += 1
            self.avalanches_recorded += 1

    # ---- Constant contour length. ----

    cdef void _check_length(self) noexcept nogil:
        cdef double excess = (spline.contour_length(self.ring) - self.length) / self.spacing
        self.clock = self.next_tick
        self.ticks += 1
        self.next_tick = (self.ticks + 1) / self.tick_rate
        self.work -= self.ring.knots // 8
        self.sites_to_remove = <int>rint(
            max(min(excess, <double>self.ring.count), self.ring.count - self.ring.capacity)
        )

    cdef void _move_site(self) noexcept nogil:
        cdef int count = self.ring.count, index
        cdef bint removing = self.sites_to_remove > 0
        if removing and (count <= FEWEST_SITES or events.bound_linkers(&self.events) == count):
            self.counts[BLOCKED_MOVES] += 1
            self.sites_to_remove = 0
            return
        self.ring.level.height = spline.mean_height(self.ring)
        if removing:
            index = events.empty_site(&self.events, uniform(&self.stream))
            self._shift_sites(index + 1, -1)
        else:
            index = below(&self.stream, count)
            self._shift_sites(index, 1)
            self.ring.sites[index].head = NAN
            self.ring.sites[index].direction = self.ring.sites[index].side = 0
            self.cascades.marks[index].time = -INFINITY
        self.sites_to_remove -= 1 if removing else -1
        self.counts[SITE_MOVES] += 1
        chains.solve(&self.chains)
        self._settle(BY_SITE_MOVE)
        self._draw_next_event()

    cdef void _shift_sites(self, int first, int shift) noexcept nogil:
        cdef Ring* ring = self.ring
        cdef Mark* marks = self.cascades.marks
        cdef int count = ring.count - first
        check(first + shift >= 0 and count >= 0 and ring.count + shift <= ring.capacity)
        memmove(ring.sites + first + shift, ring.sites + first, count * sizeof(Site))
        memmove(marks + first + shift, marks + first, count * sizeof(Mark))
        spline.space_evenly(ring, ring.count + shift, self.spacing)

    # ---- The anchor. ----

    cdef void _drop_anchor(self) noexcept nogil:
        cdef int i
        cascades.close_ended(&self.cascades, self.ring.count, self.clock)
        self.anchor.clock, self.anchor.level = self.clock, spline.mean_height(self.ring)
        self.anchor.ticks, self.anchor.draws = self.ticks, self.stream.draws
        self.anchor.sites, self.anchor.open_count = self.ring.count, self.cascades.count
        for i in range(self.ring.count):
            self.anchor.head[i] = self.ring.sites[i].head
            self.anchor.direction[i] = self.ring.sites[i].direction
            self.anchor.side[i] = self.ring.sites[i].side
        self._copy_tables(True)

    cdef void _start_from_anchor(self) noexcept nogil:
        cdef int i
        self.clock, self.ring.level.height = self.anchor.clock, self.anchor.level
        self.ticks = self.anchor.ticks
        self.next_tick = (self.ticks + 1) / self.tick_rate
        self.cascades.count = self.anchor.open_count
        spline.space_evenly(self.ring, self.anchor.sites, self.spacing)
        for i in range(self.ring.count):
            self.ring.sites[i].head = self.anchor.head[i]
            self.ring.sites[i].direction = self.anchor.direction[i]
            self.ring.sites[i].side = self.anchor.side[i]
        self._copy_tables(False)
        chains.solve(&self.chains)
        self._settle(BY_STEP)
        self.ahead = 0
        self._draw_next_event()
        self.until_anchor = EVENTS_PER_SITE_AND_ANCHOR * self.ring.count

    cdef void _copy_tables(self, bint to_anchor) noexcept nogil:
        _copy(self.counts, &self.anchor.counts[0], KINDS_OF_EVENT * sizeof(int64_t), to_anchor)
        _copy(
            self.cascades.marks, &self.anchor.marks[0, 0], self.ring.count * sizeof(Mark), to_anchor
        )
        _copy(
            self.cascades.open, &self.anchor.open_cascades[0, 0],
            self.cascades.count * sizeof(Cascade), to_anchor,
        )
        _copy(
            self.cascades.ended, &self.anchor.ended_cascades[0],
            self.cascades.first_bin[HISTOGRAMS] * sizeof(int64_t), to_anchor,
        )

    # ---- Frames. ----

    cdef int write_to(self, Table table) except -1:
        cdef int* first_bin = self.cascades.first_bin
        Loop.write_to(self, table)
        self.out_head = <double*>table.column("head", "f8", self.ring.capacity)
        self.out_direction = <signed char*>table.column("direction", "i1", self.ring.capacity)
        self.out_side = <signed char*>table.column("side", "i1", self.ring.capacity)
        for kind, name in enumerate(["sizes", "durations", "spans", "energies"]):
            self.out_histograms[kind] = <int64_t*>table.column(
                f"cascade_{name}", "i8", first_bin[kind + 1] - first_bin[kind]
            )
        return 0

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t i, bins, start = row * self.ring.capacity
        cdef int* first_bin = self.cascades.first_bin
        Loop.write_frame(self, row)
        for i in range(self.ring.count):
            self.out_head[start + i] = self.out_scale[row] * self.ring.sites[i].head
            self.out_direction[start + i] = self.ring.sites[i].direction
            self.out_side[start + i] = self.ring.sites[i].side
        for i in range(start + self.ring.count, start + self.ring.capacity):
            self.out_head[i], self.out_direction[i], self.out_side[i] = NAN, 0, 0
        cascades.tally(&self.cascades, self.time, self.histograms)
        for i in range(HISTOGRAMS):
            bins = first_bin[i + 1] - first_bin[i]
            memcpy(
                self.out_histograms[i] + row * bins, self.histograms + first_bin[i],
                bins * sizeof(int64_t),
            )


cdef inline void _copy(void* live, void* kept, size_t size, bint to_anchor) noexcept nogil:
    memcpy(kept if to_anchor else live, live if to_anchor else kept, size)
