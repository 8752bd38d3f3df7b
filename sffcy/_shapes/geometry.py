"""What a filament's boundary does to the modes and the correlation of a worm-like chain."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

_LONG_SPLINE = 400  # knots; the ends then take less than 0.1% from any mode that is fitted


@dataclass(frozen=True)
class Geometry:
    """A filament with open ends. The cosine modes are its own, and need no correction."""

    length: float  # µm
    knots: int | None = None  # if the shape is a spline through so many evenly spaced points
    lowest_mode: ClassVar[int] = 1  # the longest wave that it can hold

    def separation(self, distance: NDArray[Any]) -> NDArray[Any]:
        """What −ln⟨cos⟩ is proportional to, for points this far apart."""
        return distance

    def closure(self, n: NDArray[Any]) -> NDArray[Any]:
        """w_n: the part of a worm-like chain's variance that the boundary leaves to a mode."""
        return np.ones(len(n))

    def is_pure(self, n: NDArray[Any]) -> NDArray[np.bool_]:
        """Which modes are its own. The rest, which the boundary lowers, are mixtures of those."""
        return np.asarray(self.closure(n) == 1)

    def shape(self, n: NDArray[Any]) -> NDArray[Any]:
        """The same, times G(qd), the part that a spline through the knots keeps."""
        if not self.knots:
            return self.closure(n)
        phase = np.pi * n / self.knots
        return np.asarray(
            self.closure(n) * (3 * np.sinc(phase / (2 * np.pi)) ** 4 / (2 + np.cos(phase)))
        )


@dataclass(frozen=True)
class OpenSpline(Geometry):
    """A spline with ends. Its knots lie half a spacing from them, and it is straight beyond."""

    first_bent: int = 2  # the first knot that bears a moment; the left tip counts as 0

    def shape(self, n: NDArray[Any]) -> NDArray[Any]:
        """Its curvature is piecewise linear, and a_n sees that through sin qs."""
        if not self.knots or self.knots > _LONG_SPLINE:
            return super().shape(n)
        nodes, q = np.r_[0, np.arange(self.knots) + 0.5], np.pi * n[:, None] / self.knots
        gaps = np.diff(nodes)
        products = (
            np.diag(2 * (np.r_[0, gaps] + np.r_[gaps, 0])) + np.diag(gaps, 1) + np.diag(gaps, -1)
        )
        overlaps = -np.diff(np.diff(np.sin(q * nodes)) / gaps, prepend=q) / q**2
        bent = slice(self.first_bent, self.knots)
        solved = np.linalg.solve(products[bent, bent] / 6, overlaps[:, bent].T).T
        return np.asarray(2 / self.knots * np.sum(overlaps[:, bent] * solved, axis=1))


class Ring(Geometry):
    """A filament whose angle comes back to its start."""

    lowest_mode = 2  # n = 1 only repeats it

    def separation(self, distance: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(distance * (1 - distance / self.length))

    def closure(self, n: NDArray[Any]) -> NDArray[Any]:
        return np.where(n % 2, 1 - 8 / (np.pi * n) ** 2, 1.0)


def fit_weights(distance: NDArray[Any], start: float, stop: float | NDArray[Any]) -> NDArray[Any]:
    """How much of the range each distance stands for, so that no fit depends on the grid."""
    cells = np.diff(distance, prepend=2 * distance[0] - distance[1])
    edges = np.r_[distance - cells / 2, distance[-1] + cells[-1] / 2]
    return np.asarray(np.diff(np.clip(edges, start, np.asarray(stop)[..., None])))


class ClosedCurve(Geometry):
    """A traced curve that closes, with its full turn and its longest wave taken out.

    Closure fixes those two. What that does to each mode is in the sums over its polygon.
    """

    lowest_mode = 3

    def separation(self, distance: NDArray[Any]) -> NDArray[Any]:
        longest_wave = self.length / np.pi**2 * (1 - np.cos(2 * np.pi * distance / self.length))
        return np.asarray(distance * (1 - distance / self.length) - longest_wave)
