"""Making a folder of replicas, adding to it, and remaking what it has lost."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from sffcy._base.errors import StoreDamagedError
from sffcy._run.run import Run
from sffcy._settings.config import Start
from sffcy._settings.replicas import replica_config
from sffcy._store.creation import draft, remove_drafts
from sffcy._store.layout import REPLICAS_RECORD, replica_name
from sffcy._store.lock import WriterLock
from sffcy._store.opening import is_store, replica_stores
from sffcy._store.problems import unwritable
from sffcy._store.reader import StoreReader
from sffcy._store.replicas_record import ReplicasRecord
from sffcy._store.stored_run import read_record, read_replica

_AT_ONCE = 8  # making a store is mostly waiting for the disk


def lock_folder(folder: Path, held: ExitStack, may_fail: bool) -> WriterLock | None:
    """Until `held` is closed. With `may_fail`, a folder that cannot be written to gives None."""
    try:
        lock = WriterLock(folder)
    except OSError as error:
        if may_fail:
            return None
        raise unwritable(folder, error) from None
    held.callback(lock.release)
    return lock


def create_folder(path: Path, record: ReplicasRecord, overwrite: bool) -> None:
    """It takes its name with all its stores, so one that is absent later has been lost."""
    try:
        with draft(path, overwrite) as place, ExitStack() as held:
            record.write(place)
            held.callback(WriterLock(place, path).release)
            create_absent(place, record, record.numbers)
        remove_drafts(path)
    except OSError as error:
        raise unwritable(path, error) from None


def create_absent(folder: Path, record: ReplicasRecord, numbers: Iterable[int]) -> list[Path]:
    """Give each of these replicas a store at time 0, unless it has one. Returns the new ones."""

    def create(number: int) -> Path | None:
        if (path := folder / replica_name(number)).exists():
            read_replica(folder, record, number)
            return None
        config = replica_config(record.config, number)
        Run.create(path, config, precision=record.goal.precision).close()
        return path

    with ThreadPoolExecutor(_AT_ONCE, "sffcy-create") as threads:
        return [path for path in threads.map(create, numbers) if path]


def mend_folder(folder: Path) -> tuple[ReplicasRecord, list[str]]:
    """Remake the record and absent stores, under the folder's lock. Says what was done."""
    done = []
    try:
        record = read_record(folder)
    except StoreDamagedError:
        record = _record_from_stores(folder)
        record.write(folder)
        done.append(
            f"{folder / REPLICAS_RECORD} was written again, for the {record.replicas} replicas "
            "that were found."
        )
    for path in create_absent(folder, record, record.numbers):
        done.append(f"{path} was missing. It starts again from its seed.")
    return record, done


def _record_from_stores(folder: Path) -> ReplicasRecord:
    if not is_store(first := folder / replica_name(1)):
        raise StoreDamagedError(
            f"{folder} has lost both {REPLICAS_RECORD} and {first.name}, which hold the run's "
            "seed. Restore either from a backup. The other stores can be analysed by their names."
        )
    commit, stores = StoreReader(first).commit, replica_stores(folder)
    starts: tuple[Start, ...] = ()
    for number in sorted(stores) if commit.config.starts else ():
        starts += StoreReader(stores[number]).config.starts
    if len(set(starts)) > 1 and len(starts) < max(stores):
        raise StoreDamagedError(
            f"{folder} has lost both {REPLICAS_RECORD} and a replica, which hold the state that it "
            "started from. Restore either from a backup. The other stores can be analysed by their "
            "names."
        )
    return ReplicasRecord(replace(commit.config, starts=starts), commit.goal, max(stores))
