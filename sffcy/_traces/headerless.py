"""Which column of a table holds what, by how its values behave."""

from typing import NoReturn

import numpy as np

from sffcy._errors import InputError
from sffcy._traces.columns import Roles
from sffcy._traces.rows import Floats, Integers
from sffcy._wording import option


def infer_roles(columns: dict[int, Floats]) -> Roles:
    """Roles for `columns`, in which text is coded by integers. Doubt is an error."""
    if len(columns) == 2:
        names = [_is_whole(values) and is_label(values) for values in columns.values()]
        if any(names) and not all(map(_is_whole, columns.values())):
            _doubt("x and y")
        return dict(zip("xy", ([place] for place in columns), strict=True))
    varied = {place: values for place, values in columns.items() if np.ptp(values) > 0}
    counters = [place for place, values in varied.items() if _counts(values)]
    moving = [place for place in varied if not _is_steady(varied[place]) and place not in counters]
    axes = [place for place in moving if not _is_whole(varied[place])]
    if not axes and len(moving) == 2:
        axes = moving  # whole pixels
    if len(axes) not in (2, 3) or axes[-1] - axes[0] >= len(axes):
        _doubt("x and y")
    points = np.column_stack([varied[place] for place in axes])
    counters = [place for place in counters if not _interleaves(varied[place], points)]
    labels = [place for place in varied if place not in axes and place not in counters]
    steps = [np.median(np.abs(np.diff(varied[place]))) for place in axes]
    if len(axes) == 3 and max(steps) > 10 * np.median(steps):
        _doubt("x and y, and whether there is a z")
    if len(labels) > 2 or not all(is_label(varied[place]) for place in labels):
        _doubt("the filament")

    roles = {axis: [place] for axis, place in zip("xyz", axes, strict=False)}
    if len(labels) == 2:
        return roles | _filament_and_frame(labels, varied, axes)
    # Numbers that begin again mark the next filament, where nothing else does.
    return roles | ({"filament": labels} if labels else {"point": counters[-1:]})


def is_label(values: Floats) -> bool:
    """Whether the values could name filaments or frames: there are few, each on many rows."""
    return 1 < len(np.unique(values)) <= len(values) / 3


def _filament_and_frame(labels: list[int], columns: dict[int, Floats], axes: list[int]) -> Roles:
    codes = [np.unique(columns[place], return_inverse=True)[1] for place in labels]
    curves = len(np.unique(codes[0] * (codes[1].max() + 1) + codes[1]))
    if curves == codes[0].max() + 1 == codes[1].max() + 1:  # a frame's number, and its time
        return {"frame": labels[:1]}
    # A filament stays near one place, while a frame has filaments all over.
    spreads = [sum(_spread(columns[axis], code) for axis in axes) for code in codes]
    if min(spreads) > max(spreads) / 2:
        _doubt("the filament and which the frame")
    filament = int(np.argmin(spreads))
    return {"filament": [labels[filament]], "frame": [labels[1 - filament]]}


def _spread(values: Floats, groups: Integers) -> float:
    means = np.bincount(groups, values) / np.bincount(groups)
    return float(np.var(values - means[groups]))


def _is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))


def _is_steady(values: Floats) -> bool:
    return bool(np.mean(np.diff(values) != 0) < 1 / 3)


def _counts(values: Floats) -> bool:
    """Whether they run 0, 1, 2, …, perhaps beginning again."""
    steps = np.diff(values)
    counting = np.all((steps == 1) | (values[1:] == values[0])) and np.mean(steps == 1) >= 0.5
    return bool(values[0] in (0, 1) and counting)


def _interleaves(values: Floats, points: Floats) -> bool:
    """Whether rows of one value lie nearer to each other than successive rows do."""
    order = np.argsort(values, kind="stable")
    grouped, successive = (
        np.median(np.linalg.norm(np.diff(rows, axis=0), axis=1)) for rows in (points[order], points)
    )
    return bool(grouped < successive / 2)


def _doubt(what: str) -> NoReturn:
    raise InputError(
        f"with no header it is not clear which columns are {what}. Add a header, or number them "
        f"from 1, as in {option('columns', 'filament=1,frame=2,x=3,y=4')}."
    )
