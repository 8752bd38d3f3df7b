"""Random numbers from NumPy's PCG64DXSM. A seed and a count of draws are its whole state."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential_fill

ctypedef struct Stream:
    bitgen_t* generator
    int64_t draws


cdef inline int open_stream(Stream* stream, list owner, object seed, int64_t draws) except -1:
    from numpy.random import PCG64DXSM

    generator = PCG64DXSM(seed).advance(draws)
    owner.append(generator)
    stream.generator = <bitgen_t*>PyCapsule_GetPointer(generator.capsule, "BitGenerator")
    stream.draws = draws
    return 0


cdef inline uint64_t _bits(void* state) noexcept nogil:
    cdef Stream* stream = <Stream*>state
    stream.draws += 1
    return stream.generator.next_uint64(stream.generator.state)


cdef inline double uniform(void* stream) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<int64_t>(_bits(stream) >> 12) + 0.5) * (1.0 / 4503599627370496.0)


cdef inline int below(Stream* stream, int count) noexcept nogil:
    """Any of 0, 1, ..., count - 1."""
    return <int>(uniform(stream) * count)


cdef inline void fill_exponential(Stream* stream, double* values, int count) noexcept nogil:
    # NumPy's ziggurat takes a varying number of draws, so it gets a generator that counts them.
    cdef bitgen_t counting
    counting.state, counting.next_uint64, counting.next_double = stream, _bits, uniform
    random_standard_exponential_fill(&counting, count, values)
