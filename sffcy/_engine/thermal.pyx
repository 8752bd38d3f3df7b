"""The Metropolis loop of thermal linkers.

Heights are whole steps. With b their second differences,

    E = 6 k δ²/d³ · bᵀ G b,    G = the inverse of the cyclic matrix (1, 4, 1).

A move adds a tent, which changes three of the b; a local step is the tent of half-width 1.
G falls by 2 - √3 per site, so keeping the field G b up to date costs the same for any N. The
field is held in fixed point: it never drifts, and is the same when built anew from a checkpoint.
"""

cimport cython
from libc.math cimport exp, floor
from libc.stdint cimport int64_t

from sffcy._engine cimport spline
from sffcy._engine.loop cimport Loop
from sffcy._engine.memory cimport allocate, check
from sffcy._engine.spline cimport Ring
from sffcy._engine.stream cimport below, open_stream, uniform

import numpy as np

cdef enum:  # records.THERMAL_EVENTS
    STEPS = 0
    STEP_TRIES = 5
    TENTS = 6
    TENT_TRIES = 7

cdef enum:
    REACH = 18  # beyond this, G rounds to zero
    STEEPEST_TENT = 1000

cdef double FIXED_POINT = 2.0 ** 36


@cython.final
cdef class ThermalLoop(Loop):
    cdef Ring shape
    cdef int sites
    cdef bint collective
    cdef int steepest  # tents have slopes of up to so many steps per site
    cdef double step_size, try_rate
    cdef double stiffness  # 6 k δ²/d³ in k_BT, per unit of the fixed point
    cdef int64_t first_height
    cdef int64_t[2 * REACH + 1] kernel  # G on an endless chain
    cdef int64_t* coupling  # G on the ring, by distance
    cdef int64_t* bends  # b
    cdef int64_t* field
    cdef int64_t* heights  # as of the last `_sum_heights`

    def __init__(self, config, dict state):
        """`state` must have passed checkpoints.validate."""
        super().__init__(config, state["counts"])
        cdef int i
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

        self.ring = &self.shape
        spline.make_ring(self.ring, self.owner, self.sites + 1, config.filament.rigidity)
        spline.space_evenly(self.ring, self.sites, spacing)
        self.coupling = <int64_t*>allocate(self.owner, self.sites * sizeof(int64_t))
        self.bends = <int64_t*>allocate(self.owner, self.sites * sizeof(int64_t))
        self.field = <int64_t*>allocate(self.owner, self.sites * sizeof(int64_t))
        self.heights = <int64_t*>allocate(self.owner, self.sites * sizeof(int64_t))
        for i in range(2 * REACH + 1):
            self.kernel[i] = round(FIXED_POINT * (3**0.5 - 2) ** abs(i - REACH) / 12**0.5)
        self._spread(self.coupling, 0, 1)

        steps = state["steps"]
        cdef int64_t[::1] bends = np.roll(steps, 1) - 2 * steps + np.roll(steps, -1)
        self.first_height = steps[0]
        for i in range(self.sites):
            self._bend(i, bends[i])
        open_stream(&self.stream, self.owner, config.run.seed, state["draws"])

    def state(self):
        """The arrays of a checkpoint."""
        self._sum_heights()
        return {
            "draws": np.array(self.stream.draws, np.int64),
            "steps": np.array(<int64_t[:self.sites]>self.heights, np.int64),
            "counts": np.array(<int64_t[:self.kinds_of_event]>self.counts, np.int64),
        }

    def take_avalanches(self):
        return np.empty((0, 6))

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
                )
            else:
                self.counts[STEP_TRIES] += 1
                self.counts[STEPS] += self._try_tent(1, 1)
            done += 1
            self.work -= done & 1
        return True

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
        cdef double cost = self.stiffness * slope * (2 * pull + slope * own)
        if cost > 0 and uniform(&self.stream) >= exp(-cost):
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

    cdef void _sum_heights(self) noexcept nogil:
        cdef int64_t rise = 0, total = 0
        cdef int i
        for i in range(1, self.sites):
            rise += self.bends[i]
            total += rise
        rise = -total // self.sites  # the first one, with which the ring closes
        self.heights[0] = self.first_height
        for i in range(1, self.sites):
            self.heights[i] = self.heights[i - 1] + rise
            rise += self.bends[i]

    cdef void show_shape(self) noexcept nogil:
        cdef int i
        self._sum_heights()
        for i in range(self.sites):
            self.shape.sites[i].side = 1
            self.shape.sites[i].head = self.shape.sites[i].height = self.heights[i] * self.step_size
        spline.fit(self.ring)
