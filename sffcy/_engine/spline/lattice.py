"""The energy of whole-step heights z on a filament with ends, as the thermal loop needs it.

There is a *slot* for the left tip, and then one for each site. A site's bend b is the second
difference of z there. A held end mirrors the first height, so its bends are 2 z₀ and z₁ − 3 z₀. A
free one has zeros before it. Either way the bends fix all heights, and

    E = 6 k δ²/d³ · bᵀ G b

over the slots that can bear a moment, where G is the inverse of the spline's matrix for those.
"""

from fractions import Fraction
from functools import cache

import numpy as np

from sffcy._base.arrays import Integers
from sffcy._settings.config import Config, ends_of


def bends_between_ends(steps: Integers, config: Config) -> Integers:
    """By slot. The last site has none."""
    bends = np.diff(steps, 2, prepend=[0, 0])
    bends[:2] += ends_of(config).is_held * steps[0] * np.array([1, -1])
    return bends


def first_bent(config: Config) -> int:
    """The first slot that can bear a moment. Compiled code reads no settings module itself."""
    return ends_of(config).first_bent


@cache
def coupling_bands(first: int, slots: int, reach: int, unit: int) -> Integers:
    """For each slot, the column of G from `reach` slots before it to as many after, times `unit`.

    It is exact up to the last rounding, and so the same on every machine.
    """
    half = Fraction(1, 2)
    gaps = [Fraction(0), half, *[Fraction(1)] * (slots - 1)]  # before each slot
    # The determinants of the matrix before each slot, and after it.
    before, after = (
        {first - 1: Fraction(0), first: Fraction(1)},
        {slots: 0 * half, slots - 1: 2 * half},
    )
    for slot in range(first, slots):
        diagonal = 2 * (gaps[slot] + gaps[slot + 1])
        before[slot + 1] = diagonal * before[slot] - gaps[slot] ** 2 * before[slot - 1]
    for slot in reversed(range(first, slots)):
        diagonal = 2 * (gaps[slot] + gaps[slot + 1])
        after[slot - 1] = diagonal * after[slot] - gaps[slot + 1] ** 2 * after[slot + 1]
    bands = np.zeros((slots, 2 * reach + 1), np.int64)
    for slot in range(first, slots):
        factor = unit * before[slot] / before[slots]
        for other in range(slot, min(slot + reach + 1, slots)):
            entry = round(factor * after[other])
            bands[slot, reach + other - slot] = bands[other, reach + slot - other] = entry
            factor *= -gaps[other + 1]
    return bands
