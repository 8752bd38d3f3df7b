from sffcy._engine.spline.inspection cimport Chains


cdef void set_reach(Chains* chains) noexcept nogil
cdef void fit_to_sides(Chains* chains) noexcept nogil
cdef bint lie_unloaded(Chains* chains) noexcept nogil
cdef bint stay_unloaded(Chains* chains) noexcept nogil
cdef bint loses_its_load(Chains* chains) noexcept nogil
cdef void straighten(Chains* chains) noexcept nogil
cdef bint descend(Chains* chains, double rounds) noexcept nogil
