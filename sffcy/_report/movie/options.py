"""What a user may choose of a film. Importing this loads no NumPy."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sffcy._base.errors import InputError
from sffcy._base.wording import naming, quoted
from sffcy._settings.units import with_a_shared_unit
from sffcy._settings.values import Choice, Count, Number, read_option

COLORINGS = ("load", "species")
WIDTH = 960  # pixels

Range = tuple[float | None, float | None]  # None leaves that end to the data


@dataclass(frozen=True)
class MovieOptions:
    span: Range = (None, None)
    x: Range = (None, None)
    y: Range = (None, None)
    speed: float | None = None
    color: str | None = None
    width: int = WIDTH


def checked_options(span: Any, region: Any, speed: Any, color: Any, width: Any) -> MovieOptions:
    with naming("span"):
        span = _range(span, "s", "1000:3000")
    with naming("region"):
        parts = region.split(",") if isinstance(region, str) else _items(region)
        if not isinstance(region, str) and not any(map(_is_a_range, parts)):
            parts = [region]
        if len(parts) > 2:
            raise InputError(
                f"{quoted(region)} has too many parts. Write it like 0:20 or 0:20,-3:3."
            )
        x, y = (_range(each, "µm", "0:20 or 0:20,-3:3") for each in [*parts, None][:2])
    speed = read_option("speed", speed, Number("s", 1e-12, 1e15).read)
    color = read_option("color", color, Choice(COLORINGS).read)
    with naming("width"):
        width = Count(320, 3840).read(width)
    return MovieOptions(span, x, y, speed, color, width)


def _items(given: object) -> list[Any]:
    return list(given) if isinstance(given, Iterable) else [given]


def _is_a_range(given: object) -> bool:
    return ":" in given if isinstance(given, str) else isinstance(given, Iterable)


def _range(given: object, unit: str, example: str) -> Range:
    if given is None:
        return None, None
    ends = (
        [each.strip() or None for each in with_a_shared_unit(given).split(":")]
        if isinstance(given, str)
        else _items(given)
    )
    if len(ends) != 2:
        raise InputError(f"{quoted(given)} is not a start and an end. Write it like {example}.")
    start, end = (None if each is None else Number(unit, -1e15, 1e15).read(each) for each in ends)
    if start is not None and end is not None and start >= end:
        raise InputError(f"{quoted(given)} must end after it starts.")
    return start, end
