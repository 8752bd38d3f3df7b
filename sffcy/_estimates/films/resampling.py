"""Which curves are independent, and errors from leaving out each such group in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import auto
from typing import TypeVar

import numpy as np

from sffcy._base.arrays import Floats, Integers, add_up
from sffcy._base.wording import Word
from sffcy._documents.records import Estimate
from sffcy._estimates.series import FEWEST_SAMPLES, autocorrelation_time
from sffcy._shapes.polygon_sums import Mode
from sffcy._shapes.polygons import Polygon

FEWEST_GROUPS = 5
_PIECE_CHORDS, _FEWEST_PIECE_CHORDS, _MOST_PIECES = 40, 20, 40
_FEWEST_PIECES_OF_A_LOOP = 20
_MOST_GROUPS = 200  # beyond this, neighbours are left out together
_TAUS_PER_BLOCK = 10  # of the power, whose τ is half the amplitude's
_SLOW_BINS = 3
_Estimate = TypeVar("_Estimate", bound=Estimate)


class Independent(Word):
    """What the errors take to be independent."""

    CELLS = auto()
    FILAMENTS = auto()
    PIECES = auto()  # of too few filaments
    BLOCKS = auto()  # of frames
    FRAMES = auto()  # of an exported run, as far as their correlation allows


@dataclass(frozen=True)
class Groups:
    unit: Independent | None  # None if there are too few filaments and frames
    of_curve: Integers
    count: int
    too_short: bool = False  # the blocks are shorter than the filaments' memory needs

    @property
    def merged(self) -> Integers:
        """For each curve, the group that it is left out with."""
        return self.of_curve * min(self.count, _MOST_GROUPS) // self.count

    def samples(self, sums: Floats) -> Floats:
        """The total of the curves' `sums`, followed by that total without each group."""
        each = add_up(sums, self.merged)
        total = each.sum(axis=0, keepdims=True)
        return np.concatenate([total, total - each]) if self.unit else total


@dataclass(frozen=True)
class OwnLevels:
    level: Floats  # 1/L_p of each filament
    data: Floats  # how much each has within the fit
    floor: float  # the noise, as such a level

    def joined(self, cell: Integers) -> "OwnLevels":
        """Of each cell, from its filaments."""
        data = np.where(np.isfinite(self.level), self.data, 0)
        total = add_up(data, cell)
        level = np.bincount(cell, data * np.nan_to_num(self.level))
        return OwnLevels(level / np.where(total > 0, total, np.nan), total, self.floor)

    def within_cells(self, cell: Integers, pooled: Estimate) -> Estimate:
        """With the error that the filaments' scatter about their own cells would give it.

        That between cells is no error of any one cell or filament.
        """
        used = np.isfinite(self.level) & (self.data > 0)
        cells = len(np.unique(cell[used]))
        if not pooled.value or cells < 2 or (freedom := used.sum() - cells) < FEWEST_GROUPS - 1:
            return pooled
        usual = np.maximum(self.joined(cell).level[cell], 0) + self.floor + 1e-300
        squares = self.data[used] @ ((self.level + self.floor) / usual - 1)[used] ** 2
        relative = np.sqrt(squares / freedom / self.data.sum()) * (1 + self.floor * pooled.value)
        return Estimate(pooled.value, pooled.value * relative)

    def estimates(self, pooled: Estimate) -> list[Estimate]:
        """The pooled error, scaled to each filament's share of the data and to its own bending."""
        if not pooled.value:
            return [Estimate()] * len(self.level)
        with np.errstate(all="ignore"):
            relative = (pooled.relative_error or np.nan) * np.sqrt(self.data.sum() / self.data)
            relative *= (1 + self.floor / self.level) / (1 + self.floor * pooled.value)
        known = (self.level > 0) & ~(relative > 1)
        return [
            Estimate(1 / level, error / level) if shown else Estimate()
            for level, error, shown in zip(self.level, relative, known, strict=True)
        ]


def at_least(estimate: _Estimate, relative_error: float) -> _Estimate:
    if estimate.value is None or estimate.error is None:
        return estimate
    return replace(estimate, error=max(estimate.error, relative_error * estimate.value))


def choose_groups(filament: Integers, frame: Floats, modes: Floats) -> Groups:
    """Whole filaments, if there are enough and they are known from frame to frame."""
    filament, frames = (np.unique(values, return_inverse=True)[1] for values in (filament, frame))
    filaments, count = int(filament.max()) + 1, int(frames.max()) + 1
    views = len(np.unique(filament * count + frames))
    unlinked = views == filaments and count >= FEWEST_SAMPLES
    if count < FEWEST_GROUPS or not (unlinked or filaments < FEWEST_GROUPS):
        return Groups(
            Independent.FILAMENTS if filaments >= FEWEST_GROUPS else None, filament, filaments
        )

    slow = add_up(modes[:, :, :_SLOW_BINS], frames)
    power, seen = slow[:, Mode.POWER], slow[:, Mode.COUNT]
    excess = power - seen * power.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    tau = np.nan_to_num(autocorrelation_time(excess), nan=0.5).max()
    blocks = int(count / (_TAUS_PER_BLOCK * tau))
    # Frames that show no memory at all need no long blocks.
    too_short = blocks < FEWEST_GROUPS and tau > 1
    blocks = max(blocks, FEWEST_GROUPS)
    return Groups(Independent.BLOCKS, frames * blocks // count, blocks, too_short)


def piece_counts(polygons: Sequence[Polygon], filament: Integers) -> Integers | None:
    """Too few filaments to resample are cut up. The pieces of a worm-like chain are independent."""
    chords = np.array([len(each.chords) for each in polygons])
    own = np.bincount(filament, chords)
    is_enough = np.count_nonzero(own) >= FEWEST_GROUPS and 2 * own.max() <= own.sum()
    size = max(
        min(_PIECE_CHORDS, chords.sum() // (2 * FEWEST_GROUPS)),
        _FEWEST_PIECE_CHORDS,
        chords.sum() // _MOST_PIECES,
    )
    # A few pieces of a loop would feel its closure.
    fewest = [_FEWEST_PIECES_OF_A_LOOP if each.is_loop else 1 for each in polygons]
    numbers = np.where(chords // size >= fewest, chords // size, 1)
    return None if is_enough or sum(numbers) < FEWEST_GROUPS else numbers
