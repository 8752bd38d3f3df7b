"""Recognising a store, and finding its latest commit."""

import os
from contextlib import suppress
from pathlib import Path

from sffcy._errors import StoreDamagedError, StoreError
from sffcy._store.checkpoints import SLOTS, milestone_key, milestone_numbers, read_checkpoint
from sffcy._store.commit import Commit
from sffcy._store.folder import read_document, read_file
from sffcy._store.layout import CHECKPOINTS, FORMAT, METADATA, Document
from sffcy._store.problems import DamagedFileError, StorePathError, unreadable

PathLike = str | os.PathLike[str]


def local_path(path: PathLike) -> Path:
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text or "://" in text:
        raise StorePathError(f"{text!r} is not the path of a folder on this machine.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib refuses a name such as "~old")


def is_store(path: PathLike) -> bool:
    """Whether sffcy made this folder. It may be damaged, or of a newer format."""
    for key, mark in ((METADATA, "format"), (f"{CHECKPOINTS}/{METADATA}", "part_of")):
        with suppress(DamagedFileError, StoreError):
            if _attributes(local_path(path), key).get(mark) == FORMAT:
                return True
    return False


def require_store(path: Path) -> None:
    if is_store(path):
        return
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
    try:
        return Commit.from_attributes(_attributes(path, METADATA), path), []
    except DamagedFileError as error:
        fault = f"{METADATA} {error}"
    require_store(path)
    # A checkpoint is written after its rows are on the disk, so its record is a commit too.
    for keys in (SLOTS, *([milestone_key(number)] for number in milestone_numbers(path)[::-1])):
        copies = []
        for key in keys:
            with suppress(DamagedFileError):
                copies.append(read_checkpoint(path, key).commit)
        if copies:
            commit = max(copies, key=lambda copy: copy.number)
            used = f"Its copy in the checkpoint at {commit.time:g} s was used."
            return commit, [f"In {path}, {fault}. {used}"]
    raise StoreDamagedError(
        f"{path} is damaged: {fault}, and no checkpoint has a copy of it. Restore it from a "
        "backup, or read the intact arrays one by one with zarr.open_array."
    )


def _attributes(path: Path, key: str) -> Document:
    try:
        return dict(read_document(path, key)["attributes"])
    except (KeyError, TypeError, ValueError):
        raise DamagedFileError("is not valid") from None
