"""Following cascades, and counting those that have ended in histograms.

Days of running give billions of cascades, too many to keep one by one.
"""

from libc.math cimport INFINITY
from libc.string cimport memcpy, memmove

from sffcy._engine.laws cimport last_not_above
from sffcy._engine.memory cimport allocate, check

import numpy as np


cdef int make_cascades(
    Cascades* cascades, list owner, int sites, double window, dict axes
) except -1:
    cdef int kind, i, triggers = len(axes["trigger"])
    edges = [axes[f"{name}_bin"] for name in ("size", "duration", "span", "energy")]
    cascades.window = window
    cascades.marks = <Mark*>allocate(owner, sites * sizeof(Mark))
    # Each site keeps one cascade open at most, so closing the others frees half of these.
    cascades.capacity = 2 * sites
    cascades.open = <Cascade*>allocate(owner, cascades.capacity * sizeof(Cascade))
    cascades.renumbered = <int*>allocate(owner, cascades.capacity * sizeof(int))
    cascades.first_bin[0] = 0
    for kind in range(HISTOGRAMS):
        cascades.bins[kind] = len(edges[kind])
        cascades.edges[kind] = <double*>allocate(owner, cascades.bins[kind] * sizeof(double))
        for i in range(cascades.bins[kind]):
            cascades.edges[kind][i] = edges[kind][i]
        cascades.first_bin[kind + 1] = (
            cascades.first_bin[kind] + cascades.bins[kind] * (triggers if kind == 0 else 1)
        )
    cascades.ended = <int64_t*>allocate(owner, cascades.first_bin[HISTOGRAMS] * sizeof(int64_t))
    cascades.tally = <int64_t*>allocate(owner, cascades.first_bin[HISTOGRAMS] * sizeof(int64_t))
    return 0


cdef int restore(Cascades* cascades, dict state) except -1:
    """From the arrays of checkpoints.cascades_start."""
    names = "marks", "open_cascades", "ended_cascades"
    marks, opened, ended = [state[name].tobytes() for name in names]
    cascades.count = len(state["open_cascades"])
    memcpy(cascades.marks, <char*>marks, len(marks))
    memcpy(cascades.open, <char*>opened, len(opened))
    memcpy(cascades.ended, <char*>ended, len(ended))
    return 0


cdef dict arrays(Cascades* cascades, int sites):
    marks = (<char*>cascades.marks)[:sites * sizeof(Mark)]
    opened = (<char*>cascades.open)[:cascades.count * sizeof(Cascade)]
    ended = (<char*>cascades.ended)[:cascades.first_bin[HISTOGRAMS] * sizeof(int64_t)]
    return {
        "marks": np.frombuffer(marks).reshape(sites, 3),
        "open_cascades": np.frombuffer(opened).reshape(cascades.count, 7),
        "ended_cascades": np.frombuffer(ended, np.int64),
    }


cdef Mark join(
    Cascades* cascades, int site, int sites, double widest, double time, int trigger
) noexcept nogil:
    """Add a taut linker that is about to let go to its cascade, which may be a new one.

    Returns the mark to `pass_on` to its neighbours. No cascade spans more than `widest`.
    """
    cdef Mark mark = cascades.marks[site]
    cdef Cascade* cascade
    if time - mark.time > cascades.window:
        if cascades.count == cascades.capacity:
            close_ended(cascades, sites, time)
        mark = Mark(time, cascades.count, 0)
        cascades.open[cascades.count] = Cascade(time, time, 0, trigger, 0, 0, 0)
        cascades.count += 1
    check(0 <= mark.cascade < cascades.count <= cascades.capacity)
    cascade = cascades.open + <int>mark.cascade
    cascade.latest = time
    cascade.size += 1
    cascade.leftmost = min(cascade.leftmost, mark.position)
    cascade.rightmost = min(max(cascade.rightmost, mark.position), cascade.leftmost + widest)
    return Mark(time, mark.cascade, mark.position)


cdef void move_site(Cascades* cascades, int sites, int index, int change) noexcept nogil:
    """Keep the marks with their linkers, when a site is inserted (+1) or removed (-1)."""
    cdef int first = index + (change < 0)
    memmove(cascades.marks + first + change, cascades.marks + first, (sites - first) * sizeof(Mark))
    if change > 0:
        cascades.marks[index].time = -INFINITY


cdef void close_ended(Cascades* cascades, int sites, double time) noexcept nogil:
    """Move the cascades that no linker can join any more into the histograms."""
    cdef int i, kept = 0
    cdef Mark* mark
    for i in range(cascades.count):
        cascades.renumbered[i] = -1
    for i in range(sites):
        mark = cascades.marks + i
        if time - mark.time > cascades.window:
            mark[0] = Mark(-INFINITY, 0, 0)
        else:
            cascades.renumbered[<int>mark.cascade] = 0
    for i in range(cascades.count):
        if cascades.renumbered[i] < 0:
            _count(cascades, cascades.open + i, cascades.ended)
        else:
            cascades.open[kept], cascades.renumbered[i] = cascades.open[i], kept
            kept += 1
    cascades.count = kept
    for i in range(sites):
        mark = cascades.marks + i
        if mark.time > -INFINITY:
            mark.cascade = cascades.renumbered[<int>mark.cascade]


cdef int write_to(Cascades* cascades, Table table) except -1:
    cdef int* first_bin = cascades.first_bin
    for kind, name in enumerate(["sizes", "durations", "spans", "energies"]):
        cascades.out[kind] = <int64_t*>table.column(
            f"cascade_{name}", "i8", first_bin[kind + 1] - first_bin[kind]
        )
    return 0


cdef void write_frame(Cascades* cascades, Py_ssize_t row, double time) noexcept nogil:
    """The histograms of all cascades that have ended by now. It changes no cascade."""
    cdef int* first_bin = cascades.first_bin
    cdef int i, bins
    memcpy(cascades.tally, cascades.ended, first_bin[HISTOGRAMS] * sizeof(int64_t))
    for i in range(cascades.count):
        if time - cascades.open[i].latest > cascades.window:
            _count(cascades, cascades.open + i, cascades.tally)
    for i in range(HISTOGRAMS):
        bins = first_bin[i + 1] - first_bin[i]
        memcpy(cascades.out[i] + row * bins, cascades.tally + first_bin[i], bins * sizeof(int64_t))


cdef void _count(Cascades* cascades, Cascade* cascade, int64_t* histograms) noexcept nogil:
    # A span is a whole number of spacings, which rounding must not push into the bin below.
    cdef double span = (cascade.rightmost - cascade.leftmost) * (1 + 1e-9)
    histograms[<int>cascade.trigger * cascades.bins[0] + _bin(cascades, 0, cascade.size)] += 1
    histograms[_bin(cascades, 1, cascade.latest - cascade.start)] += 1
    histograms[_bin(cascades, 2, span)] += 1
    histograms[_bin(cascades, 3, cascade.energy)] += 1


cdef inline int _bin(Cascades* cascades, int kind, double value) noexcept nogil:
    if value < cascades.edges[kind][1]:  # most cascades have one member, and no duration or span
        return cascades.first_bin[kind]
    return cascades.first_bin[kind] + last_not_above(
        cascades.edges[kind], cascades.bins[kind], value
    )
