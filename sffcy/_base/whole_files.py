"""Writing a file outside a store, so that it is whole or as it was."""

import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sffcy._base.system import despite_readers, sync_file, sync_folder

_DRAFT = ".partial"


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Gives a draft beside `path`, which takes its place only if all of it could be written.

    Every output goes through here. An OSError names `path`.
    """
    draft = draft_of(path)
    try:
        yield draft
        with draft.open("r+b") as file:
            sync_file(file.fileno())
        despite_readers(lambda: draft.replace(path))
        sync_folder(path.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    remove_drafts_of(path)


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def draft_of(path: Path) -> Path:
    """A hidden name that no other writer has, and that is short however long `path`'s is."""
    return path.with_name(f"{_stem(path)}{secrets.token_hex(4)}{_DRAFT}")


def remove_drafts_of(path: Path) -> None:
    """Those that kills have left."""
    for draft in path.parent.glob(f"{_stem(path)}*{_DRAFT}"):
        with suppress(OSError):
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()


def _stem(path: Path) -> str:
    return f".sffcy-{zlib.crc32(os.fsencode(path.name)):08x}-"
