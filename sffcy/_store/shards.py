"""The bytes of a shard: a file of many chunks, as Zarr's `sharding_indexed` codec reads it.

The index comes first, and then the chunks in the order in which they were added. Each has a label
that Zarr passes over, and that says whose it is. A chunk that grows is added again, and no older
copy is overwritten. So whatever becomes of the index, the labels lead to all that was committed.

A label has the first 8 bytes of the SHA-256 of "STORE_ID/ARRAY", which format 2 lacks, then the
chunk's number and size, and a CRC-32C.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

from numpy.typing import NDArray

from sffcy._store import chunks
from sffcy._store.layout import Column
from sffcy._store.problems import DamagedFileError, ForeignFileError

_ENTRY = struct.Struct("<QQ")  # of the index: a chunk's offset and size
_PLACE = struct.Struct("<QI")  # of a label, after its owner: the chunk's number, and its size
_CHECKSUM_BYTES = 4


class Span(NamedTuple):
    offset: int
    size: int


Spans = dict[int, Span]  # by the number of the chunk
_ABSENT = Span(2**64 - 1, 2**64 - 1)


def start(file: BinaryIO, column: Column) -> None:
    write_index(file, column.file_mates(0), {})


def append(file: BinaryIO, column: Column, index: int, sealed: bytes) -> Span:
    offset = file.seek(0, os.SEEK_END) + _label_bytes(column)
    file.write(chunks.seal(column.owner + _PLACE.pack(index, len(sealed))))
    file.write(sealed)
    return Span(offset, len(sealed))


def write_index(file: BinaryIO, mates: range, spans: Spans) -> None:
    file.seek(0)
    file.write(chunks.seal(b"".join(_ENTRY.pack(*spans.get(each, _ABSENT)) for each in mates)))


def read_index(file: BinaryIO, mates: range) -> Spans:
    file.seek(0)
    entries = _ENTRY.iter_unpack(_unsealed(file, _ENTRY.size * len(mates)))
    return {
        index: Span(*each) for index, each in zip(mates, entries, strict=True) if each != _ABSENT
    }


def read_sealed(file: BinaryIO, span: Span) -> bytes:
    file.seek(span.offset)
    return file.read(span.size)


def find_chunk(
    file: BinaryIO, column: Column, index: int, rows: int, *, as_zarr: bool = False
) -> tuple[Span, NDArray[Any]]:
    """An intact copy of a chunk, and what it holds of the array's first `rows` rows.

    With `as_zarr`, only the copy that the index names will do.
    """
    try:
        if not (span := read_index(file, column.file_mates(index)).get(index)):
            raise DamagedFileError(chunks.OUT_OF_DATE)
        return span, _rows_at(file, span, column, index, rows)
    except DamagedFileError:
        copies = (
            [] if as_zarr else [span for each, span in _labelled(file, column) if each == index]
        )
        for span in reversed(copies):
            with suppress(DamagedFileError):
                return span, _rows_at(file, span, column, index, rows)
        raise


def size_without_old_copies(column: Column, spans: Spans) -> int:
    return _index_bytes(column) + sum(_label_bytes(column) + each.size for each in spans.values())


def _rows_at(file: BinaryIO, span: Span, column: Column, index: int, rows: int) -> NDArray[Any]:
    file.seek(span.offset - _label_bytes(column))
    if _read_label(file, column) != (index, span.size):
        raise DamagedFileError("holds other rows than its name says")
    count = rows - index * column.chunk_rows
    return chunks.first_rows(file.read(span.size), column.dtype, column.chunk_shape, count)


def _labelled(file: BinaryIO, column: Column) -> Iterator[tuple[int, Span]]:
    """Every copy of every chunk, as far as the labels are intact."""
    offset = _index_bytes(column)
    with suppress(DamagedFileError):
        while True:
            file.seek(offset)
            index, size = _read_label(file, column)
            yield index, Span(file.tell(), size)
            offset = file.tell() + size


def _unsealed(file: BinaryIO, size: int) -> bytes:
    sealed = file.read(size + _CHECKSUM_BYTES)
    if len(sealed) < size + _CHECKSUM_BYTES:
        raise DamagedFileError("is cut short")
    return chunks.unseal(sealed)


def _read_label(file: BinaryIO, column: Column) -> tuple[int, ...]:
    label = _unsealed(file, len(column.owner) + _PLACE.size)
    if not label.startswith(column.owner):
        raise ForeignFileError("belongs to another run or another array")
    return _PLACE.unpack(label[len(column.owner) :])


def _label_bytes(column: Column) -> int:
    return len(column.owner) + _PLACE.size + _CHECKSUM_BYTES


def _index_bytes(column: Column) -> int:
    return _ENTRY.size * column.shard_chunks + _CHECKSUM_BYTES
