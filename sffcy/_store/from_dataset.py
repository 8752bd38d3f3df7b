"""A dataset from `open_run`, perhaps cut down or saved and loaded again, as a run's rows."""

import json
import warnings
from bisect import bisect_right
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays
from sffcy._base.errors import InputError, SffcyError
from sffcy._base.provenance import input_at
from sffcy._frames.mechanics import schema_of
from sffcy._frames.recording import ArrayRecording, Recording
from sffcy._frames.schema import Schema
from sffcy._settings.config import Config
from sffcy._store.dataset import SPECIES_SETTINGS, flat_attributes, table_of
from sffcy._store.reader import StoreReader
from sffcy._store.stored_settings import stored_config


def saved_recording(path: Path) -> Recording:
    """Of a dataset that was saved by `to_zarr` or `to_netcdf`."""
    engine = "zarr" if path.is_dir() else None
    try:
        with warnings.catch_warnings(action="ignore"):  # of how xarray found the metadata
            dataset = xr.open_dataset(path, engine=engine, decode_timedelta=False)
    except (OSError, KeyError, TypeError, ValueError):
        raise InputError(
            f"xarray cannot open {path}. Save the dataset again, or analyse the run's store."
        ) from None
    try:
        recording = recording_of(dataset)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    recording.path, recording.input = path, input_at(path, path)
    return recording


def recording_of(dataset: xr.Dataset) -> Recording:
    attributes = flat_attributes(dataset.attrs)
    settings = {
        key.removeprefix("settings."): value
        for key, value in attributes.items()
        if key.startswith("settings.")
    }
    if not settings or "theta" not in dataset or not dataset.sizes.get("time"):
        raise InputError(
            "A dataset needs `theta`, at least one frame along `time`, and the attributes that "
            "`sffcy.open_run` gave it. Select from that with `sel` or `isel`, by slices."
        )
    if SPECIES_SETTINGS in attributes:
        settings["species"] = json.loads(attributes[SPECIES_SETTINGS])
    origin = {
        key.removeprefix("commit.start."): value
        for key, value in attributes.items()
        if key.startswith("commit.start.")
    }
    version = int(attributes.get("format_version", 1))
    stored = stored_config(settings, "The dataset", version, [origin] if origin else [])
    config = _with_its_interval(stored, dataset.time.values)
    schema = _schema(dataset, schema_of(config))
    frames = {
        name: dataset[name].variable.transpose("time", *variable.dims)
        for name, variable in schema.tables["frames"].items()
    }
    start, end = map(float, dataset.time.values[[0, -1]])
    reached = float(attributes.get("commit.time", end))
    end = reached if end <= reached < end + config.run.frame_interval else end

    avalanches: dict[str, Any] = {}
    store = _store_of(dataset, attributes)
    is_altered = _is_altered(dataset, stored, store)
    if store and store.time >= end and not is_altered:
        table = table_of(store, "avalanches")
        rows = slice(*(bisect_right(table.time.variable, t, key=float) for t in (start, end)))
        avalanches = {
            name: table[name].variable[rows] for name in store.schema.tables["avalanches"]
        }
        schema.tables["avalanches"] = store.schema.tables["avalanches"]
    recording = ArrayRecording(config, schema, {"frames": frames, "avalanches": avalanches})
    recording.time, recording.path = end, store.path if store else None
    recording.input = store.input if store else recording.input
    recording.precision = attributes.get("commit.goal.precision")
    if is_altered:
        recording.notices = (
            "The dataset's frames are not those that the run had at these times. If they were "
            "averaged or interpolated, they are smoother, and L_p is larger than the run's.",
        )
    return recording


def _is_altered(dataset: xr.Dataset, config: Config, store: StoreReader | None) -> bool:
    ends = dataset.isel(time=[0, -1])
    numbers = ends.time.values / config.run.frame_interval
    rows = np.rint(numbers).astype(np.intp)
    if not np.allclose(numbers, rows, rtol=0, atol=1e-3) or rows[0] < 0:
        return True
    if store is None or rows[-1] >= store.frames:  # a mean of counts is no whole number
        return "counts" in dataset and dataset.counts.dtype.kind == "f"
    theta = ends.theta.transpose("time", ...).values
    return not np.array_equal(theta, store.read_rows("frames", "theta", rows))


def _with_its_interval(config: Config, times: NDArray[Any]) -> Config:
    """Every nth frame is what the same run gives at n times the interval."""
    interval = config.run.frame_interval
    if times.dtype.kind not in "fi":
        raise InputError(
            "The dataset's `time` must be in seconds. Open it with decode_timedelta=False."
        )
    steps = np.diff(times) / interval
    stride = round(steps[0]) if len(steps) else 1
    if stride < 1 or not np.allclose(steps, stride, rtol=0, atol=1e-3):
        raise InputError(
            "The dataset's frames must be evenly spaced and in order, since errors and rates rest "
            "on that. Select them by a slice, as in sel(time=slice(1e5, None))."
        )
    return Config.load(config, {"run.frame_interval": stride * interval}) if stride > 1 else config


def _schema(dataset: xr.Dataset, usual: Schema) -> Schema:
    variables = {name: each for name, each in usual.tables["frames"].items() if name in dataset}
    axes: Arrays = {}
    for name, variable in variables.items():
        # An older store may count fewer events. Any other axis that differs was cut or sorted.
        whole = {
            dim: usual.axes[dim][: dataset.sizes.get(dim) if dim == "event" else None]
            for dim in variable.dims
        }
        if set(dataset[name].dims) != {"time", *whole} or not all(
            np.array_equal(dataset[dim].values, axis) for dim, axis in whole.items()
        ):
            raise InputError(
                f"The dataset's `{name}` is no longer whole. Select along `time` only."
            )
        axes |= whole
    return Schema({"frames": variables, "avalanches": {}}, axes, usual.axis_units)


def _store_of(dataset: xr.Dataset, attributes: Mapping[str, Any]) -> StoreReader | None:
    """The store that it was opened from, if that is still there. Only that has the avalanches."""
    with suppress(SffcyError, KeyError):
        store = StoreReader(dataset.encoding["source"])
        if store.commit.store_id == attributes["commit.store_id"]:
            return store
    return None
