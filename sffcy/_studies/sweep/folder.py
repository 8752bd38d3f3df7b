"""A sweep's output folder: its seed, its one driver, and where each store lies."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import Timeout

from sffcy._base.errors import InputError, StoreBusyError, StoreError
from sffcy._base.markers import SWEEP_RECORD
from sffcy._base.whole_files import write_text
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._store.destinations import check_output_folder, is_litter
from sffcy._store.layout import replica_name
from sffcy._store.lock import FolderLock
from sffcy._store.opening import PathLike, local_path
from sffcy._store.problems import unwritable
from sffcy._studies.sweep.point import Point

TRIAL = ".trial-"  # starts the name of a folder in which a worker tries the disk
_FORMAT = {"format": "sffcy sweep", "format_version": 1}
_LOCK = ".sweep.lock"


@dataclass(frozen=True)
class SweepFolder:
    path: Path  # as the user gave it
    seed: int

    def store(self, point: Point, replica: int) -> Path:
        return self.path / point_folder(point) / replica_name(replica)

    def write(self, name: str, text: str) -> None:
        """Replace a file, whole or not at all."""
        write_text(self.path / name, text)


def point_folder(point: Point) -> str:
    return f"runs/{point.name}"


@contextmanager
def open_folder(
    output: PathLike, seed: int | None, option: str = "sweep.seed"
) -> Iterator[SweepFolder]:
    """Make the folder or take it up again, and keep other drivers out of it.

    Without a seed, the folder's own is used, or one is drawn. `option` is what gave the seed.
    """
    path = local_path(output)
    check_output_folder(path)
    is_foreign = path.exists() and not (path / SWEEP_RECORD).exists()
    if is_foreign and not all(each.name[0] == "." or is_litter(each) for each in path.iterdir()):
        raise InputError(f"{path} is not empty and has no {SWEEP_RECORD}. Name a new folder.")
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = FolderLock(path / _LOCK)
    except Timeout:
        raise StoreBusyError(
            f"Another process is running the sweep in {path}. Stop it or wait for it."
        ) from None
    except OSError as error:
        raise unwritable(path, error) from None
    try:
        for left_by_a_kill in path.glob(f"{TRIAL}*") if (path / SWEEP_RECORD).exists() else ():
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
        yield _with_seed(path, seed, option)
    finally:
        lock.release()


def _with_seed(path: Path, seed: int | None, option: str) -> SweepFolder:
    if not (path / SWEEP_RECORD).exists():
        seed = Config.load({"run.seed": seed}).seeded().run.seed
        assert seed is not None
        folder = SweepFolder(path, seed)
        folder.write(SWEEP_RECORD, json.dumps(_FORMAT | {"seed": str(seed)}, indent=2) + "\n")
        return folder
    stored = _stored_seed(path / SWEEP_RECORD)
    if seed not in (None, stored):
        other = "raise sweep.replicas for more noise in this one"
        raise InputError(
            f"{path} holds a sweep with seed {stored}, not {seed}. Name a new folder, or "
            f"{other if option == 'sweep.seed' else f'leave out {option}'}."
        )
    return SweepFolder(path, stored)


def _stored_seed(file: Path) -> int:
    try:
        record = json.loads(file.read_bytes())
        if record["format_version"] > _FORMAT["format_version"]:
            raise StoreError(f"{file} is of a newer format. Install a newer sffcy.")
        seed = SETTINGS["run.seed"].kind.read(record["seed"])
    except (KeyError, TypeError, ValueError):
        raise StoreError(
            f"{file} is damaged, or is not a sweep's. With the seed that the sweep printed, it "
            f"should read {json.dumps(_FORMAT | {'seed': 'SEED'})}."
        ) from None
    return int(str(seed))
