"""Excel workbooks. Each sheet is read as the text that Excel would save of what it shows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from sffcy._base.errors import InputError
from sffcy._base.wording import counted
from sffcy._traces.files.other_kinds import SAVE_AS_XLSX
from sffcy._traces.files.text import read_text
from sffcy._traces.files.unpacking import Allowance, member_bytes
from sffcy._traces.rows import NoTracesError, Parts

WORKBOOK = "xl/workbook.xml"
_STRICT = b"purl.oclc.org/ooxml"
_HIDDEN = re.compile(rb"<(\w+:)?(row|col) [^<>]*hidden=.(1|true)")
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")


class _Sheet(NamedTuple):
    name: str
    text: str | None  # None if it is hidden
    left_out: list[str]  # what the text lacks, and the remedy


def read_workbook(
    data: bytes, archive: zipfile.ZipFile, allowance: Allowance, chosen: dict[str, str]
) -> Parts:
    hides = has_formulas = False
    for member in archive.infolist():  # openpyxl would unpack them without a limit
        content = member_bytes(archive, member, allowance)
        if member.filename == WORKBOOK and _STRICT in content:
            raise InputError(f"it is a Strict Open XML workbook. {SAVE_AS_XLSX}")
        if member.filename.startswith("xl/worksheets/"):
            hides |= b"hidden=" in content and bool(_HIDDEN.search(content))
            has_formulas |= bool(_FORMULA.search(content))
    parts = Parts("sheet")
    for name, text, left_out in _sheets(data, allowance, hides, has_formulas):
        if text is None:
            parts.passed_over[name] = "it is hidden. Unhide it to have it read."
        elif text.strip() or left_out:
            try:
                rows = parts.found[name] = read_text(text, "", chosen)
                rows.warnings += left_out
            except NoTracesError as error:
                parts.passed_over[name] = _cause(error, left_out)
            except InputError as error:
                raise InputError(f"sheet {name}: {_cause(error, left_out)}") from None
    return parts


def _cause(error: InputError, left_out: list[str]) -> str:
    return f"{' Also, '.join(left_out)} Without them, {error}" if left_out else str(error)


def _sheets(data: bytes, allowance: Allowance, hides: bool, has_formulas: bool) -> list[_Sheet]:
    import openpyxl

    # Empty cells take no room in the file, and a shared text takes it only once.
    written = Allowance(allowance.most_bytes, allowance.most_lines)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions it does not know
            # The mode that saves memory does not tell what is hidden.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=not hides, data_only=True)
            formulas = has_formulas and openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            return [
                _shown(sheet, _unworked(sheet, formulas[sheet.title]) if formulas else {}, written)
                if sheet.sheet_state == "visible"
                else _Sheet(sheet.title, None, [])
                for sheet in book.worksheets
            ]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError("it is a damaged Excel workbook. Save it again from Excel.") from None


def _shown(sheet: Any, unworked: dict[int, list[int]], allowance: Allowance) -> _Sheet:
    """Hidden cells are left empty, so that the others keep their lines and columns."""
    rows, columns = _hidden(sheet)
    lines, hidden_rows, hidden_columns = [], set(), set()
    for number, values in enumerate(_rows(sheet), 1):
        cells = ["" if value is None else " ".join(str(value).split()) for value in values]
        for at in unworked.get(number, ()):
            cells[at] = ""
        if number in rows and any(cells):
            cells = []
            hidden_rows.add(number)
        for column in columns:
            if column <= len(cells) and cells[column - 1]:
                cells[column - 1] = ""
                hidden_columns.add(column)
        lines.append("\t".join(cells).replace('"', "'").rstrip("\t") + "\n")
        allowance.spend(max(len(lines[-1]), len(values)))
    left_out = [
        f"it hides {counted(len(places), noun)}, from {noun} {min(places)} on, and what is hidden "
        "or filtered out is not read. Unhide them to have them read."
        for noun, places in (("row", hidden_rows), ("column", hidden_columns))
        if places
    ]
    if unworked:
        left_out.append(
            f"its formulas, from row {min(unworked)} on, have no stored values. Open it in Excel "
            "or LibreOffice and save it again, which stores them."
        )
    return _Sheet(sheet.title, "".join(lines), left_out)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    if sheet.parent.read_only:
        sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be lost
    yield from sheet.iter_rows(values_only=True)


def _unworked(stored: Any, typed: Any) -> dict[int, list[int]]:
    """The places of each row's formulas, if the program that saved them did not work them out.

    It has then stored nothing, or 0, for all.
    """
    typed.reset_dimensions()
    found = {}
    for number, (values, cells) in enumerate(zip(_rows(stored), typed.rows, strict=False), 1):
        if places := [at for at, cell in enumerate(cells) if cell.data_type == "f"]:
            if any(values[at] for at in places):
                return {}
            found[number] = places
    return found


def _hidden(sheet: Any) -> tuple[set[int], set[int]]:
    """The rows and the columns, from 1."""
    if sheet.parent.read_only:
        return set(), set()
    spans = (each for each in sheet.column_dimensions.values() if each.hidden)
    return (
        {number for number, row in sheet.row_dimensions.items() if row.hidden},
        {at for span in spans for at in range(span.min, min(span.max, sheet.max_column) + 1)},
    )
