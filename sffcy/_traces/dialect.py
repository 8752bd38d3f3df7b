"""The dialect of a table: its separator, its header, and where its rows begin."""

import csv
import re
from dataclasses import dataclass

from sffcy._errors import InputError
from sffcy._traces.columns import names_coordinates, unit_of

WHITESPACE = " "
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_NUMBER = re.compile(r"[-+−]?(\d+([.,'’ \xa0\u202f]\d+)*\.?|[.,]\d+)(e[-+−]?\d+)?", re.IGNORECASE)
# Between spaces, "X (µm)" and a quoted name are one cell each.
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^\s)\]]*[)\]])?')


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: list[str] | None
    start: int  # the number of lines before the first row
    width: int
    text_lines: int


def find_dialect(lines: list[str]) -> Dialect:
    """The dialect of the table that begins with `lines`."""
    separator = _separator(lines)
    table = {
        index: cells for index, line in enumerate(lines) if any(cells := split(line, separator))
    }
    named = [index for index, cells in table.items() if names_coordinates(_uncommented(cells))]
    rows = [index for index, cells in table.items() if is_row(cells)]
    # A line of the title may hold numbers too, so a header that names x and y decides.
    start = next((index for index in rows if not named or index > named[0]), rows[0])
    above = [index for index in table if index < start]
    headers = [index for index in named if index < start] or [
        index for index in above[-1:] if _filled(table[index]) == _filled(table[start])
    ]
    width = max(len(table[index]) for index in rows if index >= start)
    if not headers:
        return Dialect(separator, None, start, width, len(above))

    at = headers[-1]
    header = _uncommented(table[at])
    below = [index for index in above if index > at]
    if below and sum(unit_of(cell) is not None for cell in table[below[0]]) >= 2:
        at = below[0]  # a row of units
        for place, cell in enumerate(table[at][: len(header)]):
            header[place] += f" ({unit_of(cell)})" if unit_of(cell) else ""
    body = [table[index] for index in rows if index >= start]
    if table[headers[-1]][0] in ("#", "%") and _filled(header) > max(map(_filled, body)):
        header = header[1:]  # the sign of a comment, and not the heading of row numbers
    if all(
        _filled(cells) == len(header) + 1 and cells[0] == str(number)
        for number, cells in enumerate(body, 1)
    ):
        header = ["", *header]  # R gives its row numbers no heading
    titles = sum(index < headers[-1] for index in above)
    return Dialect(separator, header, at + 1, max(width, len(header)), titles)


def split(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def is_row(cells: list[str]) -> bool:
    comment = bool(cells) and re.match(r"[#%](?!\d|N/A)", cells[0]) is not None
    return not comment and sum(_NUMBER.fullmatch(cell) is not None for cell in cells) >= 2


def _separator(lines: list[str]) -> str:
    rows = {
        separator: [cells for line in lines if is_row(cells := split(line, separator))]
        for separator in _SEPARATORS
    }
    most = max(map(len, rows.values()))
    if not most:
        raise InputError(
            "no points were found. sffcy reads tables with columns for x and y, lists of (x,y) "
            "pairs, and the text files of JFilament, SOAX, TSOAX, Ridge Detection and Cytosim."
        )
    # "1,5 2,5" is two numbers, though its commas would part it as well.
    spaced = sum(all(map(_NUMBER.fullmatch, cells)) for cells in rows[WHITESPACE])
    if spaced >= len(rows[","]):
        del rows[","]
    return next(separator for separator, found in rows.items() if 2 * len(found) > most)


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy and MATLAB write a header as a comment."""
    return [cells[0].lstrip("#% "), *cells[1:]]


def _filled(cells: list[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)
