"""L_p against each swept setting."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sffcy._documents.records import Estimate
from sffcy._report.length_figures import LENGTH_LABEL
from sffcy._report.style import COLORS, GREY, MARKERS, figure, literal, nothing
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
    """A row of panels for each swept setting. A line joins points that differ in nothing else."""
    keys: list[str | None] = [*table.axes] or [None]
    # Active spectra often have no q⁻² range.
    names = ["lp_correlation", *["lp_spectrum"] * any(table.columns["lp_spectrum"])]
    width = 4.2 if len(names) > 1 else 5.4
    with figure(folder, NAME, len(names), len(keys), panel=(width, 2.8)) as panels:
        for number, key in enumerate(keys):
            row = panels[number * len(names) :][: len(names)]
            for axes, name in zip(row, names, strict=True):
                axes.set_title(_title(table, name))
                _panel(axes, table, key, table.estimates(name))
            handles, labels = row[0].get_legend_handles_labels()
            if 0 < len(handles) <= _MOST_LABELS:
                row[-1].legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))
        faults = {"converged": "not converged", "complete": "a run failed"}
        if found := [text for name, text in faults.items() if not all(table.columns[name])]:
            note = "open: " + ",\nor ".join(found)
            panels[len(names) - 1].set_title(note, loc="right", color=GREY)


def _title(table: Table, name: str) -> str:
    method, fitted, symbol, unit = _ESTIMATORS[name]
    extent = table.extent(fitted)
    return f"from the {method}" + f"\nover {symbol}{extent} {unit}" * bool(extent)


def draw_series(
    axes: Axes,
    x: Sequence[float],
    lengths: Sequence[Estimate],
    converged: Sequence[bool],
    number: int,
    label: str | None,
    **line: Any,
) -> None:
    """Values with their errors, joined by a line. A marker is open if it has not converged."""
    order = np.argsort(x)
    place, done = np.array(x)[order], np.array(converged, bool)[order]
    value, error = np.array([(each.value, each.error) for each in lengths], float)[order].T
    style: dict[str, Any] = {
        "color": COLORS[number % len(COLORS)],
        "marker": MARKERS[number % len(MARKERS)],
        **line,
    }
    axes.errorbar(place, value, error, linestyle="", color=style["color"], elinewidth=0.7)
    axes.plot(place, value, label=label, markersize=4, **style)
    open_style: dict[str, Any] = style | {"linestyle": "", "markerfacecolor": "white", "zorder": 3}
    axes.plot(place[~done], value[~done], markersize=4, **open_style)


def _panel(axes: Axes, table: Table, key: str | None, lengths: list[Estimate]) -> None:
    known = [each.value for each in lengths if each.value]
    if not known:
        nothing(axes, "no point has a value")
        return
    x = _place_along(axes, key, table.columns[key] if key else [""])
    is_sound = np.logical_and(table.columns["converged"], table.columns["complete"]).tolist()
    others = [other for other in table.axes if other != key]
    groups: dict[tuple[Value, ...], list[int]] = {}
    for row in range(len(lengths)):
        groups.setdefault(tuple(table.columns[other][row] for other in others), []).append(row)
    # A point that is alone here is on a line in another panel, unless no panel has any.
    groups = {values: rows for values, rows in groups.items() if len(rows) > 1} or groups
    for number, (values, rows) in enumerate(groups.items()):
        label = ", ".join(
            _legend_part(table.axis_name(other), value, unit_of(other))
            for index, (other, value) in enumerate(zip(others, values, strict=True))
            if len(groups) == 1 or len({each[index] for each in groups}) > 1
        )
        columns: list[list[Any]] = [x, lengths, is_sound]
        places, estimates, converged = ([column[row] for row in rows] for column in columns)
        draw_series(axes, places, estimates, converged, number, label or None)
    axes.set_ylabel(LENGTH_LABEL)
    if max(known) >= _LOGARITHMIC * min(known):
        axes.set_yscale("log")


def _legend_part(name: str, value: object, unit: str) -> str:
    return literal(f"{name} {cell_text(value)} {unit * (value is not None)}".strip(), 80)


def _place_along(axes: Axes, key: str | None, values: list[Any]) -> list[float]:
    """Set up the horizontal axis, and say where each value lies on it."""
    unit = unit_of(key or "")
    axes.set_xlabel(literal(f"{key} ({unit})" if unit else key or "", 80))
    if all(type(value) in (int, float) for value in values):
        if min(values) > 0 and max(values) >= _LOGARITHMIC * min(values):
            axes.set_xscale("log")
        return values
    distinct = sorted(
        set(values),
        key=lambda value: (value is None, isinstance(value, str), 0 if value is None else value),
    )
    every = math.ceil(len(distinct) / _MOST_LABELS)
    axes.set_xticks(
        range(0, len(distinct), every), [literal(cell_text(each)) for each in distinct[::every]]
    )
    axes.set_xlim(-0.5, len(distinct) - 0.5)
    return [distinct.index(value) for value in values]
