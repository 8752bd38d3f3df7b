"""Arrays of numbers as curves. Their shapes and their steps show which axis is which."""

from typing import Any

import numpy as np
import pandas as pd

from sffcy._base.arrays import Floats
from sffcy._traces.files.other_kinds import IMAGE
from sffcy._traces.rows import NoTracesError, Rows, curve_rows
from sffcy._traces.steps import run_across, step_lengths, unevenness, unpadded
from sffcy._traces.tables.headerless import counts, is_steady, settle_third
from sffcy._traces.tables.table import read_cells

Place = tuple[int, ...]  # of a curve, in a list or in a grid of filaments and frames


def matrix_rows(array: Any, chosen: dict[str, str], points_first: bool = False) -> Rows:
    """`points_first` is MATLAB's habit: the points run along the first axis, if nothing shows."""
    if array.dtype.kind not in "fiu" or np.squeeze(array).ndim not in (2, 3, 4) or not array.size:
        raise NoTracesError(
            f"it holds {array.dtype.name} in the shape {array.shape}. Curves are real numbers, "
            "with a row of x and y for each point."
        )
    if _is_an_image(array) and not chosen.get("x"):
        raise NoTracesError(IMAGE)
    values = np.squeeze(array).astype(np.float64)  # differences of unsigned integers wrap round
    values[np.isinf(values)] = np.nan
    if values.ndim == 2:
        return _table_rows(upright(values), chosen)
    sized = [axis for axis in range(values.ndim) if values.shape[axis] in (2, 3)]
    if not sized and not chosen.get("x"):
        raise NoTracesError(f"no axis of its shape {array.shape} has 2 or 3 coordinates.")
    last = values.ndim - 1
    habit = [1, 0, last] if points_first else [last, last - 1, 0]
    axes = [axis for axis in dict.fromkeys([*habit, *sized]) if axis in sized] or [last]
    ways = [_arranged(values, axis, points_first) for axis in axes]
    # With two or three curves, their axis could be that of the coordinates. Even steps decide.
    spreads = [min(unevenness(way), unevenness(way[..., :2])) for way, _ in ways]
    clear = len(ways) == 1 or min(spreads) < sorted(spreads)[1] / 2
    values, crossed = ways[int(np.argmin(spreads)) if clear else 0]
    warnings = [
        f"its shape {array.shape} was read as {values[..., 0, 0].size} curves of "
        f"{values.shape[-2]} points. If that is wrong, save one array for each curve."
    ] * (crossed or not clear)
    rows = placed_rows({at: values[at] for at in np.ndindex(values.shape[:-2])}, chosen)
    rows.warnings += warnings
    return rows


def _is_an_image(array: Any) -> bool:
    """Cameras give unsigned integers. An axis of three is colours if they are bytes."""
    has_coordinates = 2 in array.shape or (3 in array.shape and array.itemsize > 1)
    return array.dtype.kind == "u" and sorted(array.shape)[-2] >= 32 and not has_coordinates


def _arranged(values: Floats, axis: int, points_first: bool) -> tuple[Floats, bool]:
    """With the points and then the coordinates of `axis` last, and whether that broke the habit."""
    moved = np.moveaxis(values, axis, -1)
    if points_first and axis != values.ndim - 1:
        moved = np.moveaxis(moved, 0, -2)
    if moved.ndim == 3 and run_across(moved):
        return moved.swapaxes(0, 1), True
    return moved, False


def upright(values: Floats) -> Floats:
    """With a row for each point."""
    rows, columns = values.shape
    return values.T if rows < columns and (rows <= 3 or columns > 3 * rows < 25) else values


def placed_rows(curves: dict[Place, Floats], chosen: dict[str, str]) -> Rows:
    """Curves of one width, each with a row for each point."""
    curves = {at: kept for at, curve in curves.items() if len(kept := unpadded(curve))}
    if not curves:
        raise NoTracesError("it holds no points.")
    places = np.array(list(curves)) + 1
    timed = _frame_axis(curves) if places.shape[1] == 2 and chosen.get("frame") != "" else None
    frames = [] if timed is None else places[:, timed].tolist()
    labels = places if timed is None else np.delete(places, timed, axis=1)
    names = [",".join(map(str, label)) for label in labels]
    rows = curve_rows("arrays", list(curves.values()), names, frames)
    if timed is not None:
        rows.warnings.append(
            f"its axis {timed + 1} was taken for the frame, for the curves stay in place along it. "
            "If they are different filaments, give --columns frame= with nothing after it."
        )
    if rows.points.shape[1] > 3 or chosen.get("x"):
        found = read_cells(pd.DataFrame(rows.points), [], chosen)
        rows.points = rows.points[:, _axes(found)]
        rows.columns = {axis: found.columns[axis] for axis in "xyz" if axis in found.columns}
        rows.warnings += found.warnings
    elif rows.points.shape[1] == 3 and "z" not in chosen:
        settle_third(rows)
    return rows


def _axes(found: Rows) -> list[int]:
    """The columns that the reader of tables took for the coordinates."""
    names = [found.columns[axis] for axis in "xyz"[: found.points.shape[1]]]
    if found.format != "table":
        raise NoTracesError("its curves have more columns than x, y and z.")
    return [int(name.split()[1]) - 1 for name in names]


def _table_rows(values: Floats, chosen: dict[str, str]) -> Rows:
    held = [column[np.isfinite(column)] for column in values.T]
    if min(map(len, held[:2])) < 2:
        raise NoTracesError("it holds no points.")
    labelled = any(
        len(each) > 1 and np.ptp(each) > 0 and (is_steady(each) or counts(each)) for each in held
    )
    is_chosen = chosen.keys() - {"z", "cell"} or chosen.get("cell")
    if len(held) == 3 and not labelled and not is_chosen:
        empty = np.asarray(np.isnan(values).all(axis=1))
        rows = Rows("arrays", values[~empty], after_break=np.r_[False, empty[:-1]][~empty])
        if "z" not in chosen:
            settle_third(rows)
        return rows
    rows = read_cells(pd.DataFrame(values, index=np.arange(len(values)) + 1), [], chosen)
    rows.format = "arrays"
    return rows


def _frame_axis(curves: dict[Place, Floats]) -> int | None:
    """The axis of a grid along which the curves hardly move, if there is one."""
    whole = {at: curve[np.isfinite(curve[:, :2]).all(axis=1), :2] for at, curve in curves.items()}
    middles = {at: points.mean(axis=0) for at, points in whole.items() if len(points)}
    length = np.median([np.nansum(step_lengths(curve[:, :2])) for curve in curves.values()])
    moves = []
    for down, along in ((1, 0), (0, 1)):
        pairs = [(own, middles.get((at[0] + down, at[1] + along))) for at, own in middles.items()]
        found = [np.linalg.norm(own - other) for own, other in pairs if other is not None]
        moves.append(float(np.median(found)) if found else np.inf)
    return int(np.argmin(moves)) if min(moves) < min(length, max(moves)) / 4 else None
