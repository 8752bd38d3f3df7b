"""Tables in which each filament has columns of its own."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._base.errors import InputError
from sffcy._base.wording import excerpt, option
from sffcy._traces.rows import Rows, curve_rows, distinct, listed
from sffcy._traces.steps import jumps, run_across, unlike_steps, unpadded
from sffcy._traces.tables import cells
from sffcy._traces.tables.blocks import date
from sffcy._traces.tables.columns import SECONDS_PER, candidates, column_name, parse_name, read_unit
from sffcy._traces.tables.headerless import is_label
from sffcy._traces.tables.pairing import Group, split_heading
from sffcy._traces.tables.titles import Title, parse_title


def side_by_side(
    table: Any,
    header: list[str],
    groups: list[tuple[str, Group]],
    above: list[str],
    chosen: Collection[str],
) -> tuple[Rows, Integers, set[int]]:
    """The rows, the line of each, and the columns used. `above` may name the filaments."""
    keys, places = [key for key, _ in groups], [group for _, group in groups]
    used = {place for group in places for place in group}
    curves = np.zeros((len(groups), len(table), max(map(len, places))))
    for curve, own in zip(curves, places, strict=True):
        curve[:, : len(own)] = np.column_stack([cells.numbers(table[place]) for place in own])
        if np.isnan(curve[:, 2:]).all():
            curve[:, 2:] = 0
        curve[np.isnan(curve[:, :2]).all(axis=1)] = np.nan
    units = _common_unit(curves, header, places) if header else (None, None)
    crossed = run_across(curves)
    _check_layout(curves, table, header, crossed)
    if crossed:
        curves = curves.swapaxes(0, 1)
    ends = [np.isfinite(curve).any(axis=1).argmax() + len(unpadded(curve)) for curve in curves]
    kept = np.arange(curves.shape[1]) < np.array(ends)[:, None]
    kept &= ~np.isnan(curves).all(axis=2)

    named = _names(above, places)
    titles = [parse_title(name) for name in named or keys]
    numbers = [str(number) for number in range(1, len(curves) + 1)]
    rows = curve_rows(
        "table, side by side", [*map(np.compress, kept, curves, [0] * len(kept))], numbers
    )
    rows.unit, rows.z_unit = units
    which, along = np.nonzero(kept)
    row, group = (which, along) if crossed else (along, which)
    used |= _read_frames(rows, table, header, row, group, len(groups), crossed, chosen)
    if crossed:
        rows.warnings.append("each row was read as one curve, for the points run along the rows.")
        used |= _name_rows(rows, table, header, row)
    else:
        _name_groups(rows, group, titles, chosen)
        if header and not named and not any(re.search(r"\d|^$", key) for key in keys):
            rows.warnings.append(
                f"{listed(keys)} were taken for filaments side by side. If one pair of columns "
                "holds all the points, choose it, as in --columns x=1,y=2."
            )
    if not crossed and (odd := unlike_steps(list(curves))):
        headings = [column_name(header, places[at][0]) for at in odd]
        rows.warnings.append(
            f"the steps in {listed(headings)} are unlike those of the other filaments. If one pair "
            "of columns holds all the points, choose it, as in --columns x=1,y=2."
        )
    rows.columns |= {
        axis: f"{column_name(header, place)} and {len(groups) - 1} more"
        for axis, place in zip("xyz", places[0], strict=False)
    }
    return rows, table.index.to_numpy()[row], used


def check_short_lines(rows: Rows, lines: Integers, table: Any) -> None:
    """Between spaces, the cells after a filament that has ended move up into its columns."""
    counts = table.notna().sum(axis=1)
    shorter = counts.index[counts.diff() < 0]
    moved = jumps(rows.points) & np.isin(lines[1:], shorter) & (np.diff(lines) > 0)
    if moved.any():
        raise InputError(
            f"line {lines[1:][moved].min()}: spaces cannot show which filament has ended. Save the "
            "table with tabs or commas, or write NaN in the empty cells."
        )


def _common_unit(
    curves: Floats, header: list[str], places: list[Group]
) -> tuple[str | None, str | None]:
    units = []
    for curve, group in zip(curves, places, strict=True):
        parts = [split_heading(header[place]) for place in group]
        units.append(read_unit(curve, [f"{each[0]} ({each[2] or ''})" for each in parts if each]))
    if not {unit for unit, _ in units} <= {units[0][0], None}:  # the first may name it for all
        raise InputError(
            f"its columns are in different units. Choose one pair, as in "
            f"{option('columns', 'x=1,y=2')}, or convert them."
        )
    return units[0]


def _check_layout(curves: Floats, table: Any, header: list[str], crossed: bool) -> None:
    """Numbered columns may also be the two ends of a segment, in an ordinary table."""
    labels = candidates(header, "filament")
    shared = not crossed and len(labels) == 1 and is_label(cells.codes(table[labels[0]]))
    met = (curves[0, 1:] == curves[1, :-1]).all(axis=1) if len(curves) == 2 else np.zeros(0)
    chained = 2 * met.sum() > len(met)
    if shared or chained:
        cause = (
            f"{excerpt(header[labels[0]])} names filaments" if shared else "its rows are segments"
        )
        raise InputError(
            f"it has several columns of x and y, though {cause}. Choose one pair, as in "
            f"{option('columns', 'x=2,y=3')}."
        )


def _names(above: list[str], places: list[Group]) -> list[str]:
    written = [cell for cell in above if cell]
    if len(written) == len(places):
        return written
    over_x = [above[group[0]] if group[0] < len(above) else "" for group in places]
    return over_x if all(over_x) else []


def _name_groups(rows: Rows, group: Integers, titles: list[Title], chosen: Collection[str]) -> None:
    dated = date(rows, group, titles, chosen)
    names = [title.name for title in titles]
    if dated or (all(names) and len(set(names)) > 1):
        names = distinct([name or "1" for name in names], [t[1:3] for t in titles] if dated else [])
        rows.names, codes = (each.tolist() for each in np.unique(names, return_inverse=True))
        rows.filament = np.array(codes)[group]


def _name_rows(rows: Rows, table: Any, header: list[str], row: Integers) -> set[int]:
    labels = candidates(header, "filament")[:1]
    when = rows.time if rows.frame is None else rows.frame
    if labels:
        codes, names = cells.labels(table[labels], "filament")
        if when is not None or len(names) == len(table):
            rows.filament, rows.names = codes[row], names
            return set(labels)
    elif when is not None and len(np.unique(when)) == len(table):
        rows.filament, rows.names = None, []
    return set()


def _read_frames(
    rows: Rows,
    table: Any,
    header: list[str],
    row: Integers,
    group: Integers,
    count: int,
    crossed: bool,
    chosen: Collection[str],
) -> set[int]:
    """From one column for all filaments, or one for each."""
    plain = [re.sub(r"[\s._]*\d+$", "", heading) for heading in header]
    used: set[int] = set()
    for role in {"frame", "time"} - set(chosen):
        places = candidates(plain, role)
        if len(places) not in (1, count):
            continue
        columns = np.array([cells.parsed(cells.filled_down(table[at])) for at in places], float)
        values = columns[group % len(places), row]
        if np.isfinite(values).all() and (crossed or is_label(values[group == 0])):
            setattr(rows, role, values)
            rows.columns[role] = header[places[0]]
            if role == "time":
                rows.seconds = SECONDS_PER.get(parse_name(plain[places[0]])[1] or "")
            used |= set(places)
    return used
