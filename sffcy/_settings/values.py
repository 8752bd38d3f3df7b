"""The kinds of value that a setting can take. Each reads a user's value and states its range."""

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

from sffcy._base.errors import InputError
from sffcy._base.wording import brief, quoted
from sffcy._settings.units import is_number, to_number

if TYPE_CHECKING:
    from sffcy._settings.force_tables import ForceTable

Value: TypeAlias = "float | int | bool | str | ForceTable | None"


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
        if self.infinite and re.fullmatch(r"\s*\+?(inf|infinity|∞)\s*(pn)?\s*", str(given).lower()):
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


ANY_TIME = Number("s", 0.0, 1e15)


def _exact(given: object) -> Decimal | None:
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        return Decimal(int(given))
    if isinstance(given, float):
        return Decimal(given) if abs(given) <= 2**53 else None  # beyond it, digits were lost
    return Decimal(given) if isinstance(given, str) and is_number(given) else None
