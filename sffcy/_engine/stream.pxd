"""Random numbers from NumPy's PCG64DXSM. A seed and a count of draws are its whole state."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t
from numpy.random cimport bitgen_t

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


cdef inline double uniform(Stream* stream) noexcept nogil:
    """Strictly between 0 and 1."""
    stream.draws += 1
    cdef int64_t bits = stream.generator.next_uint64(stream.generator.state) >> 12
    return (bits + 0.5) * (1.0 / 4503599627370496.0)


cdef inline int below(Stream* stream, int count) noexcept nogil:
    """Any of 0, 1, ..., count - 1."""
    return <int>(uniform(stream) * count)
