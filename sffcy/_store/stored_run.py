"""Reading a run that may be one store, or a folder of replicas."""

from dataclasses import dataclass, replace
from pathlib import Path

from sffcy._base.errors import StoreDamagedError, StoreError
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal
from sffcy._settings.replicas import replica_config
from sffcy._store.layout import replica_name
from sffcy._store.lock import has_writer
from sffcy._store.opening import PathLike, is_replica_folder, is_store, local_path, replica_stores
from sffcy._store.problems import command
from sffcy._store.reader import RunState, StoreReader, read_with_state
from sffcy._store.replicas_record import ReplicasRecord, damaged_record


@dataclass(frozen=True)
class StoredRun:
    path: Path
    config: Config
    goal: Goal
    state: RunState
    stores: list[StoreReader]
    has_replicas: bool

    @property
    def notices(self) -> list[str]:
        return [notice for store in self.stores for notice in store.notices]


def read_run(path: PathLike) -> StoredRun:
    if not is_replica_folder(path := local_path(path)):
        store, state = read_with_state(path)
        return StoredRun(path, store.config, store.commit.goal, state, [store], has_replicas=False)
    state = RunState.RUNNING if has_writer(path) else RunState.STOPPED
    record, stores = read_replica_folder(path)
    if record.is_met_by([store.commit for store in stores]):
        state = RunState.FINISHED
    return StoredRun(path, record.config, record.goal, state, stores, has_replicas=True)


def read_replica_folder(folder: Path) -> tuple[ReplicasRecord, list[StoreReader]]:
    """Every replica, or an error: none is left out, and no other run stands in for one."""
    record = read_record(folder)
    return record, [read_replica(folder, record, number) for number in record.numbers]


def read_record(folder: Path) -> ReplicasRecord:
    record = ReplicasRecord.read(folder)
    for number, path in replica_stores(folder).items():
        # One that has not begun is left by a kill while replicas were added.
        if number > record.replicas and is_store(path) and StoreReader(path).time:
            raise damaged_record(folder, f"does not list {path.name}")
    return record


def read_replica(folder: Path, record: ReplicasRecord, number: int) -> StoreReader:
    path = folder / replica_name(number)
    remedy = f"{command('repair', folder)} starts that replica again from its seed"
    if not path.exists():
        raise StoreDamagedError(
            f"{folder} lacks {path.name}, one of its {record.replicas} replicas. Put it back, or "
            f"{remedy}. To analyse only the others, name their stores."
        )
    if is_store(path):
        store, expected = StoreReader(path), replica_config(record.config, number)
        run = replace(store.config.run, time=expected.run.time)
        if replace(store.config, run=run) == expected:
            return store
    raise StoreError(
        f"{path} is not replica {number} of this run. Move it away, and put the right one back, "
        f"or {remedy}."
    )
