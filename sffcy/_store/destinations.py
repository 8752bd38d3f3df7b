"""Where a new store, or a folder of results, may be written."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from rich.filesize import decimal as size_text

from sffcy._base.errors import InputError
from sffcy._base.markers import SWEEP_RECORD
from sffcy._base.wording import option, resume_call
from sffcy._frames.mechanics import schema_of
from sffcy._frames.records import EVENT
from sffcy._settings.config import Config
from sffcy._settings.rod_theory import most_links
from sffcy._settings.species import active_species
from sffcy._store.layout import REPLICAS_RECORD
from sffcy._store.lock import has_writer
from sffcy._store.opening import is_replica_folder, is_saved_dataset, is_store, replica_stores
from sffcy._store.problems import StorePathError, busy

_LITTER = (".ds_store", "._.ds_store", ".directory", "thumbs.db", "ehthumbs.db", "desktop.ini")
# By name, since a store that is to be replaced may be damaged, or of a later format.
_STORE_FILE = re.compile(
    r"(\._)?(zarr\.json|c(\.\d+)+|(slot|milestone)-\d+\.npz|(writer|alive|\.[0-9a-f]+)\.lock"
    r"|[0-9a-f]+\.partial)"
)


def is_litter(entry: Path) -> bool:
    """Whether a file browser has left this file. A folder with nothing else counts as empty."""
    return entry.name.lower() in _LITTER and entry.is_file()


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse a path that a new store may not take. An empty folder will do."""
    if not path.exists():
        return
    if is_store(path) or is_replica_folder(path):
        if has_writer(path):
            raise busy(path)
        if not overwrite:
            raise StorePathError(
                f"{path} holds a run already. Continue it with `{resume_call(path)}`, "
                f"choose another name, or replace it with {option('overwrite', True)}."
            )
        if foreign := next(_foreign_entries(path), None):
            raise StorePathError(
                f"{path} also holds {foreign.relative_to(path)}, which is no part of its run and "
                "is never deleted. Move that away, or choose another name."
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


def _foreign_entries(folder: Path) -> Iterator[Path]:
    """What sffcy did not put into a store, or into a folder of replicas."""
    has_replicas = is_replica_folder(folder)
    replicas = [each for each in replica_stores(folder).values() if is_store(each)]
    for entry in sorted(folder.iterdir()):
        if is_litter(entry) or entry.name.startswith(".sffcy-"):
            continue
        if has_replicas:
            if entry in replicas:
                yield from _foreign_entries(entry)
            elif entry.name != REPLICAS_RECORD:
                yield entry
        elif entry.is_dir() and not entry.is_symlink():
            yield from _foreign_entries(entry)
        elif not _STORE_FILE.fullmatch(entry.name):
            yield entry


def check_output_folder(folder: Path) -> None:
    """Refuse at once, rather than after a long analysis, a folder that cannot take output."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Name a folder for the output.")
    _refuse_a_store(existing, folder)
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing} cannot be written to. Name another folder for the output.")


def check_output_file(path: Path, overwrite: bool, example: str) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file. Give a name such as {example}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another.")
    _refuse_a_store(path.parent, path)
    if path.name in (REPLICAS_RECORD, SWEEP_RECORD) and path.exists():
        raise InputError(f"{path} is part of a run. Give a name such as {example}.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists. Choose another name, or give {option('overwrite', True)}."
        )


def _refuse_a_store(folder: Path, output: Path) -> None:
    if any(
        is_store(each) or is_saved_dataset(each) for each in (folder, *folder.resolve().parents)
    ):
        raise InputError(f"{output} is part of a store. Name another folder for the output.")


def refuse_input(output: Path, inputs: Iterable[Path]) -> None:
    """Under whatever name it was given."""
    for each in inputs if output.exists() else ():
        if each.exists() and output.samefile(each):
            raise InputError(
                f"{output} is an input, so it is never replaced. Give the output another place."
            )


def frame_bytes(config: Config, time: float) -> float:
    """The most that the frames and any log of so many simulated seconds take on the disk."""
    frames = schema_of(config).frame_bytes * time / config.run.frame_interval
    return frames + log_bytes(config, time)


def log_bytes(config: Config, time: float) -> float:
    """The most that the log takes: each binding has two entries, and all sites may be empty."""
    places = most_links(config) if config.run.time_step else config.sites
    bindings = sum(
        each.binding_rate * (places if each.pool is None else each.pool)
        for each in active_species(config).values()
    )
    entry = sum(np.dtype(each.dtype).itemsize for each in EVENT.values())
    return 2 * bindings * time * entry if config.run.events else 0


def disk_warnings(folder: Path, needed: float) -> list[str]:
    if needed <= (free := shutil.disk_usage(folder).free):
        return []
    return [
        f"The data to come may take {size_text(int(needed))}, and {size_text(free)} are free. "
        "A longer run.frame_interval needs less, and so does a run without run.events."
    ]
