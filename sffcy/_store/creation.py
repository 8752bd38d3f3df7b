"""Putting a new store in its place, whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sffcy._store.chunks import checksum
from sffcy._store.destinations import check_destination
from sffcy._store.folder import sync_folder
from sffcy._store.layout import CHECKPOINTS
from sffcy._store.lock import WriterLock
from sffcy._store.opening import is_store


@contextmanager
def draft(path: Path, overwrite: bool) -> Iterator[tuple[Path, WriterLock]]:
    """A locked folder to fill, which then takes the name `path`. Its lock stays held."""
    check_destination(path, overwrite)
    place = Path(os.path.realpath(path))
    place.parent.mkdir(parents=True, exist_ok=True)
    # The names are fixed, so that the next try clears what a killed one has left.
    stem = f".sffcy-{checksum(os.fsencode(place.name)):08x}"
    new, old = place.with_name(f"{stem}.new"), place.with_name(f"{stem}.old")
    new.mkdir(exist_ok=True)
    lock = WriterLock(new, path)
    try:
        _clear(new)
        shutil.rmtree(old, ignore_errors=True)
        yield new, lock
        check_destination(path, overwrite)
        with ExitStack() as stack:
            if is_store(place):
                stack.callback(WriterLock(path).release)
                place.rename(old)
            new.rename(place)
            sync_folder(place.parent)
    except BaseException:
        shutil.rmtree(new, ignore_errors=True)
        lock.release()
        raise
    shutil.rmtree(old, ignore_errors=True)


def _clear(folder: Path) -> None:
    for entry in (*folder.iterdir(), *(folder / CHECKPOINTS).iterdir()):
        if entry.name == CHECKPOINTS or entry.suffix == ".lock":
            continue
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()
