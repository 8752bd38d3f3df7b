"""How a result is declared.

Field names are the keys of the JSON, and a field's `Shown` gives its row or column in tables. A
number that the data cannot give is None, or NaN in an array, and null in JSON.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

_Part = TypeVar("_Part")
Range = tuple[float, float]


class Shown(NamedTuple):
    """Marks a field that reports, tables and datasets show."""

    unit: str = ""
    label: str = ""  # in a report or a table's heading, where the field's name will not do
    is_range: bool = False  # a first and a last value


def shown_fields(record: Any) -> dict[str, Shown]:
    """Of a record, or of its class."""
    return {
        each.name: mark
        for each in fields(record)
        for mark in getattr(each.type, "__metadata__", ())
    }


class Record:
    """Base of the result dataclasses."""

    _DEFERRED: ClassVar[tuple[str, ...]] = ()  # properties that count as fields

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for strict JSON: what the command prints with `--json`."""
        return {name: plain(value) for name, value in parts_of(self).items()}


def parts_of(record: Record) -> dict[str, Any]:
    names = (*(name for name in vars(record) if name[0] != "_"), *record._DEFERRED)
    return {name: getattr(record, name) for name in names}


class Deferred(Generic[_Part]):
    """A part of the results that is worked out when it is first read, and then kept."""

    def __init__(self, part: "_Part | Callable[[], _Part]") -> None:
        self._part = part

    def get(self) -> _Part:
        part = self._part
        self._part = known = part() if callable(part) else part
        return known


def plain(value: Any) -> Any:
    """A number that is not finite becomes None."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    return finite(value) if isinstance(value, float) else value


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Estimate(Record):
    """A measured value with its uncertainty.

    Attributes
    ----------
    value
        In µm, pN and s, as the result that holds it says. None if the data cannot give it.
    error
        One standard error, in the same unit. None if the data cannot give it.

    Examples
    --------
    >>> from sffcy import Estimate
    >>> in_nm = Estimate(0.05, 0.002).times(1000)
    >>> in_nm, in_nm.relative_error
    (Estimate(value=50.0, error=2.0), 0.04)
    """

    value: float | None = None
    error: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", finite(self.value))
        object.__setattr__(self, "error", None if self.value is None else finite(self.error))

    @property
    def relative_error(self) -> float | None:
        """The error over the size of the value, or None if that is zero or either is unknown."""
        if not self.value or self.error is None:
            return None
        return self.error / abs(self.value)

    def times(self, factor: float) -> "Estimate":
        """The value and the error, each multiplied by a positive `factor`."""
        return Estimate(*(None if x is None else x * factor for x in (self.value, self.error)))


UNKNOWN = Estimate()
