"""A run of any length in bounded memory: sums over blocks of frames, whose length doubles.

Frames are added up one after another in double precision, so no bit of a sum depends on how they
were batched.
"""

from collections.abc import Callable
from itertools import accumulate, pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._analysis.core.results import Floats, Integers
from sffcy._engine.records import Arrays

MOST_BLOCKS = 512


class Blocks:
    """Three kinds of column, each with a row for every block.

    `sums` are of what frames show, and are made smaller by the linear map `reduce` when a block
    is full. `marks` are values at a block's first frame. `tallies` count events.
    """

    def __init__(
        self, summed: Arrays, marked: Arrays, bins: int, reduce: Callable[[Arrays], Arrays]
    ) -> None:
        """`summed` and `marked` are examples of what `add` will be given."""
        self.frames = 0
        self.length = 1
        self._reduce = reduce
        edges = [0, *accumulate(values.shape[1] for values in summed.values())]
        self._places = dict(zip(summed, starmap(slice, pairwise(edges)), strict=True))
        self._open = np.zeros((1, edges[-1]))
        self._sums = _with_rows(self._reduced(self._open), 0)
        self._marks = _with_rows(marked, 0)
        self._tallies = np.zeros((0, bins), np.int64)

    def add(self, summed: Arrays, marked: Arrays) -> None:
        rows = np.concatenate([summed[name] for name in self._places], axis=1, dtype=np.float64)
        self._make_room(self.frames + len(rows))
        done = 0
        while done < len(rows):
            if self.frames == MOST_BLOCKS * self.length:
                self._double()
            index, filled = divmod(self.frames, self.length)
            whole = 0 if filled else min((len(rows) - done) // self.length, MOST_BLOCKS - index)
            taken = rows[done : done + (whole * self.length or self.length - filled)]
            touched = slice(index, index + max(whole, 1))
            if not filled:
                for name, marks in self._marks.items():
                    marks[touched] = marked[name][done : done + len(taken) : self.length]
            taken[0] += self._open[0]
            by_block = taken.reshape(max(whole, 1), -1, rows.shape[1])
            self._open = taken if self.length == 1 else by_block.sum(axis=1)
            done += len(taken)
            self.frames += len(taken)
            if self.frames % self.length == 0:
                for name, values in self._reduced(self._open).items():
                    self._sums[name][touched] = values
                self._open = np.zeros((1, rows.shape[1]))

    def tally(self, frames: Integers, bins: Integers) -> None:
        """Count events, each in the block of a frame that was added, and in a row of `bins`."""
        np.add.at(self._tallies, (frames[:, None] // self.length, bins), 1)

    def table(self) -> Arrays:
        """A copy of every column, the unfinished block included."""
        full, filled = divmod(self.frames, self.length)
        table = {name: values[: self.used].copy() for name, values in self._columns().items()}
        if filled:
            for name, values in self._reduced(self._open).items():
                table[name][full] = values[0]
        return table

    def state(self) -> Arrays:
        columns = {name: _packed(values[: self.used]) for name, values in self._columns().items()}
        return columns | {"added": np.array(self.frames), "open": self._open.copy()}

    def restore(self, state: Arrays) -> None:
        self.frames = int(state["added"])
        self.length = 1 << (max(self.frames - 1, 0) // MOST_BLOCKS).bit_length()
        self._make_room(self.frames)
        restore_into(self._open, state["open"])
        for name, values in self._columns().items():
            restore_into(values[: self.used], state[name])

    @property
    def used(self) -> int:
        """How many blocks hold any frames."""
        return -(-self.frames // self.length)

    def _columns(self) -> Arrays:
        return self._sums | self._marks | {"tallies": self._tallies}

    def _reduced(self, rows: Floats) -> Arrays:
        return self._reduce({name: rows[:, place] for name, place in self._places.items()})

    def _make_room(self, frames: int) -> None:
        """Only as needed, since a short run would spend longer on it than on its frames."""
        if len(self._tallies) < min(frames, MOST_BLOCKS):
            rows = min(max(frames, 2 * len(self._tallies)), MOST_BLOCKS)
            self._sums, self._marks = _with_rows(self._sums, rows), _with_rows(self._marks, rows)
            self._tallies = _with_rows({"": self._tallies}, rows)[""]

    def _double(self) -> None:
        half = MOST_BLOCKS // 2
        for name, values in self._columns().items():
            values[:half] = values[::2] if name in self._marks else values[::2] + values[1::2]
            values[half:] = 0
        self.length *= 2


def restore_into(target: NDArray[Any], saved: NDArray[Any]) -> None:
    if saved.shape != target.shape or not np.isfinite(saved).all():
        raise ValueError("the saved analysis does not fit these settings")
    target[...] = saved


def _with_rows(columns: Arrays, rows: int) -> Arrays:
    """Copies that are cut off, or filled up with zeros."""
    copies = {name: np.zeros((rows, *each.shape[1:]), each.dtype) for name, each in columns.items()}
    for name, values in columns.items():
        copies[name][: len(values)] = values[:rows]
    return copies


def _packed(values: NDArray[Any]) -> NDArray[Any]:
    """A copy, with counts in the smallest type that holds them."""
    counts = values.dtype.kind == "i"
    return values.astype(np.min_scalar_type(values.max(initial=0)) if counts else values.dtype)
