"""L_p against each swept setting, and as a heat map over two; and cascades likewise."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np

from sffcy._analysis.runs.bursts_topic import sizes_together
from sffcy._analysis.runs.results import RunResults
from sffcy._base.wording import brief
from sffcy._documents.charts import Axis, Chart, Level, Mark, Page, Picture, Points, literal
from sffcy._documents.colors import BLACK, RED, style_of
from sffcy._documents.figures import save_pages
from sffcy._documents.records import Estimate
from sffcy._documents.style import FORMATS
from sffcy._estimates.lengths import LENGTH_LABEL
from sffcy._settings.describe import cell_text, unit_of
from sffcy._settings.values import Value
from sffcy._studies.sweep.table import Table

NAME, MAP_NAME = "persistence_length", "heat_map"
SIZES_NAME, EXCESS = "burst_sizes", "cascade_excess"
_ESTIMATORS = {
    "lp_correlation": ("tangent correlation", "fit_range", "", "µm"),
    "lp_spectrum": ("spectrum", "spectrum_q", "$q$ = ", "µm⁻¹"),
}
_MOST_LABELS = 12
_MOST_CURVES = 8  # whose labels have two lines
_MAP_LETTERS = 48  # that fit along the foot of a heat map
_LOGARITHMIC = 4  # largest over smallest value, from which an axis is logarithmic


def sweep_figure(table: Table, folder: Path, runs: Sequence[RunResults | None] = ()) -> None:
    """`runs` are the results of the table's rows."""
    # Active spectra often have no q⁻² range.
    names = [name for name in _ESTIMATORS if any(table.columns[name])]
    pages = {NAME: _curves(table, names)} if names else {}
    if names and (pair := _spanning_pair(table)):
        pages[MAP_NAME] = Page([_heat_map(table, *pair, name) for name in names], (4.6, 3.8))
    if any(table.columns.get(EXCESS, ())) and table.axes:
        charts = [_chart(table, key, EXCESS, True) for key in table.axes]
        pages[EXCESS] = Page(charts, (5.4, 2.8), rows=len(charts))
    if sizes := _burst_sizes(table, runs):
        pages[SIZES_NAME] = Page(sizes, (6.5, 3.4), rows=len(sizes))
    save_pages(pages, folder)
    for name, suffix in product({NAME, MAP_NAME, SIZES_NAME, EXCESS} - pages.keys(), FORMATS):
        (folder / f"{name}.{suffix}").unlink(missing_ok=True)  # it showed an earlier table


def _curves(table: Table, names: Sequence[str]) -> Page:
    """A row of charts for each swept setting. A line joins points that differ in nothing else."""
    keys: list[str | None] = [*table.axes] or [None]
    charts = [_chart(table, key, name, name == names[-1]) for key in keys for name in names]
    faults = {"converged": "not converged", "complete": "a run failed"}
    if found := [text for name, text in faults.items() if not all(table.columns[name])]:
        charts[len(names) - 1] = replace(
            charts[len(names) - 1], remark="open: " + ",\nor ".join(found)
        )
    return Page(charts, (4.2 if len(names) > 1 else 5.4, 2.8), rows=len(keys))


def _burst_sizes(table: Table, runs: Sequence[RunResults | None]) -> list[Chart]:
    labels = [
        ", ".join(
            f"{table.axis_name(key)} {cell_text(table.columns[key][row])}" for key in table.axes
        )
        for row in range(len(runs))
    ]
    charts = [
        sizes_together(
            name, [(x, getattr(run, name, None)) for x, run in zip(labels, runs, strict=True)]
        )
        for name in ("cascades", "avalanches")
    ]
    legend = "beside" if len(runs) <= _MOST_CURVES else None
    return [replace(chart, legend=legend) for chart in charts if chart.marks]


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
    lengths, is_length = table.estimates(name), name in _ESTIMATORS
    known = [each.value for each in lengths if each.value]
    axis, x = _places(key, table.columns[key] if key else [""])
    is_precise = table.columns["converged"] if is_length else True
    is_sound = np.logical_and(is_precise, table.columns["complete"]).tolist()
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
    if is_length:
        return Chart(axis, y, marks, _title(table, name), legend=legend)
    y = replace(y, label="followers over chance")
    return Chart(axis, y, [Level(1, BLACK), *marks], legend=legend)


def _spanning_pair(table: Table) -> tuple[str, str] | None:
    """Two settings that tell the points apart, as neither does alone. Others may go with them."""

    def distinct(*keys: str) -> int:
        return len(set(zip(*(table.columns[key] for key in keys), strict=True)))

    points = len(table.columns["converged"])
    pairs = [
        (x, y)
        for x, y in combinations(table.axes, 2)
        if max(distinct(x), distinct(y)) < distinct(x, y) == points
    ]
    return min(pairs, key=lambda pair: distinct(pair[0]) * distinct(pair[1]), default=None)


def _heat_map(table: Table, across: str, up: str, name: str) -> Chart:
    """Each value of a setting gets a cell of one size, however the values are spaced."""
    x_axis, x = _in_order(across, table.columns[across], _MAP_LETTERS)
    y_axis, y = _in_order(up, table.columns[up])
    values = np.full((max(y) + 1, max(x) + 1), np.nan)
    values[y, x] = np.array(table.columns[name], float)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    edges = (np.arange(count + 1) - 0.5 for count in values.shape[::-1])
    picture = Picture(next(edges), next(edges), values, LENGTH_LABEL, (low, high))
    marks: list[Mark] = [replace(picture, log=high >= _LOGARITHMIC * low)]
    has_failed = ~np.array(table.columns["complete"], bool)
    is_early = ~np.array(table.columns["converged"], bool) & np.isfinite(values[y, x])
    for at, color, label, marker, size in (
        (is_early, BLACK, "not converged", "●", 5),
        (has_failed, RED, "a run failed", "×", 9),
    ):
        if at.any():
            marks.append(
                Points(np.array(x)[at], np.array(y)[at], color, label, None, marker, size, True)
            )
    others = ", ".join(table.axis_name(key) for key in table.axes if key not in (across, up))
    notes = [
        _title(table, name).replace("\n", " ") + "; grey: no value" * bool(np.isnan(values).any())
    ]
    notes += [f"varies too: {literal(others, 50)}"] * bool(others)
    return Chart(x_axis, y_axis, marks, "\n".join(notes), legend="above")


def _title(table: Table, name: str) -> str:
    method, fitted, symbol, unit = _ESTIMATORS[name]
    extent = table.extent(fitted)
    return f"from the {method}" + f"\nover {symbol}{extent} {unit}" * bool(extent)


def _legend_part(name: str, value: object, unit: str) -> str:
    return literal(f"{name} {cell_text(value)} {unit * (value is not None)}".strip(), 80)


def _places(key: str | None, values: list[Any]) -> tuple[Axis, list[Any]]:
    """The horizontal axis, and where each value lies on it."""
    if all(type(value) in (int, float) for value in values):
        return Axis(_label(key), log=0 < _LOGARITHMIC * min(values) <= max(values)), values
    return _in_order(key, values)


def _in_order(
    key: str | None, values: list[Any], letters: float = math.inf
) -> tuple[Axis, list[int]]:
    """The same, with a step from each value to the next, and room for so many `letters`."""
    distinct = sorted(
        set(values),
        key=lambda value: (value is None, isinstance(value, str), 0 if value is None else value),
    )
    texts = [
        literal(brief(each, 4) if type(each) is float else cell_text(each)) for each in distinct
    ]
    fitting = min(_MOST_LABELS, letters / (1 + max(map(len, texts))))
    names = dict(list(enumerate(texts))[:: math.ceil(len(texts) / fitting)])
    axis = Axis(_label(key), low=-0.5, high=len(distinct) - 0.5, ticks=names)
    return axis, [distinct.index(value) for value in values]


def _label(key: str | None) -> str:
    unit = unit_of(key or "")
    return literal(f"{key} ({unit})" if unit else key or "", 80)
