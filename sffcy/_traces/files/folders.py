"""Which files of a folder or a zip archive may hold traces."""

import os
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path, PurePosixPath

from sffcy._errors import InputError
from sffcy._store.layout import METADATA, SWEEP_RECORD
from sffcy._traces.curves import natural_order

_LITTER = ("__macosx", "thumbs.db", "desktop.ini", "__pycache__")
# These are not opened: a film may be beyond the limit, and a script may look like a table.
_OTHER_KINDS = {
    "an image or a film": "tif tiff png jpg jpeg gif bmp svg eps avi mp4 mov nd2 czi lif lsm ims",
    "a document": "pdf doc docx ppt pptx odt rtf md html log",
    "a script or its settings": "py ipynb m ijm r sh fig json xml toml yaml yml ini",
}
_KIND_OF = {f".{end}": kind for kind, ends in _OTHER_KINDS.items() for end in ends.split()}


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
    """The paths to read, by short names in natural order, and why each other is passed over."""
    found = {path: PurePosixPath(path.replace("\\", "/")) for path in paths}
    found = {path: own for path, own in found.items() if all(map(_is_wanted, own.parts))}
    if any(own.name == SWEEP_RECORD for own in found.values()):
        raise InputError(
            "it holds a sweep, and not traces. Its results are in its table.csv. To analyse a run "
            "of it, give that run's store."
        )
    stores = {own.parent for own in found.values() if own.name == METADATA}
    passed_over = {
        store.name: "it is a simulated run. Give the stores themselves, as in FOLDER/*.zarr."
        for store in sorted(stores)
        if stores.isdisjoint(store.parents)
    }
    found = {path: own for path, own in found.items() if stores.isdisjoint(own.parents)}
    levels = zip(*(own.parts[:-1] for own in found.values()), strict=False)
    shared = sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, levels))
    wanted = {}
    for path in sorted(found, key=natural_order):
        name = "/".join(found[path].parts[shared:])
        if kind := _KIND_OF.get(found[path].suffix.lower()):
            passed_over[name] = f"it is {kind}."
        else:
            wanted[name] = path
    return wanted, passed_over


def _is_wanted(name: str) -> bool:
    """Systems and editors leave hidden files, locks and backups."""
    litter = name.startswith((".", "~$")) or name.endswith("~") or name.lower() in _LITTER
    return name == ".." or not litter
