"""L_p against each swept setting."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sffcy._documents.charts import Axis, Chart, Mark, Page, Points, literal
from sffcy._documents.colors import style_of
from sffcy._documents.figures import save_pages
from sffcy._documents.records import Estimate
from sffcy._estimates.lengths import LENGTH_LABEL
from sffcy._settings.describe import cell_text, unit_of
from sffcy._settings.values import Value
from sffcy._studies.sweep.table import Table

NAME = "persistence_length"
_ESTIMATORS = {
    "lp_correlation": ("tangent correlation", "fit_range", "", "µm"),
    "lp_spectrum": ("spectrum", "spectrum_q", "$q$ = ", "µm⁻¹"),
}
_MOST_LABELS = 12
_LOGARITHMIC = 4  # largest over smallest value, from which an axis is logarithmic


def sweep_figure(table: Table, folder: Path) -> None:
    """A row of charts for each swept setting. A line joins points that differ in nothing else."""
    keys: list[str | None] = [*table.axes] or [None]
    # Active spectra often have no q⁻² range.
    names = ["lp_correlation", *["lp_spectrum"] * any(table.columns["lp_spectrum"])]
    charts = [_chart(table, key, name, name == names[-1]) for key in keys for name in names]
    faults = {"converged": "not converged", "complete": "a run failed"}
    if found := [text for name, text in faults.items() if not all(table.columns[name])]:
        charts[len(names) - 1] = replace(
            charts[len(names) - 1], remark="open: " + ",\nor ".join(found)
        )
    size = (4.2 if len(names) > 1 else 5.4, 2.8)
    save_pages({NAME: Page(charts, size, rows=len(keys))}, folder)


def series_marks(
    x: Sequence[float],
    lengths: Sequence[Estimate],
    converged: Sequence[bool],
    number: int,
    label: str,
) -> list[Mark]:
    """Values with their errors, joined by a line. A marker is open if it has not converged."""
    order, (color, marker) = np.argsort(x), style_of(number)
    place, done = np.array(x)[order], np.array(converged, bool)[order]
    value, error = np.array([(each.value, each.error) for each in lengths], float)[order].T
    return [
        Points(place, value, color, label, error, marker, 4, is_joined=True),
        Points(place[~done], value[~done], color, "", None, marker, 4, is_open=True),
    ]


def _chart(table: Table, key: str | None, name: str, has_legend: bool) -> Chart:
    lengths, title = table.estimates(name), _title(table, name)
    if not (known := [each.value for each in lengths if each.value]):
        return Chart(title=title, lack="no point has a value")
    axis, x = _places(key, table.columns[key] if key else [""])
    is_sound = np.logical_and(table.columns["converged"], table.columns["complete"]).tolist()
    others = [other for other in table.axes if other != key]
    groups: dict[tuple[Value, ...], list[int]] = {}
    for row in range(len(lengths)):
        groups.setdefault(tuple(table.columns[other][row] for other in others), []).append(row)
    # A point that is alone here is on a line in another chart, unless no chart has any.
    groups = {values: rows for values, rows in groups.items() if len(rows) > 1} or groups
    marks = []
    for number, (values, rows) in enumerate(groups.items()):
        label = ", ".join(
            _legend_part(table.axis_name(other), value, unit_of(other))
            for index, (other, value) in enumerate(zip(others, values, strict=True))
            if len(groups) == 1 or len({each[index] for each in groups}) > 1
        )
        columns: list[list[Any]] = [x, lengths, is_sound]
        places, estimates, converged = ([column[row] for row in rows] for column in columns)
        marks += series_marks(places, estimates, converged, number, label)
    y = Axis(LENGTH_LABEL, log=max(known) >= _LOGARITHMIC * min(known))
    legend = "beside" if has_legend and len(groups) <= _MOST_LABELS else None
    return Chart(axis, y, marks, title, legend=legend)


def _title(table: Table, name: str) -> str:
    method, fitted, symbol, unit = _ESTIMATORS[name]
    extent = table.extent(fitted)
    return f"from the {method}" + f"\nover {symbol}{extent} {unit}" * bool(extent)


def _legend_part(name: str, value: object, unit: str) -> str:
    return literal(f"{name} {cell_text(value)} {unit * (value is not None)}".strip(), 80)


def _places(key: str | None, values: list[Any]) -> tuple[Axis, list[float]]:
    """The horizontal axis, and where each value lies on it."""
    unit = unit_of(key or "")
    label = literal(f"{key} ({unit})" if unit else key or "", 80)
    if all(type(value) in (int, float) for value in values):
        return Axis(label, log=0 < _LOGARITHMIC * min(values) <= max(values)), values
    distinct = sorted(
        set(values),
        key=lambda value: (value is None, isinstance(value, str), 0 if value is None else value),
    )
    every = math.ceil(len(distinct) / _MOST_LABELS)
    names = {at: literal(cell_text(distinct[at])) for at in range(0, len(distinct), every)}
    axis = Axis(label, low=-0.5, high=len(distinct) - 0.5, ticks=names)
    return axis, [distinct.index(value) for value in values]
