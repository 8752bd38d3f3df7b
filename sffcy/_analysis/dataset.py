"""Results as an xarray.Dataset, from the same tables as the CSV files."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sffcy._base.wording import brief
from sffcy._documents.columns import Columns, Indexed, quantities
from sffcy._documents.records import Record
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.units import ascii_unit

_PLAIN_NAMES = {"spectrum_q": "q", "correlation_correlation": "correlation_value"}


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
    return xr.Dataset(variables, attrs=attributes).set_coords("q")


def side_by_side(
    parts: Sequence[xr.Dataset], differences: Mapping[str, Sequence[object]]
) -> xr.Dataset:
    """Along the dimension `result`, with the settings in which the first of them differ."""
    joined: xr.Dataset = xr.concat(
        [each.reset_coords() for each in parts],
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


def variable(dims: str | tuple[()], values: Any, unit: str) -> xr.Variable:
    array = np.array(values)
    array = array.astype(float) if array.dtype == object else array  # which makes None a NaN
    return xr.Variable(dims, array, {"units": ascii_unit(unit) or "1"})
