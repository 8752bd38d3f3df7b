"""The chain-extension iteration: the shape of least energy that the linkers' chains allow."""

from libc.math cimport fabs

from sffcy._engine.spline.inspection cimport Chains, allow_for, extension
from sffcy._engine.spline.spline cimport Site


cdef int make_chains(
    Chains* chains, list owner, object ends, int capacity, double rigidity, double length
) except -1
cdef void solve(Chains* chains) noexcept nogil
cdef void attach(Chains* chains, Site* site) noexcept nogil
cdef void follow_head(Chains* chains, Site* site, double old_head) noexcept nogil
cdef void let_go(Chains* chains, Site* site) noexcept nogil
cdef void move_site(Chains* chains, int index, int change) noexcept nogil
cdef void expect_to_leave(Chains* chains, Site* site) noexcept nogil
cdef void move_end(Chains* chains, int index, int change) noexcept nogil


cdef inline bint move_head(Chains* chains, Site* site, double shift) noexcept nogil:
    """False if the chain stays slack, so that nothing else changes."""
    cdef double old_head = site.head, stretch
    site.head += shift
    if not site.side:
        stretch = fabs(extension(site))
        if stretch <= chains.reach:
            allow_for(chains, site.knot, stretch)
            return False
    follow_head(chains, site, old_head)
    return True
