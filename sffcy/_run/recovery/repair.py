"""Checking a whole store, and mending it."""

import json
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sffcy._base.errors import StoreDamagedError
from sffcy._base.markers import METADATA
from sffcy._engine.engine import Engine
from sffcy._frames.schema import Batch
from sffcy._run.recovery.repeatability import Findings, check_going_back
from sffcy._run.recovery.replay import Lost, Replay
from sffcy._run.recovery.restore import load
from sffcy._store.checkpoints import SLOTS, Checkpoint, milestone_key, milestone_numbers, slot_key
from sffcy._store.commit import Commit
from sffcy._store.folder import read_document
from sffcy._store.layout import Column, Layout, axis_key, to_json
from sffcy._store.opening import PathLike, read_commit
from sffcy._store.problems import DamagedFileError, ForeignFileError, command
from sffcy._store.reader import StoreReader, read_chunk
from sffcy._store.stored_layout import read_axis
from sffcy._store.writer import StoreWriter


@dataclass(frozen=True)
class Repaired:
    files: list[str]  # those that were found damaged
    before: Commit
    after: Commit
    findings: Findings = Findings.NONE


def repair(
    path: PathLike, *, cut: bool = False, report: Callable[[str], object] = lambda _: None
) -> Repaired:
    """Remake what is damaged, or with `cut` go back to the last checkpoint before it.

    An intact store is left as it is. An interrupted repair has done no harm.
    """
    with closing(StoreWriter.open(path)) as writer:
        commit = writer.committed
        lost: Lost = {}
        harmed: dict[str, tuple[Column, int]] = {}  # each file, with one of its chunks
        for column in writer.layout.columns:
            report(f"Checking {column.folder}")
            refused = _damaged_chunks(writer.path, commit, column, as_zarr=True)
            harmed |= {column.chunk_key(index): (column, index) for index in refused}
            if indices := _damaged_chunks(writer.path, commit, column, refused):
                lost[column] = deque(indices)
        starts, bad_checkpoints = _checkpoints(writer)
        files = [*harmed, *bad_checkpoints, *_wrong_metadata(writer.path, commit, writer.layout)]
        if not files:
            return Repaired(files, commit, commit)
        if not starts:
            _require_own_root(writer)
        # A cut is chosen first, so that one that is refused has changed nothing.
        shorter = _cut(writer, lost, starts) if cut else None
        with writer.reporting_failure():
            writer.write_fixed_files()
            writer.folder.sync()
            checkpoint, surplus, findings = (
                (shorter, [], Findings.NONE) if shorter else _remake(writer, lost, starts, report)
            )
            # After a cut, an older copy of a damaged chunk may hold all the rows that are left.
            rows = checkpoint.commit.rows
            for column, index in harmed.values():
                if column.file_mates(index).start < column.chunk_count(rows[column.table]):
                    writer.files[column].mend(index, rows[column.table])
            writer.folder.sync()
            for key in bad_checkpoints:
                writer.folder.remove(key)
            writer.go_back_to(checkpoint)
            for batch in surplus:
                writer.append(batch)
            time = Engine(commit.config, checkpoint.engine).time
            for _ in SLOTS:
                writer.commit(checkpoint.engine, checkpoint.cache, time=time)
        return Repaired(files, commit, writer.committed, findings)


def _checkpoints(writer: StoreWriter) -> tuple[dict[str, Commit], list[str]]:
    """The usable checkpoints up to the commit, latest first, and the damaged ones."""
    latest, usable, bad = writer.committed, {}, []
    for key in (*SLOTS, *map(milestone_key, milestone_numbers(writer.path))):
        try:
            commit = load(writer.path, key, latest)[1].commit
        except DamagedFileError:
            if latest.number > 0 or key == slot_key(0):  # a new store has used only one slot
                bad.append(key)
        else:
            if commit.time <= latest.time:
                usable[key] = commit
    if not bad and all(commit.time < latest.time for commit in usable.values()):
        bad.append(slot_key(latest.number))
    return dict(sorted(usable.items(), key=lambda item: -item[1].number)), bad


def _require_own_root(writer: StoreWriter) -> None:
    """Else a repair would replace a whole run by the one that a stray `zarr.json` describes."""
    commit, is_disowned = writer.committed, False
    for column in (each for each in writer.layout.columns if commit.rows[each.table]):
        try:
            read_chunk(writer.path, column, 0, 1)
        except DamagedFileError as error:
            is_disowned |= isinstance(error, ForeignFileError)
        else:
            return
    if is_disowned:
        raise StoreDamagedError(
            f"{writer.path / METADATA} describes another run than the data beside it. Move it "
            f"away, and {command('repair', writer.path)} makes it again from a checkpoint."
        )


def _cut(writer: StoreWriter, lost: Lost, starts: dict[str, Commit]) -> Checkpoint:
    for key, commit in starts.items():
        leaves_something = commit.time > 0 or not writer.committed.time
        if leaves_something and not any(
            _damaged_chunks(writer.path, commit, column, lost[column]) for column in lost
        ):
            return load(writer.path, key, commit)[1]
    raise StoreDamagedError(
        f"{writer.path} has no checkpoint between its start and the damage, so a cut would leave "
        "nothing. "
        f"{command('repair', writer.path)} remakes what is lost from the seed, if the "
        "version of sffcy is the one that wrote it."
    )


def _remake(
    writer: StoreWriter, lost: Lost, starts: dict[str, Commit], report: Callable[[str], object]
) -> tuple[Checkpoint, list[Batch], Findings]:
    """Remake the lost chunks. Return the commit's checkpoint, and any rows that it is ahead by."""
    commit, replay, findings = writer.committed, None, Findings.NONE
    ends = (key for key, start in starts.items() if start.time == commit.time)
    last = next((load(writer.path, key, commit)[1].engine for key in ends), None)
    while True:
        # The latest checkpoint that lies before everything that is still lost.
        key = next((key for key, start in starts.items() if _precedes(start, lost)), None)
        if not replay or (key and starts[key].time > replay.engine.time and replay.is_confirmed):
            if key is None:
                engine, rows = Engine(commit.config), dict.fromkeys(commit.rows, 0)
            else:
                engine, checkpoint = load(writer.path, key, commit)
                rows = checkpoint.commit.rows
                if (engine.time, rows) == (commit.time, commit.rows):
                    return replace(checkpoint, commit=commit), [], findings
                if last is None:  # nothing may be left to show a difference later
                    check_going_back(StoreReader(writer.path), checkpoint)
            replay = Replay(writer, lost, engine, rows, last)
        replay.advance()
        findings |= replay.findings
        report(f"Running again, at {replay.engine.time:.0f} of {commit.time:.0f} s")
        if replay.has_arrived:
            return Checkpoint(commit, replay.engine.checkpoint(), {}), replay.surplus, findings


def _precedes(start: Commit, lost: Lost) -> bool:
    return all(
        start.rows[column.table] <= indices[0] * column.chunk_rows
        for column, indices in lost.items()
        if indices
    )


def _damaged_chunks(
    path: Path,
    commit: Commit,
    column: Column,
    among: Iterable[int] | None = None,
    *,
    as_zarr: bool = False,
) -> list[int]:
    """The indices of those chunks of an array whose committed rows cannot be read."""
    rows = commit.rows[column.table]
    needed = range(column.chunk_count(rows))
    damaged = []
    for index in needed if among is None else filter(needed.__contains__, among):
        try:
            read_chunk(path, column, index, rows, as_zarr=as_zarr)
        except DamagedFileError:
            damaged.append(index)
    return damaged


def _wrong_metadata(path: Path, commit: Commit, layout: Layout) -> list[str]:
    """The descriptions and axes that are lost, or differ from what the store says elsewhere."""
    documents = {f"{name}/{METADATA}": each for name, each in layout.documents(commit.rows).items()}
    documents[METADATA] = layout.root_document({}, commit.rows)
    wrong = dict.fromkeys([*documents, *map(axis_key, layout.schema.axes)])
    for key, document in documents.items():
        with suppress(DamagedFileError):
            found = read_document(path, key)
            if key == METADATA and not read_commit(path)[1]:
                found["attributes"] = {}  # they have passed their checksum
            if found == json.loads(to_json(document)):
                del wrong[key]
    for name, axis in layout.schema.axes.items():
        with suppress(DamagedFileError):
            read_axis(path, commit, name, axis.dtype, len(axis))
            del wrong[axis_key(name)]
    return list(wrong)
