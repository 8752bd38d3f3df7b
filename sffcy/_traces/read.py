"""Reading files of traces: their size, compression, format and unit."""

import gzip
import io
import zlib
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from sffcy._decoding import decode
from sffcy._errors import InputError
from sffcy._traces.arrays import Held, array_rows
from sffcy._traces.curves import Traces, assemble
from sffcy._traces.options import MICROMETRES_PER, TraceOptions
from sffcy._traces.programs import recognise
from sffcy._traces.rows import Rows
from sffcy._traces.table import read_table
from sffcy._wording import option

MOST_BYTES = 500_000_000  # after decompression
MOST_LINES = 20_000_000
_BLOCK = 2**20
_HEAD_CHARACTERS, _HEAD_LINES = 200_000, 400
_BINARY = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB 5": "a MATLAB file",
    b"MATLAB 7": "a MATLAB file",
}


def read_traces(paths: Sequence[Path | Held], options: TraceOptions) -> list[Traces]:
    """The curves of each file. A unit or pixel size applies to those that name no unit."""
    sets, scale_used = [], False
    for path in paths:
        content = path.data if isinstance(path, Held) else decode(_read_bytes(path), str(path))
        try:
            rows = _read_rows(content, options)
            del content
            sets.append(assemble(rows, _scale(rows, options)))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        scale_used |= rows.unit not in MICROMETRES_PER
    given = options.scale()
    if sets and given and not scale_used and not any(t.scale == given for t in sets):
        named = option("unit" if options.unit else "pixel_size")
        raise InputError(
            f"{paths[-1]}: its header gives the unit as {rows.unit}, and {named} says otherwise. "
            f"Leave out {named}, or correct the header."
        )
    return sets


def _read_rows(text: Any, options: TraceOptions) -> Rows:
    if isinstance(text, pd.DataFrame):  # read as its file would be, so that its header counts
        text = text.to_csv(index=any(text.index.names))
    if not isinstance(text, str):
        rows = array_rows(text)
        rows.points = rows.points[:, : 2 if options.chosen_columns().get("z") == "" else 3]
        return rows
    if text.count("\n") > MOST_LINES:
        raise InputError(f"it has more than {MOST_LINES:,} lines, {_beyond_limit()}")
    head = text[:_HEAD_CHARACTERS]
    if reader := recognise(head):
        rows = reader(text)
        if options.chosen_columns().get("z") == "":
            rows.points = rows.points[:, :2]
        return rows
    lines = head.split("\n")
    whole = lines if len(head) == len(text) else lines[:-1]
    return read_table(text, whole[:_HEAD_LINES], options.chosen_columns())


def _scale(rows: Rows, options: TraceOptions) -> float:
    if rows.unit is not None and rows.unit != "px":
        return MICROMETRES_PER[rows.unit]
    scale = options.scale()
    in_pixels = option("pixel_size", "65 nm")
    if rows.unit == "px" and (scale is None or options.unit):
        raise InputError(f"it is in pixels. Give their size, as in {in_pixels}.")
    if scale is None:
        raise InputError(
            f"it does not name its unit of length. Give it, as in {option('unit', 'um')}, "
            f"or for pixels their size, as in {in_pixels}. {rows.unit_hint}".strip()
        )
    return scale


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if file.peek(2).startswith(b"\x1f\x8b"):
                with gzip.open(file) as unpacked:
                    # Counted first, so that a file beyond the limit takes no memory.
                    if file.seekable():
                        _check_size(path, unpacked.seek(MOST_BYTES + 1))
                        unpacked.seek(0)
                    data = _read_to_limit(unpacked)
            else:
                _check_size(path, path.stat().st_size)
                data = _read_to_limit(file)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is a damaged or unfinished gzip file. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    _check_size(path, len(data))
    for mark, kind in _BINARY.items():
        if data.startswith(mark):
            raise InputError(f"{path} is {kind}. Save its points as CSV.")
    return data


def _read_to_limit(file: io.BufferedIOBase) -> bytes:
    """A pipe has no size to ask for."""
    blocks = iter(lambda: file.read(_BLOCK), b"")
    return b"".join(islice(blocks, MOST_BYTES // _BLOCK + 1))


def _check_size(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{path} holds more than {MOST_BYTES / 1e6:.0f} MB of text, {_beyond_limit()}"
        )


def _beyond_limit() -> str:
    return f"the limit for one file. Keep fewer frames, or split it and use {option('pool', True)}."
