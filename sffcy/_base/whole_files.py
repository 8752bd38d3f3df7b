"""Writing a file outside a store, so that it is whole or as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import google_crc32c

from sffcy._base.system import despite_readers, sync_file, sync_folder

_DRAFT = ".partial"


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Gives a draft beside `path`, which takes its place only if all of it could be written.

    Every output goes through here. An OSError names `path`.
    """
    draft = draft_of(path)
    try:
        with _naming_in_errors(path):
            yield draft
            with draft.open("r+b") as file:
                sync_file(file.fileno())
        put_in_place({path: draft})
    finally:
        with suppress(OSError):
            draft.unlink()
    remove_drafts_of(path)


def put_in_place(drafts: Mapping[Path, Path]) -> None:
    """Give each path its draft, which must be on the disk already."""
    for path, draft in drafts.items():
        with _naming_in_errors(path):
            despite_readers(partial(draft.replace, path))
    for folder, path in {path.parent: path for path in drafts}.items():
        with _naming_in_errors(path):
            sync_folder(folder)


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def draft_of(path: Path, suffix: str = _DRAFT) -> Path:
    """A hidden name that no other writer has, and that is short however long `path`'s is."""
    return path.with_name(f"{_stem(path)}{secrets.token_hex(4)}{suffix}")


def drafts_of(path: Path, *suffixes: str) -> list[Path]:
    """Those that kills have left, or that another writer is filling."""
    return [each for each in path.parent.glob(f"{_stem(path)}*") if each.suffix in suffixes]


def remove_drafts_of(path: Path) -> None:
    for draft in drafts_of(path, _DRAFT):
        with suppress(OSError):
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()


def _stem(path: Path) -> str:
    return f".sffcy-{google_crc32c.value(os.fsencode(path.name)):08x}-"


@contextmanager
def _naming_in_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
