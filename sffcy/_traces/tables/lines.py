"""One line of a table: its cells, and whether it is a row, a header or something else.

pandas tells no title from a row, and its `comment` would cut a name such as "MT #1" short.
"""

import csv
import re

from sffcy._traces.tables.columns import NUMBERED, PLACE, candidates, unit_of
from sffcy._traces.tables.pairing import split_heading

WHITESPACE = " "
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_NUMBER = re.compile(
    r"[-+−]?((\d+|\d{1,3}(['’ \xa0\u202f]\d{3})+)([.,]\d+)*\.?|[.,]\d+)([eE][-+−]?\d+)?"
)
# Between spaces, "X (µm)" and a quoted name are one cell each.
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^\s)\]]*[)\]])?')


def split(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def split_anyhow(line: str, decimal_commas: bool = False) -> list[str]:
    """At every separator that there is."""
    return re.findall(r'[^\s;|"]+' if decimal_commas else r'[^\s;|,"]+', line)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_comment(line: str) -> bool:
    return re.match(r'[ \t"]*[#%](?!\d|N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)', line) is not None


def is_row(cells: list[str]) -> bool:
    if not cells or is_comment(cells[0]):
        return False
    numbers = (place for place, cell in enumerate(cells) if is_number(cell))
    first, second = next(numbers, 0), next(numbers, 0)
    if first in (1, 2) and second > first + 1 and not is_number(cells[second - 1]):
        # "frame 3 time 0.5" is a title.
        words = [cells[0], *cells[first + 1 : second]]
        return sum(bool(candidates(words, role)) for role in ("filament", "frame", "time")) < 2
    return second > 0


def is_mostly_numbers(line: str) -> bool:
    words = split_anyhow(line.lstrip("#% \t"))
    return sum(map(is_number, words)) >= max(2, len(words) * 0.6)


def is_lone_number(cells: list[str]) -> bool:
    return filled(cells) == 1 and is_number(cells[0])


def filled(cells: list[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)


def uncommented(cells: list[str]) -> list[str]:
    """NumPy and MATLAB write a header as a comment."""
    return [cells[0].lstrip("#% "), *cells[1:]] if cells else []


def header_cells(line: str, separator: str, width: int) -> list[str] | None:
    """The headings, if the line names x and y. It may be parted otherwise than the rows are."""
    if "x" not in line.lower():
        return None
    own = split(line, separator)
    if separator == "\t" and own[0] and filled(own) > width == sum(map(bool, own)):
        own = list(filter(None, own))  # tabs that line the names up
    bare = re.sub(r"^\w+: +", "", line.strip().lstrip("#% "))  # as in "# columns: x y"
    if _names_coordinates(uncommented(own)) and (
        separator != WHITESPACE or (len(own) <= width and ": " not in line)
    ):
        return own
    words = split(re.sub(r"[;|,]", " ", bare), WHITESPACE)
    ways = [split(bare, each) for each in SEPARATORS[:-1]]
    ways += [re.split(r"\s{2,}", bare), words, _phrases(words)]
    named = [cells for cells in ways if _names_coordinates(cells)]
    fitting = next((cells for cells in named if filled(cells) == width), None)
    # One that nearly fits is a header too, but among many words "x and y" is part of a title.
    if fitting or not named or not all(candidates(_phrases(words), axis) for axis in "xy"):
        return fitting
    if "and" in words or (is_comment(line) and len(named[-1]) < width):
        return None
    return named[-1] if abs(len(named[-1]) - width) <= 1 else None


def _names_coordinates(cells: list[str]) -> bool:
    if candidates(cells, "x") and candidates(cells, "y"):
        return True
    found = {parts[:2] for cell in cells if (parts := split_heading(cell))}
    return any(axis == "x" and ("y", key) in found for axis, key in found)


def _phrases(words: list[str]) -> list[str]:
    """Joins the words of "Track ID", "Position X" and "x in nm"."""
    phrases: list[str] = []
    for word in words:
        plain, last = word.lower().rstrip("."), phrases[-1].lower().rstrip(".") if phrases else ""
        if last and (
            unit_of(word)
            or plain in ("in", "/")
            or (re.fullmatch(NUMBERED, plain) and not candidates([last], "y"))
            or (re.fullmatch(PLACE, plain) and last in ("x", "y", "z"))
            or (re.fullmatch(PLACE, last) and last != "point" and re.match(r"[xyz]\b", plain))
        ):
            phrases[-1] += f" {word}"
        else:
            phrases.append(word)
    return phrases
