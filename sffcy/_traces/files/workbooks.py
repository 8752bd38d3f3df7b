"""Excel workbooks. Each sheet is read as the text that Excel would save of it."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from sffcy._errors import InputError
from sffcy._traces.files.text import read_text
from sffcy._traces.files.unpacking import Allowance, member_bytes
from sffcy._traces.rows import NoTracesError, Parts

WORKBOOK = "xl/workbook.xml"


def read_workbook(
    data: bytes, archive: zipfile.ZipFile, allowance: Allowance, chosen: dict[str, str]
) -> Parts:
    for member in archive.infolist():  # openpyxl would unpack them without a limit
        member_bytes(archive, member, allowance)
    parts = Parts("sheet")
    for name, text, hidden in _sheets(data, allowance):
        if hidden:
            parts.passed_over[name] = "it is hidden. Unhide it to have it read."
        elif text.strip():
            try:
                parts.found[name] = read_text(text, "", chosen)
            except NoTracesError as error:
                parts.passed_over[name] = str(error)
            except InputError as error:
                raise InputError(f"sheet {name}: {error}") from None
    return parts


def _sheets(data: bytes, allowance: Allowance) -> list[tuple[str, str, bool]]:
    import openpyxl

    # Empty cells take no room in the file, and a shared text takes it only once.
    written = Allowance(allowance.most_bytes, allowance.most_lines)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it does not know
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [
                (sheet.title, "".join(_lines(sheet, written)), sheet.sheet_state != "visible")
                for sheet in book.worksheets
            ]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError("it is a damaged Excel workbook. Save it again from Excel.") from None


def _lines(sheet: Any, allowance: Allowance) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be lost
    for row in sheet.iter_rows(values_only=True):
        cells = ("" if cell is None else " ".join(str(cell).split()) for cell in row)
        line = "\t".join(cells).replace('"', "'").rstrip("\t") + "\n"
        allowance.spend(len(line))
        yield line
