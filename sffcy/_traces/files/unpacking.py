"""The bytes of files and of archives' members, held to a limit as they unpack."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sffcy._base.errors import InputError
from sffcy._base.wording import option

GZIP_MARK, ZIP_MARKS = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
BLOCK = 2**20
_DEEPEST = 8


class Allowance:
    """The bytes that one file may unpack to, with all that is nested in it."""

    def __init__(self, most_bytes: int, most_lines: int) -> None:
        self.most_bytes = self.left = most_bytes
        self.most_lines = most_lines
        self._depth = 0

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise InputError(f"it holds more than {self.most_bytes / 1e6:.0f} MB, {_beyond()}")

    def check_lines(self, text: str) -> None:
        if text.count("\n") > self.most_lines:
            raise InputError(f"it has more than {self.most_lines:,} lines, {_beyond()}")

    @contextmanager
    def unpacking(self, packed: bytes) -> Iterator[None]:
        """An archive's contents count in its place."""
        if self._depth == _DEEPEST:
            raise InputError("it has too many archives within each other. Unpack it first.")
        self.left += len(packed)
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1


def file_bytes(path: Path, allowance: Allowance) -> bytes:
    try:
        with path.open("rb") as file:
            if not file.seekable():  # a pipe has no size to ask for
                return b"".join(_blocks(file, allowance))
            allowance.spend(size := path.stat().st_size)
            return file.read(size) + b"".join(_blocks(file, allowance))
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}.") from None


def gunzipped(data: bytes, allowance: Allowance) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
            # Counted first, so that a file beyond the limit takes no memory.
            allowance.spend(unpacked.seek(allowance.left + 1))
            unpacked.seek(0)
            return unpacked.read()
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("it is a damaged or unfinished gzip file. Copy it again.") from None


def open_zip(data: bytes) -> zipfile.ZipFile:
    with _as_damaged():
        return zipfile.ZipFile(io.BytesIO(data))


def member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo, allowance: Allowance) -> bytes:
    if member.flag_bits & 1:
        raise InputError("it is locked by a password. Unpack it first.")
    # zipfile cannot bound what the other methods make of a few bytes.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is packed by an unusual method. Unpack it first.")
    allowance.spend(member.file_size)
    with _as_damaged(), archive.open(member) as file:  # which stops at the size declared
        return b"".join(iter(lambda: file.read(BLOCK), b""))


def _blocks(file: io.BufferedIOBase, allowance: Allowance) -> Iterator[bytes]:
    while block := file.read(BLOCK):
        allowance.spend(len(block))
        yield block


@contextmanager
def _as_damaged() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError):
        raise InputError(
            "it is a damaged or unfinished zip archive or Excel workbook. Copy it again."
        ) from None


def _beyond() -> str:
    return f"the limit for one file. Keep fewer frames, or split it and use {option('pool', True)}."
