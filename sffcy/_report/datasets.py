"""Results as an xarray.Dataset, from the same tables as the CSV files."""

from typing import Any

import numpy as np
import xarray as xr

from sffcy._analysis.results import Comparison, Results
from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import brief
from sffcy._report.output import provenance_of, warnings_of
from sffcy._report.tables import curve_tables, quantities
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.units import ascii_unit
from sffcy._store.dataset import flat_attributes

# The columns that tell a table's rows apart by themselves, and so index it.
_INDICES = {
    "spectrum": "n",
    "correlation": "distance",
    "displacement": "lag",
    "filaments": "filament",
    "held_end": "s",
    "species": "species",
}
_PLAIN_NAMES = {"spectrum_q": "q", "correlation_correlation": "correlation_value"}


def as_dataset(analysed: Any) -> xr.Dataset:
    if not isinstance(analysed, Comparison):
        return _of_one(analysed)
    parts = [_of_one(each).reset_coords() for each in analysed.results]
    joined: xr.Dataset = xr.concat(
        parts,
        "result",
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
        combine_attrs="drop_conflicts",
    )
    for key, values in analysed.differences.items():
        values = [*values, *[None] * (len(parts) - len(values))]
        if any(isinstance(value, str | bool) for value in values):
            values = ["" if value is None else brief(value) for value in values]
        joined[key.replace(".", "_")] = _variable("result", values, SETTINGS[key].unit)
    joined.attrs = {"warnings": "\n".join(warnings_of(analysed))} | provenance_of(
        analysed
    ).to_attributes()
    return joined.assign_coords(result=[each.label for each in analysed.results])


def _of_one(results: Results) -> xr.Dataset:
    variables: dict[str, xr.Variable] = {}
    attributes = {"label": results.label, "warnings": "\n".join(results.warnings)}
    attributes |= results.provenance.to_attributes()
    for each in quantities(results):
        if each.name.startswith("species."):  # they have a dimension
            continue
        name = each.name.replace(".", "_")
        if isinstance(each.value, str):
            attributes[name] = str(each.value)
            continue
        variables[name] = _variable((), each.value, each.unit)
        if each.has_error:
            variables[f"{name}_error"] = _variable((), each.error, each.unit)
    for table, columns in curve_tables(results).items():
        index = _INDICES.get(table)
        for column, (values, unit) in columns.items():
            # Times in frames get a name of their own, lest they be joined with times in seconds.
            name = f"{table}_{column}" + "_frames" * (unit == "frames")
            if column == "seed":  # as text, which every format keeps exact
                values = list(map(str, values))
            name = column if column == index else _PLAIN_NAMES.get(name, name)
            variables[name] = _variable(index or f"{table}_row", values, unit)
            if not index:
                variables[f"{table}_row"] = _variable(f"{table}_row", np.arange(len(values)), "")
    if isinstance(results, RunResults):
        attributes |= flat_attributes({"settings": results.settings.to_dict()})
    return xr.Dataset(variables, attrs=attributes).set_coords("q")


def _variable(dims: str | tuple[()], values: Any, unit: str) -> xr.Variable:
    array = np.array(values)
    array = array.astype(float) if array.dtype == object else array  # which makes None a NaN
    return xr.Variable(dims, array, {"units": ascii_unit(unit) or "1"})
