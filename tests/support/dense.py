"""The mechanics by dense linear algebra, in slopes rather than the engine's moments."""

import numpy as np
from scipy.optimize import lsq_linear


def stiffness(x, period, rigidity):
    """K with E = z K z / 2, from beam elements whose slopes are then eliminated."""
    count = len(x)
    whole = np.zeros((2 * count, 2 * count))
    for i, g in enumerate(np.diff(x, append=x[0] + period)):
        j = (i + 1) % count
        element = np.array(
            [
                [12, 6 * g, -12, 6 * g],
                [6 * g, 4 * g * g, -6 * g, 2 * g * g],
                [-12, -6 * g, 12, -6 * g],
                [6 * g, 2 * g * g, -6 * g, 4 * g * g],
            ]
        )
        ends = [i, count + i, j, count + j]
        np.add.at(whole, np.ix_(ends, ends), 2 * rigidity / g**3 * element)
    mixed = whole[:count, count:]
    return whole[:count, :count] - mixed @ np.linalg.solve(whole[count:, count:], mixed.T)


def square_root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))).T


def least_energy(root, lower, upper):
    """The heights between the bounds that minimise |root z|²."""
    zeros = np.zeros(len(root))
    return lsq_linear(root, zeros, (lower, upper), method="bvls", tol=1e-14, max_iter=1000).x
