"""Numbers, states, options and users' names, as messages show them. It loads no NumPy."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum

from sffcy._base.errors import InputError
from sffcy._base.system import shell_quote

_in_a_command = False


class Word(StrEnum):
    """A state that code compares by identity, and that results give as its plain text."""

    __repr__ = str.__repr__


class Grave(str):
    """A warning that makes the numbers meaningless. Its first sentence is shown before them."""


@contextmanager
def speaking_as_a_command() -> Iterator[None]:
    """Meanwhile, messages name the command's flags and not Python's keywords, in every thread."""
    global _in_a_command
    former, _in_a_command = _in_a_command, True
    try:
        yield
    finally:
        _in_a_command = former


def is_in_a_command() -> bool:
    return _in_a_command


def option(keyword: str, value: object = None) -> str:
    """As the user would type it: "--pixel-size '65 nm'", or "pixel_size='65 nm'" in Python."""
    if not _in_a_command:
        return f"`{keyword}`" if value is None else f"{keyword}={value!r}"
    flag = f"--{keyword.replace('_', '-')}"
    if value is False:
        return f"--no-{flag[2:]}"
    return flag if value is None or value is True else f"{flag} {shell_quote(str(value))}"


@contextmanager
def naming(keyword: str) -> Iterator[None]:
    """Says which option an InputError from within is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{option(keyword)}: {error}") from None


def resume_call(path: str | os.PathLike[str]) -> str:
    """What continues the run in a store, ready to be pasted."""
    if _in_a_command:
        return f"sffcy run --resume {shell_word(path)}"
    return f"sffcy.resume({os.fspath(path)!r})"


def brief(value: object, digits: int = 6) -> str:
    """A value as one would type it: 2e6, not 2000000.0."""
    if isinstance(value, float):
        rounded = float(f"{value:.{digits}g}")  # first, so that 130 is not written 1.3e2
        mantissa, _, exponent = f"{rounded:.{max(digits, 4)}g}".partition("e")
        return f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return str(value).lower()


def quoted(given: object) -> str:
    text = brief(given, 15) if isinstance(given, bool | float) else repr(given)
    return text if len(text) <= 60 else text[:57] + "..."


def roughly(value: float, unit: str = "") -> str:
    """Two digits, for a number that has no error of its own: "36,000 s"."""
    value = float(f"{value:.2g}")
    return f"{f'{value:,.0f}' if 100 <= value < 1e10 else brief(value)} {unit}".strip()


def seconds(simulated: float) -> str:
    return f"{simulated:,.0f} s" if 1000 <= simulated < 1e10 else f"{brief(float(simulated), 4)} s"


def replica_time(simulated: float, replicas: int) -> str:
    """The time of each of so many: "4 × 2,000 s"."""
    return f"{replicas} × {seconds(simulated)}" if replicas > 1 else seconds(simulated)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def wall_time(duration: float) -> str:
    """Wall-clock seconds in their two largest units, such as "3 h 05 min"."""
    minutes, second = divmod(round(duration), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    if days:
        return f"{days:,} d {hour} h"
    if hours:
        return f"{hours} h {minute:02} min"
    return f"{minutes} min {second:02} s" if minutes else f"{second} s"


def shell_word(path: str | os.PathLike[str]) -> str:
    """The path as one word of a command that can be pasted."""
    text = os.fspath(path)
    return shell_quote(f"./{text}" if text.startswith("-") else text)


def in_a_file_name(label: str) -> str:
    """The end of a user's label, with nothing that a path could trip over."""
    return re.sub(r"[^\w-]+", "_", label)[-60:]


def excerpt(text: object) -> str:
    """A piece of a file, short enough for a message."""
    plain = str(text).strip()
    return repr(plain if len(plain) <= 50 else plain[:50] + "…")


def printable(text: str) -> str:
    """A name may hold control characters, and bytes that are not text. Line ends stay."""
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def shortened(name: str, longest: int = 40) -> str:
    """On one line. The end of a path says more than its start."""
    name = printable(name).replace("\n", " ")
    return name if len(name) <= longest else f"…{name[1 - longest :]}"


def places_by_text(said: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """So that a folder of a thousand like files gives one warning, and not a thousand."""
    places: dict[str, list[str]] = {}
    for text, place in said:
        places.setdefault(text, []).append(place)
    return places
