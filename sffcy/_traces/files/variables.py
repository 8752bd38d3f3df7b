"""The named variables of an .npz or a .mat: arrays, lists of them, and records of them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sffcy._base.errors import InputError
from sffcy._traces.files.cell_arrays import (
    UNUSED,
    axis_names,
    cell_rows,
    date_curves,
    is_matrix,
    is_numeric,
    is_vector,
    leaves_of,
    stacked,
)
from sffcy._traces.files.matrices import matrix_rows, placed_rows, upright
from sffcy._traces.rows import NoTracesError, Parts, Rows, listed
from sffcy._traces.steps import is_scatter, third_is_z
from sffcy._traces.tables.columns import candidates, read_unit
from sffcy._traces.tables.pairing import named_groups
from sffcy._traces.tables.table import read_cells

_DERIVED = re.compile(
    "tangent|normals|director|velocit|acceler|force|torque|angle|curvature|kappa|omega|stress",
    re.IGNORECASE,
)
_POSITION = re.compile("positions?(_collection)?", re.IGNORECASE)  # as PyElastica names it


def read_variables(
    variables: dict[str, Any], chosen: dict[str, str], points_first: bool = False
) -> Parts:
    """Variables named x and y belong together. Any others are each a part of their own."""
    parts = Parts("array")
    variables = _labelled_points(variables) or variables
    names = list(variables)
    together = [chosen[axis] for axis in "xyz" if chosen.get(axis) in variables]
    if not together and not _left_over(variables):
        together = axis_names(names) or [
            names[at] for _, group in named_groups(names) for at in group
        ]
    if len(together) > 1:
        rows, used = _joined(variables, together, chosen, points_first)
        parts.found[", ".join(together[:3])] = rows
        parts.passed_over = {name: "x and y hold the points." for name in names if name not in used}
        return parts
    films = [n for n in names if _POSITION.fullmatch(n) and _is_a_film_in_space(variables[n])]
    for name, value in variables.items():
        try:
            if len(names) > 1 and (name not in films if films else _DERIVED.search(name)):
                raise NoTracesError("by its name it holds no points.")
            own = {"z": "3"} | chosen if films else chosen
            found = read_variable(value, own, points_first)
            # Among other things, a table of results may have two columns too.
            if len(names) > 1 and isinstance(found, Rows) and is_scatter(found.points):
                raise NoTracesError("its points do not follow a line.")
            parts.found[name] = found
        except InputError as error:
            wide = isinstance(value, np.ndarray) and value.ndim == 2 and min(value.shape) > 8
            if not isinstance(error, NoTracesError) and not (wide and len(names) > 1):
                raise InputError(f"{name}: {error}") from None
            parts.passed_over[name] = UNUSED if wide else str(error)
    if len(parts.found) == 1 and isinstance(only := next(iter(parts.found.values())), Rows):
        for name in date_curves(
            only, {name: variables[name] for name in parts.passed_over}, chosen
        ):
            del parts.passed_over[name]
    return parts


def read_variable(value: Any, chosen: dict[str, str], points_first: bool = False) -> Rows | Parts:
    if isinstance(value, dict):
        return read_variables(value, chosen, points_first)
    if isinstance(value, list):
        return cell_rows(value, chosen)
    if not isinstance(value, np.ndarray):
        raise NoTracesError(UNUSED)
    if value.dtype.names:
        return read_variables({name: value[name] for name in value.dtype.names}, chosen)
    return matrix_rows(value, chosen, points_first)


def _is_a_film_in_space(value: Any) -> bool:
    """Frames, three coordinates and nodes. A rod's other quantities have that shape too."""
    return is_numeric(value) and value.ndim == 3 and value.shape[1] == 3 < value.shape[2]


def _left_over(variables: dict[str, Any]) -> bool:
    """A saved workspace has the x and y of the last curve, beside the cells that hold them all."""
    names = list(variables)
    axes = axis_names(names)
    return all(is_vector(variables[name]) for name in axes) and any(
        isinstance(value, list) and sum(map(_holds_a_curve, value)) > 1
        for value in variables.values()
    )


def _holds_a_curve(item: Any) -> bool:
    return bool(axis_names(list(item))) if isinstance(item, dict) else is_matrix(item)


def _labelled_points(variables: dict[str, Any]) -> dict[str, Any] | None:
    """One array of x and y as two, if another has a label for each of its points."""
    names = list(variables)
    labels = [names[at] for role in ("filament", "frame", "time") for at in candidates(names, role)]
    sizes = {np.size(variables[name]) for name in labels if is_vector(variables[name], "fiuU")}
    found = [
        name
        for name, value in variables.items()
        if is_matrix(value) and upright(value).shape[1] <= 3 and len(upright(value)) in sizes
    ]
    if len(found) != 1 or axis_names(names):
        return None
    points = upright(variables[found[0]]).astype(np.float64)
    # A third column in doubt gets a name, by which the user can choose it.
    axes = ("x", "y", "z" if points.shape[1] == 3 and third_is_z(points) else "third")
    others = {name: value for name, value in variables.items() if name != found[0]}
    return dict(zip(axes, points.T, strict=False)) | others


def _joined(
    variables: dict[str, Any], axes: list[str], chosen: dict[str, str], points_first: bool
) -> tuple[Rows, list[str]]:
    """The points of coordinates that are kept apart, and the variables that went into them."""
    values = [variables[name] for name in axes]
    if all(map(is_vector, values)) and (len(axes) > 3 or len({v.size for v in values}) == 1):
        size = values[0].size
        used = [
            name
            for name, value in variables.items()
            if name in axes or (is_vector(value, "fiuU") and value.size == size)
        ]
        table = pd.DataFrame({at: pd.Series(variables[n].ravel()) for at, n in enumerate(used)})
        table.index += 1
        rows = read_cells(table, used, chosen)
        rows.format = "arrays"
        return rows, used
    named = {"z": "3"} | {role: "" for role, column in chosen.items() if not column}
    if len(axes) <= 3 and all(isinstance(value, list) for value in values):
        leaves = [dict(leaves_of(value, vectors=True)) for value in values]
        curves = {at: stacked([each.get(at) for each in leaves]) for at in leaves[0]}
        if any(curve is None for curve in curves.values()):
            raise InputError(f"{listed(axes)} differ in their lengths. Give each point both.")
        rows = placed_rows({at: c for at, c in curves.items() if c is not None}, named)
    elif len(axes) <= 3 and all(is_numeric(v) and v.shape == values[0].shape for v in values):
        stack = np.stack([value.T if points_first else value for value in values], axis=-1)
        rows = matrix_rows(stack, named)
    else:
        raise InputError(f"{listed(axes)} differ in their shapes. Save one array for each curve.")
    rows.unit, rows.z_unit = read_unit(rows.points, axes[: rows.points.shape[1]])
    return rows, axes
