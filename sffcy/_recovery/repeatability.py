"""Whether this machine and this version repeat the trajectory that a store holds."""

import math
from pathlib import Path

import numpy as np

from sffcy._engine import checkpoints
from sffcy._engine.engine import Engine
from sffcy._engine.records import Arrays, TableName
from sffcy._errors import StoreDamagedError
from sffcy._store.checkpoints import Checkpoint
from sffcy._store.problems import command
from sffcy._store.reader import StoreReader

_TELLING = ("theta", "height", "counts")  # unlike the time, these depend on the whole past
_WORK_OF_A_TRIAL = 5_000_000  # about half a second, since no signal interrupts it


class NotRepeatedError(StoreDamagedError):
    """Making the lost data again would give other numbers."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is damaged, and this machine does not repeat its run to the bit, so it cannot "
            "remake what is lost. Use the processor and the version of sffcy that wrote it, or "
            f"give up all that follows the damage: {command('repair --cut', path)}."
        )


def is_of_this_engine(checkpoint: Checkpoint) -> bool:
    return np.array_equal(checkpoint.engine.get("algorithm", 0), checkpoints.ALGORITHM)


def check_rows(reader: StoreReader, table: TableName, first: int, made: Arrays) -> bool:
    """Refuse rows that differ from the store's intact ones, and say whether a shape has agreed."""
    rows = np.arange(first, min(first + len(made["time"]), reader.commit.rows[table]))
    agreed = False
    for name, column in reader.layout.tables[table].items():
        for index in np.unique(rows // column.chunk_rows):
            chosen = np.flatnonzero(rows // column.chunk_rows == index)
            try:
                stored = reader.read_rows(table, name, rows[chosen])
            except StoreDamagedError:
                continue
            if not np.array_equal(stored, made[name][chosen], equal_nan=True):
                raise NotRepeatedError(reader.path)
            agreed |= table == "frames" and name in _TELLING
    return agreed


def check_states(reader: StoreReader, made: Arrays, stored: Arrays) -> None:
    """Refuse two checkpoints at the store's end, unless they hold the same run."""
    until = math.nextafter(reader.time, math.inf)  # either may be amid that instant
    frames = []
    for checkpoint in (made, stored):
        engine = Engine(reader.config, checkpoint)
        while engine.time < until:
            engine.skip(until, _WORK_OF_A_TRIAL)
        frames.append(engine.snapshot())
    if not all(
        np.array_equal(frames[0][name], frames[1][name], equal_nan=True) for name in _TELLING
    ):
        raise NotRepeatedError(reader.path)


def check_going_back(reader: StoreReader, checkpoint: Checkpoint) -> None:
    """Before committed rows are dropped, try whether the checkpoint makes their start again."""
    batch = Engine(reader.config, checkpoint.engine).run(reader.time, _WORK_OF_A_TRIAL)
    batch, rows = reader.schema.select(batch), checkpoint.commit.rows
    check_rows(reader, "avalanches", rows["avalanches"], batch.avalanches)
    agreed = check_rows(reader, "frames", rows["frames"], batch.frames)
    if not agreed and not is_of_this_engine(checkpoint):
        raise NotRepeatedError(reader.path)
