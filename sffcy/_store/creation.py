"""Putting a new store in its place, whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sffcy._base.system import despite_readers, sync_folder
from sffcy._base.whole_files import draft_of, drafts_of
from sffcy._store.destinations import check_destination, is_litter
from sffcy._store.lock import WriterLock, has_writer
from sffcy._store.opening import is_replica_folder, is_store
from sffcy._store.problems import busy


@contextmanager
def draft(path: Path, overwrite: bool) -> Iterator[Path]:
    """A folder to fill, which then takes the name `path`.

    Leave nothing in it open, not even a lock: Windows and SMB could not rename it.
    """
    check_destination(path, overwrite)
    place = Path(os.path.realpath(path))
    place.parent.mkdir(parents=True, exist_ok=True)
    new = draft_of(place, ".new")
    remove_drafts(path)
    new.mkdir()
    try:
        yield new
        check_destination(path, overwrite)
        if overwrite and (is_store(place) or is_replica_folder(place)):
            _swap(new, place, path)
        else:
            _fill_vacancy(new, place)
    except OSError:
        check_destination(path, overwrite)  # another run may have been faster
        if not new.exists() and place.parent.exists():  # or have taken the draft for a leftover
            raise busy(path) from None
        raise
    finally:
        shutil.rmtree(new, ignore_errors=True)
    sync_folder(place.parent)


def remove_drafts(path: Path) -> None:
    """Those that kills have left beside a store, and the store that it has replaced."""
    for folder in drafts_of(Path(os.path.realpath(path)), ".new", ".old"):
        with suppress(OSError):
            if not has_writer(folder):
                # Renamed first, so that its maker, if alive, cannot put half of it in place.
                shutil.rmtree(folder.rename(folder.with_suffix(".old")))


def _fill_vacancy(new: Path, place: Path) -> None:
    """Of two runs that want the name, the rename lets only one have it."""
    if place.is_dir():
        for entry in filter(is_litter, place.iterdir()):
            entry.rename(new / entry.name)
        place.rmdir()
    despite_readers(lambda: new.rename(place))


def _swap(new: Path, place: Path, name: Path) -> None:
    old = new.with_suffix(".old")
    WriterLock(place, name).release()
    despite_readers(lambda: place.rename(old))
    try:
        WriterLock(old, name).release()  # a writer may have come in between
        despite_readers(lambda: new.rename(place))
    except BaseException:
        old.rename(place)
        raise
