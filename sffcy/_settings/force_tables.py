"""Measured force laws: an unbinding rate or a velocity at each of some hindering loads."""

import json
import tomllib
from bisect import bisect_right
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

from sffcy._errors import InputError
from sffcy._settings.values import Number
from sffcy._wording import brief, counted, quoted

MOST_POINTS = 5000
_LOAD = Number("pN", -1e9, 1e9)
_CLOSEST = 1e-9  # pN between two points; the engine's loads are no finer


@dataclass(frozen=True)
class ForceTable:
    load: tuple[float, ...]  # pN, rising; positive where the filament holds the linker back

    column: ClassVar[str]
    entry: ClassVar[Number]

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(getattr(self, self.column))

    def to_dict(self) -> dict[str, list[float]]:
        return {"load": list(self.load), self.column: list(self.values)}

    def __str__(self) -> str:
        """As it is typed."""
        lists = (
            f"{name} = [{', '.join(brief(value, 10) for value in values)}]"
            for name, values in self.to_dict().items()
        )
        return f"{{{', '.join(lists)}}}"

    def _before_zero(self) -> tuple[float, float, float]:
        """The values on both sides of zero load, and how far zero lies from the first."""
        after = bisect_right(self.load, 0)
        first, second = max(after - 1, 0), min(after, len(self.load) - 1)
        way = -self.load[first] / (self.load[second] - self.load[first]) if second > first else 0
        return self.values[first], self.values[second], way


@dataclass(frozen=True)
class UnbindingTable(ForceTable):
    rate: tuple[float, ...]  # 1/s

    column = "rate"
    entry = Number("/s", 1e-30, 1e30)

    @property
    def unloaded(self) -> float:
        first, second, way = self._before_zero()
        return float(first * (second / first) ** way)


@dataclass(frozen=True)
class VelocityTable(ForceTable):
    velocity: tuple[float, ...]  # µm/s

    column = "velocity"
    entry = Number("µm/s", -1e6, 1e6)

    @property
    def unloaded(self) -> float:
        first, second, way = self._before_zero()
        return first + way * (second - first)


@dataclass(frozen=True)
class Tabulated:
    """The kind of a setting whose value is such a table."""

    table: type[UnbindingTable] | type[VelocityTable]
    unit = ""

    @property
    def allowed(self) -> str:
        return f"{{load = [...], {self.table.column} = [...]}} in pN and {self.table.entry.unit}"

    def lists_of(self, given: object) -> dict[str, Any]:
        """Its two lists, not yet checked."""
        if isinstance(given, ForceTable):
            return given.to_dict()
        if isinstance(lists := _parsed(given), Mapping):
            return dict(lists)
        raise InputError(f"{quoted(given)} is not a table. Write it like {self.allowed}.")

    def read(self, given: object) -> ForceTable:
        lists, column = self.lists_of(given), self.table.column
        if lists.keys() != {"load", column}:
            has = ", ".join(map(quoted, lists)) or "none"
            raise InputError(f"it needs the lists load and {column}, and has {has}.")
        load = _numbers("load", lists["load"], _LOAD)
        values = _numbers(column, lists[column], self.table.entry)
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


def _parsed(given: object) -> object:
    """A table or a list may come as text: from a form, or from a file's attributes."""
    if isinstance(given, str):
        with suppress(ValueError, RecursionError):
            return json.loads(given)
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {given}")["value"]
    return given


def _numbers(name: str, given: object, kind: Number) -> tuple[float, ...]:
    entries: Any = _parsed(given)
    entries = entries.tolist() if hasattr(entries, "tolist") else entries
    if not isinstance(entries, list | tuple | range) or not 1 <= len(entries) <= MOST_POINTS:
        raise InputError(f"{name} must be a list of 1 to {MOST_POINTS:,} values, like [0, 2.5].")
    numbers = []
    for place, entry in enumerate(entries, 1):
        try:
            numbers.append(kind.read(entry) + 0.0)
        except InputError as error:
            is_rate = kind.low > 0 and "out of range" in str(error)
            reason = " A rate must be above zero, as its logarithm is interpolated." * is_rate
            raise InputError(f"entry {place} of {name}: {error}{reason}") from None
    return tuple(numbers)
