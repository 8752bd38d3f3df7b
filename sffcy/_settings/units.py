"""Numbers with units, as people type them. pint is imported only when a unit must be converted."""

import math
import re
import unicodedata
from fractions import Fraction
from functools import cache
from typing import Any

from sffcy._base.errors import InputError

KMT = 10  # pN µm²: the rigidity k of the paper's microtubule, 1e-23 N m²

NUMBER = r"[+-]?(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
# Products and quotients of names with small powers. pint alone would also do arithmetic.
_FACTOR = r"[^\W\d_][^\W\d]*+(?:\^-?[1-9])?"
_UNIT = re.compile(rf"(?:1?/)?{_FACTOR}(?:[ /]{_FACTOR})*")
_LONGEST = 100
_NAME = re.compile(r"[^\W\d]+")

PIXELS = ("px", "pix", "pixel", "pixels", "voxel", "voxels")
# Only these reach pint, to which a px is 1/96 inch, a cycle is 2π, and "Nm" a count of yarn.
_SYMBOLS = (
    "pm Å nm um mm cm m ns us ms s ks min h hr d mHz Hz kHz fN pN nN uN mN N dyn J erg Pa mPa cP"
)
_WORDS = (
    "angstrom micron nanometer nanometre micrometer micrometre millimeter millimetre centimeter "
    "centimetre meter metre microsecond millisecond msec sec second min minute hr hour day week "
    "year hertz femtonewton piconewton nanonewton newton dyne joule"
)
_KNOWN = {
    *f"{_SYMBOLS} K kelvin degC celsius degF kMT".split(),
    *(word + plural for word in _WORDS.split() for plural in ("", "s")),
}


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text.strip()) is not None


def ascii_unit(unit: str) -> str:
    """As files spell it: "um^2" and "1/s"."""
    return ("1" if unit.startswith("/") else "") + unit.replace("µ", "u").replace("²", "^2")


def to_number(text: str, unit: str) -> float:
    """The value in `unit` of a text such as "10 nm". A bare number is in `unit` already.

    The conversion is exact, so that "10 nm" and 0.01 give the same run to the bit.
    """
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-")) if len(text) <= _LONGEST else None
    if match is None or (match[2] and not unit):
        example = f" or '2.5 {unit}'" if unit else ""
        raise InputError(f"{text[:_LONGEST]!r} is not a number. Write one like 2.5{example}.")
    number, given = match[1], _plain(match[2])
    if given in ("", _plain(unit)):
        return float(number)
    if given.startswith(","):
        raise InputError(f"{text!r} has a comma. Write a decimal point, and no other separator.")
    if not _UNIT.fullmatch(given):
        raise InputError(f"{text!r} is not a number with a unit. Write one like '2.5 {unit}'.")
    for name in _NAME.findall(given):
        if name.lower() in PIXELS:
            raise InputError(f"{text!r} is in pixels, which have no size here. Write it in {unit}.")
        if name not in _KNOWN:
            raise InputError(f"{text!r} has a unit that is not known, {name!r}. {_advice(unit)}")
    try:
        return float(_convert(Fraction(number), given, unit, text))
    except OverflowError:
        return math.copysign(math.inf, float(number))


def with_a_shared_unit(text: str) -> str:
    """In a range such as "100:500 nm", the unit is that of both ends."""
    return re.sub(rf"(^|,)(\s*{NUMBER})\s*:(\s*(?>{NUMBER}))\s*([^\W\d]+)", r"\1\2 \4:\3 \4", text)


def _advice(unit: str) -> str:
    usual = {
        "µm": "nm, um, mm or m",
        "s": "ms, s, min, h or d",
        "/s": "/s, /min or Hz",
        "µm/s": "nm/s, um/s or um/min",
        "pN": "fN, pN or nN",
        "pN µm²": "pN um^2, N m^2 or kMT",
        "K": "K or °C",
        "/µm²": "/um^2 or /mm^2",
        "pN/µm": "pN/um, pN/nm or N/m",
        "pN s/µm²": "pN s/um^2 or Pa s",
        "Pa s": "Pa s, mPa s or cP",
    }
    return f"Use {usual.get(unit, unit)}."


def _plain(unit: str) -> str:
    """One spelling for each of µ, μ and u; ², ^2, **2 and 2; and the signs for a product."""
    unit = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("μ", "u")
    unit = unit.replace("**", "^").replace("°C", "degC").replace("°F", "degF")
    unit = re.sub(r"(?<=[^\W\d_])(-?\d)", r"^\1", unit)
    unit = re.sub(r"\b([fpnu]?N)([nu]?m)\b", r"\1 \2", unit)  # as in Nm² and pNµm²
    unit = re.sub(r"\s*([/^])\s*", r"\1", unit)
    return re.sub(r"[\s*·⋅×.]+", " ", unit).strip().removeprefix("1" if "1/" in unit[:2] else "")


def _convert(number: Fraction, given: str, unit: str, text: str) -> Any:
    import pint

    def for_pint(plain: str) -> str:
        return "1" + plain if plain.startswith("/") else plain

    try:
        return _registry().Quantity(number, for_pint(given)).m_as(for_pint(_plain(unit)))
    except (pint.PintError, ValueError, TypeError):
        raise InputError(f"{text!r} has the wrong kind of unit. {_advice(unit)}") from None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(non_int_type=Fraction)
    registry.define(f"kMT = {KMT} * piconewton * micrometer ** 2")
    return registry
