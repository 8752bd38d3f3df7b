"""Options that several commands share."""

import argparse
import math
import re
from collections.abc import Callable

from sffcy._errors import InputError
from sffcy._settings.units import to_number

_NUMBER = r"(\d+(?:\.\d+)?)"
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]?\d):([0-5]?\d(?:\.\d+)?)")
_LETTERS = re.compile("".join(rf"(?:{_NUMBER}\s*{letter}\s*)?" for letter in "dhms"))


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object on standard output"
    )


def add_set(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override one setting, such as 'linkers.step_size=8 nm'; may be repeated",
    )


def quantity(unit: str) -> Callable[[str], float]:
    """An argparse type: a finite number that is not negative, in `unit` unless it names another."""

    def read(text: str) -> float:
        try:
            value = to_number(text, unit)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if not 0 <= value < math.inf:
            raise argparse.ArgumentTypeError(f"{text!r} must be finite and not negative.")
        return value

    return read


def duration(text: str) -> float:
    """An argparse type: wall-clock seconds, from 90s, 2h, 1h30m, 01:30:00 or 2-12:00:00."""
    # MM:SS is refused, because batch queues disagree on whether it means HH:MM.
    if match := _CLOCK.fullmatch(text.strip()) or _LETTERS.fullmatch(text.strip().lower()):
        parts = zip(match.groups("0"), (86400, 3600, 60, 1), strict=True)
        seconds = sum(float(count) * size for count, size in parts)
    else:
        try:
            seconds = to_number(text, "s")
        except InputError:
            seconds = math.nan
    if not 0 < seconds < math.inf:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a positive duration. Write it like 90s, 2h, 1h30m or 01:30:00."
        )
    return seconds


def relative_error(text: str) -> float:
    """An argparse type: a fraction, written as 0.02 or 2%."""
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 < value < 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a relative error between 0 and 1. Write it like 0.02 or 2%."
        )
    return value
