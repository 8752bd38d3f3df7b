"""A run of any length in bounded memory: sums over blocks of frames, whose length doubles.

Frames are added up one after another in double precision, so no bit of a sum depends on how they
were batched.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays, Floats, Integers, slices_of

MOST_BLOCKS = 512

Reduce = Callable[[Arrays], Arrays]


class Blocks:
    """Three kinds of column, each with a row for every block.

    `sums` are of what frames show, and are made smaller by the linear map `reduce` when a block
    is full. `marks` are values at a block's first frame. `tallies` count events.
    """

    def __init__(
        self, example: Callable[[], tuple[Arrays, Arrays]], bins: int, reduce: Reduce
    ) -> None:
        """`example` gives arguments for `add`. It is asked only if they are needed before any."""
        self.frames = 0
        self.length = 1
        self._example, self._reduce = example, reduce
        self._places: dict[str, slice] = {}
        self._marked: list[str] = []
        self._open = np.zeros((1, 0))
        self._columns: Arrays = {"tallies": np.zeros((0, bins), np.int64)}

    def add(self, summed: Arrays, marked: Arrays) -> None:
        if not self._places:
            self._lay_out(summed, marked)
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
                firsts = slice(done, done + len(taken), self.length)
                self._put(touched, {name: marked[name][firsts] for name in self._marked})
            taken[0] += self._open[0]
            by_block = taken.reshape(max(whole, 1), -1, rows.shape[1])
            self._open = taken if self.length == 1 else by_block.sum(axis=1)
            done += len(taken)
            self.frames += len(taken)
            if self.frames % self.length == 0:
                self._put(touched, self._reduced(self._open))
                self._open = np.zeros((1, rows.shape[1]))

    def tally(self, frames: Integers, bins: Integers) -> None:
        """Count events, each in the block of a frame that was added, and in a row of `bins`."""
        np.add.at(self._columns["tallies"], (frames[:, None] // self.length, bins), 1)

    def table(self) -> Arrays:
        """A copy of every column, the unfinished block included."""
        full, filled = divmod(self.frames, self.length)
        table = {name: values[: self.used].copy() for name, values in self._all_columns().items()}
        if filled:
            for name, values in self._reduced(self._open).items():
                table[name][full] = values[0]
        return table

    def state(self) -> Arrays:
        columns = {name: _packed(rows[: self.used]) for name, rows in self._all_columns().items()}
        return columns | {"added": np.array(self.frames), "open": self._open.copy()}

    def restore(self, state: Arrays) -> None:
        self._all_columns()
        self.frames = int(state["added"])
        self.length = 1 << (max(self.frames - 1, 0) // MOST_BLOCKS).bit_length()
        self._make_room(self.frames)
        restore_into(self._open, state["open"])
        for name, values in self._columns.items():
            restore_into(values[: self.used], state[name])

    @property
    def used(self) -> int:
        """How many blocks hold any frames."""
        return -(-self.frames // self.length)

    def _lay_out(self, summed: Arrays, marked: Arrays) -> None:
        places = slices_of(values.shape[1] for values in summed.values())
        self._places, self._marked = dict(zip(summed, places, strict=True)), list(marked)
        self._open = np.zeros((1, places[-1].stop))

    def _all_columns(self) -> Arrays:
        if not self._places:
            summed, marked = self._example()
            self._lay_out(summed, marked)
            for name, values in (self._reduced(self._open) | marked).items():
                self._columns[name] = _with_rows(values[:0], 0)
        return self._columns

    def _put(self, blocks: slice, rows: Arrays) -> None:
        for name, values in rows.items():
            if name not in self._columns:
                self._columns[name] = _with_rows(values[:0], len(self._columns["tallies"]))
            self._columns[name][blocks] = values

    def _reduced(self, rows: Floats) -> Arrays:
        return self._reduce({name: rows[:, place] for name, place in self._places.items()})

    def _make_room(self, frames: int) -> None:
        """Only as needed, since a short run would spend longer on it than on its frames."""
        if (room := len(self._columns["tallies"])) < min(frames, MOST_BLOCKS):
            room = min(max(frames, 2 * room), MOST_BLOCKS)
            self._columns = {name: _with_rows(rows, room) for name, rows in self._columns.items()}

    def _double(self) -> None:
        half = MOST_BLOCKS // 2
        for name, values in self._columns.items():
            values[:half] = values[::2] if name in self._marked else values[::2] + values[1::2]
            values[half:] = 0
        self.length *= 2


def restore_into(target: NDArray[Any], saved: NDArray[Any]) -> None:
    if saved.shape != target.shape or not np.isfinite(saved).all():
        raise ValueError("the saved analysis does not fit these settings")
    target[...] = saved


def _with_rows(values: NDArray[Any], rows: int) -> NDArray[Any]:
    """A copy that is filled up with zeros."""
    copy = np.zeros((rows, *values.shape[1:]), values.dtype)
    copy[: len(values)] = values
    return copy


def _packed(values: NDArray[Any]) -> NDArray[Any]:
    """A copy, with counts in the smallest type that holds them."""
    counts = values.dtype.kind == "i"
    return values.astype(np.min_scalar_type(values.max(initial=0)) if counts else values.dtype)
