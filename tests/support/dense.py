"""The mechanics by dense linear algebra, in slopes rather than the engine's moments."""

from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import lsq_linear

ENDS = ("free", "pinned", "clamped")
HELD = ("pinned", "clamped")


def stiffness(x, period, rigidity, ends="ring"):
    """K with E = z K z / 2, from beam elements whose slopes are then eliminated."""
    held = ends in HELD
    x = np.r_[[0] * held, x]
    count = len(x)
    whole = np.zeros((2 * count, 2 * count))
    for i, g in enumerate(np.diff(x, append=x[0] + period) if ends == "ring" else np.diff(x)):
        j = (i + 1) % count
        element = np.array(
            [
                [12, 6 * g, -12, 6 * g],
                [6 * g, 4 * g * g, -6 * g, 2 * g * g],
                [-12, -6 * g, 12, -6 * g],
                [6 * g, 2 * g * g, -6 * g, 4 * g * g],
            ]
        )
        nodes = [i, count + i, j, count + j]
        np.add.at(whole, np.ix_(nodes, nodes), 2 * rigidity / g**3 * element)
    if count == 1:
        return whole[:1, :1]
    heights, slopes = slice(held, count), slice(count + (ends == "clamped"), None)
    mixed = whole[heights, slopes]
    return whole[heights, heights] - mixed @ np.linalg.solve(whole[slopes, slopes], mixed.T)


def slopes_with_ends(x, heights, ends, points):
    """Of the spline through the heights, which is straight beyond its outermost knots."""
    x, heights = (np.r_[[0] * (ends in HELD), each] for each in (x, heights))
    left = "clamped" if ends == "clamped" else "natural"
    return CubicSpline(x, heights, bc_type=(left, "natural"))(np.clip(points, x[0], x[-1]), 1)


def tilt(x, heights, ends):
    start = (x[0], heights[0]) if ends == "free" else (0, 0)
    return (ends != "clamped") * (heights[-1] - start[1]) / (x[-1] - start[0])


def arc(x, heights, ends, stop):
    """From x = 0 to `stop`, without the tilt."""
    points = (np.arange(4000) + 0.5) / 4000 * stop
    slopes = slopes_with_ends(x, heights, ends, points) - tilt(x, heights, ends)
    return abs(stop) * np.hypot(1, slopes).mean()


def nearest_line(x, former, lower, upper, ends):
    """Heights on the line between the bounds that is nearest to `former`, or None if there is none.

    It tries each way of touching no bound, one or two.
    """
    lines = np.column_stack([x, np.ones(len(x))])[:, : 2 - ENDS.index(ends)]
    freedoms = lines.shape[1]
    bounds = [(i, z) for each in (lower, upper) for i, z in enumerate(each) if np.isfinite(z)]
    fitting = []
    for count in range(freedoms + 1):
        system, wanted = np.pad(lines.T @ lines, (0, count)), np.pad(lines.T @ former, (0, count))
        for touched in combinations(bounds, count):
            if len(sites := [i for i, _ in touched]) > len(set(sites)):
                continue
            system[freedoms:, :freedoms] = system.T[freedoms:, :freedoms] = lines[sites]
            wanted[freedoms:] = [z for _, z in touched]
            line = lines @ np.linalg.solve(system, wanted)[:freedoms]
            if np.all((lower - 1e-10 <= line) & (line <= upper + 1e-10)):
                fitting.append(line)
    return min(fitting, key=lambda line: np.sum((line - former) ** 2), default=None)


def square_root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))).T


def least_energy(root, lower, upper):
    """The heights between the bounds that minimise |root z|²."""
    bounds = np.abs(np.r_[lower, upper])
    scale = np.sum(root**2, axis=0).max() * bounds[np.isfinite(bounds)].max(initial=0)
    # Asked for less than rounding leaves of the forces, SciPy goes on, and may end in NaN.
    tolerance = max(1e-14 * scale, 1e-14)
    found = lsq_linear(
        root, np.zeros(len(root)), (lower, upper), method="bvls", tol=tolerance, max_iter=1000
    )
    assert found.optimality <= 100 * tolerance, "the dense solver has not found the minimum"
    return found.x
