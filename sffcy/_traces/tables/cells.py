"""A table's columns as numbers or as names. Each is a pandas Series, indexed by line.

The `decimal` and `thousands` of pandas' reader are not used. It drops such a mark wherever it
stands, and so would read a stray 2.5 among decimal commas as 25.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from sffcy._base.arrays import Floats, Integers
from sffcy._base.wording import excerpt
from sffcy._traces.rows import LineError
from sffcy._traces.tables.columns import SECONDS_PER

MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")


def parsed(column: Any) -> Any:
    """The column as numbers, NaN where a cell is none."""
    if column.dtype.kind in "fiu":
        return column
    return pd.to_numeric(_ungrouped(column).str.replace(",", "."), errors="coerce")


def numbers(column: Any) -> Floats:
    """NaN where a cell is empty or says so. Anything else that is no number is an error."""
    values = parsed(column)
    wrong = np.isinf(values)
    if column.dtype.kind not in "fiu":
        cells = _ungrouped(column.dropna())
        wrong |= values.isna() & column.index.isin(cells.index[~cells.str.lower().isin(MISSING)])
        if not wrong.any():
            _check_decimal_sign(cells)
    if wrong.any():
        line = wrong.idxmax()
        raise LineError(line, f"{excerpt(column[line])} is not a number. Correct or remove it.")
    return np.asarray(values, np.float64)


def codes(column: Any) -> Floats:
    return np.asarray(pd.factorize(column)[0], np.float64)


def ordinals(column: Any) -> Floats | None:
    values = parsed(column)
    return np.asarray(values, np.float64) if np.isfinite(values).all() else None


def filled_down(column: Any) -> Any:
    """A column that names each run of rows in its first row only, with that name on every row."""
    given = column.notna().to_numpy()
    if given.all() or not given[0] or given.mean() > 1 / 2:
        return column
    filled = column.ffill()
    # A name that stands twice in a row was meant to stand in every row.
    repeated = given[1:] & given[:-1] & (np.diff(codes(filled)) == 0)
    return column if repeated.any() else filled


def frames(column: Any) -> Floats:
    """The frames' numbers: their own, those in names such as "t12", or else their order."""
    values = ordinals(column)
    if values is not None:
        return values
    order, names = labels(column.to_frame(), "frame")
    pieces = [re.split(r"(\d+)", name) for name in names]
    if len({len(each) for each in pieces}) == 1:
        varying = [each for each in zip(*pieces, strict=True) if len(set(each)) > 1]
        if len(varying) == 1 and varying[0][0].isdecimal():
            return np.array(varying[0], np.float64)[order]
    return order.astype(np.float64)


def written_seconds(column: Any) -> Floats | None:
    """Times that are written as 00:01:30, or with their unit, as 50 ms."""
    texts = column.astype(str).str.strip()
    if texts.str.fullmatch(r"\d{1,5}:\d\d:\d\d(\.\d+)?").all():
        return np.asarray(pd.to_timedelta(texts).dt.total_seconds())
    parts = texts.str.extract(r"^(.*\d)\s*([^\W\d]+)$")
    return ordinals(parsed(parts[0]) * parts[1].map(SECONDS_PER).astype(float))


def require_times(column: Any) -> None:
    """Among numbers, a cell that is none would otherwise count as a frame of its own."""
    if parsed(column).notna().mean() > 1 / 2:
        line = column.index[np.isnan(numbers(column)).argmax()]
        raise LineError(line, "the time is missing. Fill it in on every row.")


def labels(columns: Any, what: str) -> tuple[Integers, list[str]]:
    """A code for each row of a DataFrame, and the names in order of their first rows."""
    if (empty := columns.isna().any(axis=1)).any():
        raise LineError(empty.idxmax(), f"the {what} is missing. Fill it in on every row.")
    groups = columns.groupby(list(columns), sort=False, observed=True).ngroup().to_numpy()
    first_rows = columns.iloc[np.unique(groups, return_index=True)[1]].itertuples(index=False)
    names = [" ".join(" ".join(map(str, row)).split()).removesuffix(".0") for row in first_rows]
    merged, distinct = pd.factorize(np.array(names, object))
    return merged[groups], list(distinct)


def _ungrouped(column: Any) -> Any:
    """The cells as text, without marks for thousands that can be nothing else."""
    cells = column.astype(str).str.strip().str.replace("−", "-")
    cells = cells.str.replace(r"(?<=\d)[\xa0\u202f'’ ](?=\d{3}(?!\d))", "", regex=True)
    for mark, decimal in (",.", ".,"):
        grouped = cells.str.fullmatch(rf"[-+]?[1-9]\d?\d?([{mark}]\d{{3}})+([{decimal}]\d*)?")
        grouped = grouped.fillna(False).astype(bool)
        if cells[grouped].str.contains(decimal, regex=False).any():
            return cells.mask(grouped, cells.str.replace(mark, ""))
    return cells


def _check_decimal_sign(cells: Any) -> None:
    commas, points = (cells.str.contains(sign, regex=False) for sign in ",.")
    # Among 987 and 993, "1,002" is not a little over one.
    hundreds = cells.str.fullmatch(r"-?\d{3}")
    thousands = cells.str.fullmatch(r"-?[1-9]\d?\d?,\d{3}").equals(commas) and hundreds.sum() > 2
    if commas.any() and (points.any() or (thousands and hundreds.mean() > 0.02)):
        line = (points if 0 < points.sum() < commas.sum() else commas).idxmax()
        raise LineError(
            line,
            f"in {excerpt(cells[line])} it is not clear whether the mark is for decimals or for "
            "thousands. Save the numbers with one decimal sign and no other mark.",
        )
