"""Recognising a store, and finding its latest commit."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from sffcy._base.errors import StoreDamagedError, StoreError
from sffcy._base.markers import METADATA
from sffcy._base.system import expand_home
from sffcy._store.checkpoints import SLOTS, milestone_key, milestone_numbers, read_checkpoint
from sffcy._store.commit import Commit
from sffcy._store.folder import parse_document, read_document, read_file
from sffcy._store.layout import (
    CHECKPOINTS,
    FORMAT,
    REPLICAS_LOCKS,
    REPLICAS_RECORD,
    Document,
    replica_name,
)
from sffcy._store.problems import DamagedFileError, StorePathError, unreadable

PathLike = str | os.PathLike[str]


def local_path(path: PathLike) -> Path:
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text or "://" in text:
        raise StorePathError(f"{text!r} is not the path of a folder on this machine.")
    return Path(expand_home(text))


def is_store(path: PathLike) -> bool:
    """Whether sffcy made this folder. It may be damaged, or of a newer format.

    The attributes alone do not tell, since xarray copies them into whatever a user saves.
    """
    with suppress(StoreError):
        path = local_path(path)
        root = _document(path, METADATA)
        if _entry(root, "attributes", "format") == FORMAT or _has_own_group(path):
            return _has_checkpoints(path) or _names_files_as_ours(path, root)
    return False


def is_replica_folder(path: PathLike) -> bool:
    """Whether it is the folder of a run with replicas. It may have lost its record."""
    with suppress(StoreError, OSError):
        return (local_path(path) / REPLICAS_RECORD).is_file() or (
            local_path(path) / REPLICAS_LOCKS
        ).is_dir()
    return False


def replica_stores(folder: Path) -> dict[int, Path]:
    """All that is named like a replica in a folder, by number."""
    names = (re.fullmatch(r"replica-([1-9]\d*)\.zarr", each.name) for each in folder.glob("*.zarr"))
    return {int(name[1]): folder / name[0] for name in names if name}


def is_saved_dataset(path: Path) -> bool:
    """Whether it is a run's dataset that xarray has saved, by `to_zarr` or `to_netcdf`."""
    with suppress(StoreError, OSError):
        if path.suffix == ".nc" and path.is_file():
            return True
        attributes = _entry(_document(path, METADATA), "attributes") or _document(path, ".zattrs")
        return _entry(attributes, "format") == FORMAT and not is_store(path)
    return False


def require_store(path: Path) -> None:
    if is_store(path):
        return
    if is_replica_folder(path):
        raise StorePathError(
            f"{path} holds replicas, each with frames of its own. Name one of them, such as "
            f"{path / replica_name(1)}."
        )
    if is_saved_dataset(path):
        raise StorePathError(
            f"{path} is a dataset that was saved from a run, not the store that sffcy made. It can "
            "be analysed, exported, and opened with xarray.open_zarr. For all else, name the store."
        )
    try:
        with os.scandir(path), suppress(DamagedFileError):
            read_file(path, METADATA)  # to tell the user if it is there but may not be read
    except FileNotFoundError:
        raise StorePathError(f"{path} does not exist.") from None
    except NotADirectoryError:
        pass
    except OSError as error:
        raise unreadable(path, error) from None
    raise StorePathError(f"{path} is not a sffcy store. Name a folder that `sffcy run -o` made.")


def read_commit(path: Path) -> tuple[Commit, list[str]]:
    """The latest commit, and what the user should know about how it was found."""
    return read_root(path)[:2]


def read_root(path: Path) -> tuple[Commit, list[str], bytes | None]:
    """The same, and the file that the commit was read from, unless that is damaged."""
    if not _has_checkpoints(path):
        require_store(path)
    try:
        root = read_file(path, METADATA)
        return Commit.from_attributes(root_attributes(root), path), [], root
    except DamagedFileError as error:
        fault = f"{METADATA} {error}"
    require_store(path)
    # A checkpoint is written after its rows are on the disk, so its record is a commit too.
    for keys in (SLOTS, *([milestone_key(number)] for number in milestone_numbers(path)[::-1])):
        copies = []
        for key in keys:
            with suppress(DamagedFileError):
                copies.append(read_checkpoint(path, key, only_commit=True).commit)
        if copies:
            commit = max(copies, key=lambda copy: copy.number)
            used = f"Its copy in the checkpoint at {commit.time:g} s was used."
            return commit, [f"In {path}, {fault}. {used}"], None
    raise StoreDamagedError(
        f"{path} is damaged: {fault}, and no checkpoint has a copy of it. Restore it from a "
        "backup, or read the intact arrays one by one with zarr.open_array."
    )


def root_attributes(root: bytes) -> Document:
    try:
        return dict(parse_document(root)["attributes"])
    except (KeyError, TypeError, ValueError):
        raise DamagedFileError("is not valid") from None


def _has_own_group(path: Path) -> bool:
    return bool(
        _entry(_document(path, f"{CHECKPOINTS}/{METADATA}"), "attributes", "part_of") == FORMAT
    )


def _has_checkpoints(path: Path) -> bool:
    with suppress(OSError):
        return any((path / key).exists() for key in SLOTS) or bool(milestone_numbers(path))
    return False


def _names_files_as_ours(path: Path, root: Document) -> bool:
    """For a store that has lost its checkpoints. Zarr writes time/c/0 where sffcy has time/c.0."""
    listed = _entry(root, "consolidated_metadata", "metadata")
    array = _entry(listed, "time") or _document(path, f"time/{METADATA}")
    is_dotted = _entry(array, "chunk_key_encoding", "configuration", "separator") == "."
    return is_dotted and (bool(_entry(listed, CHECKPOINTS)) or _has_own_group(path))


def _document(path: Path, key: str) -> Document:
    try:
        return read_document(path, key)
    except DamagedFileError:
        return {}


def _entry(document: Any, *keys: str) -> Any:
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document
