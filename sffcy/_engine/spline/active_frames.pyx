"""What active linkers add to a frame: heads, species, the ledger, and histograms of cascades."""

from libc.math cimport NAN
from libc.string cimport memcpy

from sffcy._engine cimport cascades
from sffcy._engine.loop cimport Table
from sffcy._engine.spline.spline cimport Line, Site, height_on


cdef class ActiveFrames(SplineLoop):
    cdef int write_to(self, Table table) except -1:
        SplineLoop.write_to(self, table)
        self.out_head = <double*>table.column("head", "f8", self.beam.capacity)
        self.out_direction = <signed char*>table.column("direction", "i1", self.beam.capacity)
        self.out_side = <signed char*>table.column("side", "i1", self.beam.capacity)
        if self.has_names:
            self.out_species = <signed char*>table.column("species", "i1", self.beam.capacity)
            self.out_own_counts = <int64_t*>table.column(
                "species_counts", "i8", self.species_count * OWN_EVENTS
            )
        cascades.write_to(&self.cascades, table)
        return self.ledger.write_to(table)

    cdef void write_frame(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t i, start = row * self.beam.capacity
        cdef Line hidden = self.hidden_line()
        SplineLoop.write_frame(self, row)
        for i in range(self.beam.count):
            self.out_head[start + i] = self.out_scale[row] * (
                self.beam.sites[i].head - height_on(hidden, self.beam.sites[i].x)
            )
            self.out_direction[start + i] = self.beam.sites[i].direction
            self.out_side[start + i] = self.beam.sites[i].side
        for i in range(start + self.beam.count, start + self.beam.capacity):
            self.out_head[i], self.out_direction[i], self.out_side[i] = NAN, 0, 0
        if self.has_names:
            self._write_species(row)
        cascades.write_frame(&self.cascades, row, self.time)
        self.ledger.write_frame(row)
        # Only steps change the energy besides, so the hot loop need not add up their work.
        cdef double* work = self.ledger.out_work + row * self.ledger.terms
        work[STEPS_PUT_IN] = self.out_energy[row] + work[DETACHMENTS_TOOK] + work[SITE_MOVES_TOOK]

    cdef void _write_species(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t i, width = self.species_count * OWN_EVENTS
        cdef signed char* out = self.out_species + row * self.beam.capacity
        cdef Site* sites = self.beam.sites
        for i in range(self.beam.capacity):
            out[i] = sites[i].species if i < self.beam.count and sites[i].direction else -1
        memcpy(self.out_own_counts + row * width, self.own_counts, width * sizeof(int64_t))
