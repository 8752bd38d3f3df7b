"""Running a loop from frame to frame without the GIL, whatever its mechanics."""

from libc.stdint cimport INT64_MAX, uintptr_t
from libc.string cimport memcpy

from sffcy._engine.memory cimport allocate


cdef class Table:
    """Arrays of one length, checked before compiled code writes to them."""

    def __init__(self, dict arrays):
        self.arrays = arrays
        self.capacity = len(arrays["time"])

    cdef void* column(self, str name, str dtype, Py_ssize_t width=1) except NULL:
        array = self.arrays[name]
        if array.dtype != dtype or array.size != self.capacity * width or not array.flags.carray:
            raise ValueError(f"the array for {name} does not have the engine's layout")
        return <void*><uintptr_t>array.ctypes.data


cdef class Loop:
    """Subclasses supply `advance` and `state`, and extend `write_to` and `write_frame`."""

    def __init__(self, config, schema, dict state):
        """`state` must have passed checkpoints.validate."""
        cdef const int64_t[::1] counts = state["counts"]
        self.owner = []
        self.time, self.frames = float(state["time"]), int(state["frames"])
        self.frame_interval = config.run.frame_interval
        self.points = len(schema.axes["s"])
        self.kinds_of_event = counts.shape[0]
        self.counts = <int64_t*>allocate(self.owner, counts.nbytes)
        memcpy(self.counts, &counts[0], counts.nbytes)

    cdef bint advance(self, double until) noexcept nogil:
        """Do all that happens up to and at `until`.

        If `work` or room runs out first, set `time` to one that is complete, and return False.
        """
        return True

    def take_avalanches(self):
        """Those since the last call, as rows in the order of records.AVALANCHE."""
        return ()

    def take_events(self):
        """The same of the log, in the order of records.EVENT."""
        return ()

    def skip(self, double until, int64_t work):
        """Go on towards `until` and take no frames."""
        self.work = work
        with nogil:
            if self.advance(until):
                self.time = max(self.time, until)

    def run(self, double until, int64_t work, dict frames):
        """Fill `frames` with the next ones, then go on to `until`. Returns how many it filled."""
        cdef Py_ssize_t rows = 0
        cdef double due
        self.write_to(Table(frames))
        self.work = work
        with nogil:
            while rows < self.table.capacity:
                due = self.frames * self.frame_interval
                if not self.advance(due):
                    break
                self.time = due
                self.write_frame(rows)
                self.frames += 1
                rows += 1
            else:
                if self.advance(until):
                    self.time = max(self.time, until)
        return rows

    def snapshot(self, dict frames):
        """Write the present state to the first row."""
        self.write_to(Table(frames))
        self.skip(self.time, INT64_MAX)
        if self.table.capacity:
            self.write_frame(0)

    cdef int write_to(self, Table table) except -1:
        self.table = table
        self.out_time = <double*>table.column("time", "f8")
        self.out_bound = <int*>table.column("bound", "i4")
        self.out_taut = <int*>table.column("taut", "i4")
        self.out_energy = <double*>table.column("energy", "f8")
        self.out_total_load = <double*>table.column("total_load", "f8")
        self.out_counts = <int64_t*>table.column("counts", "i8", self.kinds_of_event)
        return 0

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        """A subclass adds the other columns, and takes what that costs from `work`."""
        cdef int i
        self.out_time[row] = self.time
        for i in range(self.kinds_of_event):
            self.out_counts[row * self.kinds_of_event + i] = self.counts[i]
