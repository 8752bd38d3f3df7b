"""Where a new store, or a folder of results, may be written."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rich.filesize import decimal as size_text

from sffcy._engine.kinds import schema_of
from sffcy._errors import InputError
from sffcy._settings.config import Config
from sffcy._store.layout import POOL_RECORD
from sffcy._store.lock import has_writer
from sffcy._store.opening import is_pool, is_saved_dataset, is_store, replica_stores
from sffcy._store.problems import StorePathError, busy
from sffcy._wording import option, resume_call

_LITTER = (".ds_store", "._.ds_store", ".directory", "thumbs.db", "ehthumbs.db", "desktop.ini")


def is_litter(entry: Path) -> bool:
    """Whether a file browser has left this file. A folder with nothing else counts as empty."""
    return entry.name.lower() in _LITTER and entry.is_file()


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse a path that a new store may not take. An empty folder will do."""
    if not path.exists():
        return
    if is_store(path) or is_pool(path):
        if has_writer(path):
            raise busy(path)
        if not overwrite:
            raise StorePathError(
                f"{path} holds a run already. Continue it with `{resume_call(path)}`, "
                f"choose another name, or replace it with {option('overwrite', True)}."
            )
        if is_pool(path) and (foreign := _foreign_entries(path)):
            raise StorePathError(
                f"{path} also holds {foreign[0].name}, which is no part of its run and is never "
                "replaced. Move that away, or choose another name."
            )
    elif not path.is_dir() or not all(map(is_litter, path.iterdir())):
        raise StorePathError(
            f"{path} exists and is not a sffcy store, so it is never replaced. Choose another name."
        )
    with suppress(FileNotFoundError):  # the working folder may itself be gone
        if Path.cwd().is_relative_to(path.resolve()):
            raise StorePathError(
                f"A new store cannot take the place of the working folder, {path}. "
                "Name a new folder, such as run.zarr."
            )


def _foreign_entries(pool: Path) -> list[Path]:
    own = {pool / POOL_RECORD, *filter(is_store, replica_stores(pool).values())}
    others = (each for each in pool.iterdir() if each not in own and not is_litter(each))
    return sorted(each for each in others if not each.name.startswith(".sffcy-"))


def check_output_folder(folder: Path) -> None:
    """Refuse at once, rather than after a long analysis, a folder that cannot take output."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Name a folder for the output.")
    if any(
        is_store(path) or is_saved_dataset(path) for path in (existing, *existing.resolve().parents)
    ):
        raise InputError(f"{folder} is part of a store. Name another folder for the output.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing} cannot be written to. Name another folder for the output.")


def check_output_file(path: Path, overwrite: bool, example: str) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file. Give a name such as {example}.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists. Choose another name, or give {option('overwrite', True)}."
        )
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another.")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Gives a file to write, which takes the place of `path` only if that succeeds."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def frame_bytes(config: Config, time: float) -> float:
    """The most that the frames of so many simulated seconds take on the disk."""
    return schema_of(config).frame_bytes * time / config.run.frame_interval


def disk_warnings(folder: Path, needed: float) -> list[str]:
    if needed <= (free := shutil.disk_usage(folder).free):
        return []
    return [
        f"The frames to come may take {size_text(int(needed))}, and {size_text(free)} are free. "
        "A longer run.frame_interval needs less."
    ]
