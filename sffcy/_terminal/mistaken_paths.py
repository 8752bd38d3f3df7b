"""What to tell someone who names one thing where a run needs another."""

import os
from pathlib import Path

from sffcy._base.errors import InputError
from sffcy._base.system import expand_home
from sffcy._base.wording import shell_word
from sffcy._settings.sources import other_file


def check_paths(settings: str | None, store: str | None) -> None:
    """Refuse what is plainly something else. All other faults are for their readers to find."""
    if settings and os.path.isdir(settings):  # noqa: PTH112 (it may not be allowed to look)
        advice = _other_folder(Path(settings)) or "`sffcy examples` lists such files."
        raise InputError(f"{settings} is a folder, not a file of settings. {advice}")
    if store:
        from sffcy._store.opening import (  # only now, since they load NumPy
            is_replica_folder,
            is_store,
        )

        path = Path(expand_home(store))
        if not (is_store(path) or is_replica_folder(path)) and (
            remedy := _other_than_a_store(path)
        ):
            raise InputError(f"{store} is not a sffcy store. {remedy}")


def _other_than_a_store(path: Path) -> str | None:
    if os.path.isfile(path):  # noqa: PTH113
        return _part_of_a_store(path) or other_file(path)
    return _other_folder(path) if os.path.isdir(path) else None  # noqa: PTH112


def _other_folder(folder: Path) -> str | None:
    from sffcy._base.markers import SWEEP_RECORD
    from sffcy._store.opening import is_replica_folder, is_store

    if is_store(folder) or is_replica_folder(folder):
        return "It holds a run: to continue that, put --resume before it."
    if os.path.isfile(folder / SWEEP_RECORD):  # noqa: PTH113
        example = min(folder.glob("runs/*/*.zarr"), default=None)
        return (
            "It holds the runs of a sweep or a fit, which goes on when you repeat its command."
            + (f" Each run is a store, such as {shell_word(example)}." if example else "")
        )
    return _part_of_a_store(folder)


def _part_of_a_store(path: Path) -> str | None:
    from sffcy._store.opening import is_store

    if store := next(filter(is_store, path.parents), None):
        return f"It is a part of the store {shell_word(store)}, which --resume takes whole."
    return None
