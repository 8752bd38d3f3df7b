"""The form of a run's rows: tables of variables, with their axes."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sffcy._base.arrays import Arrays

TableName = Literal["frames", "avalanches", "events"]


class Variable(NamedTuple):
    dims: tuple[str, ...]  # those after the row's own
    dtype: str
    units: str
    meaning: str


class Contents(NamedTuple):
    """What a mechanics adds to the frames that all have."""

    variables: dict[str, Variable]
    axes: Arrays
    events: tuple[str, ...]


class Batch(NamedTuple):
    """What one chunk of work produced. Any table may have no rows."""

    frames: Arrays
    avalanches: Arrays
    events: Arrays = {}  # noqa: RUF012 - it has no columns unless the run keeps a log


@dataclass(frozen=True)
class Schema:
    """What the rows of a run hold. A store has its own, which may be less than today's."""

    tables: dict[TableName, dict[str, Variable]]
    axes: Arrays  # the coordinates of each dimension of a row
    axis_units: dict[str, str]

    def row_shape(self, variable: Variable) -> tuple[int, ...]:
        return tuple(len(self.axes[dim]) for dim in variable.dims)

    def empty_frames(self, rows: int) -> Arrays:
        return {
            name: np.empty((rows, *self.row_shape(variable)), variable.dtype)
            for name, variable in self.tables["frames"].items()
        }

    @property
    def has_bursts(self) -> bool:
        """Whether there can be avalanches and cascades. Without, their table stays empty."""
        return "cascade_sizes" in self.tables["frames"]

    @property
    def frame_bytes(self) -> int:
        return sum(values.nbytes for values in self.empty_frames(1).values())

    def beyond(self, other: "Schema") -> list[str]:
        """The variables and axes that rows of the other schema cannot fill."""
        variables = [
            name
            for table, variables in self.tables.items()
            for name, variable in variables.items()
            if variable[:2] != other.tables.get(table, {}).get(name, ())[:2]
        ]
        for name, axis in self.axes.items():
            theirs = other.axes.get(name, np.zeros(0))
            if not np.array_equal(axis, theirs[: len(axis)] if axis.dtype.kind == "U" else theirs):
                variables.append(name)
        return variables

    def select(self, batch: Batch) -> Batch:
        """Its part of rows that have more variables or more events."""
        return Batch(**{table: self._part(table, getattr(batch, table)) for table in self.tables})

    def select_frames(self, frames: Arrays) -> Arrays:
        return self._part("frames", frames)

    def _part(self, table: TableName, rows: Arrays) -> Arrays:
        held = self.tables[table].items()
        return {name: rows[name][:, *map(slice, self.row_shape(each))] for name, each in held}
