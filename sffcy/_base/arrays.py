"""The types of arrays, and the few operations on tables of them that every layer needs."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]


def joined(tables: Sequence[Arrays]) -> Arrays:
    """The rows of all, one after another. A lone table is not copied."""
    if len(tables) == 1:
        return tables[0]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def slices_of(widths: Iterable[int]) -> list[slice]:
    """Where each part lies, once parts of these widths are joined."""
    return list(starmap(slice, pairwise([0, *accumulate(widths)])))


def add_up(rows: Floats, group: Integers, groups: int | None = None) -> Floats:
    """The sum of each group's rows."""
    totals = np.zeros((groups or group.max() + 1, *rows.shape[1:]))
    np.add.at(totals, group, rows)
    return totals
