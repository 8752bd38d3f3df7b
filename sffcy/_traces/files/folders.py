"""Which files of a folder or a zip archive may hold traces."""

import os
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path, PurePosixPath

from sffcy._base.errors import InputError
from sffcy._base.markers import METADATA, SWEEP_RECORD
from sffcy._base.provenance import RECORD
from sffcy._traces.curves import natural_order
from sffcy._traces.files.other_kinds import reason_by_name

_LITTER = ("__macosx", "thumbs.db", "desktop.ini", "__pycache__")
_STORE = "it is a simulated run. Give the stores themselves, as in FOLDER/*.zarr."
_SWEEP = (
    "it holds a sweep or a fit, and not traces. Its results are in its tables. To analyse a run of "
    "it, give that run's store."
)


def files_in(folder: Path) -> list[str]:
    """Their paths within it. Of a store, only the file that marks it."""

    def fail(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.")

    names, seen = [], set()
    for root, folders, files in os.walk(folder, onerror=fail, followlinks=True):
        again = (real := Path(root).resolve()) in seen
        seen.add(real)
        folders[:] = [] if again or METADATA in files else sorted(filter(_is_wanted, folders))
        names += [] if again else [(Path(root) / f).relative_to(folder).as_posix() for f in files]
    return names


def sort_out(paths: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The paths to read, by their names in natural order, and why each other is passed over.

    What sffcy has written beside the traces is left out without a word.
    """
    found = {path: PurePosixPath(path.replace("\\", "/")) for path in paths}
    found = {path: own for path, own in found.items() if all(map(_is_wanted, own.parts))}
    sweeps = {own.parent for own in found.values() if own.name == SWEEP_RECORD}
    found = {path: own for path, own in found.items() if sweeps.isdisjoint(own.parents)}
    stores = {own.parent for own in found.values() if own.name == METADATA}
    passed_over = {str(each): _STORE for each in sorted(stores) if stores.isdisjoint(each.parents)}
    names, wanted = set(map(str, found.values())), {}
    for path in sorted(found, key=natural_order):
        name = str(found[path])
        if stores.isdisjoint(found[path].parents) and not _is_own_output(name, names):
            if reason := reason_by_name(name):
                passed_over[name] = reason
            else:
                wanted[name] = path
    if sweeps and not wanted:
        raise InputError(_SWEEP)
    return wanted, passed_over


def short_names(names: Sequence[str]) -> dict[str, str]:
    """Without the folders that they all share."""
    levels = zip(*(name.split("/")[:-1] for name in names), strict=False)
    shared = sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, levels))
    return {name: name.split("/", shared)[-1] for name in names}


def _is_own_output(name: str, names: set[str]) -> bool:
    """Each figure is saved as both PNG and PDF."""
    stem, _, suffix = name.rpartition(".")
    is_figure = suffix in ("png", "pdf") and {f"{stem}.png", f"{stem}.pdf"} <= names
    return is_figure or name.endswith(RECORD)


def _is_wanted(name: str) -> bool:
    """Systems and editors leave hidden files, locks and backups."""
    litter = name.startswith((".", "~$")) or name.endswith("~") or name.lower() in _LITTER
    return name == ".." or not litter
