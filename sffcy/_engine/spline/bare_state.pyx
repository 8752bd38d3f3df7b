"""The state of an active run without its caches: what the future depends on, and the counts."""

cimport cython
from libc.string cimport memcpy

from sffcy._engine.cascades cimport Cascade, Mark
from sffcy._engine.spline.spline cimport RING, Line, height_on, mean_height, tilt_line

import numpy as np


@cython.final
cdef class BareState:
    def __init__(self, dict state, int capacity):
        def padded(name, rows):
            array = np.zeros((rows, *state[name].shape[1:]), state[name].dtype)
            array[:len(state[name])] = state[name]
            return array

        self.clock, self.level = state["clock"], state["level"]
        self.has_ends = "tilt" in state
        self.tilt, self.left_sites = state.get("tilt", 0), state.get("left_sites", 0)
        self.ticks, self.draws = state["ticks"], state["draws"]
        self.sites, self.open_count = len(state["head"]), len(state["open_cascades"])
        self.head, self.marks = padded("head", capacity), padded("marks", capacity)
        self.direction, self.side = padded("direction", capacity), padded("side", capacity)
        self.open_cascades = padded("open_cascades", 2 * capacity)
        self.counts, self.ended_cascades = state["counts"].copy(), state["ended_cascades"].copy()
        self.has_names = "species" in state
        if self.has_names:
            self.species = padded("species", capacity)
            self.own_counts = state["species_counts"].copy()

    def arrays(self):
        extra = {}
        if self.has_ends:
            extra["tilt"] = np.array(self.tilt)
            extra["left_sites"] = np.array(self.left_sites, np.int64)
        if self.has_names:
            extra["species"] = np.array(self.species[:self.sites])
            extra["species_counts"] = np.array(self.own_counts)
        return extra | {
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

    cdef void take(
        self, Beam* beam, Cascades* cascades, int64_t* counts, int64_t* own_counts
    ) noexcept nogil:
        cdef int i
        cdef Line line = tilt_line(beam)
        self.sites, self.left_sites, self.open_count = beam.count, beam.left_sites, cascades.count
        self.level = beam.taken_out.height + line.height if self.has_ends else mean_height(beam)
        self.tilt = beam.taken_out.slope + line.slope
        for i in range(self.sites):
            self.head[i] = beam.sites[i].head - height_on(line, beam.sites[i].x)
            self.direction[i], self.side[i] = beam.sites[i].direction, beam.sites[i].side
        self._copy_tables(cascades, counts, True)
        if self.has_names:
            for i in range(self.sites):
                self.species[i] = beam.sites[i].species if self.direction[i] else 0
            memcpy(&self.own_counts[0], own_counts, self.own_counts.shape[0] * sizeof(int64_t))

    cdef void put(
        self, Beam* beam, Cascades* cascades, int64_t* counts, int64_t* own_counts
    ) noexcept nogil:
        cdef int i
        cascades.count = self.open_count
        if beam.ends == RING:
            beam.level.height = self.level
        else:
            beam.taken_out = Line(self.level, self.tilt)
        for i in range(self.sites):
            beam.sites[i].head = self.head[i]
            beam.sites[i].direction, beam.sites[i].side = self.direction[i], self.side[i]
        self._copy_tables(cascades, counts, False)
        if self.has_names:
            for i in range(self.sites):
                beam.sites[i].species = self.species[i]
            memcpy(own_counts, &self.own_counts[0], self.own_counts.shape[0] * sizeof(int64_t))

    cdef void _copy_tables(self, Cascades* cascades, int64_t* counts, bint inward) noexcept nogil:
        cdef size_t bins = self.ended_cascades.shape[0]
        _copy(counts, &self.counts[0], self.counts.shape[0] * sizeof(int64_t), inward)
        _copy(cascades.marks, &self.marks[0, 0], self.sites * sizeof(Mark), inward)
        _copy(cascades.open, &self.open_cascades[0, 0], self.open_count * sizeof(Cascade), inward)
        _copy(cascades.ended, &self.ended_cascades[0], bins * sizeof(int64_t), inward)


cdef inline void _copy(void* live, void* kept, size_t size, bint inward) noexcept nogil:
    memcpy(kept if inward else live, live if inward else kept, size)
