"""What a filament's boundary does to the modes and the correlation of a worm-like chain."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

_LONG_SPLINE = 400  # knots; the ends then take less than 0.1% from any mode that is fitted
_REACH = 32  # knots, beyond which a spline has forgotten the curvature at one of them
_WAVES, _STEPS = 16, 8  # to a knot: in the sum over a ring's waves, and along an open spline


@dataclass(frozen=True)
class Geometry:
    """A filament with open ends. The cosine modes are its own, and need no correction."""

    length: float  # µm
    knots: int | None = None  # if heat alone bends it, as a spline through so many even points
    _: KW_ONLY
    scale: float = 1.0  # by which that spline was enlarged to this length
    keeps_a_bend: bool = False  # whether its mean shape may be other than straight
    lowest_mode: ClassVar[int] = 1  # the longest wave that it can hold

    def separation(self, distance: NDArray[Any]) -> NDArray[Any]:
        """What −ln⟨cos⟩ is proportional to, for points this far apart: L_p ⟨Δθ²⟩."""
        return distance

    def integral_over_sum(self, n: NDArray[Any]) -> NDArray[Any]:
        """∫ θ cos qs ds, over the sum that takes cos qs at each angle's own place."""
        return np.ones(len(n))

    def own_angles(self, theta: NDArray[Any]) -> NDArray[Any]:
        """Without any turn of the whole filament, which may have grown without bound."""
        return theta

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
        return np.asarray(self.closure(n) * _kept(phase) / self.scale)

    def _smoothed(self, distance: NDArray[Any], of_chain: NDArray[Any]) -> NDArray[Any]:
        """A worm-like chain's separation, less what the waves of a spline lack by G."""
        if not self.knots:
            return of_chain
        knots, spacing = min(self.knots, 2 * _REACH), self.length / self.knots
        apart = np.minimum(distance / spacing, knots / 2)
        phase = 2 * np.pi / knots * np.arange(1, _WAVES * knots)
        kept = 4 / knots * (1 - np.cos(apart[..., None] * phase)) @ (_kept(phase) / phase**2)
        lost = apart * (1 - apart / knots) - kept
        return np.asarray((of_chain - spacing * lost) / self.scale)


@dataclass(frozen=True, kw_only=True)
class Segments(Geometry):
    """Straight segments, with their angles in the room.

    Heat turns each joint independently, so every mode below their number has exactly the variance
    1/(L_p q²), if its integral is exact.
    """

    count: int
    can_turn: bool

    def integral_over_sum(self, n: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.sinc(n / (2 * self.count)))

    def own_angles(self, theta: NDArray[Any]) -> NDArray[Any]:
        return theta - theta.mean(axis=1, keepdims=True) if self.can_turn else theta


@dataclass(frozen=True)
class OpenSpline(Geometry):
    """A spline with ends. Its knots lie half a spacing from them, and it is straight beyond."""

    first_bent: int = 2  # the first knot that bears a moment; the left tip counts as 0

    def separation(self, distance: NDArray[Any]) -> NDArray[Any]:
        if not self.knots or self.knots > _LONG_SPLINE:
            return self._smoothed(distance, distance)
        apart, rate = _mean_square_turn_rates(self.knots, self.first_bent)
        spacing = self.length / self.knots
        return np.asarray(
            np.interp(distance / spacing, apart, rate) * distance**2 / (spacing * self.scale)
        )

    def shape(self, n: NDArray[Any]) -> NDArray[Any]:
        """Its curvature is piecewise linear, and a_n sees that through sin qs."""
        if not self.knots or self.knots > _LONG_SPLINE:
            return super().shape(n)
        nodes, q = _nodes(self.knots), np.pi * n[:, None] / self.knots
        overlaps = -np.diff(np.diff(np.sin(q * nodes)) / np.diff(nodes), prepend=q) / q**2
        parts = overlaps @ _curvatures(self.knots, self.first_bent)[:-1]
        return np.asarray(2 / self.knots * np.square(parts).sum(axis=1) / self.scale)


def _kept(phase: NDArray[Any]) -> NDArray[Any]:
    """G(qd)."""
    return np.asarray(3 * np.sinc(phase / (2 * np.pi)) ** 4 / (2 + np.cos(phase)))


def _nodes(knots: int) -> NDArray[Any]:
    """The left tip and the knots, in spacings."""
    return np.append(0, np.arange(knots) + 0.5)


def _curvatures(knots: int, first_bent: int) -> NDArray[Any]:
    """At each node, a column for each of the independent bends that have ∫ curvature² = 1."""
    gaps, bent = np.diff(_nodes(knots)), slice(first_bent, knots)
    products = np.diag(2 * (np.r_[0, gaps] + np.r_[gaps, 0])) + np.diag(gaps, 1) + np.diag(gaps, -1)
    curvatures = np.zeros((knots + 1, knots - first_bent))
    curvatures[bent] = np.linalg.inv(np.linalg.cholesky(products[bent, bent] / 6)).T
    return curvatures


@lru_cache(maxsize=32)
def _mean_square_turn_rates(knots: int, first_bent: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Distances Δ in spacings, and L_p ⟨Δθ²⟩/Δ² over all pairs of points, which is smooth in Δ."""
    steps = max(_STEPS * knots, _WAVES * _REACH)
    s, nodes = (np.arange(2 * steps) + 0.5) * (knots / steps / 2), _nodes(knots)
    bends = [np.interp(s, nodes, each, right=0) for each in _curvatures(knots, first_bent).T]
    theta = np.cumsum(bends, axis=1)[:, ::2] * (knots / steps / 2)  # in the middle of each step
    squares, lags = np.cumsum(np.square(theta).sum(axis=0)), np.arange(1, steps)
    products = np.fft.irfft(np.square(np.abs(np.fft.rfft(theta, 2 * steps))).sum(axis=0))[lags]
    total = squares[-1 - lags] + squares[-1] - squares[lags - 1] - 2 * products
    apart = lags * (knots / steps)
    return apart, total / (steps - lags) / apart**2


class Ring(Geometry):
    """A filament whose angle comes back to its start."""

    lowest_mode = 2  # n = 1 only repeats it

    def separation(self, distance: NDArray[Any]) -> NDArray[Any]:
        return self._smoothed(distance, distance * (1 - distance / self.length))

    def closure(self, n: NDArray[Any]) -> NDArray[Any]:
        return np.where(n % 2, 1 - 8 / (np.pi * n) ** 2, 1.0)

    def shape(self, n: NDArray[Any]) -> NDArray[Any]:
        """An odd mode is a mixture of the even ones, each with its own G. Few knots show that."""
        shape = super().shape(n)
        if self.knots and self.knots <= _LONG_SPLINE:
            even, odd = 2 * np.arange(1, 4 * self.knots + n[-1]), n[n % 2 == 1, None]
            parts = np.square(4 * odd / (np.pi * (even**2 - odd**2)))
            shape[n % 2 == 1] = parts @ _kept(np.pi * even / self.knots) / self.scale
        return shape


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
