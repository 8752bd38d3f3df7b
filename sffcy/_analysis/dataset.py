"""Results as an xarray.Dataset, from the same tables as the CSV files."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sffcy._analysis.amplitudes import UNIT, Amplitudes, AmplitudeTable
from sffcy._base.wording import brief
from sffcy._documents.columns import Columns, Indexed, quantities
from sffcy._documents.records import Record
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.units import ascii_unit

_PLAIN_NAMES = {"spectrum_q": "q", "correlation_correlation": "correlation_value"}
# `time` and `length` are single numbers of the results, and `n` has the spectrum's modes.
_AMONG_RESULTS = {"time": "frame_time", "n": "mode", "length": "frame_length"}
_MOST_AMPLITUDES = 1 << 23  # with the blanks, where filaments are seen at different times


def as_dataset(
    numbers: Record, tables: Mapping[str, Columns], attributes: dict[str, Any]
) -> xr.Dataset:
    variables: dict[str, xr.Variable] = {}
    for each in quantities(numbers):
        if each.name.startswith("species."):  # they have a dimension
            continue
        name = each.name.replace(".", "_")
        if isinstance(each.value, str):
            attributes[name] = str(each.value)
            continue
        variables[name] = variable((), each.value, each.unit)
        if each.has_error:
            variables[f"{name}_error"] = variable((), each.error, each.unit)
    for table, columns in tables.items():
        if isinstance(columns, AmplitudeTable):
            continue
        index = next(iter(columns)) if isinstance(columns, Indexed) else None
        for column, (values, unit) in columns.items():
            # Times in frames get a name of their own, lest they be joined with times in seconds.
            name = f"{table}_{column}" + "_frames" * (unit == "frames")
            if column == "seed":  # as text, which every format keeps exact
                values = list(map(str, values))
            name = column if column == index else _PLAIN_NAMES.get(name, name)
            variables[name] = variable(index or f"{table}_row", values, unit)
            if not index:
                variables[f"{table}_row"] = variable(f"{table}_row", np.arange(len(values)), "")
    data = xr.Dataset(variables, attrs=attributes).set_coords(variables.keys() & {"q"})
    if isinstance(frames := tables.get("mode_amplitudes"), AmplitudeTable):
        more = amplitude_dataset(frames.amplitudes, _MOST_AMPLITUDES).rename(_AMONG_RESULTS)
        more.mode_amplitude.attrs["comment"] = "mode_amplitudes() gives other modes and frames."
        data = data.assign(more)  # of the filaments that it lists, if it lists any
    return data


def amplitude_dataset(found: Amplitudes, most: int | None = None) -> xr.Dataset:
    """By filament, time and mode. If that makes more than `most` numbers, times are left out."""
    time = found.time
    if found.are_stills:  # the images that they were found in have no order
        time = np.arange(len(time), dtype=float) - np.searchsorted(found.filament, found.filament)
    times, column = np.unique(time, return_inverse=True)
    step = -(-len(found.names) * len(times) * len(found.n) // most) if most else 1
    kept, times = column % step == 0, times[::step]

    def spread(values: Any, unit: str) -> xr.Variable:
        grid = np.full((len(found.names), len(times), *values.shape[1:]), np.nan, values.dtype)
        grid[found.filament[kept], column[kept] // step] = values[kept]
        return variable(("filament", "time", "n")[: grid.ndim], grid, unit)

    names = ("mode_amplitude", "mode_amplitude_b")
    data = {name: spread(each, UNIT) for name, each in zip(names, found.normals, strict=False)}
    data["mode_amplitude"].attrs["one_frame_in"] = found.every * step
    axes = {
        "filament": variable("filament", found.names, ""),
        "time": variable("time", times, "" if found.are_stills else found.time_unit),
        "n": variable("n", found.n, ""),
    }
    return xr.Dataset(data | {"length": spread(found.length, "µm")}, axes)


def side_by_side(
    parts: Sequence[xr.Dataset], differences: Mapping[str, Sequence[object]]
) -> xr.Dataset:
    """Along the dimension `result`, with the settings in which the first of them differ."""
    joined: xr.Dataset = xr.concat(
        [_without_frames(each).reset_coords() for each in parts],
        "result",
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
        combine_attrs="drop_conflicts",
    )
    for key, values in differences.items():
        values = [*values, *[None] * (len(parts) - len(values))]
        if any(isinstance(value, str | bool) for value in values):
            values = ["" if value is None else brief(value) for value in values]
        joined[key.replace(".", "_")] = variable("result", values, SETTINGS[key].unit)
    return joined.assign_coords(result=[each.attrs["label"] for each in parts])


def _without_frames(data: xr.Dataset) -> xr.Dataset:
    """Results share neither filaments nor times, so their frames would be mostly blanks."""
    data = data.drop_dims(["frame_time", "mode"], errors="ignore")
    is_used = any("filament" in each.dims for each in data.data_vars.values())
    return data if is_used else data.drop_dims("filament", errors="ignore")


def variable(dims: str | tuple[str, ...], values: Any, unit: str) -> xr.Variable:
    array = np.array(values)
    array = array.astype(float) if array.dtype == object else array  # which makes None a NaN
    return xr.Variable(dims, array, {"units": ascii_unit(unit) or "1"})
