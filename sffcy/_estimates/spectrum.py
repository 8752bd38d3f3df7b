"""The rule for a q⁻² range, and the fit over it.

The rule and the fit take the `level` of each mode: q² Var a_n, with any known shape divided out.
For a worm-like chain it is 1/L_p at every mode.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._documents.records import UNKNOWN, Estimate
from sffcy._estimates.errors import Scatter
from sffcy._estimates.lengths import Remark, SpectrumLength
from sffcy._shapes.geometry import Geometry

TOLERANCE = 1.2  # a mode may lie this factor from the law, beyond its noise
SPAN = 3  # last over first q of the narrowest range
SLOPE_TOLERANCE = 0.3  # the exponent may lie this far from −2, beyond its noise
FEWEST_FOR_AN_EXPONENT = 3  # points: any two lie on a power law
_SIGMAS = 2.5  # what counts as noise, for a single mode
_NOISIEST = 0.35  # a larger relative error excuses no more
_VAGUEST_SLOPE = 0.5  # beyond this error, q⁻² cannot be told from q⁻³
_WEIGHT_FLOOR = 0.05  # keeps the best-sampled modes from deciding the exponent alone
_STARTS = 24  # tried, evenly spread in the logarithm
_NEAR_THE_END = 1.4  # the factor in q from which on a mode may be the last


def find_range(n: Integers, level: Floats, error: Floats, lowest: int = 1) -> slice | None:
    """The widest run of modes that follows q⁻², as a slice of the arrays.

    Modes below `lowest` may join a run but do not add to its width.
    """
    if not len(n):
        return None
    starts = np.unique(np.round(len(n) ** (np.arange(_STARTS) / _STARTS)).astype(int)) - 1
    starts = starts[n[-1] >= SPAN * np.maximum(n[starts], lowest)]
    width = n / np.maximum(n[starts], lowest)[:, None]
    # Most runs hold two modes that no one level suits, and need no further look.
    floor, ceiling = _allowed_levels(level, error, starts)
    rows, ends = np.nonzero((floor <= ceiling) & (width >= SPAN))
    if not len(rows):
        return None
    rows, near = np.unique(rows), slice(ends.max() + 1)
    starts, width = starts[rows], width[rows, near]
    follows, _, _ = _judge(n[near], level[near], error[near], starts)
    width = np.where(follows & (width >= SPAN), width, 0)
    row, last = np.unravel_index(width.argmax(), width.shape)
    return slice(int(starts[row]), int(last) + 1) if width[row, last] else None


def given_range(n: Integers, modes: tuple[int, int]) -> slice:
    first, last = modes
    chosen = slice(int(np.searchsorted(n, first)), int(np.searchsorted(n, last, "right")))
    if chosen.start >= chosen.stop or last > n[-1]:
        raise InputError(
            f"{option('modes')}: {first} to {last} are not in the spectrum, which ends at {n[-1]}."
        )
    return chosen


def fit_spectrum(
    n: Integers,
    levels: Floats,
    error: Floats,
    scatter: Scatter,
    geometry: Geometry,
    modes: tuple[int, int] | None = None,
) -> tuple[SpectrumLength, slice | None]:
    """L_p = 1/mean(level) over the modes given or found, and their slice.

    Var a_n = 1/(L_p q²) is the law of Gittes, Mickey, Nettleton and Howard (J. Cell Biol. 1993).
    The rule for its range is our own: see docs/methods.md, "L_p from the spectrum".

    The rows of `levels` (see `errors`) carry the correlations between modes into the error.
    """
    level, lowest = levels[0], geometry.lowest_mode
    chosen = given_range(n, modes) if modes else find_range(n, level, error, lowest)
    if chosen is None:
        measured = np.count_nonzero(error < _NOISIEST * level) >= SPAN
        return SpectrumLength(note=Remark.NO_RANGE if measured else Remark.TOO_NOISY), None
    means = levels[:, chosen].mean(axis=1, keepdims=True)
    if not (mean := means[0, 0]) > 0:
        return SpectrumLength(note=Remark.STILL_MODES), None
    follows, slope, slope_error = (
        table[0, chosen.stop - 1] for table in _judge(n, level, error, np.array([chosen.start]))
    )
    first, last = int(n[chosen][0]), int(n[chosen][-1])
    note = None if follows else Remark.OTHER_LAW
    note = Remark.NARROW_RANGE if last < SPAN * max(first, lowest) else note
    exponent = (
        Estimate(slope - 2, slope_error) if len(n[chosen]) >= FEWEST_FOR_AN_EXPONENT else UNKNOWN
    )
    value = 1 / mean, scatter(means)[0] / mean**2
    return SpectrumLength(*value, (first, last), exponent, note is None, note), chosen


def with_moving_end(n: Integers, levels: Floats, error: Floats, chosen: slice) -> Floats:
    """The rows of the mean level, where the noise also moves the end of the range that was found.

    A mode near the end joins if its level is over 1/TOLERANCE of the mean, and then lowers that
    mean. A rise of its level makes this more likely by the Gaussian density of its margin.
    """
    means, count = levels[:, chosen].mean(axis=1), len(n[chosen])
    near = (_NEAR_THE_END * n > n[chosen][-1]) & (levels[0] > 0) & (error > 0)
    level, noise = levels[0, near], error[near] / levels[0, near]
    margin = np.log(level * TOLERANCE / means[0]) / noise
    density = np.exp(-(margin**2) / 2) / (math.sqrt(2 * math.pi) * noise)
    joined = (levels[:, near] / level - means[:, None] / means[0]) @ density
    return np.asarray(means - means[0] * (1 - 1 / TOLERANCE) * joined / count)


def _allowed_levels(level: Floats, error: Floats, starts: Integers) -> tuple[Floats, Floats]:
    """For each start and each end, the logarithms between which a level suits every mode."""
    inside = np.arange(len(level)) >= starts[:, None]
    with np.errstate(all="ignore"):
        y = np.log(level)
        allowance = math.log(TOLERANCE) + _SIGMAS * np.minimum(error / level, _NOISIEST)
        floor = np.maximum.accumulate(np.where(inside, y - allowance, -np.inf), axis=1)
        return floor, np.minimum.accumulate(np.where(inside, y + allowance, np.inf), axis=1)


def _judge(
    n: Integers, level: Floats, error: Floats, starts: Integers
) -> tuple[NDArray[Any], Floats, Floats]:
    """For each start and each end: whether the run passes, and its log-log slope with an error."""
    inside = np.arange(len(n)) >= starts[:, None]

    def running(values: Floats | float) -> Floats:
        return np.cumsum(np.where(inside, values, 0), axis=1)

    with np.errstate(all="ignore"):
        x, y, noise = np.log(n), np.log(level), error / level
        floor, ceiling = _allowed_levels(level, error, starts)
        mean = np.log(running(level) / running(1.0))

        weight = 1 / (noise**2 + _WEIGHT_FLOOR**2)
        total, sum_x = running(weight), running(weight * x)
        spread = running(weight * x * x) - sum_x**2 / total
        spread[running(1.0) < 2] = np.nan
        slope = (running(weight * x * y) - sum_x * running(weight * y) / total) / spread
        slope_error = 1 / np.sqrt(spread)
        follows = (
            (floor <= mean)
            & (mean <= ceiling)
            # Noise excuses no last mode, or a short run would reach further into the fall-off.
            & (np.abs(y - mean) <= math.log(TOLERANCE))
            & (slope_error <= _VAGUEST_SLOPE)
            & (np.abs(slope) <= SLOPE_TOLERANCE + 2 * slope_error)
        )
    return follows, slope, slope_error
