"""Checking every file of a store."""

import json
from collections.abc import Iterable
from pathlib import Path

from sffcy._store.commit import Commit
from sffcy._store.folder import read_file
from sffcy._store.layout import METADATA, Column, Layout, to_json
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import read_chunk


def damaged_chunks(
    path: Path, commit: Commit, column: Column, among: Iterable[int] | None = None
) -> list[int]:
    """The indices of those chunks of an array whose committed rows cannot be read."""
    rows = commit.rows[column.table]
    needed = range(column.chunk_count(rows))
    damaged = []
    for index in needed if among is None else filter(needed.__contains__, among):
        try:
            read_chunk(path, column, index, rows)
        except DamagedFileError:
            damaged.append(index)
    return damaged


def wrong_metadata(path: Path, commit: Commit, layout: Layout) -> list[str]:
    """The files that follow from the commit's record, and are not as it says.

    sffcy does without them, but other readers do not.
    """
    expected = layout.fixed_files() | {
        f"{column.folder}/{METADATA}": to_json(column.document(commit.rows[column.table]))
        for column in layout.columns
    }
    expected[METADATA] = to_json(layout.root_document(commit.to_attributes(), commit.rows))
    return [key for key, data in expected.items() if not _holds(path, key, data)]


def _holds(path: Path, key: str, data: bytes) -> bool:
    try:
        found = read_file(path, key)
        return found == data or (key.endswith(METADATA) and json.loads(found) == json.loads(data))
    except (DamagedFileError, ValueError):
        return False
