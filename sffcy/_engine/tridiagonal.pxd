cdef void solve_cyclic(
    int size, double* diagonal, const double* coupling, double* values, double* scratch
) noexcept nogil
