"""A store as a lazy xarray.Dataset."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sffcy._engine.records import TableName
from sffcy._errors import InputError
from sffcy._store.layout import AVALANCHES, Column
from sffcy._store.opening import PathLike
from sffcy._store.reader import StoreReader


def open_run(path: PathLike, group: str | None = None) -> xr.Dataset:
    """The committed frames of a store, or with `group="avalanches"` its avalanches.

    Values are read and checked when they are used, and damage raises StoreDamagedError then.
    The run may go on meanwhile: the dataset keeps the rows that were committed at this call.
    """
    if group not in (None, AVALANCHES):
        raise InputError(f"A store has no group {group!r}. Leave it out, or give {AVALANCHES!r}.")
    reader = StoreReader(path)
    for notice in reader.notices:
        warnings.warn(notice, stacklevel=2)
    table: TableName = "avalanches" if group else "frames"
    return xr.open_dataset(reader.path, engine=_Backend, reader=reader, table=table)


class _Backend(BackendEntrypoint):
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "reader", "table")

    def open_dataset(  # type: ignore[override]
        self,
        filename_or_obj: object,
        *,
        drop_variables: object,
        reader: StoreReader,
        table: TableName,
    ) -> xr.Dataset:
        variables = {
            name: xr.Variable(
                column.dims, indexing.LazilyIndexedArray(_Rows(reader, column)), column.attributes
            )
            for name, column in reader.layout.tables[table].items()
        }
        axes = reader.schema.axes if table == "frames" else {}
        coordinates = {
            name: (name, axis, reader.layout.axis_attributes(name)) for name, axis in axes.items()
        }
        return xr.Dataset(variables, coordinates, reader.commit.to_attributes())


class _Rows(BackendArray):
    def __init__(self, reader: StoreReader, column: Column) -> None:
        self.reader = reader
        self.column = column
        self.shape = (reader.commit.rows[column.table], *column.row_shape)
        self.dtype = column.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """Each index is an integer, an ascending slice or an ascending array."""
        indices = [
            np.arange(*index.indices(size))
            if isinstance(index, slice)
            else np.asarray(index) % size
            for index, size in zip(key, self.shape, strict=True)
        ]
        rows, *within = map(np.atleast_1d, indices)
        values = self.reader.read_rows(self.column.table, self.column.name, rows, np.ix_(*within))
        return values.reshape([len(index) for index in indices if index.ndim])
