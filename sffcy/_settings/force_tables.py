"""Measured force laws: an unbinding rate or a velocity at each of some hindering loads."""

import json
import math
import tomllib
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sffcy._base.errors import InputError
from sffcy._base.wording import brief, counted, quoted
from sffcy._settings.values import Number

MOST_POINTS = 10_000
LARGEST_LOAD = 1e9  # pN
_LOAD = Number("pN", -LARGEST_LOAD, LARGEST_LOAD)
_LARGEST_LOG_RATE = 600.0  # as in the engine's formula: exp(600) still fits a double
_CLOSEST = 1e-9  # pN between two points; the engine's loads are no finer


@dataclass(frozen=True)
class ForceTable:
    load: tuple[float, ...]  # pN, rising; positive where the filament holds the linker back

    def __str__(self) -> str:
        """As it is typed."""
        lists = (
            f"{name} = [{', '.join(brief(value, 10) for value in values)}]"
            for name, values in vars(self).items()
        )
        return f"{{{', '.join(lists)}}}"


@dataclass(frozen=True)
class UnbindingTable(ForceTable):
    rate: tuple[float, ...]  # 1/s

    def log_rates(self) -> tuple[list[float], list[float]]:
        """Loads, and ln(rate) at each: it is linear between them, and constant beyond them.

        Where the rate rises towards an end of the table, a far point carries that slope on, as an
        exponential law would. A rate that falls there stays at its last value.
        """
        points = [(load, math.log(rate)) for load, rate in zip(self.load, self.rate, strict=True)]
        for _ in range(2 if len(points) > 1 else 0):
            (inner_load, inner), (load, last) = points[-2:]
            if last > inner:
                gap, rise = load - inner_load, last - inner
                gaps = min((_LARGEST_LOG_RATE - last) / rise, 2 * LARGEST_LOAD / abs(gap))
                points.append((load + gaps * gap, last + gaps * rise))
            points.reverse()
        return [load for load, _ in points], [log_rate for _, log_rate in points]

    def least_load_at(self, rate: float) -> float:
        """The least |load| at which the law reaches this rate. Infinite if it never does."""
        (loads, logs), level = self.log_rates(), math.log(rate)
        if at_zero_load(loads, logs) >= level:
            return 0.0
        crossings = (
            abs(left + (right - left) * (level - first) / (second - first))
            for (left, first), (right, second) in pairwise(zip(loads, logs, strict=True))
            if (first < level) != (second < level)
        )
        return min((load for load in crossings if load <= LARGEST_LOAD), default=math.inf)


@dataclass(frozen=True)
class VelocityTable(ForceTable):
    velocity: tuple[float, ...]  # µm/s


def as_lists(table: ForceTable) -> dict[str, list[float]]:
    return {name: list(values) for name, values in vars(table).items()}


def at_zero_load(load: Sequence[float], values: Sequence[float]) -> float:
    """Linear between the points, and constant beyond them."""
    after = bisect_right(load, 0)
    first, second = max(after - 1, 0), min(after, len(load) - 1)
    way = -load[first] / (load[second] - load[first]) if second > first else 0
    return values[first] + way * (values[second] - values[first])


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
