"""Memory for the engine's structs, and the assertion that guards it in a checked build."""

from cpython.bytearray cimport PyByteArray_AS_STRING
from libc.stdint cimport uintptr_t

cdef extern from *:
    """
    #if SFFCY_CHECKED
    #define sffcy_check(holds) ((holds) ? (void)0 : Py_FatalError("failed check: " #holds))
    #else
    #define sffcy_check(holds) ((void)sizeof(holds))
    #endif
    """
    void check "sffcy_check"(bint holds) noexcept nogil
    const bint SFFCY_CHECKED


cdef inline void* allocate(list owner, Py_ssize_t size) except NULL:
    """Zeroed bytes that start on a cache line, and live as long as `owner`."""
    cdef uintptr_t spare = 0 if SFFCY_CHECKED else 63  # it would hide overruns from a sanitizer
    block = bytearray(size + spare)
    owner.append(block)
    return <void*>((<uintptr_t>PyByteArray_AS_STRING(block) + spare) & ~spare)
