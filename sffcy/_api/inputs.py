"""What a user gives to be analysed or filmed, sorted into runs and traces."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sffcy._base.errors import InputError
from sffcy._base.markers import METADATA
from sffcy._base.system import expand_home
from sffcy._base.wording import quoted
from sffcy._frames.recording import Recording
from sffcy._store.opening import is_replica_folder, is_saved_dataset, is_store
from sffcy._store.recordings import open_recording
from sffcy._store.stored_run import read_run
from sffcy._traces.arrays import Held


def sorted_inputs(entries: Iterable[Any]) -> tuple[list[Recording], list[Path | Held]]:
    inputs = list(_inputs(entries))
    traces = _named([each for each in inputs if not isinstance(each, Recording)])
    return [each for each in inputs if isinstance(each, Recording)], traces


def _inputs(entries: Iterable[Any]) -> Iterator[Recording | Path | Held]:
    for entry in entries:
        if isinstance(entry, str | os.PathLike):
            if not os.path.exists(path := expand_home(os.fspath(entry))):  # noqa: PTH110
                raise InputError(f"{os.fspath(entry)} does not exist.")
            if is_replica_folder(path):
                yield from read_run(path).stores
            else:
                yield open_recording(path) if _is_a_run(Path(path)) else Path(path)
        elif _is_a(entry, "xarray", "Dataset"):
            from sffcy._store.from_dataset import recording_of

            yield recording_of(entry)
        elif isinstance(entry, bytes) or not np.iterable(entry):
            raise InputError(f"Give a path, a dataset or arrays of points, not {quoted(entry)}.")
        elif isinstance(entry, Mapping) or getattr(entry, "ndim", 0) > 1:
            yield Held("", entry)
        elif any(map(_stands_alone, items := list(entry))):
            yield from _inputs(items)
        elif items:
            yield Held("", items)


def _is_a_run(path: Path) -> bool:
    """Any other folder holds traces. One that only looks like a store gets a store's error."""
    looks_like_one = path.is_dir() and (path.suffix == ".zarr" or (path / METADATA).exists())
    return looks_like_one or is_store(path) or is_saved_dataset(path)


def _stands_alone(item: object) -> bool:
    """Whether it is an input of its own, and not one of a list of curves."""
    tables = (("xarray", "Dataset"), ("pandas", "DataFrame"))
    return isinstance(item, str | os.PathLike) or any(_is_a(item, *each) for each in tables)


def _is_a(item: object, library: str, kind: str) -> bool:
    """Without importing the library: if it is not loaded, nothing is of its kind."""
    return isinstance(item, getattr(sys.modules.get(library), kind, ()))


def _named(traces: list[Path | Held]) -> list[Path | Held]:
    return [
        each._replace(name="curves" if len(traces) == 1 else f"curves {number}")
        if isinstance(each, Held)
        else each
        for number, each in enumerate(traces, 1)
    ]
