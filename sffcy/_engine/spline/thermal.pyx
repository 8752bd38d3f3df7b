"""The Metropolis loop of thermal linkers.

Heights are whole steps. With b their second differences,

    E = 6 k δ²/d³ · bᵀ G b,    G = the inverse of the cyclic matrix (1, 4, 1).

A move adds a tent, which changes three of the b; a local step is the tent of half-width 1.
G falls by 2 - √3 per site, so keeping the field G b up to date costs the same for any N. The
field is held in fixed point: it never drifts, and is the same when built anew from a checkpoint.

With ends, lattice.py gives b and G. A tent may then have its feet beyond the right end, which
leaves a hinge: all that follows one site turns about it, and one b alone changes.
"""

cimport cython
from libc.math cimport exp, floor
from libc.stdint cimport int64_t

from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline cimport spline
from sffcy._engine.spline.frames cimport SplineLoop
from sffcy._engine.spline.spline cimport FREE, PINNED, RING, Beam, Line, Site
from sffcy._engine.stream cimport below, open_stream, uniform

import numpy as np

from sffcy._engine.spline import lattice

cdef enum:  # spline_records.THERMAL_EVENTS
    STEPS = 0
    STEP_TRIES = 5
    TENTS = 6
    TENT_TRIES = 7

cdef enum:
    REACH = 18  # beyond this, G rounds to zero
    BAND = 2 * REACH + 1
    STEEPEST_TENT = 1000

cdef double FIXED_POINT = 2.0 ** 36


@cython.final
cdef class ThermalLoop(SplineLoop):
    cdef Beam shape
    cdef int sites
    cdef bint collective
    cdef int steepest  # tents have slopes of up to so many steps per site
    cdef double step_size, try_rate
    cdef double stiffness  # 6 k δ²/d³ in k_BT, per unit of the fixed point
    cdef int64_t first_height
    cdef int64_t[BAND] kernel  # G on an endless chain
    cdef int64_t* coupling  # G on the ring, by distance
    cdef const int64_t[:, ::1] bands  # G with ends; of a long filament, without most of its middle
    cdef int first_hinge
    cdef int64_t* bends  # b
    cdef int64_t* field
    cdef int64_t* heights  # as of the last `_sum_heights`

    def __init__(self, config, schema, dict state):
        super().__init__(config, schema, state)
        linkers, spacing = config.linkers, config.mesh.spacing
        self.sites = config.sites
        self.collective = linkers.moves == "collective"
        self.step_size, self.try_rate = linkers.step_size, self.sites * linkers.stepping_rate
        stiffness = (
            6 * config.filament.rigidity * self.step_size**2 / spacing**3 / config.thermal_energy
        )
        self.stiffness = stiffness / FIXED_POINT
        # On a fine lattice, steeper tents that cost about k_BT mix faster.
        self.steepest = max(1, int(min(STEEPEST_TENT, np.sqrt(2 / stiffness))))

        self.beam = &self.shape
        spline.make_beam(
            self.beam, self.owner, config.filament.ends, self.sites + 1, config.filament.rigidity
        )
        self.beam.left_sites = self.sites // 2 if self.beam.ends == FREE else 0
        spline.space_evenly(self.beam, self.sites, spacing)
        self.heights = self._room(0)
        self.bends, self.field = self._room(0), self._room(BAND) + REACH
        if self.beam.ends == RING:
            self._start_ring(state["steps"])
        else:
            self._start_with_ends(state["steps"], config)
        open_stream(&self.stream, config.run.seed, state["draws"])

    cdef int64_t* _room(self, int spare) except NULL:
        return <int64_t*>allocate(self.owner, (self.sites + spare) * sizeof(int64_t))

    cdef int _start_ring(self, steps) except -1:
        cdef int64_t[::1] bends = np.roll(steps, 1) - 2 * steps + np.roll(steps, -1)
        cdef int i
        for i in range(BAND):
            self.kernel[i] = round(FIXED_POINT * (3**0.5 - 2) ** abs(i - REACH) / 12**0.5)
        self.coupling = self._room(0)
        self._spread(self.coupling, 0, 1)
        self.first_height = steps[0]
        for i in range(self.sites):
            self._bend(i, bends[i])
        return 0

    cdef int _start_with_ends(self, steps, config) except -1:
        cdef int64_t[::1] bends = lattice.bends_between_ends(steps, config)
        cdef int i
        self.first_hinge = lattice.first_bent(config)
        self.bands = lattice.coupling_bands(
            self.first_hinge, min(self.sites, 2 * BAND + 1), REACH, int(FIXED_POINT)
        )
        for i in range(self.sites):
            self._bend_slot(i, bends[i])
        return 0

    def state(self):
        """The arrays of a checkpoint."""
        self._sum_heights()
        return {
            "draws": np.array(self.stream.draws, np.int64),
            "steps": np.array(<int64_t[:self.sites]>self.heights, np.int64),
            "counts": np.array(<int64_t[:self.kinds_of_event]>self.counts, np.int64),
        }

    cdef bint advance(self, double until) noexcept nogil:
        # Tries are evenly spaced in time: N of them, at random sites, in each 1/p0.
        cdef int64_t done = self.counts[STEP_TRIES] + self.counts[TENT_TRIES]
        cdef double due = floor(until * self.try_rate)
        due += ((due + 1) / self.try_rate <= until) - (due / self.try_rate > until)  # rounding
        while done < due:
            if self.work <= 0:
                self.time = max(self.time, done / self.try_rate)
                return False
            if self.collective and done & 1:
                self.counts[TENT_TRIES] += 1
                self.counts[TENTS] += self._try_tent(
                    2 + below(&self.stream, self.sites // 2 - 1), self.steepest
                ) if self.beam.ends == RING else self._try_hinge()
            else:
                self.counts[STEP_TRIES] += 1
                self.counts[STEPS] += (
                    self._try_tent(1, 1) if self.beam.ends == RING else self._try_step()
                )
            done += 1
            self.work -= done & 1
        return True

    cdef inline bint _accepts(self, int64_t size, double pull, double own) noexcept nogil:
        """For a move that adds size · a to b: `pull` is a G b, and `own` is a G a."""
        cdef double cost = self.stiffness * size * (2 * pull + size * own)
        return cost <= 0 or uniform(&self.stream) < exp(-cost)

    # ---- A ring. ----

    cdef inline bint _try_tent(self, int half_width, int steepest) noexcept nogil:
        cdef int sites = self.sites
        cdef int pick = below(&self.stream, 2 * steepest * sites), peak = pick % sites
        cdef int64_t slope = pick // sites - steepest
        slope += slope >= 0
        cdef int left = self._wrap(peak - half_width), right = self._wrap(peak + half_width)
        cdef double pull = self.field[left] - 2 * self.field[peak] + self.field[right]
        cdef double own = (
            6 * self.coupling[0] - 8 * self.coupling[half_width]
            + 2 * self.coupling[self._wrap(2 * half_width)]
        )
        if not self._accepts(slope, pull, own):
            return False
        self._bend(left, slope)
        self._bend(peak, -2 * slope)
        self._bend(right, slope)
        self.first_height += slope * max(0, half_width - min(peak, sites - peak))
        return True

    cdef inline int _wrap(self, int site) noexcept nogil:
        site += self.sites * ((site < 0) - (site >= self.sites))
        check(0 <= site < self.sites)
        return site

    cdef inline void _bend(self, int site, int64_t amount) noexcept nogil:
        self.bends[site] += amount
        self._spread(self.field, site, amount)

    cdef inline void _spread(self, int64_t* values, int site, int64_t amount) noexcept nogil:
        """Add a column of G, in as many stretches as it takes to wrap round the ring."""
        cdef int i, stretch, done = 0
        cdef int start = (site + REACH * (self.sites - 1)) % self.sites
        while done <= 2 * REACH:
            stretch = min(2 * REACH + 1 - done, self.sites - start)
            for i in range(stretch):
                values[start + i] += amount * self.kernel[done + i]
            start, done = 0, done + stretch

    # ---- Ends. ----

    cdef inline bint _try_hinge(self) noexcept nogil:
        cdef int hinges = self.sites - self.first_hinge
        cdef int pick = below(&self.stream, 2 * self.steepest * hinges)
        cdef int slot = self.first_hinge + pick % hinges
        cdef int64_t turn = pick // hinges - self.steepest
        turn += turn >= 0
        turn *= 1 + (slot == 0)  # about the clamp, which lies ½d from the first site
        if not self._accepts(turn, self.field[slot], self._band(slot)[REACH]):
            return False
        self._bend_slot(slot, turn)
        return True

    cdef inline bint _try_step(self) noexcept nogil:
        cdef int pick = below(&self.stream, 2 * self.sites), site = pick >> 1, i, j
        cdef int mirrored = site == 0 and self.beam.ends != FREE
        cdef int slots = min(3, self.sites - site)
        cdef int64_t step = 2 * (pick & 1) - 1
        cdef int64_t[3] tent = [1 + mirrored, -2 - mirrored, 1]
        cdef double pull = 0, own = 0
        for i in range(slots):
            pull += tent[i] * self.field[site + i]
            for j in range(slots):
                own += tent[i] * tent[j] * self._band(site + i)[REACH + j - i]
        if not self._accepts(step, pull, own):
            return False
        for i in range(slots):
            self._bend_slot(site + i, step * tent[i])
        return True

    cdef inline const int64_t* _band(self, int slot) noexcept nogil:
        cdef int rows = self.bands.shape[0]
        return &self.bands[max(min(slot, rows // 2), slot + rows - self.sites), 0]

    cdef inline void _bend_slot(self, int slot, int64_t amount) noexcept nogil:
        cdef const int64_t* band = self._band(slot)
        cdef int64_t* field = self.field + slot - REACH
        cdef int i
        self.bends[slot] += amount
        for i in range(BAND):
            field[i] += amount * band[i]

    # ---- The shape. ----

    cdef void _sum_heights(self) noexcept nogil:
        cdef int64_t rise = 0, total = 0
        cdef int i
        if self.beam.ends != RING:
            # The height before the first site: that of its mirror image, or zero.
            total = 0 if self.beam.ends == FREE else -self.bends[0] // 2
            for i in range(self.sites):
                rise += self.bends[i]
                total += rise
                self.heights[i] = total
            return
        for i in range(1, self.sites):
            rise += self.bends[i]
            total += rise
        rise = -total // self.sites  # the first one, with which the ring closes
        self.heights[0] = self.first_height
        for i in range(1, self.sites):
            self.heights[i] = self.heights[i - 1] + rise
            rise += self.bends[i]

    cdef void show_shape(self) noexcept nogil:
        # A line is taken out in whole steps, so that no wandering costs a digit.
        cdef int64_t first = 0, rise = 0
        cdef Site* sites = self.shape.sites
        cdef double tilt
        cdef int i
        self._sum_heights()
        if self.beam.ends == FREE or self.beam.ends == PINNED:
            first = self.heights[0]
            rise = self.heights[1] - first if self.beam.ends == FREE else 2 * first
            tilt = rise * self.step_size / (sites[1].x - sites[0].x)
            self.beam.taken_out = Line(
                first * self.step_size - tilt * sites[0].x if self.beam.ends == FREE else 0, tilt
            )
        for i in range(self.sites):
            sites[i].side = 1
            sites[i].head = sites[i].height = (self.heights[i] - first - i * rise) * self.step_size
        spline.fit(self.beam)
