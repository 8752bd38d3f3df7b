"""The mechanics by dense linear algebra, in slopes rather than the engine's moments."""

from functools import lru_cache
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
    slopes = heights @ _slopes_by_height(tuple(x), ends, stop)
    return abs(stop) * np.sqrt(1 + slopes**2).mean()


@lru_cache(64)
def _slopes_by_height(x, ends, stop):
    points = (np.arange(4000) + 0.5) / 4000 * stop
    units = np.eye(len(x))
    return np.array([slopes_with_ends(x, z, ends, points) - tilt(x, z, ends) for z in units])


def nearest_line(x, former, lower, upper, ends):
    """Heights on the line between the bounds that is nearest to `former`, or None if there is none.

    It tries each way of touching no bound, one or two.
    """
    lines = np.column_stack([x, np.ones(len(x))])[:, : 2 - ENDS.index(ends)]
    freedoms = lines.shape[1]
    bounds = np.concatenate([lower, upper])
    finite, fitting = np.flatnonzero(np.isfinite(bounds)).tolist(), []
    for count in range(freedoms + 1):
        ways = [
            way for way in combinations(finite, count) if len({i % len(x) for i in way}) == count
        ]
        touched, size = np.array(ways, int).reshape(len(ways), count), freedoms + count
        system, wanted = np.zeros((len(ways), size, size)), np.zeros((len(ways), size))
        system[:, :freedoms, :freedoms], wanted[:, :freedoms] = lines.T @ lines, lines.T @ former
        system[:, freedoms:, :freedoms] = system.mT[:, freedoms:, :freedoms] = lines[
            touched % len(x)
        ]
        wanted[:, freedoms:] = bounds[touched]
        found = np.linalg.solve(system, wanted[..., None])[:, :freedoms, 0] @ lines.T
        fitting.extend(found[((lower - 1e-10 <= found) & (found <= upper + 1e-10)).all(axis=1)])
    return min(fitting, key=lambda line: np.sum((line - former) ** 2), default=None)


def square_root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))).T


def least_energy(root, lower, upper, guess=None):
    """The heights between the bounds that minimise |root z|². A guess at the loads saves time."""
    if guess is not None and (found := _from_guess(root.T @ root, lower, upper, guess)) is not None:
        return found
    bounds = np.abs(np.r_[lower, upper])
    scale = np.sum(root**2, axis=0).max() * bounds[np.isfinite(bounds)].max(initial=0)
    # Asked for less than rounding leaves of the forces, SciPy goes on, and may end in NaN.
    tolerance = max(1e-14 * scale, 1e-14)
    found = lsq_linear(
        root, np.zeros(len(root)), (lower, upper), method="bvls", tol=tolerance, max_iter=1000
    )
    assert found.optimality <= 100 * tolerance, "the dense solver has not found the minimum"
    return found.x


def _from_guess(matrix, lower, upper, loads):
    """Heights that meet the conditions for the minimum, if a few changes of the taut set find any.

    These are that every taut chain pulls, and that no other site is loaded or beyond its bounds.
    """
    side = np.sign(loads)
    for _ in range(8):
        if np.count_nonzero(side) < 2:  # the rest could move freely
            break
        system = np.where(side[:, None], np.eye(len(side)), matrix)
        heights = np.linalg.solve(system, np.where(side, np.where(side > 0, upper, lower), 0))
        pulls = side * (matrix @ heights) < -1e-6
        former, side = side, np.where(side, side * pulls, 1 * (heights > upper) - (heights < lower))
        if (side == former).all():
            return heights
    return None
