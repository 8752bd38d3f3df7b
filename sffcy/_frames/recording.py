"""The rows of one run, wherever they are held: in a store, in a dataset or in memory."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays
from sffcy._base.errors import InputError, SffcyError
from sffcy._base.provenance import Input
from sffcy._frames.schema import Schema, TableName
from sffcy._settings.config import Config, first_frame

_BATCH_BYTES = 1 << 23


class Recording:
    """Evenly spaced frames from `start` on, and the avalanches among them."""

    config: Config  # its frame interval is that of these frames
    schema: Schema
    path: Path | None  # of the store that they are from
    time: float  # the simulated time reached
    frames: int
    avalanches: int
    events = 0  # in the log, which only a store has
    start = 0.0
    input = Input(None, None)  # for the provenance of results
    precision: float | None = None  # that the run was told to reach
    notices: Sequence[str] = ()  # what the user should know of damage that did no harm

    @property
    def name(self) -> str:
        return str(self.path or "the dataset")

    @property
    def last_frame_time(self) -> float:
        return self.start + max(self.frames - 1, 0) * self.config.run.frame_interval

    def first_frame(self, time: float) -> int:
        """The first at or after this simulated time."""
        return first_frame(self.config, max(time - self.start, 0))

    def read_rows(
        self, table: TableName, name: str, rows: NDArray[np.intp], within: Any = ()
    ) -> NDArray[Any]:
        """The rows with these ascending numbers; of each, the part `row[within]`."""
        raise NotImplementedError

    def read_frames(self, names: Iterable[str], start: int, stop: int | None) -> Arrays:
        """The frames `start:stop` of these variables, cut off at the end as a slice is."""
        rows = np.arange(*slice(start, stop).indices(self.frames))
        return {name: self.read_rows("frames", name, rows) for name in names}

    def read_frame(self, names: Iterable[str], number: int) -> Arrays:
        """One frame, without the axis of time."""
        return {name: rows[0] for name, rows in self.read_frames(names, number, number + 1).items()}

    def iter_rows(
        self, table: TableName, names: Iterable[str] | None, start: int = 0
    ) -> Iterator[Arrays]:
        """These variables, or all, from a row on, a few megabytes at a time."""
        names, count = list(names or self.schema.tables[table]), getattr(self, table)
        size = self._batch_rows(table, names) if count else 1
        while start < count:
            rows = np.arange(start, min((start // size + 1) * size, count))
            yield {name: self.read_rows(table, name, rows) for name in names}
            start += len(rows)

    def _batch_rows(self, table: TableName, names: list[str]) -> int:
        """A power of two, like the rows of a chunk."""
        variables = [self.schema.tables[table][name] for name in names]
        row = sum(
            math.prod(self.schema.row_shape(v)) * np.dtype(v.dtype).itemsize for v in variables
        )
        return 1 << (max(1, _BATCH_BYTES // row).bit_length() - 1)


class ArrayRecording(Recording):
    """Of arrays that NumPy or xarray holds. They are read only as far as they are used."""

    def __init__(
        self, config: Config, schema: Schema, tables: Mapping[TableName, Mapping[str, Any]]
    ) -> None:
        self.config, self.schema, self._tables, self.path = config, schema, tables, None
        self.frames = len(tables["frames"]["time"])
        self.avalanches = len(tables["avalanches"].get("time", ()))
        self.start = float(tables["frames"]["time"][0])
        self.time = self.last_frame_time

    def read_rows(
        self, table: TableName, name: str, rows: NDArray[np.intp], within: Any = ()
    ) -> NDArray[Any]:
        dtype = self.schema.tables[table][name].dtype
        try:
            values = np.asarray(self._tables[table][name][(rows, *within)])
        except SffcyError:
            raise
        except (OSError, RuntimeError, ValueError) as error:  # xarray reads the file only now
            raise InputError(
                f"In {self.name}, `{name}` cannot be read ({error}). Save the dataset again, or "
                "analyse the run's store."
            ) from None
        if _has_holes(name, values):
            raise InputError(
                f"In {self.name}, `{name}` has missing values. Select frames with `sel` or `isel`, "
                "not with `where`; and if the store is a copy, check it with `sffcy repair`."
            )
        return values.astype(dtype, copy=False)


def _has_holes(name: str, values: NDArray[Any]) -> bool:
    """Zarr reads a chunk that is missing as NaN, or in an array of integers as zeros."""
    if name in ("x", "height", "head"):  # these have blanks past the last site
        return False
    is_lost = name == "sites" and not values.all()
    is_lost |= name == "counts" and bool((np.diff(values, axis=0) < 0).any())
    return is_lost or not np.isfinite(values).all()
