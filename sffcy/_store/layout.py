"""Which arrays a store has, where their chunks lie, and their Zarr metadata."""

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sffcy._frames.schema import Schema, TableName, Variable
from sffcy._store import chunks

Document = dict[str, Any]

FORMAT = "sffcy"
FORMAT_VERSION = 3
# Each table but the frames is a group of its own name, with this dimension.
GROUPS: dict[TableName, str] = {"avalanches": "avalanche", "events": "entry"}
# The writer's own files. It is a group without members, so that Zarr passes it over in silence.
CHECKPOINTS = "checkpoints"
# What a folder of replicas holds beside their stores.
REPLICAS_RECORD, REPLICAS_LOCKS = "sffcy-replicas.json", ".sffcy-locks"

# Each commit writes the last chunk of each array again, so chunks are small, and share a file.
CHUNK_BYTES = 1 << 18
MOST_CHUNK_ROWS = 1 << 12
SHARD_CHUNKS = 128  # their index fits in one page of memory, so a kill cannot tear its write
_OWNER_BYTES = 8


@dataclass(frozen=True)
class Column:
    """An array that grows along its first dimension, and is cut into chunks along no other."""

    table: TableName
    name: str
    variable: Variable
    chunk_shape: tuple[int, ...]
    shard_chunks: int  # how many chunks share a file; 0 in format 1, where a file is a chunk
    owner: bytes  # in each chunk's label, for this store and this array; empty before format 3

    @property
    def folder(self) -> str:
        return _folder(self.table, self.name)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.variable.dtype)

    @property
    def dims(self) -> tuple[str, ...]:
        return (GROUPS.get(self.table, "time"), *self.variable.dims)

    @property
    def chunk_rows(self) -> int:
        return self.chunk_shape[0]

    @property
    def row_shape(self) -> tuple[int, ...]:
        return self.chunk_shape[1:]

    @property
    def attributes(self) -> dict[str, str]:
        return {"units": self.variable.units, "long_name": self.variable.meaning}

    def chunk_count(self, rows: int) -> int:
        return -(-rows // self.chunk_rows)

    def file_mates(self, index: int) -> range:
        """The chunks that lie in one file with this one."""
        count = self.shard_chunks or 1
        first = index - index % count
        return range(first, first + count)

    def chunk_key(self, index: int) -> str:
        """The file that holds a chunk."""
        return f"{self.folder}/c.{index // (self.shard_chunks or 1)}" + ".0" * len(self.row_shape)

    def document(self, rows: int) -> Document:
        shape = (rows, *self.row_shape)
        file_shape = (self.chunk_rows * (self.shard_chunks or 1), *self.row_shape)
        document = _array(shape, file_shape, self.dtype, self.dims, self.attributes)
        if self.shard_chunks:
            document["codecs"] = chunks.shard_codecs(self.dtype, self.chunk_shape)
        return document

    def metadata_file(self, rows: int) -> bytes:
        """Blanks give the length room to grow, so that no other byte of the file ever changes."""
        text = to_json(self.document(rows))
        return text.replace(b"[%d" % rows, b"[%-15d" % rows, 1) if self.shard_chunks else text


class Layout:
    """Where the arrays of a schema lie: as in a new store, unless the sizes are given.

    With a `store_id`, chunks say whose they are.
    """

    def __init__(
        self,
        schema: Schema,
        chunk_rows: dict[str, int] | None = None,
        shard_chunks: int = 0,
        store_id: str | None = None,
    ) -> None:
        self.schema = schema
        self.shard_chunks = shard_chunks if chunk_rows else SHARD_CHUNKS
        self.tables: dict[TableName, dict[str, Column]] = {table: {} for table in schema.tables}
        for table, variables in schema.tables.items():
            for name, variable in variables.items():
                row_shape = schema.row_shape(variable)
                if chunk_rows:
                    rows = chunk_rows[_folder(table, name)]
                else:
                    rows = _rows_to_fill_chunk(row_shape, variable)
                place = f"{store_id}/{_folder(table, name)}".encode()
                owner = hashlib.sha256(place).digest()[:_OWNER_BYTES] if store_id else b""
                self.tables[table][name] = Column(
                    table, name, variable, (rows, *row_shape), self.shard_chunks, owner
                )
        self.columns = [column for table in self.tables.values() for column in table.values()]
        self.groups = [table for table in GROUPS if table in self.tables]
        self.chunk_rows = {column.folder: column.chunk_rows for column in self.columns}

    def documents(self, rows: dict[TableName, int]) -> dict[str, Document]:
        """The metadata of every subgroup and array, by its folder."""
        documents: dict[str, Document] = {name: _group({}) for name in self.groups}
        documents[CHECKPOINTS] = _group({"part_of": FORMAT})
        for name, axis in self.schema.axes.items():
            attributes = self.axis_attributes(name)
            documents[name] = _array(axis.shape, axis.shape, axis.dtype, (name,), attributes)
        return documents | {each.folder: each.document(rows[each.table]) for each in self.columns}

    def root_document(self, attributes: Document, rows: dict[TableName, int]) -> Document:
        """The root's metadata, with every array's consolidated in it.

        One rename then commits all their lengths, so that plain xarray sees no half-made commit.
        """
        members = {"kind": "inline", "must_understand": False, "metadata": self.documents(rows)}
        return _group(attributes) | {"consolidated_metadata": members}

    def axis_attributes(self, name: str) -> dict[str, str]:
        return {"units": unit} if (unit := self.schema.axis_units.get(name)) else {}


def replica_name(number: int) -> str:
    return f"replica-{number}.zarr"


def axis_key(name: str) -> str:
    return f"{name}/c.0"


def to_json(document: Document) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def _folder(table: TableName, name: str) -> str:
    return name if table == "frames" else f"{table}/{name}"


def _rows_to_fill_chunk(row_shape: tuple[int, ...], variable: Variable) -> int:
    # A power of two, so that the borders of long chunks are borders of the short ones too.
    fitting = CHUNK_BYTES // (math.prod(row_shape) * np.dtype(variable.dtype).itemsize)
    return min(MOST_CHUNK_ROWS, 1 << max(0, fitting.bit_length() - 1))


def _group(attributes: Document) -> Document:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def _array(
    shape: tuple[int, ...],
    chunk_shape: tuple[int, ...],
    dtype: np.dtype[Any],
    dims: tuple[str, ...],
    attributes: dict[str, str],
) -> Document:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": "string" if dtype.kind == "U" else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": {"U": "", "f": "NaN", "i": 0}[dtype.kind],
        "codecs": chunks.codecs(dtype),
        "dimension_names": dims,
        "attributes": attributes,
    }
