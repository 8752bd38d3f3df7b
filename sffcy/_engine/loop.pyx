"""Running an event loop from frame to frame without the GIL, and writing the frames."""

from libc.math cimport NAN, isnan
from libc.stdint cimport INT64_MAX, uintptr_t
from libc.string cimport memcpy

from sffcy._engine cimport arcs, spline
from sffcy._engine.memory cimport allocate
from sffcy._engine.spline cimport RING, Site, height_on

import numpy as np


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
    """Subclasses supply `advance`, and point `beam` at their filament."""

    def __init__(self, config, const int64_t[::1] counts):
        self.owner = []
        self.length = config.filament.length
        self.is_scaled = True
        self.frame_interval = config.run.frame_interval
        self.points = config.points
        self.kinds_of_event = counts.shape[0]
        self.counts = <int64_t*>allocate(self.owner, counts.nbytes)
        memcpy(self.counts, &counts[0], counts.nbytes)

    cdef bint advance(self, double until) noexcept nogil:
        """Do all that happens up to and at `until`.

        If `work` or room runs out first, set `time` to one that is complete, and return False.
        """
        return True

    cdef void show_shape(self) noexcept nogil:
        """Bring `beam` up to date, for a loop that does not keep it so."""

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
                self.work -= self.beam.count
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

    def linkers(self):
        """x, head, direction, height and load of each site, as rows, and any period."""
        cdef double lift
        cdef Site* site
        cdef int i
        self.skip(self.time, INT64_MAX)
        self.show_shape()
        cdef double[:, ::1] rows = np.empty((5, self.beam.count))
        for i in range(self.beam.count):
            site = self.beam.sites + i
            lift = height_on(self.beam.taken_out, site.x)
            rows[0, i], rows[1, i], rows[2, i] = site.x, site.head + lift, site.direction
            rows[3, i] = spline.height_at(self.beam, site) + lift
            rows[4, i] = spline.load_at(self.beam, site)
        return np.asarray(rows), self.beam.period if self.beam.ends == RING else None

    def species(self):
        """The number of each site's. That of an empty site means nothing."""
        self.skip(self.time, INT64_MAX)
        return [self.beam.sites[i].species for i in range(self.beam.count)]

    cdef Line hidden_line(self) noexcept nogil:
        """What a frame takes from the heights in `beam`: it shows their level, but no tilt."""
        return Line(-self.beam.taken_out.height, spline.tilt_line(self.beam).slope)

    cdef int write_to(self, Table table) except -1:
        self.table = table
        self.out_time = <double*>table.column("time", "f8")
        self.out_theta = <float*>table.column("theta", "f4", self.points)
        self.out_x = <float*>table.column("x", "f4", self.beam.capacity)
        self.out_height = <double*>table.column("height", "f8", self.beam.capacity)
        self.out_load = <float*>table.column("load", "f4", self.beam.capacity)
        self.out_sites = <int*>table.column("sites", "i4")
        self.out_bound = <int*>table.column("bound", "i4")
        self.out_taut = <int*>table.column("taut", "i4")
        self.out_energy = <double*>table.column("energy", "f8")
        self.out_total_load = <double*>table.column("total_load", "f8")
        self.out_mean_height = <double*>table.column("mean_height", "f8")
        self.out_scale = <double*>table.column("scale", "f8")
        if self.beam.ends != RING:
            self.out_tilt = <double*>table.column("tilt", "f8")
        self.out_counts = <int64_t*>table.column("counts", "i8", self.kinds_of_event)
        return 0

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        cdef Beam* beam = self.beam
        cdef Py_ssize_t i, start = row * beam.capacity
        cdef float* theta = self.out_theta + row * self.points
        cdef double load, scale = 1, middle = 0, total_load = 0
        cdef int bound = 0
        cdef Site* site
        self.show_shape()
        cdef Line hidden = self.hidden_line()
        if self.is_scaled:
            scale = self.length / arcs.sample_whole(beam, hidden.slope, theta, self.points)
        else:
            arcs.sample_within_reach(beam, hidden.slope, self.length, theta, self.points)
        if beam.ends != RING:
            middle = spline.left_tip(beam).x + beam.period / 2
            self.out_tilt[row] = beam.taken_out.slope + hidden.slope
        for i in range(beam.count):
            site = beam.sites + i
            load = spline.load_at(beam, site)
            self.out_x[start + i] = <float>(scale * site.x)
            self.out_height[start + i] = scale * (
                spline.height_at(beam, site) - height_on(hidden, site.x)
            )
            self.out_load[start + i] = <float>load
            total_load += abs(load)
            bound += not isnan(site.head)
        for i in range(start + beam.count, start + beam.capacity):
            self.out_x[i], self.out_height[i], self.out_load[i] = NAN, NAN, 0
        self.out_time[row] = self.time
        self.out_sites[row] = beam.count
        self.out_bound[row] = bound
        self.out_taut[row] = beam.knots
        self.out_energy[row] = spline.energy(beam)
        self.out_total_load[row] = total_load
        self.out_mean_height[row] = spline.mean_height(beam) - height_on(hidden, middle)
        self.out_scale[row] = scale
        for i in range(self.kinds_of_event):
            self.out_counts[row * self.kinds_of_event + i] = self.counts[i]
