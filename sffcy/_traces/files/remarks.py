"""The unit that a comment or a title names, such as "Coordinates and radii are in µm"."""

import re

from sffcy._base.wording import excerpt
from sffcy._traces.options import MICROMETRES_PER
from sffcy._traces.rows import Rows
from sffcy._traces.tables.columns import unit_of

_UNIT = r"""[\s:=,;"']*([^\W\d]+)\b(?!\s*(?:/|per\b|[-^]?\d))"""
_OF_COORDINATES = re.compile(
    r"\b(?:coord(?:inate)?s|positions|x\W+(?:and )?y|all (?:values|lengths))\b"
    r"(?:[ ,]+(?:[xyz]|and(?: radi\w+)?|are|all|given|measured|saved|of (?:the )?\w+)\b){0,8}"
    rf" *(?:\(?\bin\b|[:=(\[]){_UNIT}",
    re.IGNORECASE,
)
_OF_ALL = re.compile(
    r"(?:^|[#%,;(])\W*(?:the )?(?:(?:spatial|length|distance|coordinate|position)[ _])?units?\b"
    rf"(?: of length)?(?: is| are)?(?: in)?{_UNIT}",
    re.IGNORECASE,
)
_CALIBRATION = re.compile(r"pixel|voxel|\bpx\b|calibrat|scale|resolution", re.IGNORECASE)
_WORD_AFTER_NO_NUMBER = re.compile(r"(?<![\w.])(?<!\d )[^\W\d]{2,}\b")


def take_unit_from_remarks(rows: Rows, head: list[str]) -> None:
    """Not from "coordinates in pixels, converted to nm", nor from the unit of a pixel's size."""
    lines = [line[:300] for line in head]
    has_calibration = any(map(_CALIBRATION.search, lines))
    claims = {}
    for line in lines:
        for pattern in (_OF_ALL, _OF_COORDINATES):
            for unit in filter(None, map(unit_of, pattern.findall(line))):
                if pattern is _OF_COORDINATES or unit == "px" or not has_calibration:
                    claims[line] = unit
    words = (word for line in claims for word in _WORD_AFTER_NO_NUMBER.findall(line))
    units = filter(None, [*claims.values(), *map(unit_of, words)])
    if len(set(map(MICROMETRES_PER.get, units))) == 1:
        line, rows.unit = next(iter(claims.items()))
        rows.decisions["unit"] = f"{rows.unit}, as the line {excerpt(line.strip())} says."
