"""A rod without linkers: its steps in time, and its frames.

The state at a time is that after all the steps that end by then, so frames do not change the
trajectory. If a change in this folder alters that of a seed, raise dynamics.ALGORITHM.
"""

from libc.math cimport nextafter

from sffcy._engine.rod cimport chain
from sffcy._engine.stream cimport open_stream

import numpy as np

from sffcy._engine.rod import constants

cdef enum:
    PARTS = 4
    MOST_SPLITS = 10
    SHARP_STEPS = 100  # are allowed, and one in so many beyond those

cdef double TIE = 1 + 1e-15  # rounding must not put off a step: 0.3/0.1 < 3


cdef class RodLoop(Loop):
    def __init__(self, config, schema, dict state):
        super().__init__(config, schema, state)
        chain.make_chain(&self.chain, self.owner, config, state)
        open_stream(&self.stream, config.run.seed, state["draws"])
        self.time_step = config.run.time_step
        self.steps, self.fault = state["steps"], state["fault"]
        self.sharp_steps = state["sharp_steps"]
        self.sharpest_bend, self.largest_turn, self.largest_misfit = constants.limits(config)

    def state(self):
        return {
            "angles": np.array([self.chain.segments[i].angle for i in range(self.chain.count)]),
            "origin": np.array([self.chain.base_x, self.chain.base_y]),
            "steps": np.array(self.steps, np.int64),
            "sharp_steps": np.array(self.sharp_steps, np.int64),
            "fault": np.array(self.fault, np.int64),
            "draws": np.array(self.stream.draws, np.int64),
            "counts": np.array([self.counts[i] for i in range(self.kinds_of_event)], np.int64),
        }

    cdef bint advance(self, double until) noexcept nogil:
        cdef int64_t last = <int64_t>min(until / self.time_step * TIE, 4e18)
        while self.steps < last or self.fault:
            if self.fault or self.work <= 0 or self.must_return():
                self.time = max(self.time, nextafter(self.steps * self.time_step, 0))
                return False
            self.take_step()
            self.steps += 1
        return True

    cdef void take_step(self) noexcept nogil:
        self.move(0)

    cdef void move(self, int splits) noexcept nogil:
        """A step too far to be linear, as when a bent rod snaps free, is made in parts."""
        cdef int _
        chain.step(&self.chain, &self.stream)
        self.work -= 1 + self.chain.count // 4
        if self.chain.largest_turn < self.largest_turn and self.chain.misfit < self.largest_misfit:
            self.heat_work += self.chain.heat_work
            if self.chain.sharpest_bend > self.sharpest_bend:
                self.sharp_steps += 1
                # A rare one moves no result, and must not end a long run.
                if self.sharp_steps > SHARP_STEPS + self.steps // SHARP_STEPS or (
                    self.chain.sharpest_bend > 2 * self.sharpest_bend
                ):
                    self.fault = TOO_SHARP
            return
        chain.undo(&self.chain)
        if splits == MOST_SPLITS:
            self.fault = TOO_FAST
        self.chain.along, self.chain.across = PARTS * self.chain.along, PARTS * self.chain.across
        for _ in range(PARTS):
            if not self.fault:
                self.pull_on_the_chain()
                self.move(splits + 1)
        self.chain.along, self.chain.across = self.chain.along / PARTS, self.chain.across / PARTS

    cdef void pull_on_the_chain(self) noexcept nogil:
        pass

    cdef bint must_return(self) noexcept nogil:
        return False

    cdef int write_to(self, Table table) except -1:
        Loop.write_to(self, table)
        # A rod can turn for ever, and single precision would soon lose its bends.
        self.out_angles = <double*>table.column("theta", "f8", self.chain.count)
        self.out_origin = <double*>table.column("origin", "f8", 2)
        return 0

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        cdef int i
        Loop.write_frame(self, row)
        for i in range(self.chain.count):
            self.out_angles[row * self.chain.count + i] = self.chain.segments[i].angle
        self.out_origin[2 * row] = self.chain.base_x
        self.out_origin[2 * row + 1] = self.chain.base_y
        self.out_energy[row] = chain.bending_energy(&self.chain)
        self.out_bound[row] = self.out_taut[row] = 0
        self.out_total_load[row] = 0
        self.work -= 1 + self.chain.count // 16
