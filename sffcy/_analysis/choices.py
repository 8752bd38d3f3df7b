"""What a user may decide in place of the analysis. Importing this loads no NumPy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import TypeVar

from sffcy._base.errors import InputError
from sffcy._settings.goal import read_relative_error
from sffcy._settings.values import Count, Number, read_option

_End = TypeVar("_End", int, float)


@dataclass(frozen=True)
class Choices:
    modes: tuple[int, int] | None = None
    fit_range: tuple[float, float] | None = None
    relative_error: float | None = None
    curvature_scale: float | None = None


def checked_choices(
    modes: object, fit_range: object, relative_error: object, curvature_scale: object
) -> Choices:
    return Choices(
        read_option("modes", modes, read_modes),
        read_option("fit_range", fit_range, read_fit_range),
        read_option("relative_error", relative_error, read_relative_error),
        read_option("curvature_scale", curvature_scale, Number("µm", 1e-9, 1e9).read),
    )


def read_modes(given: object) -> tuple[int, int]:
    return _ascending_pair(given, Count(1, 10**9).read, "a first and a last mode")


def read_fit_range(given: object) -> tuple[float, float]:
    return read_range((0, given) if isinstance(given, Real | str) else given, "µm", 0.0)


def read_range(given: object, unit: str, lowest: float = 1e-15) -> tuple[float, float]:
    start, end = _ascending_pair(given, Number(unit, lowest, 1e15).read, "a start and an end")
    if start == end:
        raise InputError("it must end after it starts.")
    return start, end


def _ascending_pair(given: object, read: Callable[[object], _End], what: str) -> tuple[_End, _End]:
    ends = given if isinstance(given, Iterable) and not isinstance(given, str) else ()
    pair = list(map(read, ends))
    if len(pair) != 2 or pair[0] > pair[1]:
        raise InputError(f"{given!r} is not {what}, in order.")
    return pair[0], pair[1]
