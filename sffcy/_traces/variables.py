"""The named variables of an .npz or a .mat: arrays, lists of them, and records of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sffcy._errors import InputError
from sffcy._traces.columns import candidates, read_unit
from sffcy._traces.matrices import Place, matrix_rows, placed_rows, upright
from sffcy._traces.pairing import named_groups
from sffcy._traces.rows import Floats, NoTracesError, Parts, Rows, listed
from sffcy._traces.steps import straightness
from sffcy._traces.table import read_cells

_UNUSED = "it is not an array of points."


def read_variables(
    variables: dict[str, Any], chosen: dict[str, str], points_first: bool = False
) -> Parts:
    """Variables named x and y belong together. Any others are each a part of their own."""
    parts = Parts("array")
    names = list(variables)
    together = [chosen[axis] for axis in "xyz" if chosen.get(axis) in variables] or _axes(names)
    if not together and (groups := named_groups(names)):
        together = [names[place] for _, group in groups for place in group]
    if len(together) > 1:
        rows, used = _joined(variables, together, chosen, points_first)
        parts.found[", ".join(together[:3])] = rows
        parts.passed_over = {name: "x and y hold the points." for name in names if name not in used}
        return parts
    for name, value in variables.items():
        try:
            found = read_variable(value, chosen, points_first)
            # Among other things, a table of results may have two columns too.
            if len(names) > 1 and isinstance(found, Rows) and straightness(found.points) < 0:
                raise NoTracesError("its points do not follow a line.")
            parts.found[name] = found
        except InputError as error:
            wide = isinstance(value, np.ndarray) and value.ndim == 2 and min(value.shape) > 8
            if not isinstance(error, NoTracesError) and not (wide and len(names) > 1):
                raise InputError(f"{name}: {error}") from None
            parts.passed_over[name] = _UNUSED if wide else str(error)
    return parts


def read_variable(value: Any, chosen: dict[str, str], points_first: bool = False) -> Rows | Parts:
    if isinstance(value, dict):
        return read_variables(value, chosen, points_first)
    if isinstance(value, list):
        return _listed_rows(value, chosen)
    if not isinstance(value, np.ndarray):
        raise NoTracesError(_UNUSED)
    if value.dtype.names:
        return read_variables({name: value[name] for name in value.dtype.names}, chosen)
    return matrix_rows(value, chosen, points_first)


def _axes(names: list[str]) -> list[str]:
    found = [candidates(names, axis) for axis in "xyz"]
    if len(found[0]) != 1 or len(found[1]) != 1:
        return []
    return [names[places[0]] for places in found if places]


def _joined(
    variables: dict[str, Any], axes: list[str], chosen: dict[str, str], points_first: bool
) -> tuple[Rows, list[str]]:
    """The points of coordinates that are kept apart, and the variables that went into them."""
    values = [variables[name] for name in axes]
    if all(map(_is_vector, values)) and (len(axes) > 3 or len({v.size for v in values}) == 1):
        size = values[0].size
        used = [
            name
            for name, value in variables.items()
            if name in axes or (_is_vector(value, "fiuU") and value.size == size)
        ]
        table = pd.DataFrame({at: pd.Series(variables[n].ravel()) for at, n in enumerate(used)})
        table.index += 1
        rows = read_cells(table, used, chosen)
        rows.format = "arrays"
        return rows, used
    named = {"z": "3"} | {role: "" for role, column in chosen.items() if not column}
    if len(axes) <= 3 and all(isinstance(value, list) for value in values):
        leaves = [dict(_leaves(value, vectors=True)) for value in values]
        curves = {at: _stacked([each.get(at) for each in leaves]) for at in leaves[0]}
        if any(curve is None for curve in curves.values()):
            raise InputError(f"{listed(axes)} differ in their lengths. Give each point both.")
        rows = placed_rows({at: c for at, c in curves.items() if c is not None}, named)
    elif len(axes) <= 3 and all(_is_numeric(v) and v.shape == values[0].shape for v in values):
        stack = np.stack([value.T if points_first else value for value in values], axis=-1)
        rows = matrix_rows(stack, named)
    else:
        raise InputError(f"{listed(axes)} differ in their shapes. Save one array for each curve.")
    rows.unit = read_unit(rows.points, axes[: rows.points.shape[1]])
    return rows, axes


def _listed_rows(items: list[Any], chosen: dict[str, str]) -> Rows:
    """A cell array, or an array of records, with a curve in each."""
    curves: dict[Place, Floats] = {}
    others, fields, units = [], set(), set()
    for at, item in _leaves(items):
        curve = None
        if isinstance(item, dict):
            curve, used = _record_curve(item)
            fields |= {name for name in item if name not in used and _is_numeric(item[name])}
            if curve is not None and len(used) > 1:
                units.add(read_unit(curve, used))
                chosen = {"z": "3"} | chosen
        elif isinstance(item, list):
            curve = _stacked(item)
        elif _is_matrix(item):
            curve = item.astype(np.float64)
        if curve is not None:
            curves[at] = curve
        elif any(map(np.size, item.values())) if isinstance(item, dict) else len(item):
            others.append(",".join(str(place + 1) for place in at))
    if not curves:
        raise NoTracesError(_UNUSED)
    # The longest curve shows which way they all lie, for a short one may be square.
    longest = max(curves.values(), key=np.size)
    width = upright(longest).shape[1]
    turned = upright(longest) is not longest
    for at, curve in list(curves.items()):
        if curve.shape[not turned] == width:
            curves[at] = curve.T if turned else curve
        elif curve.shape[turned] == width:
            curves[at] = curve if turned else curve.T
        else:
            raise InputError("its curves differ in their number of columns. Give each the same.")
    rows = placed_rows(curves, chosen)
    rows.unit = next(iter(units), None)
    if others:
        rows.warnings.append(f"its cells {listed(others)} hold no curve, and were passed over.")
    if fields:
        rows.warnings.append(f"the numbers in its fields {listed(sorted(fields))} were not used.")
    return rows


def _leaves(items: list[Any], vectors: bool = False, at: Place = ()) -> Iterator[tuple[Place, Any]]:
    """The items of a list, or of a list of lists. A list of an x and a y is one item."""
    nested = not at and all(
        isinstance(item, list) and (vectors or _stacked(item) is None) for item in items
    )
    if not at and not vectors and _stacked(items) is not None:
        yield (0,), items
        return
    for place, item in enumerate(items):
        if nested:
            yield from _leaves(item, vectors, (place,))
        else:
            yield (*at, place), item


def _record_curve(record: dict[str, Any]) -> tuple[Floats | None, list[str]]:
    if axes := _axes(list(record)):
        return _stacked([record[name] for name in axes]), axes
    found = [name for name, item in record.items() if _is_matrix(item) and min(item.shape) <= 3]
    if len(found) > 1:
        raise InputError(f"its fields {listed(found)} could each hold the points. Keep only one.")
    return (record[found[0]].astype(np.float64) if found else None), found


def _stacked(vectors: list[Any]) -> Floats | None:
    if len(vectors) not in (2, 3) or not all(map(_is_vector, vectors)):
        return None
    if len({vector.size for vector in vectors}) > 1:
        return None
    return np.column_stack([vector.ravel() for vector in vectors]).astype(np.float64)


def _is_numeric(value: Any, kinds: str = "fiu") -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in kinds


def _is_vector(value: Any, kinds: str = "fiu") -> bool:
    return _is_numeric(value, kinds) and np.squeeze(value).ndim <= 1 + (value.size == 0)


def _is_matrix(value: Any) -> bool:
    return _is_numeric(value) and value.ndim == 2 and min(value.shape) >= 2
