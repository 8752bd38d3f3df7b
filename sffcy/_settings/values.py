"""The kinds of value that a setting can take. Each reads a user's value and states its range."""

import json
import math
import numbers
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from sffcy._base.decoding import parse_toml
from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted, naming, quoted
from sffcy._settings.force_tables import (
    LARGEST_LOAD,
    ForceTable,
    UnbindingTable,
    VelocityTable,
    as_lists,
)
from sffcy._settings.units import is_number, to_number


class Pair(NamedTuple):
    x: float
    y: float

    def __repr__(self) -> str:
        return f"[{brief(self.x)}, {brief(self.y)}]"


Value = float | int | bool | str | ForceTable | Pair | None
_Read = TypeVar("_Read")

_MOST_POINTS = 10_000  # of a table
_CLOSEST = 1e-9  # pN between two points; the engine's loads are no finer


@dataclass(frozen=True)
class Number:
    unit: str
    low: float
    high: float
    zero: bool = False  # whether 0 is allowed as well
    infinite: bool = False  # likewise

    @property
    def allowed(self) -> str:
        between = f"{brief(self.low)} to {brief(self.high)} {self.unit}".strip()
        return "0, or " * self.zero + between + ", or inf" * self.infinite

    def read(self, given: object) -> float:
        if self.infinite and re.fullmatch(
            r"\s*\+?(inf|infinity|∞)\s*(pn(/[uµ]m)?)?\s*", str(given).lower()
        ):
            return math.inf
        if isinstance(given, str):
            value = to_number(given, self.unit)
        elif isinstance(given, numbers.Real) and not isinstance(given, bool):
            try:
                value = float(given)
            except OverflowError:
                raise InputError(f"the number is too large. Allowed: {self.allowed}.") from None
        else:
            raise InputError(f"{quoted(given)} is not a number. Allowed: {self.allowed}.")
        if self.zero and value == 0:
            return 0.0
        if not self.low <= value <= self.high:  # NaN fails this too
            raise InputError(f"{quoted(given)} is out of range. Allowed: {self.allowed}.")
        return value


@dataclass(frozen=True)
class Count:
    low: int
    high: int
    unit = ""

    @property
    def allowed(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    def read(self, given: object) -> int:
        number = _exact(given)
        if number is None or not self.low <= number <= self.high or number != int(number):
            raise InputError(f"{quoted(given)} is not {self.allowed}.")
        return int(number)


@dataclass(frozen=True)
class Choice:
    options: tuple[str, ...]
    unit = ""

    @property
    def allowed(self) -> str:
        return " or ".join(self.options)

    def read(self, given: object) -> str:
        if isinstance(given, str) and (option := given.strip().lower()) in self.options:
            return option
        raise InputError(f"{quoted(given)} is not known. Choose {self.allowed}.")


@dataclass(frozen=True)
class Switch:
    unit = ""
    allowed = "true or false"

    def read(self, given: object) -> bool:
        # By way of its text, which serves NumPy's booleans too.
        if (word := str(given).strip().lower()) in ("true", "false"):
            return word == "true"
        raise InputError(f"{quoted(given)} is neither true nor false.")


@dataclass(frozen=True)
class Tabulated:
    """The kind of a setting whose value is such a table."""

    table: type[UnbindingTable] | type[VelocityTable]
    column: str  # beside `load`
    entry: Number
    unit = ""

    @property
    def allowed(self) -> str:
        return f"{{load = [...], {self.column} = [...]}} in pN and {self.entry.unit}"

    def lists_of(self, given: object) -> dict[str, Any]:
        """Its two lists, not yet checked."""
        if isinstance(given, ForceTable):
            return as_lists(given)
        if isinstance(lists := _parsed(given), Mapping):
            return dict(lists)
        raise InputError(f"{quoted(given)} is not a table. Write it like {self.allowed}.")

    def read(self, given: object) -> ForceTable:
        lists, column = self.lists_of(given), self.column
        if lists.keys() != {"load", column}:
            has = ", ".join(map(quoted, lists)) or "none"
            raise InputError(f"it needs the lists load and {column}, and has {has}.")
        load = _numbers("load", lists["load"], _LOAD)
        values = _numbers(column, lists[column], self.entry)
        if len(load) != len(values):
            longer = "load" if len(load) > len(values) else column
            raise InputError(
                f"load has {counted(len(load), 'value')} and {column} has {len(values):,}, so "
                f"entry {min(len(load), len(values)) + 1} of {longer} has no partner. Give as many "
                "of each."
            )
        for place in range(1, len(load)):
            if load[place] - load[place - 1] < _CLOSEST:
                raise InputError(
                    f"entry {place + 1} of load, {brief(load[place])} pN, is not above the one "
                    f"before, {brief(load[place - 1])} pN. Sort the table by rising load, with "
                    "each load once."
                )
        return self.table(load, values)


@dataclass(frozen=True)
class Vector:
    """The kind of a setting whose value is a `Pair`."""

    part: Number

    @property
    def unit(self) -> str:
        return self.part.unit

    @property
    def allowed(self) -> str:
        return f"[x, y] in {self.unit}"

    def read(self, given: object) -> Pair:
        parts: Any = _parsed(given)
        if isinstance(parts, str):  # as typed: 0, 5 or [0, 5 pN]
            parts = parts.strip().removeprefix("[").removesuffix("]").split(",")
            if len(parts) == 2 and parts[0][-1:].isdigit() and parts[1][:1].isdigit():
                parts = []  # 0,5 may be a half
        parts = parts.tolist() if hasattr(parts, "tolist") else parts
        if not isinstance(parts, list | tuple) or len(parts) != len(Pair._fields):
            raise InputError(f"{quoted(given)} is not {self.allowed}. Write it like [0, 0.5].")
        return Pair(*(self.part.read(each) + 0.0 for each in parts))


def read_option(keyword: str, given: object, read: Callable[[Any], _Read]) -> _Read | None:
    """None if it was not given. An error names the option."""
    with naming(keyword):
        return None if given is None else read(given)


ANY_TIME = Number("s", 0.0, 1e15)
_LOAD = Number("pN", -LARGEST_LOAD, LARGEST_LOAD)


def _exact(given: object) -> Decimal | None:
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        return Decimal(int(given))
    if isinstance(given, float):
        return Decimal(given) if abs(given) <= 2**53 else None  # beyond it, digits were lost
    return Decimal(given) if isinstance(given, str) and is_number(given) else None


def _parsed(given: object) -> object:
    """A table or a list may come as text: from a form, or from a file's attributes."""
    if isinstance(given, str):
        with suppress(ValueError, RecursionError):
            return json.loads(given)
        with suppress(ValueError, RecursionError):
            return parse_toml(f"value = {given}")["value"]
    return given


def _numbers(name: str, given: object, kind: Number) -> tuple[float, ...]:
    entries: Any = _parsed(given)
    entries = entries.tolist() if hasattr(entries, "tolist") else entries
    if not isinstance(entries, list | tuple | range) or not 1 <= len(entries) <= _MOST_POINTS:
        raise InputError(f"{name} must be a list of 1 to {_MOST_POINTS:,} values, like [0, 2.5].")
    numbers = []
    for place, entry in enumerate(entries, 1):
        try:
            numbers.append(kind.read(entry) + 0.0)
        except InputError as error:
            is_rate = kind.low > 0 and "out of range" in str(error)
            reason = " A rate must be above zero, as its logarithm is interpolated." * is_rate
            raise InputError(f"entry {place} of {name}: {error}{reason}") from None
    return tuple(numbers)
