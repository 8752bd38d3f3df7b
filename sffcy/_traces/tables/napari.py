"""The table that napari saves of a Shapes layer. Its axes end in y and then x."""

import re
from typing import Any

import numpy as np

from sffcy._base.errors import InputError
from sffcy._base.wording import excerpt
from sffcy._traces.drawn import Shape, doubts, shape_rows
from sffcy._traces.rows import PLANES, LineError, NoTracesError, Rows, listed
from sffcy._traces.tables import cells
from sffcy._traces.tables.columns import parse_name
from sffcy._traces.tables.role_checks import unused_columns

_HEADINGS = ("index", "shapetype", "vertexindex", "axis0", "axis1")
_CLOSED = {"path": False, "line": False, "polyline": False, "polygon": True}


def is_shapes(header: list[str]) -> bool:
    return set(_HEADINGS) <= {parse_name(heading)[0] for heading in header}


def read_shapes(table: Any, header: list[str], chosen: dict[str, str]) -> Rows:
    place = {parse_name(heading)[0]: at for at, heading in enumerate(header)}
    *leading, y, x = (place[name] for name in sorted(place) if re.fullmatch(r"axis\d", name))
    table = table[~np.isnan(cells.numbers(table[place["vertexindex"]]))]
    if table.empty:
        raise NoTracesError("it holds no points.")
    shape, names = cells.labels(table[[place["index"]]], "index")
    kinds = table[place["shapetype"]].astype(str).str.strip().str.lower().to_numpy()
    if not (known := np.isin(kinds, [*_CLOSED, "rectangle", "ellipse"])).all():
        line = table.index[known.argmin()]
        raise LineError(line, f"{excerpt(kinds[known.argmin()])} is not one of napari's shapes.")
    if (again := table.duplicated([place["index"], place["vertexindex"]])).any():
        raise LineError(again.idxmax(), "its point came before. Give each layer a file of its own.")
    values = {at: cells.numbers(table[at]) for at in (*leading, y, x)}
    order = np.lexsort((cells.numbers(table[place["vertexindex"]]), shape))
    members = np.split(order, np.flatnonzero(np.diff(shape[order])) + 1)
    others = [names[shape[each[0]]] for each in members if kinds[each[0]] not in _CLOSED]
    members = [each for each in members if kinds[each[0]] in _CLOSED]
    if not members:
        raise NoTracesError("it holds no path and no polygon. Trace with napari's path tool.")

    # An axis that changes along a shape is z. One that changes only between shapes is time.
    deep = [at for at in leading if any(np.ptp(values[at][each]) > 1e-6 for each in members)]
    timed = [at for at in leading if at not in deep and np.ptp(values[at]) > 1e-6][:1]
    if len(deep) > 1:
        raise InputError("its shapes run along more than three axes. Trace each in one frame.")
    timed = timed if chosen.get("frame") != "" else []
    axes = [x, y, *(deep if chosen.get("z") != "" else [])]
    points = np.column_stack([values[at] for at in axes])
    frames = values[timed[0]].round(6) if timed else np.zeros(len(points))
    shapes = [
        Shape(names[shape[each[0]]], points[each], _CLOSED[kinds[each[0]]], frames[each[0]])
        for each in members
    ]
    rows = shape_rows("napari shapes", shapes)
    rows.z_unit = PLANES
    rows.unit_hint = "napari saves pixels, whatever the layer's scale."
    rows.columns = {axis: header[at] for axis, at in zip("xyz", axes, strict=False)}
    rows.columns |= {"frame": header[timed[0]]} if timed else {}
    used = {x, y, *deep, *timed, *(place[name] for name in _HEADINGS[:3])}
    rows.warnings += doubts(shapes)
    rows.warnings += unused_columns(table, header, used | set(leading if "frame" in chosen else []))
    if others:
        rows.warnings.append(f"the rectangles or ellipses {listed(others)} were passed over.")
    if timed:
        rows.warnings.append(
            f"{header[timed[0]]} was taken for the frame. If it counts the planes of a z-stack, "
            "give --columns frame= with nothing after it."
        )
    return rows
