"""The dialect of a table: its separator, its header, and where its rows begin.

pandas parses the body once these are known. Its own `sep=None` goes by the first line alone, so a
title, a block's name or a header typed with other separators leads it astray.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import mode

from sffcy._base.wording import excerpt
from sffcy._traces.options import ROLES
from sffcy._traces.rows import LineError, NoTracesError
from sffcy._traces.tables.cells import MISSING
from sffcy._traces.tables.columns import are_units, candidates, unit_of, with_units
from sffcy._traces.tables.lines import (
    SEPARATORS,
    WHITESPACE,
    filled,
    header_cells,
    is_comment,
    is_number,
    is_row,
    split,
    split_anyhow,
    uncommented,
)
from sffcy._traces.tables.titles import parse_title


@dataclass(frozen=True)
class Dialect:
    separator: str
    usual: int  # the number of cells in most rows
    decimal_commas: bool
    worded: bool  # most rows begin with a name
    header: list[str] | None = None
    start: int = 0  # the number of lines before the body
    width: int = 0
    titles: dict[int, str] = field(default_factory=dict)  # the other lines before it, by number
    names_line: int = 0  # the number of the nearest such line, which may name the columns
    indented: bool = False  # most rows lack the first cell, and its separator too

    def cells(self, line: str) -> list[str]:
        """The cells of a line, also if it is a row that is parted otherwise than the rest."""
        cells = split(line, self.separator)
        if not re.search(r"\d\D+\d", line):  # it has no two numbers
            return cells
        if self.header and filled(cells) > len(self.header) == sum(map(bool, cells)):
            return list(filter(None, cells)) if self.separator == "\t" else cells  # lined up
        joined = (cell for cell in cells if not is_number(cell) or len(cells) < self.usual)
        if any(self._holds_numbers(cell) for cell in joined) or not is_row(cells):
            ways = [split(line, each) for each in SEPARATORS if each != ","]
            ways.append(split_anyhow(line, self.decimal_commas))
            if self.worded:  # the name may hold a space
                ways.append(line.strip().rsplit(None, self.usual - 1))
            for other in ways:
                if filled(cells) < len(other) == self.usual and self._is_plain_row(other):
                    return other
        return cells

    def is_row(self, cells: list[str]) -> bool:
        """Among rows of numbers alone, "chain 1 20" and "Tracing 1 length 9.5" are titles."""
        if self.worded or len(cells) == self.usual or not cells or not cells[0].isalpha():
            return is_row(cells)
        return is_row(cells) and not any(candidates(cells[:1], r) for r in ("filament", "frame"))

    def _holds_numbers(self, cell: str) -> bool:
        words = split_anyhow(cell, self.decimal_commas)
        return len(words) > 1 and is_number(words[-1])

    def _is_plain_row(self, cells: list[str]) -> bool:
        """A title such as "Cell 3, day 12" has numbers too, but only whole ones."""
        numbers = list(filter(is_number, cells))
        measured = len(numbers) == len(cells) or not all(map(str.isdecimal, numbers))
        return is_row(cells) and 2 * len(numbers) >= len(cells) and measured


def find_dialect(lines: list[str]) -> Dialect:
    """The dialect of the table that begins with `lines`."""
    separator, found = _separator(lines)
    commas = any("," in cell and is_number(cell) for cells in found for cell in cells)
    worded = mode(cells[0][:1].isalpha() for cells in found)
    dialect = Dialect(separator, mode(map(len, found)), commas, worded)
    table = {index: cells for index, line in enumerate(lines) if any(cells := dialect.cells(line))}
    rows = [index for index, cells in table.items() if dialect.is_row(cells)]
    widest = max(filled(cells) for cells in found[len(found) // 4 :])
    named = {
        index: headings
        for index in sorted(table.keys() - rows)
        if (headings := _header(lines[index], table, index, separator, widest))
    }
    # A line of the title may hold numbers too, so a header that names x and y decides, unless a
    # whole table stands above it.
    first = min(named, default=-1)
    if sum(index < first and len(table[index]) == dialect.usual for index in rows) >= 5:
        first = -1
    start = next((index for index in rows if index > first), rows[0])
    above = [at for at in table if at < start and not all(c.lower() in MISSING for c in table[at])]
    body = [table[index] for index in rows if index >= start]
    headers = [index for index in named if index < start] or [
        index for index in above[-1:] if _is_header(table[index], body[0], lines[index:], dialect)
    ]
    width = max(map(len, body))
    if not headers:
        titles = {index + 1: lines[index] for index in above}
        indented = len(body[0]) == dialect.usual + 1 and _begins_with_label(*body[:2])
        return replace(
            dialect, start=start, width=width, titles=titles, names_line=start, indented=indented
        )

    at = headers[-1]
    written = named.get(at, table[at])
    header = uncommented(written)
    if written[0] in ("#", "%") and filled(header) > max(map(filled, body)):
        header = header[1:]  # the sign of a comment, and not the heading of row numbers
    if all(
        filled(cells) == len(header) + 1 and cells[0] == str(number)
        for number, cells in enumerate(body, 1)
    ):
        header = ["", *header]  # R gives its row numbers no heading
    if written != table[at] or separator == WHITESPACE:
        _check_headings(header, max(map(len, body)), at + 1)
    titles = {index + 1: lines[index] for index in above if index < at}
    below = [index for index in above if index > at]
    if below and are_units(table[below[0]]):
        at = below[0]
        header = with_units(header, _placed_units(header, table[at], separator))
    return replace(
        dialect,
        header=header,
        start=at + 1,
        width=max(width, len(header)),
        titles=titles,
        names_line=max(titles, default=0),
        indented=len(body[0]) == len(header) == dialect.usual + 1
        and any(candidates(header[:1], role) for role in ("filament", "frame", "time")),
    )


def _separator(lines: list[str]) -> tuple[str, list[list[str]]]:
    """And the rows that it parts."""
    rows = {
        separator: [
            cells
            for line in lines
            if (separator in line or separator == WHITESPACE)
            and is_row(cells := split(line, separator))
        ]
        for separator in SEPARATORS
    }
    # "1,5 2,5" is two numbers, though its commas would part it as well.
    for other in SEPARATORS:
        plain = sum(all(map(is_number, filter(None, cells))) for cells in rows[other])
        if other != "," and plain >= len(rows[","]):
            rows[","] = []
    most = max(map(len, rows.values()))
    if not most:
        raise NoTracesError("no points were found. A table needs columns of numbers for x and y.")
    return next((separator, found) for separator, found in rows.items() if 2 * len(found) > most)


def _header(
    line: str, table: dict[int, list[str]], index: int, separator: str, widest: int
) -> list[str] | None:
    """The headings of a line, fitted to the row below it, which may be the only full one."""
    below = (table[each] for each in range(index + 1, index + 5) if is_row(table.get(each, [])))
    return header_cells(line, separator, max(filled(next(below, [])), widest))


def _is_header(cells: list[str], row: list[str], lines: list[str], dialect: Dialect) -> bool:
    """Whether a line that names no x and y heads the columns, and not just the first block."""
    title = parse_title(lines[0])
    fits = filled(cells) == filled(row) or (all(cells) and len(cells) == len(row))
    if not fits or title.dated or any(map(is_number, cells)):
        return False
    if is_comment(lines[0]):
        return len(cells) > 2 or cells[0] not in "#%"
    # Between spaces, "Tracing N1:" has as many cells as x and y.
    others = [line for line in lines[1:] if line != lines[0] and not is_comment(line)]
    texts = [parse_title(line) for line in others if not is_row(dialect.cells(line))]
    worded = [
        text for text in texts if text.name[:1].isalpha() and text.name.lower() not in MISSING
    ]
    return not any(text.is_like(title) or dialect.separator == WHITESPACE for text in worded)


def _begins_with_label(first: list[str], second: Sequence[str] = ()) -> bool:
    """Whether the cell that only the first row has is at its start, and not at its end."""
    if not is_number(first[0]):
        return True
    try:
        before, last, below = (float(c.replace(",", ".")) for c in (*first[-2:], *second[-1:]))
    except ValueError:
        return False
    return first[0].isdecimal() and abs(last - below) < abs(before - below)


def _check_headings(header: list[str], cells: int, line: int) -> None:
    """Spaces cannot show an empty cell, so a heading too many would shift the others."""
    last = max(place for axis in "xyz" for place in [-1, *candidates(header, axis)])
    harmless = len(candidates(header, "x")) != 1 or (
        last < cells and all(_has_role(heading) for heading in header[:last])
    )
    if len(header) > cells and not harmless:
        raise LineError(
            line,
            f"the header {excerpt(' '.join(header))} has {len(header)} names for {cells} columns. "
            "Write each name without spaces.",
        )


def _has_role(heading: str) -> bool:
    return heading.lower() not in ("id", "name", "label", "index") and any(
        candidates([heading], role) for role in ROLES
    )


def _placed_units(header: list[str], units: list[str], separator: str) -> list[str]:
    if separator == WHITESPACE and len(units) < len(header):  # only the coordinates have one
        axes = sorted(place for axis in "xyz" for place in candidates(header, axis))
        lengths = dict(zip(axes, filter(unit_of, units), strict=False))
        units = [lengths.get(place, "") for place in range(len(header))]
    return units
