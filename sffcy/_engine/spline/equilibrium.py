"""The exact shape of a filament that is held by given linkers."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import naming
from sffcy._engine.spline import chains
from sffcy._settings.ends import ENDS
from sffcy._settings.values import Choice

# Within these, nothing in the solver overflows.
_LARGEST = 1e30
_SMALLEST = 1e-30
_USUAL_PERIOD = 100.0
_APART = 1e-12  # of the filament's extent


@dataclass(frozen=True, eq=False)
class _Spline:
    knots: Floats  # rising; on a ring the first comes again one period on
    heights: Floats
    moments: Floats
    is_ring: bool = True

    def __call__(self, points: Floats) -> Floats:
        knots = self.knots
        if self.is_ring:
            points = knots[0] + (points - knots[0]) % (knots[-1] - knots[0])
        x = np.clip(points, knots[0], knots[-1])
        left = np.searchsorted(knots[1:-1], x, side="right")
        gap, rise = knots[left + 1] - knots[left], self.heights[left + 1] - self.heights[left]
        t = (x - knots[left]) / gap
        bend = (2 - t) * self.moments[left] + (1 + t) * self.moments[left + 1]
        inside = self.heights[left] + t * rise - gap**2 / 6 * t * (1 - t) * bend
        slope_at_end = rise / gap - gap / 6 * (1 - 2 * t) * bend
        return np.asarray(inside + (points - x) * slope_at_end)[()]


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
    period: float | None = _USUAL_PERIOD,
    rigidity: float = 10.0,
    chain_length: float = 0.1,
    *,
    ends: str = "ring",
) -> Equilibrium:
    """The u(x) of least E = rigidity · ∫ u''² dx with |u(x) − heads| ≤ chain_length.

    If the chains let a ring lie flat, it lies in the middle of the heights that they allow. If they
    let a filament with ends lie straight, it is as near as they allow to the heads' least-squares
    line. Such a filament goes on straight beyond its outermost linkers.

    Parameters
    ----------
    x
        The positions of the linkers in µm, in any order. On a ring they are taken modulo the
        period. A held end is at x = 0, and its linkers at x > 0.
    heads
        The height of each linker's head, in µm.
    period
        The extent of the ring along x, in µm. A filament with ends has none.
    rigidity
        k in pN µm². There is no factor ½ in E, so it is half the textbook κ.
    chain_length
        How far a head can be from the filament, in µm.
    ends
        "ring", "free", "pinned" or "clamped", as for the setting `filament.ends`.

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

    A cantilever of 10 µm whose tip is held 1 µm up resists with 3κ/L³, where κ = 2k:

    >>> sffcy.equilibrium([10], [1.1], ends="clamped", rigidity=10).loads.round(3).tolist()
    [-0.06]
    """
    with naming("ends"):
        ends = Choice(tuple(ENDS)).read(ends)
    constants = _size("rigidity", rigidity, _SMALLEST), _size("chain_length", chain_length, 0)
    x, heads = _numbers("x", x), _numbers("heads", heads)
    if x.ndim != 1 or x.shape != heads.shape:
        raise InputError(
            f"x and heads must be lists of one length, not of shapes {x.shape} and {heads.shape}."
        )
    if ENDS[ends].is_ring:
        period = _size("period", period, _SMALLEST)
        x = x % period
    elif period is not None and _size("period", period, 0) != _USUAL_PERIOD:
        raise InputError(f"A {ENDS[ends].noun} has no period. Leave it out.")
    if not len(x):
        return Equilibrium(x, x.copy(), np.zeros(0, bool), 0.0, _level(0.0))
    order = np.argsort(x)
    if period and ENDS[ends].is_ring:
        shape = _of_a_ring(x[order], heads[order], period, *constants)
    else:
        shape = _with_ends(x[order], heads[order], ends, *constants)
    back = np.argsort(order)
    arrays = {name: getattr(shape, name)[back] for name in ("heights", "loads", "taut")}
    return replace(shape, **arrays)


def _of_a_ring(
    x: Floats, heads: Floats, period: float, rigidity: float, chain_length: float
) -> Equilibrium:
    _require_apart(x, np.diff(x, append=x[0] + period), period, " (modulo the period)")
    middle = (heads.max() + heads.min()) / 2  # heights far from zero lose no digits without it
    heights, loads, sides, moments, energy, _ = chains.equilibrate(
        x, heads - middle, _guess(heads), period, rigidity, chain_length
    )
    heights += middle
    spline = _level(heights[0])
    if len(knots := np.flatnonzero(sides)) >= 2:
        closed = np.append(knots, knots[0])
        places = np.append(x[knots], x[knots[0]] + period)
        spline = _Spline(places, heights[closed], moments[closed])
    return Equilibrium(heights, loads, sides != 0, energy, spline)


def _with_ends(
    x: Floats, heads: Floats, name: str, rigidity: float, chain_length: float
) -> Equilibrium:
    ends = ENDS[name]
    tail = (x[-1] if ends.is_held else np.ptp(x)) / len(x) or max(abs(x[0]), 1)
    tips = np.array([0 if ends.is_held else x[0] - tail, x[-1] + tail])
    extent = float(np.ptp(tips))
    if ends.is_held and not x[0] > max(_APART * extent, _SMALLEST):
        raise InputError(f"The {ends.anchor} is at x = 0, so linkers need x > 0, not {x[0]:g}.")
    _require_apart(x, np.diff(x, append=np.inf), max(extent, _SMALLEST / _APART))
    # The heads' line changes no load, and would cost digits.
    pivot, level = (0, 0) if ends.is_held else (x.mean(), heads.mean())
    tilt = ends.can_tilt * (x - pivot) @ (heads - level) / (np.sum((x - pivot) ** 2) or 1)
    lifts = heads - level - tilt * (x - pivot)
    heights, loads, sides, moments, energy, at_tips = chains.equilibrate(
        x - tips[0], lifts, _guess(lifts), extent, rigidity, chain_length, ends=name
    )
    assert at_tips
    left, right, moment = at_tips
    taut = sides != 0
    places = np.r_[tips[0], x[taut], tips[1]]
    at_knots = np.r_[left, heights[taut], right] + level + tilt * (places - pivot)
    spline = _Spline(places, at_knots, np.r_[moment, moments[taut], 0], is_ring=False)
    return Equilibrium(heights + level + tilt * (x - pivot), loads, taut, energy, spline)


def _require_apart(x: Floats, gaps: Floats, extent: float, remark: str = "") -> None:
    if gaps.min() <= _APART * extent:
        raise InputError(f"Two linkers share x = {x[gaps.argmin()]:g}{remark}. Give each its own.")


def _guess(heads: Floats) -> NDArray[np.int8]:
    return np.where(2 * heads > np.roll(heads, 1) + np.roll(heads, -1), 1, -1).astype(np.int8)


def _level(height: float) -> _Spline:
    return _Spline(np.array([0.0, 1.0]), np.full(2, height), np.zeros(2))


def _numbers(name: str, values: ArrayLike | None) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold plain numbers, in µm and pN.") from None
    if not np.all(np.abs(array) <= _LARGEST):
        raise InputError(f"{name} must be finite, and at most {_LARGEST:g} in size.")
    return array


def _size(name: str, value: float | None, least: float) -> float:
    number = _numbers(name, value)
    if number.ndim or number < least:
        raise InputError(f"{name} must be one number of at least {least:g}, not {value!r}.")
    return float(number)
