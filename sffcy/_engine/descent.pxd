from sffcy._engine.inspection cimport Chains
from sffcy._engine.spline cimport Site


cdef void set_reach(Chains* chains) noexcept nogil
cdef void fit_to_sides(Chains* chains) noexcept nogil
cdef bint lie_unloaded(Chains* chains) noexcept nogil
cdef void descend(Chains* chains) noexcept nogil
cdef void relax_whole(Chains* chains, Site* moved, double old_head) noexcept nogil
