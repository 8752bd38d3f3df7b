"""Starting or resuming what a user asks for: a single run, or a set of replicas."""

from pathlib import Path

from sffcy._base.errors import InputError
from sffcy._base.wording import option, seconds
from sffcy._engine.carrying import check_starts
from sffcy._run.replica_set import ReplicaSet
from sffcy._run.run import Run
from sffcy._settings.config import Config
from sffcy._settings.goal import checked_goal
from sffcy._store.opening import PathLike, is_replica_folder, local_path
from sffcy._store.reader import RunState
from sffcy._store.stored_run import read_run

AnyRun = Run | ReplicaSet


def create_run(
    path: PathLike | None,
    config: Config,
    precision: float | None,
    overwrite: bool,
    replicas: int | None,
) -> AnyRun:
    check_starts(config)
    if path is not None:
        _spare_sources(local_path(path), config)
    if replicas is None and len(set(config.starts)) > 1:
        replicas = len(config.starts)
    if replicas is None:
        return Run.create(path, config, precision=precision, overwrite=overwrite)
    return ReplicaSet.create(path, config, replicas, precision=precision, overwrite=overwrite)


def _spare_sources(path: Path, config: Config) -> None:
    for source in (Path(start.path) for start in config.starts):
        place, origin = path.resolve(), source.resolve()
        if origin.exists() and (place.is_relative_to(origin) or origin.is_relative_to(place)):
            raise InputError(
                f"A run in {path} would change {source}, which it starts from. Choose another name."
            )


def resume_run(path: PathLike, time: float | None = None, precision: float | None = None) -> AnyRun:
    kind = ReplicaSet if is_replica_folder(path) else Run
    return kind.resume(path, time=time, precision=precision)


def resume_as_asked(
    path: PathLike, time: float | None, precision: float | None, replicas: int | None
) -> AnyRun:
    """As `resume_run`, but refusing a new goal that can only be a slip."""
    stored = read_run(path)
    reached, is_growing = min(s.time for s in stored.stores), (replicas or 0) > len(stored.stores)
    if is_growing and not stored.has_replicas:
        raise InputError(
            f"{stored.path} is a single run, which cannot take replicas. Start them in a new "
            "folder with another seed: an analysis of both then pools them."
        )
    time = None if time is None else checked_goal(stored.config, time, precision)[1].time
    will_run = is_growing or stored.state is not RunState.FINISHED
    if time is not None and time < reached and will_run:
        raise InputError(
            f"{stored.path} has reached {seconds(reached)} already. {option('time')} counts "
            "from the run's start, so give a later one."
        )
    if stored.has_replicas:
        return ReplicaSet.resume(path, time=time, precision=precision, replicas=replicas)
    return Run.resume(path, time=time, precision=precision)
