"""What a user may decide in place of the analysis. Importing this loads no NumPy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from sffcy._base.errors import InputError
from sffcy._base.wording import naming
from sffcy._settings.goal import read_relative_error
from sffcy._settings.values import Count, Number


@dataclass(frozen=True)
class Choices:
    modes: tuple[int, int] | None = None
    fit_range: tuple[float, float] | None = None
    relative_error: float | None = None
    curvature_scale: float | None = None


def checked_choices(
    modes: Any, fit_range: Any, relative_error: object, curvature_scale: object
) -> Choices:
    with naming("modes"):
        if modes is not None:
            modes = _ascending_pair(modes, Count(1, 10**9).read, "a first and a last mode")
    with naming("fit_range"):
        fit_range = None if fit_range is None else read_fit_range(fit_range)
    with naming("relative_error"):
        precision = None if relative_error is None else read_relative_error(relative_error)
    with naming("curvature_scale"):
        scale = None if curvature_scale is None else Number("µm", 1e-9, 1e9).read(curvature_scale)
    return Choices(modes, fit_range, precision, scale)


def read_fit_range(given: object) -> tuple[float, float]:
    return read_range((0, given) if isinstance(given, Real | str) else given, "µm", 0.0)


def read_range(given: object, unit: str, lowest: float = 1e-15) -> tuple[float, float]:
    start, end = _ascending_pair(given, Number(unit, lowest, 1e15).read, "a start and an end")
    if start == end:
        raise InputError("it must end after it starts.")
    return start, end


def _ascending_pair(given: object, read: Callable[[object], float], what: str) -> tuple[float, ...]:
    pair = (
        tuple(map(read, given))
        if isinstance(given, Iterable) and not isinstance(given, str)
        else ()
    )
    if len(pair) != 2 or pair[0] > pair[1]:
        raise InputError(f"{given!r} is not {what}, in order.")
    return pair
