"""Which column of a table holds what, by how its values behave."""

from typing import NoReturn

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._traces.rows import Rows
from sffcy._traces.steps import jumps, straightness, third_is_z, unevenness, usual_step
from sffcy._traces.tables.columns import Roles


def infer_roles(columns: dict[int, Floats], flat: bool = False) -> tuple[Roles, list[str]]:
    """Roles for `columns`, in which text is coded by integers, and warnings. Doubt is an error.

    `flat` says that the user has ruled out a z.
    """
    if len(columns) == 2:
        names = [_is_whole(values) and is_label(values) for values in columns.values()]
        if any(names) and not all(map(_is_whole, columns.values())):
            _doubt("x and y")
        return dict(zip("xy", ([place] for place in columns), strict=True)), []
    varied = {place: values for place, values in columns.items() if np.ptp(values) > 0}
    counters = [place for place, values in varied.items() if counts(values)]
    moving = [place for place in varied if not is_steady(varied[place]) and place not in counters]
    axes = [place for place in moving if not _is_whole(varied[place])]
    if not axes and len(moving) == 2:
        axes = moving  # whole pixels
    if len(axes) not in (2, 3) or axes[-1] - axes[0] >= len(axes):
        _doubt("x and y")
    points = np.column_stack([varied[place] for place in axes])
    counters = [place for place in counters if not interleaves(varied[place], points[:, :2])]
    labels = [place for place in varied if place not in axes and place not in counters]
    # Whole numbers that change from row to row are a brightness, unless filaments take turns.
    turns = [place for place in labels if not is_steady(varied[place])]
    measured = [place for place in turns if not interleaves(varied[place], points[:, :2])]
    labels = [place for place in labels if place not in measured]
    if len(labels) > 2 or not all(is_label(varied[place]) for place in labels):
        _doubt("the filament")
    if len(turns) > len(measured):
        points = points[np.lexsort([varied[place] for place in labels])]
    if measured and unevenness(points) > 0.25:
        _doubt("the filament, and whether there is a z")
    if len(axes) == 3 and (flat or not _has_z(points, axes)):
        axes, points = axes[:2], points[:, :2]

    roles = {axis: [place] for axis, place in zip("xyz", axes, strict=False)}
    warnings = [text for place in labels for text in _check_label(place, varied[place], points)]
    if straightness(points) < 0:
        warnings.append(
            f"columns {axes[0] + 1} and {axes[1] + 1} were taken for x and y, but their points "
            "zigzag. If others hold the points, number them, as in --columns x=1,y=2."
        )
    if len(labels) == 2:
        return roles | _filament_and_frame(labels, varied, axes), warnings
    # Numbers that begin again mark the next filament, where nothing else does.
    return roles | ({"filament": labels} if labels else {"point": counters[-1:]}), warnings


def runs_on(values: Floats, points: Floats) -> bool:
    """Whether the points go on without a jump where a steady column changes."""
    changes = np.diff(values) != 0
    return bool(changes.any() and is_steady(values) and jumps(points)[changes].mean() < 0.3)


def settle_third(rows: Rows) -> None:
    """For arrays and lists of points, whose third number is as a rule z."""
    third = rows.points[:, 2]
    if not np.any(np.abs(np.diff(third)) > 0):
        rows.points = rows.points[:, :2]
    elif (is_z := third_is_z(rows.points)) is None:
        rows.warnings.append(
            "the third number of each point was taken for z. If it is something else, such as a "
            "brightness, give --columns z= with nothing after it."
        )
    elif not is_z:
        rows.points = rows.points[:, :2]
        rows.warnings.append(
            "the third number of each point was not used, for the steps show no z. If it is z, "
            "give --columns z=3."
        )


def _has_z(points: Floats, axes: list[int]) -> bool:
    found = third_is_z(points)
    # The odd one out may also be the first: a time, or the distance along the filament.
    last_two = unevenness(points[:, 1:]) < unevenness(points[:, :2]) / 2
    if found is None or (not found and last_two):
        x, y, z = (place + 1 for place in axes)
        raise InputError(
            f"with no header it is not clear whether column {z} is z or something else, such as a "
            f"brightness. Give {option('columns', f'z={z}')} if it is z, and "
            f"{option('columns', 'z=')} if columns {x} and {y} alone hold the points."
        )
    return found


def _check_label(place: int, values: Floats, points: Floats) -> list[str]:
    """A radius, or the number of a slice, changes along a filament and not between two."""
    if not runs_on(values, points):
        return []
    if np.count_nonzero(np.diff(values)) >= len(np.unique(values)):
        _doubt("the filament, and whether there is a z")
    return [
        f"column {place + 1} was taken to part the curves, though the points run on where it "
        "changes. If it does not, number the columns that count, as in --columns x=1,y=2."
    ]


def is_label(values: Floats) -> bool:
    """Whether the values could name filaments or frames: there are few, each on many rows."""
    return 1 < len(np.unique(values)) <= len(values) / 3


def _filament_and_frame(labels: list[int], columns: dict[int, Floats], axes: list[int]) -> Roles:
    codes = [np.unique(columns[place], return_inverse=True)[1] for place in labels]
    curves = len(np.unique(codes[0] * (codes[1].max() + 1) + codes[1]))
    if curves == codes[0].max() + 1 == codes[1].max() + 1:  # they change together
        number, other = sorted(labels, key=lambda place: not _is_whole(columns[place]))
        if np.array_equal(codes[0], codes[1]):  # a frame's number, and its time
            return {"frame": [number], "time": [other]}
        return {"filament": [number]}  # and its length, say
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


def is_steady(values: Floats) -> bool:
    return bool(np.mean(np.diff(values) != 0) < 1 / 3)


def counts(values: Floats) -> bool:
    """Whether they run 0, 1, 2, …, perhaps beginning again."""
    steps = np.diff(values)
    counting = np.all((steps == 1) | (values[1:] == values[0])) and np.mean(steps == 1) >= 0.5
    return bool(values[0] in (0, 1) and counting)


def interleaves(values: Floats, points: Floats) -> bool:
    """Whether rows of one value lie nearer to each other than successive rows do."""
    order = np.argsort(values, kind="stable")
    return usual_step(points[order]) < usual_step(points) / 2


def _doubt(what: str) -> NoReturn:
    raise InputError(
        f"with no header it is not clear which columns are {what}. Number them from 1, as in "
        f"{option('columns', 'filament=1,frame=2,x=3,y=4')}, or add a header: x1,y1,x2,y2,… for "
        "filaments side by side."
    )
