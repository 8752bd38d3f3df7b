"""Whether the columns of a table behave as their names promise, and which were left unused."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import excerpt, option
from sffcy._traces.rows import listed
from sffcy._traces.steps import jumps, step_lengths, straightness, usual_step
from sffcy._traces.tables import cells
from sffcy._traces.tables.columns import PLANE, Roles, column_name, parse_name
from sffcy._traces.tables.headerless import is_label, is_steady, runs_on


def settle_roles(
    table: Any, points: Floats, header: list[str], roles: Roles, chosen: Collection[str]
) -> tuple[Roles, list[str]]:
    """The roles, corrected where the values belie a name that the user did not choose."""
    roles = dict(roles)
    warnings: list[str] = []
    if len(table) < 3:
        return roles, warnings
    if "cell" not in chosen:
        roles["cell"] = [place for place in roles["cell"] if _holds_curves(table[place], points)]
    if "filament" not in chosen:
        roles |= _filament(table, points, header, roles)
    if roles["time"] and "time" not in chosen and _varies_along(table, roles):
        roles["time"] = []  # a spline's parameter, or the time of each click
    if roles["frame"] and "frame" not in chosen:
        frames = cells.codes(table[roles["frame"][0]])
        if runs_on(frames, points) and not _are_loops(frames, points):
            warnings.append(
                f"{excerpt(header[roles['frame'][0]])} was taken for the frame, though the points "
                "run on where it changes. If it is none, give --columns frame= with nothing "
                "after it."
            )
    if "filament" not in chosen:
        warnings += _other_labels(table, points, header, roles)
    return roles, warnings


def stack_planes(table: Any, header: list[str], roles: Roles, chosen: Collection[str]) -> Roles:
    """ImageJ's "Slice" is a film's frame, but z where the points run on from one to the next."""
    taken = {place for role in chosen for place in roles[role]}
    for place, heading in enumerate(header):
        if place in taken or not PLANE.fullmatch(parse_name(heading)[0]):
            continue
        places = (*roles["x"], *roles["y"], place)
        values = np.column_stack([cells.parsed(table[each]) for each in places])
        held = np.isfinite(values).all(axis=1)
        points, planes = values[held, :2], values[held, 2]
        changes = np.diff(planes) != 0
        # If nearly every row is in another slice, the rows of the frames take turns.
        if held.mean() < 0.5 or not changes.any() or changes.mean() > 0.9:
            continue
        if changes.mean() < 0.15 and _are_loops(planes, points):
            continue
        for label in roles["filament"]:
            if is_steady(codes := cells.codes(cells.filled_down(table[label]))[held]):
                changes &= np.diff(codes) == 0
        if changes.any() and jumps(points)[changes].mean() < 0.3:
            return roles | {"z": [place], "frame": [at for at in roles["frame"] if at != place]}
    return roles


def unused_columns(table: Any, header: list[str], used: Collection[int]) -> list[str]:
    """A warning of the other columns of numbers."""
    names = [
        column_name(header, place)
        for place in table
        if place not in used and cells.parsed(table[place].iloc[:1000]).notna().any()
    ]
    if not names:
        return []
    return [
        f"the numbers in {listed(names)} were not used. If they are coordinates, filaments or "
        "frames, say so with --columns, as in --columns z=3."
    ]


def _holds_curves(column: Any, points: Floats) -> bool:
    """A column named like a cell may be empty, or count the squares of a grid."""
    codes = cells.codes(column)
    return 0 <= codes.max() < len(codes) / 2 and not runs_on(codes, points)


def _filament(table: Any, points: Floats, header: list[str], roles: Roles) -> Roles:
    """An "id" may number the points, and an "index" the filaments."""
    if roles["filament"]:
        codes = cells.codes(table[roles["filament"][0]])
        of_image = parse_name(header[roles["filament"][0]])[0] in ("label", "name")
        if codes.max() + 1 == len(table) or (of_image and codes.max() == 0 == codes.min()):
            return {"filament": []}
        if is_steady(codes) or roles["point"]:
            return {}
        grouped = points[np.argsort(codes, kind="stable")]
        ordered = np.mean(np.diff(codes) == 1) > 0.5
        if ordered and straightness(points) > max(0.5, straightness(grouped)):
            return {"filament": [], "point": roles["filament"]}
    elif roles["point"] and parse_name(header[roles["point"][0]])[0] in ("index", "idx"):
        codes = cells.codes(table[roles["point"][0]])
        if is_steady(codes) and jumps(points)[np.diff(codes) != 0].any():
            return {"filament": roles["point"], "point": []}
    return {}


def _are_loops(frames: Floats, points: Floats) -> bool:
    """A filmed loop ends where it began, which is where its next frame begins."""
    starts = np.flatnonzero(np.diff(frames)) + 1
    return bool(np.median(step_lengths(points[np.r_[0, starts]])) < 3 * usual_step(points))


def _varies_along(table: Any, roles: Roles) -> bool:
    """Whether nearly every point of a curve has a time of its own."""
    times = table[roles["time"][0]]
    if is_steady(cells.codes(times)):
        return False
    return bool(table[roles["filament"] + roles["time"]].duplicated().mean() < 0.5) or (
        straightness(np.column_stack([cells.parsed(table[roles[a][0]]) for a in "xy"])) > 0.5
        and bool(np.mean(np.diff(cells.parsed(times)) > 0) > 0.7)
    )


def _other_labels(table: Any, points: Floats, header: list[str], roles: Roles) -> list[str]:
    """Ask about a column with an unknown name that parts the points as a filament's would."""
    used = {place for places in roles.values() for place in places}
    others = [place for place in range(len(header)) if place not in used]
    if not others:
        return []
    known = roles["cell"] + roles["filament"] + (roles["frame"] or roles["time"])
    curve = np.zeros(len(table), int)
    for place in known:
        codes, found = pd.factorize(table[place], use_na_sentinel=False)
        curve = curve * len(found) + codes
    same_curve = np.diff(curve) == 0
    # With numbered filaments, another label matters only if a number is used again further on.
    recurs = np.count_nonzero(~same_curve) >= len(pd.unique(curve))
    if roles["filament"] and not (recurs and is_steady(curve.astype(float))):
        return []
    for place in others:
        codes = cells.codes(cells.filled_down(table[place]))
        changes = np.diff(codes) != 0
        if not is_label(codes) or changes.mean() >= 1 / 3:
            continue
        if roles["filament"] and not runs_on(codes, points):
            both = f"{place + 1}+{roles['filament'][0] + 1}"
            return [
                f"the same filaments come again under another {excerpt(header[place])}. If they "
                f"are others, give --columns filament={both}; if they are the same in another "
                f"frame, --columns frame={place + 1}."
            ]
        if not roles["filament"] and np.any(changes & same_curve):
            if not header[place] and cells.parsed(table[place]).isna().all():
                roles["filament"] = [place]  # names need no heading
                return []
            raise InputError(
                f"{excerpt(column_name(header, place))} may name the filaments. If it "
                f"does, give {option('columns', f'filament={place + 1}')}; if not, "
                f"{option('columns', 'filament=')} with nothing after it."
            )
    return []
