"""Random numbers: those of NumPy's PCG64DXSM. A seed and a count of draws are the whole state.

NumPy seeds the generator and skips ahead. Its step is repeated here, where it can be inlined.
"""

from libc.stdint cimport int64_t, uint64_t

cdef extern from *:
    """
    #define PCG_MULTIPLIER 0xda942042e4dd58b5ULL
    static inline uint64_t upper_half_of_product(uint64_t a, uint64_t b) {
    #ifdef __SIZEOF_INT128__
        return (uint64_t)((unsigned __int128)a * b >> 64);
    #else
        uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
        uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
        return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
    #endif
    }
    """
    const uint64_t PCG_MULTIPLIER
    uint64_t upper_half_of_product(uint64_t a, uint64_t b) noexcept nogil

ctypedef struct Stream:
    uint64_t high, low  # the halves of the state
    uint64_t added_high, added_low
    int64_t draws


cdef inline int open_stream(Stream* stream, object seed, int64_t draws) except -1:
    from numpy.random import PCG64DXSM

    state = PCG64DXSM(seed).advance(draws).state["state"]
    stream.high, stream.low = divmod(state["state"], 1 << 64)
    stream.added_high, stream.added_low = divmod(state["inc"], 1 << 64)
    stream.draws = draws
    return 0


cdef inline uint64_t bits(Stream* stream) noexcept nogil:
    cdef uint64_t high = stream.high, low = stream.low
    stream.low = low * PCG_MULTIPLIER + stream.added_low
    stream.high = (
        high * PCG_MULTIPLIER + upper_half_of_product(low, PCG_MULTIPLIER)
        + stream.added_high + (stream.low < stream.added_low)
    )
    stream.draws += 1
    high = (high ^ high >> 32) * PCG_MULTIPLIER
    return (high ^ high >> 48) * (low | 1)


cdef inline double as_uniform(uint64_t drawn) noexcept nogil:
    """Strictly between 0 and 1, from the upper 52 bits."""
    return (<int64_t>(drawn >> 12) + 0.5) * (1.0 / 4503599627370496.0)


cdef inline double uniform(Stream* stream) noexcept nogil:
    return as_uniform(bits(stream))


cdef inline int below(Stream* stream, int count) noexcept nogil:
    """Any of 0, 1, ..., count - 1."""
    return <int>(uniform(stream) * count)
