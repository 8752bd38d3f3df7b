"""What a store says that it holds.

Its commit lists the arrays, and has a checksum. Their descriptions have none, but each stands
twice: in the root's metadata, and in the array's own. Today's declaration of an array only
settles a difference between the two, or stands in where both are lost.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from sffcy._base.errors import StoreDamagedError
from sffcy._base.markers import METADATA
from sffcy._frames.mechanics import schema_of
from sffcy._frames.schema import Schema, TableName, Variable
from sffcy._store import chunks
from sffcy._store.commit import Commit
from sffcy._store.folder import read_document, read_file
from sffcy._store.layout import Layout, axis_key
from sffcy._store.problems import DamagedFileError, ForeignFileError


class _Description(NamedTuple):
    variable: Variable
    length: int  # of an axis; 0 for an array that grows


def stored_layout(path: Path, commit: Commit) -> Layout:
    today = Layout(schema_of(commit.config))
    declared, listed = today.documents(commit.rows), {}
    with suppress(DamagedFileError, KeyError, TypeError, ValueError):
        listed = dict(read_document(path, METADATA)["consolidated_metadata"]["metadata"])

    def described(folder: str) -> _Description:
        grows, own = folder in commit.chunk_rows, None
        in_root, in_code = (_parsed(each.get(folder), grows) for each in (listed, declared))
        if not (in_root and in_root == in_code):
            with suppress(DamagedFileError):
                own = _parsed(read_document(path, f"{folder}/{METADATA}"), grows)
        if found := own if own and own == in_code else in_root or own or in_code:
            return found
        raise _undescribed(path, f"{folder}/{METADATA}")

    schema = Schema({"frames": {}, "avalanches": {}}, {}, {})
    for folder in commit.chunk_rows:
        group, _, name = folder.rpartition("/")
        table = cast("TableName", group or "frames")
        schema.tables.setdefault(table, {})[name] = described(folder).variable
    variables = (each for table in schema.tables.values() for each in table.values())
    for name in dict.fromkeys(dim for variable in variables for dim in variable.dims):
        variable, length = described(name)
        schema.axis_units[name] = variable.units
        try:
            schema.axes[name] = read_axis(path, commit, name, np.dtype(variable.dtype), length)
        except DamagedFileError:
            axis = today.schema.axes.get(name, np.zeros(0))
            schema.axes[name] = axis[:length] if axis.dtype.kind == "U" else axis
            if len(schema.axes[name]) != length:
                raise _undescribed(path, axis_key(name)) from None
    return Layout(schema, commit.chunk_rows, commit.shard_chunks, commit.chunk_owner)


def read_axis(
    path: Path, commit: Commit, name: str, dtype: np.dtype[Any], length: int
) -> NDArray[Any]:
    axis = chunks.decode(read_file(path, axis_key(name)), dtype, (length,)).copy()
    if (found := axis_checksum(axis)) != commit.axis_checksums.get(name, found):
        raise ForeignFileError("belongs to another run")
    return axis


def axis_checksum(axis: NDArray[Any]) -> int:
    """Of its values, since another version of the compressor may give other bytes."""
    return chunks.checksum(json.dumps(axis.tolist()).encode())


def _parsed(document: Any, grows: bool) -> _Description | None:
    try:
        name, attributes = document["data_type"], document["attributes"]
        variable = Variable(
            tuple(map(str, document["dimension_names"][1:])),
            "U" if name == "string" else np.dtype(name).str[1:],
            str(attributes.get("units", "")),
            str(attributes.get("long_name", "")),
        )
        return _Description(variable, 0 if grows else int(document["shape"][0]))
    except (AttributeError, LookupError, SyntaxError, TypeError, ValueError):
        return None


def _undescribed(path: Path, key: str) -> StoreDamagedError:
    return StoreDamagedError(
        f"{path} is damaged: {key} cannot be read, and this sffcy cannot tell what it held. "
        "Restore it from a backup, or use the sffcy that wrote the store."
    )
