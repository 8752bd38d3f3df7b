"""Choosing the checkpoint from which a run goes on."""

from pathlib import Path

from sffcy._base.errors import StoreDamagedError
from sffcy._engine.engine import Engine
from sffcy._engine.mechanics import is_of_this_engine
from sffcy._run.recovery.repeatability import NotRepeatedError, check_going_back
from sffcy._store.checkpoints import SLOTS, Checkpoint, read_checkpoint, slot_key
from sffcy._store.commit import Commit
from sffcy._store.problems import DamagedFileError, damaged
from sffcy._store.reader import StoreReader
from sffcy._store.writer import StoreWriter


def restore(writer: StoreWriter) -> tuple[Engine, Checkpoint]:
    """Go back to the latest checkpoint, or to the other slot's if that one cannot be used."""
    latest, path = writer.committed, writer.path
    failure = None
    for key in sorted(SLOTS, key=lambda key: key != slot_key(latest.number)):
        try:
            engine, checkpoint = load(path, key, latest)
            if checkpoint.commit.frames < latest.frames:
                check_going_back(StoreReader(path), checkpoint)
            writer.go_back_to(checkpoint)
        except DamagedFileError as error:
            intact = f"Its {latest.frames:,} frames do not need that file, but a resume does."
            failure = failure or (f"{key} {error}", damaged(path, f"{key} {error}", intact))
        except NotRepeatedError:
            raise
        except StoreDamagedError as error:
            failure = failure or ("its last rows are damaged", error)
        else:
            if failure:
                writer.notices.append(
                    f"In {path}, {failure[0]}. The run goes on from the checkpoint at "
                    f"{engine.time:g} s, and makes the same data again."
                )
            if not is_of_this_engine(latest.config, checkpoint.engine):
                writer.pending_milestone = checkpoint  # all that follows can be remade from it
            return engine, checkpoint
    assert failure
    raise failure[1]


def load(path: Path, key: str, latest: Commit) -> tuple[Engine, Checkpoint]:
    checkpoint = read_checkpoint(path, key)
    commit = checkpoint.commit
    if commit.store_id != latest.store_id:
        raise DamagedFileError("belongs to another run")
    try:
        engine = Engine(latest.config, checkpoint.engine)
    except ValueError as error:
        raise DamagedFileError(f"holds no valid state ({str(error).rstrip('.')})") from None
    if (engine.time, engine.frames) != (commit.time, commit.frames):
        raise DamagedFileError("does not match its own record")
    return engine, checkpoint
