"""The random numbers of the coming candidates, drawn ahead: a wait and a chance for each.

One draw gives both. The chance leads with its upper 32 bits, and the wait has the lower 32, so the
two are independent for all but a 2⁻³² part of the draws at each edge between two outcomes.

Waits come from the ziggurat method of Marsaglia and Tsang (J. Stat. Softw. 2000). The density
exp(-x) is covered by strips of equal area. A point in a random strip nearly always lies under the
strip above it too, and so under the density.
"""

from libc.math cimport exp, log
from libc.stdint cimport uint32_t, uint64_t

from sffcy._engine.stream cimport Stream, as_uniform, bits, uniform

cdef enum:
    DRAWN_AHEAD = 64
    STRIPS = 256

ctypedef struct Draws:
    # They are used from the last down to that of index 1.
    double waits[DRAWN_AHEAD + 1]  # exponential, with a mean of 1
    double chances[DRAWN_AHEAD + 1]  # uniform
    # Of the strips, from the lowest up. That one stands for the tail too.
    double width[STRIPS + 1]
    double bottom[STRIPS + 1]


cdef inline void make_draws(Draws* draws) noexcept nogil:
    cdef double tail = 7.69711747013104972  # where it must begin, for the last strip to end at 1
    cdef double area = (tail + 1) * exp(-tail)
    cdef int strip
    draws.width[0], draws.bottom[0] = tail + 1, 0
    for strip in range(1, STRIPS + 1):
        draws.bottom[strip] = draws.bottom[strip - 1] + area / draws.width[strip - 1]
        draws.width[strip] = -log(draws.bottom[strip])


cdef inline void draw_ahead(Draws* draws, Stream* stream) noexcept nogil:
    cdef Stream copy = stream[0]  # it can stay in registers
    cdef uint64_t drawn
    cdef int i
    for i in range(1, DRAWN_AHEAD + 1):
        drawn = bits(&copy)
        draws.chances[i] = as_uniform(drawn)
        draws.waits[i] = exponential(draws, &copy, <uint32_t>drawn)
    stream[0] = copy


cdef inline double exponential(Draws* draws, Stream* stream, uint32_t drawn) noexcept nogil:
    cdef uint32_t strip
    cdef double x, bottom
    while True:
        strip = drawn % STRIPS
        x = (drawn // STRIPS + 0.5) * (STRIPS / 4294967296.0) * draws.width[strip]
        if x < draws.width[strip + 1]:
            return x
        if strip == 0:
            return draws.width[1] - log(uniform(stream))
        bottom = draws.bottom[strip]
        if bottom + uniform(stream) * (draws.bottom[strip + 1] - bottom) < exp(-x):
            return x
        drawn = <uint32_t>bits(stream)
