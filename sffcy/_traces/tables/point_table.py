"""Tables with a row for each point, ImageJ's Ridge Detection results among them."""

from typing import Any

import numpy as np

from sffcy._base.arrays import Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import counted, option
from sffcy._settings.ends import ENDS
from sffcy._traces.rows import RUN_MARKERS, THERMAL_MESH, NoTracesError, Rows
from sffcy._traces.tables import cells
from sffcy._traces.tables.body import Body
from sffcy._traces.tables.columns import (
    SECONDS_PER,
    Roles,
    candidates,
    column_name,
    parse_name,
    read_unit,
    unit_of,
)
from sffcy._traces.tables.headerless import infer_roles
from sffcy._traces.tables.role_checks import settle_roles, stack_planes, unused_columns

_LABELS = ("cell", "filament", "frame", "time")


def point_rows(
    body: Body, header: list[str], roles: Roles, chosen: dict[str, str]
) -> tuple[Rows, Integers]:
    """The rows, and the line of each."""
    table = body.table
    warnings: list[str] = []
    for place in table:
        if not any(header[place : place + 1]):
            table[place] = cells.filled_down(table[place])
    if not header and not (roles.get("x") and roles.get("y")):
        roles, warnings = _infer(table, roles)
    if header and not roles["z"] and "z" not in chosen:
        roles = stack_planes(table, header, roles, chosen)
    for place in (place for role in _LABELS for place in roles.get(role, [])):
        table[place] = cells.filled_down(table[place].loc[table[place].first_valid_index() :])

    axes = [roles[axis][0] for axis in "xyz" if roles.get(axis)]
    points = np.column_stack([cells.numbers(table[place]) for place in axes])
    if points.shape[1] == 3 and np.isnan(points[:, 2]).all():
        points, axes = points[:, :2], axes[:2]
    absent = np.isnan(points)
    present = ~absent.any(axis=1)
    halves = table.index[~present & ~absent.all(axis=1)]
    if not present.all():
        table, points = table[present], points[present]
    if table.empty:
        raise InputError("it holds no points: no row has all its coordinates.")
    if header:
        roles, warnings = settle_roles(table, points, header, roles, chosen)
    roles = {role: places for role, places in roles.items() if places}

    lines = table.index.to_numpy()
    rows = Rows("table", points, after_break=np.diff(lines, prepend=lines[:1]) > 1)
    rows.warnings += warnings
    rows.counts.update(missing_points=int(np.sum(~present)))
    rows.columns = {
        role: " + ".join(column_name(header, place) for place in places)
        for role, places in roles.items()
    }
    _read_labels(rows, table, header, roles)
    used = {place for places in roles.values() for place in places}
    if header:
        _read_header(rows, header, axes, table)
        used |= {place for role in chosen for place in candidates(header, role) if not chosen[role]}
    if rows.format == "table" and not rows.marker:
        rows.warnings += unused_columns(table, header, used)
    warn_of_halves(rows, halves)
    if short := lines[np.isin(lines, body.short_lines)].tolist():
        rows.warnings.append(
            f"line {short[0]} lacks a cell ({counted(len(short), 'line')} in all), and spaces "
            "cannot show which. It was taken to be the last. If it is not, write NaN in its place."
        )
    return rows, lines


def _read_labels(rows: Rows, table: Any, header: list[str], roles: Roles) -> None:
    if "filament" in roles:
        rows.filament, rows.names = cells.labels(table[roles["filament"]], "filament")
    if "cell" in roles:
        rows.cell, rows.cells = cells.labels(table[roles["cell"]], "cell")
    if "frame" in roles:
        rows.frame = cells.frames(table[roles["frame"][0]])
    if "time" in roles:
        place = roles["time"][0]
        rows.time = cells.ordinals(table[place])
        if rows.time is not None:
            rows.seconds = SECONDS_PER.get(parse_name(header[place])[1] or "") if header else None
        elif (written := cells.written_seconds(table[place])) is not None:
            rows.time, rows.seconds = written, 1.0
        elif rows.frame is None:
            cells.require_times(table[place])
            rows.frame = cells.frames(table[place])
        if rows.time is None:
            rows.warnings.append(
                f"column {place + 1} holds times, but not all are plain numbers, so the frames "
                "were only counted. Correct it, or give --frame-interval."
            )
    if "point" in roles:
        rows.order = cells.ordinals(table[roles["point"][0]])


def warn_of_halves(rows: Rows, lines: Any) -> None:
    if len(lines):
        rows.warnings.append(
            f"line {min(lines)} lacks a coordinate, and its point was left out "
            f"({counted(len(lines), 'point')} in all)."
            + " To do without z, give --columns z= with nothing after it."
            * ("z" in rows.columns)
        )


def _infer(whole_table: Any, chosen: Roles) -> tuple[Roles, list[str]]:
    taken = [place for places in chosen.values() for place in places]
    table = whole_table.drop(columns=taken).dropna(axis=1, how="all")
    columns = {}
    for place in table:
        given = table[place].dropna()
        if len(given) > len(table) / 2:  # or else it holds a few remarks
            worded = cells.parsed(given).isna().mean() > 0.5
            columns[place] = cells.codes(table[place]) if worded else cells.numbers(table[place])
    whole = ~np.isnan(list(columns.values())).any(axis=0) if columns else np.zeros(0, bool)
    if whole.sum() < 2 or chosen.keys() & {"x", "y"}:
        raise (NoTracesError if len(table) < 5 else InputError)(
            f"it has no header. Give both x and y, as in {option('columns', 'x=1,y=2')}."
        )
    found, warnings = infer_roles(
        {at: values[whole] for at, values in columns.items()}, "z" in chosen
    )
    if chosen.get("frame") and found.get("filament"):
        frame, label = (
            cells.codes(whole_table[each[0]]) for each in (chosen["frame"], found["filament"])
        )
        if np.array_equal(frame, label):  # it changes with the frame, as its time does
            found["time"] = found.pop("filament")
    return found | chosen, warnings


def _read_header(rows: Rows, header: list[str], axes: list[int], table: Any) -> None:
    """Take from the header the unit, and the program that wrote the table."""
    names = [parse_name(heading)[0] for heading in header]
    if {"contourid", "pos"} <= set(names):
        rows.format = "Ridge Detection"
        rows.unit_hint = "Ridge Detection saves in the unit to which the image was calibrated."
    for marker in RUN_MARKERS:
        if (name := parse_name(marker)[0]) in names and (
            cells.parsed(table[names.index(name)]) == 1
        ).all():
            rows.marker = marker
    for ends in ENDS:
        if (name := parse_name(THERMAL_MESH.format(ends=ends))[0]) in names:
            spacing = float(cells.parsed(table[names.index(name)]).max())
            rows.thermal_mesh = (ends, spacing) if 0 < spacing < np.inf else None
    rows.unit, rows.z_unit = read_unit(rows.points, [header[place] for place in axes])
    if rows.unit is None and "unit" in names:  # as Imaris saves it
        written = table[names.index("unit")].dropna().astype(str).unique()
        rows.unit = rows.z_unit = unit_of(written[0]) if len(written) == 1 else None
