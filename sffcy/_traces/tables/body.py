"""The body of a table as cells, with the lines of text among its rows set aside."""

import contextlib
import io
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sffcy._base.wording import excerpt
from sffcy._traces.rows import LineError
from sffcy._traces.tables.cells import MISSING
from sffcy._traces.tables.columns import parse_name
from sffcy._traces.tables.dialect import Dialect
from sffcy._traces.tables.lines import (
    WHITESPACE,
    filled,
    header_cells,
    is_comment,
    is_lone_number,
    is_number,
    split_anyhow,
    uncommented,
)
from sffcy._traces.tables.pairing import split_heading
from sffcy._traces.tables.titles import parse_title

_SUMMARY = re.compile(
    r'\n[ \t,;"]*(total|sum|mean|average|median|sd|std|stdev|sem|min|max|count)\b', re.IGNORECASE
)


@dataclass
class Body:
    table: Any  # a DataFrame, indexed by the number of the line
    texts: dict[int, str] = field(default_factory=dict)  # by line; "" is the header once more
    short_lines: list[int] = field(default_factory=list)  # between spaces, with a cell missing
    separator: str = ","
    names_line: int = 0  # the line of text that may name filaments side by side


def read_body(text: str, dialect: Dialect, labels: list[int]) -> Body:
    """`labels` are the columns that name filaments or cells."""
    lines = text.split("\n", dialect.start)[-1]
    body = Body(None, dict(dialect.titles), [], dialect.separator, dialect.names_line)
    lines = _without_summary(lines, dialect.start, body)
    # Most tables are regular, and going through their lines here would take longer than parsing.
    if not dialect.indented and not _has_comments(lines):
        with contextlib.suppress(LineError):
            body.table = _parse(lines, dialect, labels)
    suspects = None if body.table is None else _suspects(body.table, lines)
    tidy = lines if suspects == [] else _tidy(lines, suspects, dialect, labels, body)
    if body.table is None or tidy != lines:
        body.table = _parse(tidy, dialect, labels)
    return body


def _without_summary(lines: str, start: int, body: Body) -> str:
    """A spreadsheet's rows of totals and means below the points."""
    tail = max(0, len(lines) - 100_000)
    if not (found := _SUMMARY.search(lines, tail)):
        return lines
    below = lines[found.start() + 1 :].split("\n")
    if len(below) > 12 or not all(
        _SUMMARY.match(f"\n{line}") for line in below if line.strip(" \t,;")
    ):
        return lines
    first = start + lines.count("\n", 0, found.start()) + 2
    body.texts |= {at: line for at, line in enumerate(below, first) if line.strip(" \t,;")}
    return lines[: found.start() + 1]


def _has_comments(lines: str) -> bool:
    signs = "#" in lines or "%" in lines
    return signs and re.search(r'^[ \t"]*[#%]', lines, re.MULTILINE) is not None


def _suspects(table: Any, lines: str) -> list[int] | None:
    """The rows with some cells missing, counted from 0. None if any row may be amiss."""
    given = table.notna().to_numpy()
    used = given.any(axis=0)
    if sum(kind.kind in "fiu" for kind in table.dtypes[used]) < 2:
        return None
    found: list[int] = np.flatnonzero(given.any(axis=1) & ~given[:, used].all(axis=1)).tolist()
    # A quoted cell may hold a line end.
    return found if not found or len(table) >= lines.count("\n") else None


def _tidy(
    text: str, suspects: list[int] | None, dialect: Dialect, labels: list[int], body: Body
) -> str:
    """The same lines, with one separator in every row and with those of text emptied."""
    separator, lines = dialect.separator, text.split("\n")
    spaced = separator == WHITESPACE
    between = r"[ \t]+" if spaced else f" *{re.escape(separator)} *"
    number = r'"?[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?"?' if separator != "," else r"[-+]?\d[\d.eE+-]*"
    two_numbers = re.compile(rf"(?![ \t\"]*[#%])(?:.*?{between})??{number}{between}{number}").match
    above = dialect.titles.get(dialect.start) or next(filter(str.strip, lines), "")
    numbered_blocks = not labels and is_lone_number(dialect.cells(above))
    for index in range(len(lines)) if suspects is None else suspects:
        line = lines[index]
        count = len(line.split()) if spaced else line.count(separator) + 1
        if not line or (count == dialect.usual and not dialect.indented and two_numbers(line)):
            continue
        at = dialect.start + index + 1
        cells = dialect.cells(line)
        if dialect.is_row(cells):
            if dialect.indented and len(cells) == dialect.usual:
                cells = ["", *cells]
            elif spaced and len(cells) < dialect.usual:
                body.short_lines.append(at)
            if len(cells) != count:
                lines[index] = separator.join(f'"{cell}"' for cell in cells)
        elif (numbered_blocks and is_lone_number(cells)) or _is_text(line, cells, dialect, at):
            named = filled(cells) - 1 in labels and sum(map(bool, cells)) == 1 and count > 1
            if named and not is_comment(line) and not parse_title(line).dated:
                continue  # a filament's name, on a row without a point
            header = dialect.header or []
            if len(header) > 2 and cells[1:] == header[1:] and uncommented(cells) != header:
                # Each block's name stands in the corner of its header.
                body.texts |= {dialect.start: header[0], at: cells[0]}
            else:
                body.texts[at] = "" if _is_header_again(line, cells, dialect, at) else line
            lines[index] = ""
    return "\n".join(lines)


def _is_text(line: str, cells: list[str], dialect: Dialect, at: int) -> bool:
    """Whether a line that is no row is a title or a comment, and not a row with cells missing."""
    if is_comment(line):
        return True
    cells = cells[: filled(cells)]
    if all(is_number(cell) or cell.lower() in MISSING for cell in cells):
        return False
    words = split_anyhow(line, dialect.decimal_commas)
    if len(words) > 1 and all(map(is_number, words)):
        problem = f"{excerpt(line)} has {len(words)} numbers, and most rows have {dialect.usual}."
        raise LineError(at, f"{problem} Correct or remove it.")
    if parse_title(line).dated or not any(map(is_number, cells)) or len(cells) > dialect.usual:
        return True
    # "Filament 3" is a title, while "abc 3.5" and "3 abc" are spoilt rows.
    whole = all(cell.isdecimal() for cell in cells if is_number(cell))
    worded = next(filter(None, cells))[0].isalpha()
    return worded and (whole or filled(cells) < dialect.usual)


def _is_header_again(line: str, cells: list[str], dialect: Dialect, at: int) -> bool:
    def meaning(headings: list[str]) -> list[object]:
        parts = [(split_heading(each), parse_name(each)[0]) for each in headings if each]
        return [axis[0] if axis else name for axis, name in parts]

    def units(headings: list[str]) -> set[str | None]:
        return {parts[2] for each in headings if (parts := split_heading(each))} - {None}

    header = dialect.header or []
    if uncommented(cells) == header:
        return True
    again = header_cells(line, dialect.separator, filled(header) or dialect.usual)
    if again is None or (is_comment(line) and not header):
        return False
    again = uncommented(again)
    if meaning(again) != meaning(header) or units(again) - units(header):
        problem = "this header is unlike the top of the table. Give each table a file of its own."
        raise LineError(at, problem)
    return True


def _parse(lines: str, dialect: Dialect, labels: list[int]) -> Any:
    # A first row of the full width: pandas would take a longer one to begin with an index.
    ruler = dialect.separator.join("0" * dialect.width)
    try:
        # `cells.numbers` sorts out columns of mixed types.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            table = pd.read_csv(
                io.BytesIO(f"{ruler}\n{lines}".encode()),
                sep=r"\s+" if dialect.separator == WHITESPACE else dialect.separator,
                header=None,
                dtype=dict.fromkeys(labels, "category"),
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
            )
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+), saw (\d+)", str(error)):
            problem = (
                f"it has {found[2]} cells, and the rows above have {dialect.width}. Correct it."
            )
            raise LineError(dialect.start + int(found[1]) - 1, problem) from None
        found = re.search(r"at row (\d+)", str(error))
        line = dialect.start + (int(found[1]) if found else 1)
        raise LineError(line, "a quotation mark is not closed. Close or remove it.") from None
    table.index += dialect.start
    return table.iloc[1:]
