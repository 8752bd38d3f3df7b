"""The solver for symmetric, diagonally dominant, cyclic tridiagonal systems."""

import numpy as np


cdef void solve_cyclic(
    int size, double* diagonal, const double* coupling, double* values, double* scratch
) noexcept nogil:
    """Replace the right-hand side `values` by the solution. `diagonal` is overwritten.

    coupling[i] joins unknowns i and i + 1, and the last one closes the ring. size >= 2.
    """
    # Eliminate all but the last unknown, carrying its column along in `scratch`.
    cdef int i, last = size - 1
    cdef double factor, closing
    for i in range(last):
        scratch[i] = 0
    scratch[0] = coupling[last]
    scratch[last - 1] += coupling[last - 1]
    for i in range(last):
        diagonal[i] = 1 / diagonal[i]
        factor = scratch[i] * diagonal[i]
        diagonal[last] -= factor * scratch[i]
        values[last] -= factor * values[i]
        if i + 1 < last:
            factor = coupling[i] * diagonal[i]
            diagonal[i + 1] -= factor * coupling[i]
            values[i + 1] -= factor * values[i]
            # The column dies out geometrically; subnormal numbers would be very slow.
            if abs(scratch[i]) > 1e-40 * abs(coupling[last]):
                scratch[i + 1] -= factor * scratch[i]

    closing = values[last] = values[last] / diagonal[last]
    values[last - 1] = (values[last - 1] - scratch[last - 1] * closing) * diagonal[last - 1]
    for i in range(last - 2, -1, -1):
        values[i] = (values[i] - scratch[i] * closing - coupling[i] * values[i + 1]) * diagonal[i]


def solve(diagonal, coupling, values):
    """`solve_cyclic` on copies of three arrays."""
    cdef double[:, ::1] rows = np.array([diagonal, coupling, values, values], dtype=float)
    if rows.shape[1] < 2:
        raise ValueError("a cyclic system has at least two unknowns")
    solve_cyclic(rows.shape[1], &rows[0, 0], &rows[1, 0], &rows[2, 0], &rows[3, 0])
    return np.asarray(rows[2])
