from sffcy._engine.loop cimport Loop
from sffcy._engine.spline.spline cimport Beam, Line


cdef class SplineLoop(Loop):
    cdef Beam* beam
    cdef double length
    cdef bint is_scaled  # whether a frame is the whole shape, scaled to that length
    cdef float* out_theta
    cdef float* out_x
    cdef double* out_height
    cdef float* out_load
    cdef int* out_sites
    cdef double* out_mean_height
    cdef double* out_scale
    cdef double* out_tilt

    cdef void show_shape(self) noexcept nogil
    cdef Line hidden_line(self) noexcept nogil
