"""Whether this machine and this version repeat the trajectory that a store holds."""

import math
from contextlib import suppress
from enum import Flag, auto
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays
from sffcy._base.errors import SimulationError, StoreDamagedError
from sffcy._base.wording import seconds
from sffcy._engine.engine import Engine
from sffcy._engine.mechanics import inherited_time, is_of_this_engine
from sffcy._frames.schema import TableName
from sffcy._store.checkpoints import (
    SLOTS,
    Checkpoint,
    milestone_key,
    milestone_numbers,
    read_checkpoint,
)
from sffcy._store.problems import DamagedFileError, command
from sffcy._store.reader import StoreReader

_TELLING = {"theta", "height", "counts"}  # unlike the time, these depend on the whole past
_WORK_OF_A_TRIAL = 5_000_000  # about half a second, since no signal interrupts it
# What another maths library may change, as a part of the largest value, by the bytes of a float.
# One event more or less changes the counts, which must be equal, and moves a head by nanometres.
_ROUNDING = {4: 1e-6, 8: 1e-9}
_NEGLIGIBLE = 1e-9  # in µm, pN or s


class Findings(Flag):
    """Of a comparison that found the same trajectory."""

    NONE = 0
    SAME_SHAPE = auto()  # else only rows that say little were there to compare
    OTHER_ROUNDING = auto()


class NotRepeatedError(StoreDamagedError):
    """Making the lost data again would give another trajectory."""


def not_repeated(reader: StoreReader) -> NotRepeatedError:
    cause = "this machine does not repeat its run: the numbers differ by more than rounding."
    if inherited := inherited_span(reader):
        cause = f"this version of sffcy does not repeat its run. {cannot_remake(inherited)}"
    return NotRepeatedError(
        f"{reader.path} is damaged, and {cause} Repair it with the kind of machine and the version "
        "of sffcy that wrote it; its intact rows can be read meanwhile. As a last resort, "
        f"{command('repair --cut', reader.path)} deletes all that follows the damage."
    )


def inherited_span(reader: StoreReader) -> float:
    """The simulated seconds that another engine made, as far as the store's checkpoints tell."""
    longest = 0.0
    for key in (*SLOTS, *map(milestone_key, milestone_numbers(reader.path)[-1:])):
        with suppress(DamagedFileError):
            checkpoint = read_checkpoint(reader.path, key)
            longest = max(longest, inherited_time(reader.config, checkpoint.engine))
    return longest


def cannot_remake(inherited: float) -> str:
    return (
        f"The first {seconds(inherited)} were simulated by another version of the engine, so "
        "`sffcy repair` cannot remake a chunk that holds any of their frames or avalanches."
    )


def change_of_engine(path: Path, time: float) -> str:
    return (
        f"{path} goes on as a valid trajectory, but not as the one that the version of sffcy that "
        f"wrote it would give. {cannot_remake(time)} Keep a copy of the store as it was."
    )


def check_rows(reader: StoreReader, table: TableName, first: int, made: Arrays) -> Findings:
    """Refuse rows that differ from the store's intact ones."""
    rows = np.arange(first, min(first + len(made["time"]), reader.commit.rows[table]))
    findings = Findings.NONE
    for name, column in reader.layout.tables[table].items():
        for index in np.unique(rows // column.chunk_rows):
            chosen = np.flatnonzero(rows // column.chunk_rows == index)
            try:
                stored = reader.read_rows(table, name, rows[chosen])
            except StoreDamagedError:
                continue
            findings |= _check_values(reader, stored, made[name][chosen])
            if table == "frames" and name in _TELLING:
                findings |= Findings.SAME_SHAPE
    return findings


def check_states(reader: StoreReader, made: Arrays, stored: Arrays) -> None:
    """Refuse two checkpoints at the store's end, unless they hold the same run."""
    until = math.nextafter(reader.time, math.inf)  # either may be amid that instant
    frames = []
    for checkpoint in (made, stored):
        engine = Engine(reader.config, checkpoint)
        with suppress(SimulationError):  # the run may have ended in a fault
            while engine.time < until:
                engine.skip(until, _WORK_OF_A_TRIAL)
        frames.append(reader.schema.select_frames(engine.snapshot()))
    for name in _TELLING & frames[0].keys():
        _check_values(reader, frames[0][name], frames[1][name])


def check_going_back(reader: StoreReader, checkpoint: Checkpoint) -> None:
    """Before committed rows are dropped, try whether the checkpoint makes their start again."""
    batch = Engine(reader.config, checkpoint.engine).run(reader.time, _WORK_OF_A_TRIAL)
    batch, rows = reader.schema.select(batch), checkpoint.commit.rows
    findings = Findings.NONE
    for table, first in rows.items():
        findings |= check_rows(reader, table, first, getattr(batch, table))
    if Findings.SAME_SHAPE not in findings and not is_of_this_engine(
        reader.config, checkpoint.engine
    ):
        raise not_repeated(reader)


def _check_values(reader: StoreReader, stored: NDArray[Any], made: NDArray[Any]) -> Findings:
    if np.array_equal(stored, made, equal_nan=True):
        return Findings.NONE
    if stored.dtype.kind == "f":
        largest = np.nanmax(np.abs(stored), initial=0)
        tolerance = _NEGLIGIBLE + _ROUNDING[stored.dtype.itemsize] * largest
        if np.allclose(stored, made, rtol=0, atol=tolerance, equal_nan=True):
            return Findings.OTHER_ROUNDING
    raise not_repeated(reader)
