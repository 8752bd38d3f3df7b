"""A species' settings as its laws, and those for Python."""

from sffcy._engine.memory cimport allocate

import numpy as np


cdef int make_laws(Laws* laws, list owner, object species) except -1:
    laws.binding, laws.unbinding = species.binding_rate, species.unbinding_rate
    laws.stepping, laws.slowing = species.stepping_rate, species.stepping_rate / species.stall_force
    laws.per_detachment_force = 1 / species.detachment_force
    laws.catch_fraction, laws.catch_force = species.catch_fraction, species.catch_force or 1
    laws.pool = -1 if species.pool is None else species.pool
    laws.log_unbinding.points = laws.measured_stepping.points = 0
    if table := species.unbinding_table:
        loads, log_rates = table.log_rates()
        _make_curve(&laws.log_unbinding, owner, loads, log_rates)
        laws.least_measured, laws.most_measured = min(table.load), max(table.load)
    if table := species.velocity_table:
        rates = [velocity / species.step_size for velocity in table.velocity]
        _make_curve(&laws.measured_stepping, owner, table.load, rates)
    return 0


cdef int _make_curve(Curve* curve, list owner, loads, values) except -1:
    cdef int i, points = len(loads)
    curve.points = points
    curve.load = <double*>allocate(owner, 3 * points * sizeof(double))
    curve.value, curve.slope = curve.load + points, curve.load + 2 * points
    for i in range(points):
        curve.load[i], curve.value[i] = loads[i], values[i]
    for i in range(points - 1):
        curve.slope[i] = (values[i + 1] - values[i]) / (loads[i + 1] - loads[i])
    return 0


cdef class ForceLaws:
    """The very functions that the event loop uses, at each of some hindering loads."""

    cdef Laws laws
    cdef list owner

    def __init__(self, species):
        self.owner = []
        make_laws(&self.laws, self.owner, species)

    def stepping(self, loads):
        cdef double[::1] values = np.array(loads, float)
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            values[i] = stepping_rate(&self.laws, values[i])
        return np.asarray(values)

    def unbinding(self, loads):
        cdef double[::1] values = np.array(loads, float)
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            values[i] = unbinding_rate(&self.laws, values[i])
        return np.asarray(values)

    def total(self, loads):
        return np.abs(self.stepping(loads)) + self.unbinding(loads)
