"""How a linker's rates depend on its hindering load, −σF.

A new law goes here, and tells `bands.py` where it turns. The bounds for thinning follow from that.
"""

from libc.math cimport exp, fabs

cdef enum:
    LARGEST_EXPONENT = 600  # exp(600) still fits a double

ctypedef struct Curve:
    # Linear between its points, and constant beyond them. It has none if a formula is used.
    int points
    double* load
    double* value
    double* slope

ctypedef struct Laws:
    double binding
    double unbinding
    double stepping
    double per_detachment_force
    double slowing  # p0/F_s
    double catch_fraction
    double catch_force
    double pool  # negative if there is none
    Curve log_unbinding
    double least_measured, most_measured  # the loads at the ends of its table
    Curve measured_stepping


cdef int make_laws(Laws* laws, list owner, object species) except -1


cdef inline double stepping_rate(Laws* laws, double hindering) noexcept nogil:
    """p0 · clamp(1 + σF/F_s, 0, 2), or v/δ from a table, which is negative for backward steps."""
    if laws.measured_stepping.points:
        return _read_off(&laws.measured_stepping, hindering)
    cdef double rate = min(laws.stepping - hindering * laws.slowing, 2 * laws.stepping)
    return (rate + fabs(rate)) / 2  # not below 0, and without a branch


cdef inline double unbinding_rate(Laws* laws, double hindering) noexcept nogil:
    """ω_d0 [(1 − c) exp(|F|/F_d) + c exp(−|F|/F_c)] short of overflow, or from a table."""
    cdef double growth, load = fabs(hindering)
    if laws.log_unbinding.points:
        return exp(_read_off(&laws.log_unbinding, hindering))
    growth = exp(min(load * laws.per_detachment_force, <double>LARGEST_EXPONENT))
    if laws.catch_fraction:
        growth *= 1 - laws.catch_fraction
        growth += laws.catch_fraction * exp(-load / laws.catch_force)
    return laws.unbinding * growth


cdef inline bint is_measured(Laws* laws, double hindering) noexcept nogil:
    """Whether the load lies within the table of unbinding rates."""
    return laws.least_measured <= hindering <= laws.most_measured


cdef inline double total_binding_rate(Laws* laws, int empty, int bound) noexcept nogil:
    """ω_a for each empty site, or for each free linker of the pool while a site is empty."""
    if laws.pool < 0 or not empty:
        return laws.binding * empty
    return laws.binding * max(laws.pool - bound, 0.0)


cdef inline double _read_off(Curve* curve, double load) noexcept nogil:
    cdef int point = last_not_above(curve.load, curve.points, load)
    return curve.value[point] + curve.slope[point] * max(load - curve.load[point], 0.0)


cdef inline int last_not_above(const double* rising, int count, double value) noexcept nogil:
    """Its index, or 0 if there is none."""
    cdef int half, low = 0
    while count > 1:
        half = count // 2
        low += half if rising[low + half] <= value else 0
        count -= half
    return low
