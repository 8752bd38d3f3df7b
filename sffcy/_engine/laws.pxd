"""How a linker's rates depend on its load.

events.pxd relies on two bounds: stepping is no faster than `stepping` against the load and than
twice that with it, and unbinding does not slow down as the load grows.
"""

from libc.math cimport exp, fabs

from sffcy._engine.chains cimport HIGHEST_BAND

ctypedef struct Laws:
    double binding
    double unbinding
    double stepping
    double detachment_force
    double stall_force
    double pool  # negative if there is none


cdef inline double stepping_rate(Laws* laws, int direction, double load) noexcept nogil:
    """p0 · clamp(1 + σF/F_s, 0, 2)"""
    return laws.stepping * min(max(1 + direction * load / laws.stall_force, 0.0), 2.0)


cdef inline double unbinding_rate(Laws* laws, double load) noexcept nogil:
    """ω_d0 · exp(|F|/F_d), short of overflow"""
    return laws.unbinding * exp(min(fabs(load) / laws.detachment_force, <double>HIGHEST_BAND))


cdef inline double total_binding_rate(Laws* laws, int sites, int bound) noexcept nogil:
    """ω_a for each empty site, or for each free linker of the pool while a site is empty."""
    if laws.pool < 0 or bound == sites:
        return laws.binding * (sites - bound)
    return laws.binding * max(laws.pool - bound, 0.0)
