"""Which arrays a store has, where their chunks lie, and their Zarr metadata."""

import json
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sffcy._engine.records import AVALANCHE, AXIS_UNITS, Variable, frame_axes, frame_variables
from sffcy._settings.config import Config
from sffcy._store import chunks

Table = Literal["frames", "avalanches"]
Document = dict[str, Any]

FORMAT = "sffcy"
FORMAT_VERSION = 1
METADATA = "zarr.json"
AVALANCHES = "avalanches"
# The writer's own files. It is a group without members, so that Zarr passes it over in silence.
CHECKPOINTS = "checkpoints"

CHUNK_BYTES = 1 << 20
MOST_CHUNK_ROWS = 1 << 14


@dataclass(frozen=True)
class Column:
    """An array that grows along its first dimension, and is cut into chunks along no other."""

    table: Table
    name: str
    variable: Variable
    chunk_shape: tuple[int, ...]

    @property
    def folder(self) -> str:
        return _folder(self.table, self.name)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.variable.dtype)

    @property
    def dims(self) -> tuple[str, ...]:
        return ("time" if self.table == "frames" else "avalanche", *self.variable.dims)

    @property
    def chunk_rows(self) -> int:
        return self.chunk_shape[0]

    @property
    def row_shape(self) -> tuple[int, ...]:
        return self.chunk_shape[1:]

    @property
    def row_bytes(self) -> int:
        return math.prod(self.row_shape) * self.dtype.itemsize

    @property
    def attributes(self) -> dict[str, str]:
        return {"units": self.variable.units, "long_name": self.variable.meaning}

    def chunk_count(self, rows: int) -> int:
        return -(-rows // self.chunk_rows)

    def chunk_key(self, index: int) -> str:
        return f"{self.folder}/c.{index}" + ".0" * len(self.row_shape)

    def document(self, rows: int) -> Document:
        shape = (rows, *self.row_shape)
        return _array(shape, self.chunk_shape, self.dtype, self.dims, self.attributes)


class Layout:
    """The arrays of a run with these settings. A new store gets chunks of about a megabyte."""

    def __init__(self, config: Config, chunk_rows: dict[str, int] | None = None) -> None:
        self.axes = frame_axes(config)
        tables: dict[Table, dict[str, Variable]] = {
            "frames": frame_variables(config),
            "avalanches": AVALANCHE,
        }
        self.tables: dict[Table, dict[str, Column]] = {table: {} for table in tables}
        for table, variables in tables.items():
            for name, variable in variables.items():
                row_shape = tuple(len(self.axes[dim]) for dim in variable.dims)
                if chunk_rows:
                    rows = chunk_rows[_folder(table, name)]
                else:
                    rows = _rows_to_fill_chunk(row_shape, variable)
                self.tables[table][name] = Column(table, name, variable, (rows, *row_shape))
        self.columns = [column for table in self.tables.values() for column in table.values()]
        self.chunk_rows = {column.folder: column.chunk_rows for column in self.columns}

    def fixed_files(self) -> dict[str, bytes]:
        """The files that never change: the subgroups' metadata, and the axes."""
        files = {f"{name}/{METADATA}": to_json(group) for name, group in _SUBGROUPS.items()}
        for name, axis in self.axes.items():
            files[f"{name}/{METADATA}"] = to_json(_axis(name, axis))
            files[f"{name}/c.0"] = chunks.encode(axis)
        return files

    def root_document(self, attributes: Document, rows: dict[Table, int]) -> Document:
        """The root's metadata, with every array's consolidated in it.

        One rename then commits all their lengths, so that plain xarray sees no half-made commit.
        """
        members = _SUBGROUPS | {name: _axis(name, axis) for name, axis in self.axes.items()}
        members |= {column.folder: column.document(rows[column.table]) for column in self.columns}
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
        return _group(attributes) | {"consolidated_metadata": consolidated}


def axis_attributes(name: str) -> dict[str, str]:
    return {"units": AXIS_UNITS[name]} if name in AXIS_UNITS else {}


def to_json(document: Document) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def _folder(table: Table, name: str) -> str:
    return name if table == "frames" else f"{AVALANCHES}/{name}"


def _rows_to_fill_chunk(row_shape: tuple[int, ...], variable: Variable) -> int:
    # A power of two, so that the borders of long chunks are borders of the short ones too.
    fitting = CHUNK_BYTES // (math.prod(row_shape) * np.dtype(variable.dtype).itemsize)
    return min(MOST_CHUNK_ROWS, 1 << max(0, fitting.bit_length() - 1))


def _group(attributes: Document) -> Document:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


_SUBGROUPS = {AVALANCHES: _group({}), CHECKPOINTS: _group({"part_of": FORMAT})}


def _axis(name: str, axis: NDArray[Any]) -> Document:
    return _array(axis.shape, axis.shape, axis.dtype, (name,), axis_attributes(name))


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
