"""A store as a lazy xarray.Dataset."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sffcy._base.errors import InputError
from sffcy._frames.schema import TableName
from sffcy._store.layout import Column
from sffcy._store.opening import PathLike
from sffcy._store.reader import StoreReader

SPECIES_SETTINGS = "settings.species"
_LARGEST_INT = 2**31


def open_run(path: PathLike, group: str | None = None, *, flat_attrs: bool = False) -> xr.Dataset:
    """The frames of a store, or its avalanches, as labelled arrays.

    Values are read and checked when they are used, and damage raises StoreDamagedError then.
    The run may go on meanwhile: the dataset keeps the rows that were committed at this call.

    Parameters
    ----------
    path
        The store. Of a run with replicas, name one, such as "many/replica-1.zarr".
    group
        "avalanches" gives the table of avalanches in place of the frames, and "events" the log.
    flat_attrs
        Give attributes that `to_netcdf` can write: dotted names, such as
        "settings.filament.length", in place of nested dictionaries.

    Returns
    -------
    xarray.Dataset
        Frames run along `time` (s), and the tangent angle `theta` (rad) also along the arc length
        `s` (µm). Each variable names its unit in the attribute `units`.

    Examples
    --------
    >>> import sffcy
    >>> _ = sffcy.run({"filament": {"length": 16}}, "opened.zarr", seed=1, time=1000)
    >>> run = sffcy.open_run("opened.zarr")
    >>> run.theta.dims, run.attrs["settings"]["filament"]["length"]
    (('time', 's'), 16.0)
    >>> sffcy.open_run("opened.zarr", flat_attrs=True).to_netcdf("opened.nc")
    """
    reader = StoreReader(path)
    if group == "events" and not reader.config.run.events:
        raise InputError(
            f"{reader.path} has no log of events. Run it again with the setting run.events = true: "
            "the same seed gives the same trajectory."
        )
    if group is not None and group not in reader.layout.groups:
        known = " or ".join(map(repr, reader.layout.groups))
        raise InputError(f"A store has no group {group!r}. Leave it out, or give {known}.")
    for notice in reader.notices:
        warnings.warn(notice, stacklevel=2)
    dataset = table_of(reader, group or "frames")
    if flat_attrs:
        dataset.attrs = flat_attributes(dataset.attrs)
        for variable in dataset.data_vars.values():
            # Counts only grow. Floats hold those that the classic netCDF format has no type for.
            if variable.dtype == np.int64 and variable[-1:].values.max(initial=0) >= _LARGEST_INT:
                variable.encoding["dtype"] = np.float64
    return dataset


def table_of(reader: StoreReader, table: TableName) -> xr.Dataset:
    return xr.open_dataset(reader.path, engine=_Backend, reader=reader, table=table)


def flat_attributes(attributes: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Numbers and text under dotted names. What netCDF lacks a type for becomes text."""
    flat: dict[str, Any] = {}
    for key, value in attributes.items():
        name = prefix + key.replace("/", ".")
        if name == SPECIES_SETTINGS and isinstance(value, Mapping):
            flat[name] = json.dumps(value)  # users' names may hold what netCDF's may not
        elif isinstance(value, Mapping):
            flat |= flat_attributes(value, f"{name}.")
        elif isinstance(value, bool | list) or (isinstance(value, int) and value >= _LARGEST_INT):
            flat[name] = json.dumps(value)
        elif value is not None:
            flat[name] = value
    return flat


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
