"""Keeping the books. Nothing here draws a random number, or has any effect on a trajectory."""

cimport cython
from libc.math cimport exp
from libc.string cimport memcpy, memmove

from sffcy._engine.memory cimport allocate, check

import numpy as np

cdef enum:
    ENTRIES_AT_ONCE = 32768


@cython.final
cdef class Ledger:
    def __init__(self, config, dict state, int capacity, int most_at_once=0):
        """`state` has the arrays of checkpoints.ledger_start, with `capacity` sites at most.

        A loop may log `most_at_once` entries between two looks at `is_full`. With none, this is
        only a place for `copy_from` to keep the books in.
        """
        cdef int i
        self.owner, self.capacity, self.terms = [], capacity, len(state["work"])
        self.window, self.logs = config.run.cascade_window, config.run.events
        self.next_id, self.entries = state["next_id"], state["entries"]
        self.logged = state["logged"]
        self.ids = <int64_t*>allocate(self.owner, capacity * sizeof(int64_t))
        ids = state["ids"].tolist()
        for i in range(capacity):
            self.ids[i] = ids[i] if i < len(ids) else NONE
        self.work = <double*>allocate(self.owner, self.terms * sizeof(double))
        for i in range(self.terms):
            self.work[i] = state["work"][i]
        self.followers = state["followers"].tolist()
        if self.logs and most_at_once:
            self.room = ENTRIES_AT_ONCE + most_at_once
            self.held = <Entry*>allocate(self.owner, self.room * sizeof(Entry))

    def arrays(self, int sites):
        """Those of a checkpoint, without `logged`."""
        return {
            "ids": np.array([self.ids[i] for i in range(sites)], np.int64),
            "work": np.array([self.work[i] for i in range(self.terms)]),
            "followers": np.array(self.followers),
            "next_id": np.array(self.next_id, np.int64),
            "entries": np.array(self.entries, np.int64),
        }

    def progress(self):
        """The part of a checkpoint that does not go back to an anchor."""
        return {"logged": np.array(self.logged - self.count_held, np.int64)}

    def take_entries(self):
        size, self.count_held, self.is_full = self.count_held * sizeof(Entry), 0, False
        return np.frombuffer((<char*>self.held)[:size] if size else b"")

    cdef void identify(self, int site) noexcept nogil:
        """Name the linker that has just bound here. Its loop writes NONE when it lets go."""
        self.ids[site] = self.next_id
        self.next_id += 1

    cdef void move_site(self, int sites, int index, int change) noexcept nogil:
        """When an empty site is inserted (+1) or removed (-1)."""
        cdef int first = index + (change < 0)
        memmove(self.ids + first + change, self.ids + first, (sites - first) * sizeof(int64_t))
        self.ids[index if change > 0 else sites - 1] = NONE

    cdef void add_work(self, int term, double energy) noexcept nogil:
        self.work[term] += energy

    cdef void count_follower(self) noexcept nogil:
        """A linker lets go, taut or slack, within the window of a neighbour that did."""
        self.followers[<int>SEEN] += 1

    cdef void weigh(self, double rate_before, double rate_after) noexcept nogil:
        """A detachment has changed a neighbour's rate of letting go, which is inf if overloaded."""
        self.followers[<int>EXPECTED_BEFORE] += _chance_of_any(rate_before * self.window)
        self.followers[<int>EXPECTED_AFTER] += _chance_of_any(rate_after * self.window)

    cdef void log(self, Entry* entry) noexcept nogil:
        """Only if it `logs`."""
        self.entries += 1
        if self.entries > self.logged:
            check(self.count_held < self.room)
            self.held[self.count_held] = entry[0]
            self.count_held += 1
            self.logged += 1
            self.is_full = self.count_held >= ENTRIES_AT_ONCE

    cdef void copy_from(self, Ledger other) noexcept nogil:
        """All that `arrays` gives."""
        memcpy(self.ids, other.ids, self.capacity * sizeof(int64_t))
        memcpy(self.work, other.work, self.terms * sizeof(double))
        memcpy(self.followers, other.followers, sizeof(self.followers))
        self.next_id, self.entries = other.next_id, other.entries

    cdef int write_to(self, Table table) except -1:
        self.out_ids = <int64_t*>table.column("ids", "i8", self.capacity)
        self.out_work = <double*>table.column("work", "f8", self.terms)
        self.out_followers = <double*>table.column("followers", "f8", TALLIES)
        return 0

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        memcpy(self.out_ids + row * self.capacity, self.ids, self.capacity * sizeof(int64_t))
        memcpy(self.out_work + row * self.terms, self.work, self.terms * sizeof(double))
        memcpy(self.out_followers + row * <int>TALLIES, self.followers, sizeof(self.followers))


cdef inline double _chance_of_any(double mean) noexcept nogil:
    """1 − exp(−mean). Most means are small, and Padé's fraction is then right to 2e-7 of it."""
    return mean / (1 + mean * (0.5 + mean * (1.0 / 12))) if mean < 0.1 else 1 - exp(-mean)
