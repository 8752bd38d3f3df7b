"""Every number and curve of a result, by name and with its unit, as its fields declare them.

In a CSV file a column's name ends in its unit, and an empty cell is a missing number.
"""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sffcy._base.whole_files import written_whole
from sffcy._documents.records import Estimate, Record, parts_of, plain, shown_fields
from sffcy._settings.units import ascii_unit

_AT_ONCE = 4096  # rows


class Quantity(NamedTuple):
    name: str  # its place in the JSON, such as "means.bound"
    label: str
    unit: str
    value: Any
    error: float | None = None
    has_error: bool = False  # whether it is an estimate, though its error may be unknown

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.error)

    @property
    def heading(self) -> str:
        """For a row whose cells have no unit."""
        return f"{self.label} ({'1' * (self.unit == '/s')}{self.unit})" if self.unit else self.label


class Series(NamedTuple):
    values: Any
    unit: str = ""


Columns = dict[str, Series]  # of one length; the first is what the others depend on


class Indexed(Columns):
    """A table whose first column tells the rows apart by itself."""


def quantities(record: Record, prefix: str = "") -> Iterator[Quantity]:
    """The single numbers of a record, and of the records in it."""
    shown = shown_fields(record)
    for name, value in parts_of(record).items():
        if name in shown and not isinstance(value, np.ndarray):
            unit, label, is_range = shown[name]
            head = (prefix + name, label or name.replace("_", " "), unit)
            if isinstance(value, Estimate):
                yield Quantity(*head, value.value, value.error, has_error=True)
            elif is_range:
                for end, number in zip(("first", "last"), value or (None, None), strict=True):
                    yield Quantity(f"{head[0]}.{end}", *head[1:], number)
            else:
                yield Quantity(*head, value)
        parts = value if isinstance(value, dict) else {"": value}
        for key, part in parts.items():
            if isinstance(part, Record):
                yield from quantities(part, f"{prefix}{name}.{key}".removesuffix(".") + ".")


def as_columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: Series([row[index] for row in rows]) for index, name in enumerate(names)}


def stacked(tables: Sequence[Columns]) -> Columns:
    return {
        name: Series(np.concatenate([each[name].values for each in tables]), unit)
        for name, (_, unit) in tables[0].items()
    }


def curves_of(record: Record) -> Columns:
    """Its arrays that are `Shown`."""
    return {
        label or name: Series(values, unit)
        for name, (unit, label, _) in shown_fields(record).items()
        if isinstance(values := getattr(record, name), np.ndarray)
    }


def with_errors(name: str, estimates: Sequence[Estimate], unit: str = "") -> Columns:
    values, errors = [each.value for each in estimates], [each.error for each in estimates]
    return {name: Series(values, unit), f"{name}_error": Series(errors, unit)}


def write_table(path: Path, columns: Columns) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with (
        written_whole(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(_cell(_heading(name, unit)) for name, (_, unit) in columns.items())
        rows = max((len(values) for values, _ in columns.values()), default=0)
        for start in range(0, rows, _AT_ONCE):
            parts = (_cells(values[start : start + _AT_ONCE]) for values, _ in columns.values())
            writer.writerows(zip(*parts, strict=True))


def _heading(name: str, unit: str) -> str:
    """Such as "q_per_um" and "msd_um2"."""
    ending = (
        ascii_unit(unit)
        .replace("um^0.5", "sqrt um")
        .replace("1/", "per ")
        .replace("/", " per ")
        .replace("^", "")
        .replace(" ", "_")
    )
    return f"{name}_{ending}" if unit else name


def _cells(values: Any) -> Iterable[Any]:
    """Single precision is written with the digits that it has."""
    if not isinstance(values, np.ndarray) or values.dtype == object:
        return map(_cell, values)
    if values.dtype == np.float32:
        return [f"{each:.7g}" if math.isfinite(each) else "" for each in values.tolist()]
    return map(_cell, values.tolist())


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
