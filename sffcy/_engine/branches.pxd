"""Keeping branches that no processor can predict out of the compiled code."""

cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)  /* GCC would often branch for these */
    static inline double smaller(double a, double b) {
        __asm__("minsd %1, %0" : "+x"(a) : "xm"(b));
        return a;
    }
    static inline double larger(double a, double b) {
        __asm__("maxsd %1, %0" : "+x"(a) : "xm"(b));
        return a;
    }
    #else
    static inline double smaller(double a, double b) { return a < b ? a : b; }
    static inline double larger(double a, double b) { return a > b ? a : b; }
    #endif
    """
    double smaller(double a, double b) noexcept nogil  # b if either is NaN
    double larger(double a, double b) noexcept nogil
    bint unlikely(bint condition) noexcept nogil  # Cython's own hint to the compiler
