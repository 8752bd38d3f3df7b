"""What both loops of the spline write to a frame: its angles, and its heights and loads by site."""

from libc.math cimport NAN, isnan
from libc.stdint cimport INT64_MAX

from sffcy._engine.loop cimport Table
from sffcy._engine.spline cimport arcs, spline
from sffcy._engine.spline.spline cimport RING, Site, height_on

import numpy as np


cdef class SplineLoop(Loop):
    """Subclasses supply `advance`, and point `beam` at their filament."""

    def __init__(self, config, schema, dict state):
        super().__init__(config, schema, state)
        self.length = config.filament.length
        self.is_scaled = True

    cdef void show_shape(self) noexcept nogil:
        """Bring `beam` up to date, for a loop that does not keep it so."""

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
        Loop.write_to(self, table)
        self.out_theta = <float*>table.column("theta", "f4", self.points)
        self.out_x = <float*>table.column("x", "f4", self.beam.capacity)
        self.out_height = <double*>table.column("height", "f8", self.beam.capacity)
        self.out_load = <float*>table.column("load", "f4", self.beam.capacity)
        self.out_sites = <int*>table.column("sites", "i4")
        self.out_mean_height = <double*>table.column("mean_height", "f8")
        self.out_scale = <double*>table.column("scale", "f8")
        if self.beam.ends != RING:
            self.out_tilt = <double*>table.column("tilt", "f8")
        return 0

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        cdef Beam* beam = self.beam
        cdef Py_ssize_t i, start = row * beam.capacity
        cdef float* theta = self.out_theta + row * self.points
        cdef double load, scale = 1, middle = 0, total_load = 0
        cdef int bound = 0
        cdef Site* site
        Loop.write_frame(self, row)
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
        self.out_sites[row] = beam.count
        self.out_bound[row] = bound
        self.out_taut[row] = beam.knots
        self.out_energy[row] = spline.energy(beam)
        self.out_total_load[row] = total_load
        self.out_mean_height[row] = spline.mean_height(beam) - height_on(hidden, middle)
        self.out_scale[row] = scale
        self.work -= beam.count
