"""Putting a new store in its place, whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sffcy._store.chunks import checksum
from sffcy._store.folder import sync_folder
from sffcy._store.layout import CHECKPOINTS
from sffcy._store.lock import WriterLock, has_writer
from sffcy._store.opening import is_store
from sffcy._store.problems import StoreExistsError, StorePathError, command


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse a path that a new store may not take. An empty folder will do."""
    if not path.exists():
        return
    if is_store(path):
        if has_writer(path):
            WriterLock(path).release()  # which says that it is busy
        if not overwrite:
            raise StoreExistsError(
                f"{path} holds a run already. Continue it with {command('run --resume', path)}, "
                "choose another name, or replace it with --overwrite."
            )
    elif not path.is_dir() or any(path.iterdir()):
        raise StorePathError(
            f"{path} exists and is not a sffcy store, so it is never replaced. Choose another name."
        )
    with suppress(FileNotFoundError):  # the working folder may itself be gone
        if Path.cwd().is_relative_to(path.resolve()):
            raise StorePathError(
                f"A new store cannot take the place of the working folder, {path}. "
                "Name a new folder, such as run.zarr."
            )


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
