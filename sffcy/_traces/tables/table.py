"""The reader of tables, which finds out how one is laid out."""

from typing import Any

import numpy as np
import pandas as pd

from sffcy._base.arrays import Floats, Integers
from sffcy._traces.rows import LineError, NoTracesError, Rows
from sffcy._traces.steps import usual_step
from sffcy._traces.tables import cells, napari
from sffcy._traces.tables.blocks import note_unread, read_titles
from sffcy._traces.tables.body import Body, read_body
from sffcy._traces.tables.columns import Roles, candidates, chosen_roles, named_roles
from sffcy._traces.tables.dataframes import header_and_body
from sffcy._traces.tables.dialect import find_dialect
from sffcy._traces.tables.headerless import counts, is_steady
from sffcy._traces.tables.lines import WHITESPACE, split
from sffcy._traces.tables.pairing import Group, named_groups, unnamed_groups
from sffcy._traces.tables.point_table import point_rows, warn_of_halves
from sffcy._traces.tables.role_checks import unused_columns
from sffcy._traces.tables.side_by_side import check_short_lines, side_by_side


def read_table(text: str, head: list[str], chosen: dict[str, str]) -> Rows:
    """The points of `text`, whose first lines are `head`."""
    dialect = find_dialect(head)
    header = dialect.header or []
    roles, groups = _named_columns(header, len(header) or dialect.width, chosen)
    body = read_body(text, dialect, roles.get("filament", []) + roles.get("cell", []))
    return _body_rows(body, header, roles, groups, chosen)


def read_dataframe(data: Any, chosen: dict[str, str]) -> Rows:
    """The points of a user's DataFrame."""
    header, body = header_and_body(data)
    roles, groups = _named_columns(header, body.table.shape[1], chosen)
    return _body_rows(body, header, roles, groups, chosen)


def read_cells(table: Any, header: list[str], chosen: dict[str, str]) -> Rows:
    """The points of a DataFrame whose columns are numbered from 0."""
    roles = chosen_roles(chosen, header, table.shape[1])
    if not any(roles.values()):
        groups = named_groups(header) if header else _groups_by_values(table)
        if len(groups) > 1:
            return _wide_rows(table, header, groups, [], chosen)[0]
    roles = named_roles(header, roles) if header else roles
    return point_rows(Body(table), header, roles, chosen)[0]


def _named_columns(
    header: list[str], width: int, chosen: dict[str, str]
) -> tuple[Roles, list[tuple[str, Group]]]:
    """What the header and the user say of the columns: their roles, or their filaments."""
    roles = chosen_roles(chosen, header, width)
    groups = [] if chosen.keys() & {"x", "y"} else named_groups(header)
    if len(groups) == 1:  # "x1, y1", and no others
        roles = {axis: [place] for axis, place in zip("xyz", groups.pop()[1], strict=False)} | roles
    if header and not groups and not _is_napari(header, chosen):
        roles = named_roles(header, roles)
    return roles, groups


def _is_napari(header: list[str], chosen: dict[str, str]) -> bool:
    return not chosen.keys() & {"x", "y"} and napari.is_shapes(header)


def _body_rows(
    body: Body,
    header: list[str],
    roles: Roles,
    groups: list[tuple[str, Group]],
    chosen: dict[str, str],
) -> Rows:
    table = body.table = body.table.dropna(how="all")
    if table.empty:
        raise NoTracesError("no points were found below its header.")
    if header:
        _check_width(table, len(header), body.separator)
    if _is_napari(header, chosen):
        return note_unread(napari.read_shapes(table, header, chosen), body.texts)
    if not header and not any(roles.values()):
        if turned := _turned_rows(table, chosen):
            return note_unread(turned, body.texts)
        groups = _groups_by_values(table)
    if groups:
        above = split(body.texts.get(body.names_line, ""), body.separator)
        if sum(map(bool, above)) >= len(groups):
            del body.texts[body.names_line]
        rows, lines = _wide_rows(table, header, groups, above, chosen)
        if body.separator == WHITESPACE:
            check_short_lines(rows, lines, table)
    else:
        rows, lines = point_rows(body, header, roles, chosen)
    read_titles(rows, lines, body.texts, chosen)
    return rows


def _turned_rows(table: Any, chosen: dict[str, str]) -> Rows | None:
    """A table with a row of x and a row of y, each perhaps after its name."""
    if table.shape[1] < 8 or len(table) < 2 or len(table) > 100_000:
        return None
    named = cells.parsed(table[0]).isna().all()
    values = np.column_stack([cells.parsed(table[place]) for place in table.columns[int(named) :]])
    # Along such a row each value is near the last, and twice as far from the one before that.
    near, further, down = (
        usual_step(each[..., None]) for each in (values, values[:, ::2], values.T)
    )
    if not 0 < near < min(0.7 * further, down / 3):
        return None
    values = np.column_stack([cells.numbers(table[place]) for place in table.columns[int(named) :]])
    rows = read_cells(pd.DataFrame(values.T), list(map(str, table[0])) if named else [], chosen)
    rows.warnings.append("its rows were read as columns, for the points run along them.")
    return rows


def _wide_rows(
    table: Any,
    header: list[str],
    groups: list[tuple[str, Group]],
    above: list[str],
    chosen: dict[str, str],
) -> tuple[Rows, Integers]:
    rows, lines, used = side_by_side(table, header, groups, above, chosen)
    rows.warnings += unused_columns(table, header, {*used, *candidates(header, "point")})
    warn_of_halves(rows, lines[np.isnan(rows.points).any(axis=1)])
    if not header:
        rows.warnings.append(
            f"with no header, its columns were read as {len(groups)} groups of coordinates side "
            "by side. If they are not, number those that count, as in --columns x=1,y=2."
        )
    return rows, lines


def _check_width(table: Any, named: int, separator: str) -> None:
    beyond = table.iloc[:, named:].notna().any(axis=1)
    if beyond.any():
        remedy = "Name every column."
        if separator == ",":
            remedy += " If commas are also decimal signs, save it with semicolons between cells."
        raise LineError(beyond.idxmax(), f"it has more cells than the header's {named}. {remedy}")


def _groups_by_values(table: Any) -> list[tuple[str, Group]]:
    if table.shape[1] < 4:
        return []
    columns: dict[int, Floats] = {}
    for place in table.dropna(axis=1, how="all"):
        values = cells.parsed(table[place]).to_numpy(float)
        held = values[np.isfinite(values)]
        if len(held) < 2 or (not columns and is_steady(held)):
            return []  # a label: the filaments stand below each other
        if columns or not counts(held):
            columns[place] = values
    return [("", group) for group in unnamed_groups(columns)] if len(columns) >= 4 else []
