"""Curves that the user holds in memory."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._traces.rows import Rows


class Held(NamedTuple):
    """Takes the place of a file: a list or a mapping of curves, an array, or a DataFrame."""

    name: str
    data: Any

    def __str__(self) -> str:
        return self.name


def array_rows(data: Any, chosen: Mapping[str, str]) -> Rows:
    """NaN marks a missing point, and so may pad curves of unequal length."""
    if isinstance(data, Mapping):
        names, items = list(map(str, data)), list(data.values())
    else:
        items = list(data) if np.iterable(data) else [data]
        first = list(items[0]) if items and np.iterable(items[0]) else []
        if first and not any(map(np.iterable, first)):  # the items are the points of one curve
            items = [data]
        names = [str(number) for number in range(1, len(items) + 1)]
    axes = _axes(chosen)
    curves = [_curve(item, name, axes) for item, name in zip(items, names, strict=True)]
    widths = {curve.shape[1] for curve in curves if len(curve)}
    if len(widths) != 1:
        raise InputError(
            "some curves have a z and some have none." if widths else "it holds no points."
        )
    if not axes and widths == {3} and all((np.diff(each[:, 0]) == 1).all() for each in curves):
        raise InputError(
            "the first column counts the points. Say which hold the coordinates, as in "
            f"{option('columns', 'x=2,y=3')}."
        )
    filament = np.repeat(np.arange(len(curves)), list(map(len, curves)))
    return Rows("arrays", np.concatenate([each for each in curves if len(each)]), filament, names)


def _axes(chosen: Mapping[str, str]) -> list[int]:
    given = {role: column for role, column in chosen.items() if column}
    if given and (
        set(given) - {"z"} != {"x", "y"}
        or not all(column.isdecimal() and int(column) for column in given.values())
    ):
        raise InputError(
            f"for curves in arrays, {option('columns')} takes the numbers of x, y and z, from 1."
        )
    return [int(given[axis]) - 1 for axis in "xyz" if axis in given]


def _curve(item: Any, name: str, axes: list[int]) -> Floats:
    if hasattr(item, "magnitude") or hasattr(item, "to_value"):
        raise InputError(
            f"curve {name} carries a unit. Give its plain numbers, and {option('unit')} for them."
        )
    try:
        given = np.ma.asarray(item)
        if given.dtype.kind not in "fiuO":
            raise TypeError
        points: Floats = np.ma.filled(given.astype(float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"curve {name} is not an array of real numbers.") from None
    if axes and points.ndim == 2:
        if max(axes) >= points.shape[1]:
            raise InputError(f"curve {name} has no column {max(axes) + 1}.")
        points = points[:, axes]
    if points.size and (points.ndim != 2 or points.shape[1] not in (2, 3)):
        turned = points.ndim == 2 and len(points) in (2, 3)
        raise InputError(
            f"curve {name} has the shape {points.shape}. A curve has a row for each point, with x "
            f"and y, or x, y and z.{' Transpose it with .T.' * turned}"
        )
    return points
