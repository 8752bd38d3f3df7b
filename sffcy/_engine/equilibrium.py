"""The exact shape of a filament that is held by given linkers."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sffcy._engine.chains import equilibrate
from sffcy._errors import InputError

Floats = NDArray[np.float64]

# Within these, nothing in the solver overflows.
_LARGEST = 1e30
_SMALLEST = 1e-30


@dataclass(frozen=True, eq=False)
class _Spline:
    knots: Floats  # rising; the first comes again one period on
    heights: Floats
    moments: Floats

    def __call__(self, points: Floats) -> Floats:
        knots = self.knots
        x = knots[0] + (points - knots[0]) % (knots[-1] - knots[0])
        left = np.searchsorted(knots[1:-1], x, side="right")
        gap = knots[left + 1] - knots[left]
        t = (x - knots[left]) / gap
        chord = self.heights[left] + t * (self.heights[left + 1] - self.heights[left])
        bend = (2 - t) * self.moments[left] + (1 + t) * self.moments[left + 1]
        return np.asarray(chord - gap**2 / 6 * t * (1 - t) * bend)[()]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The shape that `equilibrium` returns. Its arrays are in the order of that call's `x`.

    Attributes
    ----------
    heights
        Of the filament at each linker, in µm.
    loads
        The force of the filament on each linker, −∂E/∂z, in pN.
    taut
        Whether each chain is at its full length, and pulls.
    energy
        k ∫ u''² dx, in pN µm.

    Examples
    --------
    >>> import sffcy
    >>> shape = sffcy.equilibrium([0, 5], [0.6, -0.6], period=10)
    >>> shape([0, 1, 5]).round(3).tolist()
    [0.5, 0.396, -0.5]
    """

    heights: Floats
    loads: Floats
    taut: NDArray[np.bool_]
    energy: float
    _spline: _Spline = field(repr=False)

    def __call__(self, points: ArrayLike) -> Floats:
        """The height u of the filament at any `points` along x, both in µm."""
        return self._spline(_numbers("points", points))


def equilibrium(
    x: ArrayLike,
    heads: ArrayLike,
    period: float = 100.0,
    rigidity: float = 10.0,
    chain_length: float = 0.1,
) -> Equilibrium:
    """The periodic u(x) of least E = rigidity · ∫ u''² dx with |u(x) − heads| ≤ chain_length.

    If the chains let the filament lie flat, it lies in the middle of the heights that they allow.

    Parameters
    ----------
    x
        The positions of the linkers in µm, in any order. They are taken modulo the period.
    heads
        The height of each linker's head, in µm.
    period
        The extent of the ring along x, in µm.
    rigidity
        k in pN µm². There is no factor ½ in E, so it is half the textbook κ.
    chain_length
        How far a head can be from the filament, in µm.

    Returns
    -------
    Equilibrium
        The heights, loads and energy. Call it for u at any points.

    Examples
    --------
    >>> import sffcy
    >>> shape = sffcy.equilibrium([0, 5], [0.6, -0.6], period=10, rigidity=10, chain_length=0.1)
    >>> shape.loads.round(2).tolist(), round(shape.energy, 2)
    ([-3.84, 3.84], 1.92)
    """
    period = _size("period", period, _SMALLEST)
    rigidity = _size("rigidity", rigidity, _SMALLEST)
    chain_length = _size("chain_length", chain_length, 0)
    x, heads = _numbers("x", x) % period, _numbers("heads", heads)
    if x.ndim != 1 or x.shape != heads.shape:
        raise InputError(
            f"x and heads must be lists of one length, not of shapes {x.shape} and {heads.shape}."
        )
    if not len(x):
        return Equilibrium(x, x.copy(), np.zeros(0, bool), 0.0, _level(0.0, period))

    order = np.argsort(x)
    x, heads = x[order], heads[order]
    gaps = np.diff(x, append=x[0] + period)
    if gaps.min() <= 1e-12 * period:
        raise InputError(
            f"Two linkers share x = {x[gaps.argmin()]:g} (modulo the period). Give each its own."
        )
    # Heights far from zero lose no digits this way.
    middle = (heads.max() + heads.min()) / 2
    guess = np.where(2 * heads > np.roll(heads, 1) + np.roll(heads, -1), 1, -1).astype(np.int8)
    heights, loads, sides, moments, energy = equilibrate(
        x, heads - middle, guess, period, rigidity, chain_length
    )
    heights += middle

    knots = np.flatnonzero(sides)
    if len(knots) < 2:
        spline = _level(heights[0], period)
    else:
        closed = np.append(knots, knots[0])
        spline = _Spline(
            np.append(x[knots], x[knots[0]] + period), heights[closed], moments[closed]
        )
    back = np.argsort(order)
    return Equilibrium(heights[back], loads[back], sides[back] != 0, energy, spline)


def _level(height: float, period: float) -> _Spline:
    return _Spline(np.array([0, period]), np.full(2, height), np.zeros(2))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold plain numbers, in µm and pN.") from None
    if not np.all(np.abs(array) <= _LARGEST):
        raise InputError(f"{name} must be finite, and at most {_LARGEST:g} in size.")
    return array


def _size(name: str, value: float, least: float) -> float:
    number = _numbers(name, value)
    if number.ndim or number < least:
        raise InputError(f"{name} must be one number of at least {least:g}, not {value!r}.")
    return float(number)
