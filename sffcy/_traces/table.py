"""The reader of tables of points, ImageJ's Ridge Detection results among them."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from sffcy._errors import InputError
from sffcy._traces import cells
from sffcy._traces.columns import Roles, chosen_roles, named_roles, parse_name, unit_of
from sffcy._traces.dialect import WHITESPACE, Dialect, find_dialect, is_row, split
from sffcy._traces.headerless import infer_roles, is_label
from sffcy._traces.options import MICROMETRES_PER
from sffcy._traces.rows import Floats, LineError, Rows
from sffcy._wording import excerpt, option

_MOST_COLUMNS = 200


def read_table(text: str, head: list[str], chosen: dict[str, str]) -> Rows:
    """The points of `text`, whose first lines are `head`."""
    dialect = find_dialect(head)
    if dialect.width > _MOST_COLUMNS:
        raise InputError(f"it has {dialect.width} columns. Save it with a row for each point.")
    header = dialect.header
    roles = chosen_roles(chosen, header, len(header) if header else dialect.width)
    if header:
        roles = named_roles(header, roles)
    table, comments = _parse(text, dialect, roles.get("filament", []))
    table = table.dropna(how="all")
    if header:
        _check_width(table, len(header), dialect.separator)
        roles = _settle_filament(table, header, roles, asked="filament" in chosen)
    elif not (roles.get("x") and roles.get("y")):
        roles = _infer(table, roles)
    roles = {role: places for role, places in roles.items() if places}

    axes = [roles[axis][0] for axis in "xyz" if axis in roles]
    points = np.column_stack([cells.numbers(table[place]) for place in axes])
    if points.shape[1] == 3 and np.isnan(points[:, 2]).all():
        points, axes = points[:, :2], axes[:2]
    present = ~np.isnan(points).any(axis=1)
    if not present.all():
        table, points = table[present], points[present]
    rows = Rows("table", points, after_break=np.diff(table.index, prepend=table.index[:1]) > 1)
    rows.counts.update(
        text_lines=dialect.text_lines + comments, missing_points=int(np.sum(~present))
    )
    rows.columns = {
        role: " + ".join(header[p] if header else f"column {p + 1}" for p in places)
        for role, places in roles.items()
    }
    if "filament" in roles:
        rows.filament, rows.names = cells.labels(table[roles["filament"]], "filament")
    if "frame" in roles:
        rows.frame = _frames(table[roles["frame"][0]])
    if "point" in roles:
        rows.order = cells.ordinals(table[roles["point"][0]])
    if header:
        _read_header(rows, header, axes, table)
    return rows


def _parse(text: str, dialect: Dialect, labels: list[int]) -> tuple[Any, int]:
    """The cells, indexed by the number of their line, and how many comments stood among them."""
    *above, body = text.split("\n", dialect.start)
    comments = 0

    def without_comment(line: re.Match[str]) -> str:
        nonlocal comments
        if is_row(split(line[0], dialect.separator)):
            return line[0]
        comments += 1
        return ""

    if "#" in body or "%" in body:
        body = re.sub(r"^[ \t]*[#%].*", without_comment, body, flags=re.MULTILINE)
    # A first row of the full width: pandas would take a longer one to begin with an index.
    ruler = dialect.separator.join("0" * dialect.width)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", pd.errors.DtypeWarning
            )  # `cells.numbers` sorts those out
            table = pd.read_csv(
                io.BytesIO(f"{ruler}\n{body}".encode()),
                sep=r"\s+" if dialect.separator == WHITESPACE else dialect.separator,
                header=None,
                dtype=dict.fromkeys(labels, "category"),
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
            )
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+), saw (\d+)", str(error)):
            problem = (
                f"it has {found[2]} cells, and the rows above have {dialect.width}. Correct it."
            )
            raise LineError(len(above) + int(found[1]) - 1, problem) from None
        found = re.search(r"at row (\d+)", str(error))
        line = len(above) + (int(found[1]) if found else 1)
        raise LineError(line, "a quotation mark is not closed. Close or remove it.") from None
    table.index += len(above)
    return table.iloc[1:], comments


def _check_width(table: Any, named: int, separator: str) -> None:
    beyond = table.iloc[:, named:].notna().any(axis=1)
    if beyond.any():
        remedy = "Name every column."
        if separator == ",":
            remedy += " If commas are also decimal signs, save it with semicolons between cells."
        raise LineError(beyond.idxmax(), f"it has more cells than the header's {named}. {remedy}")


def _settle_filament(table: Any, header: list[str], roles: Roles, asked: bool) -> Roles:
    """Reject a column of row numbers as the filament's name, and ask about one that may be it."""
    if asked:
        return roles
    if roles["filament"] and table[roles["filament"][0]].nunique() < len(table):
        return roles
    roles = roles | {"filament": []}
    used = {place for places in roles.values() for place in places}
    frames = cells.codes(table[roles["frame"][0]]) if roles["frame"] else np.zeros(len(table))
    for place in set(range(len(header))) - used:
        codes = cells.codes(table[place])
        changes = (np.diff(codes) != 0) & (np.diff(frames) == 0)
        if is_label(codes) and 0 < changes.mean() < 1 / 3:
            raise InputError(
                f"{excerpt(header[place])} may name the filaments. If it does, give "
                f"{option('columns', f'filament={place + 1}')}; if not, "
                f"{option('columns', 'filament=')} with nothing after it."
            )
    return roles


def _infer(table: Any, chosen: Roles) -> Roles:
    taken = [place for places in chosen.values() for place in places]
    table = table.drop(columns=taken).dropna(axis=1, how="all")
    columns = {}
    for place in table:
        worded = cells.parsed(table[place]).isna().mean() > 0.5
        columns[place] = cells.codes(table[place]) if worded else cells.numbers(table[place])
    whole = ~np.isnan(list(columns.values())).any(axis=0) if columns else np.zeros(0, bool)
    if whole.sum() < 2 or chosen.keys() & {"x", "y"}:
        raise InputError(
            f"it has no header. Give both x and y, as in {option('columns', 'x=1,y=2')}."
        )
    return infer_roles({place: values[whole] for place, values in columns.items()}) | chosen


def _frames(column: Any) -> Floats:
    values = cells.ordinals(column)
    if values is not None:
        return values
    return cells.labels(column.to_frame(), "frame")[0].astype(np.float64)


def _read_header(rows: Rows, header: list[str], axes: list[int], table: Any) -> None:
    """Take from the header the unit, and the program that wrote the table."""
    names, written = zip(*map(parse_name, header), strict=True)
    if {"contourid", "pos"} <= set(names):
        rows.format = "Ridge Detection"
        rows.unit_hint = "Ridge Detection saves in the unit to which the image was calibrated."
    rows.ring = "ring" in names and bool((cells.parsed(table[names.index("ring")]) == 1).all())
    units = [unit_of(written[place] or "") for place in axes]
    rows.unit = next(filter(None, units), None)
    for axis, (place, unit) in enumerate(zip(axes, units, strict=True)):
        if rows.unit and written[place] and unit != rows.unit:
            if unit not in MICROMETRES_PER or rows.unit == "px":
                raise InputError(
                    f"{excerpt(header[place])} is not in the unit of the other coordinates. "
                    f"Convert it, or choose others with {option('columns')} (z= leaves z out)."
                )
            rows.points[:, axis] *= MICROMETRES_PER[unit] / MICROMETRES_PER[rows.unit]
