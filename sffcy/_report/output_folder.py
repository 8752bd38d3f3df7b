"""Putting a set of tables or figures into a user's folder, which may hold anything else.

The folder's `provenance.json` lists each set with its inputs, and each file with its checksum.
Only a file that is listed there, and unchanged, counts as sffcy's to replace or remove.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sffcy._base.errors import InputError
from sffcy._base.provenance import (
    RECORD,
    OutputSet,
    Provenance,
    file_checksum,
    record_of_sets,
    sets_in_record,
)
from sffcy._base.whole_files import draft_of, put_in_place, remove_drafts_of, write_text
from sffcy._store.destinations import refuse_input


@contextmanager
def output_folder(folder: Path, kind: str, provenance: Provenance) -> Iterator[Path]:
    """Gives an empty folder to fill by `written_whole`. Its files then go into `folder` together.

    If they replace some of an earlier set of their kind, the rest of that set goes too, so that
    two results are never mixed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    stage = draft_of(folder / kind)
    try:
        stage.mkdir()
        yield stage
        drafts = sorted(each for each in stage.rglob("*") if each.is_file())
        files = {each.relative_to(stage).as_posix(): file_checksum(each) for each in drafts}
        new = OutputSet(kind, **provenance.to_dict(), files=files)
        _replace_set(stage, folder, new, provenance.paths)
    except OSError as error:
        if (failed := Path(error.filename or stage)).is_relative_to(stage):
            error.filename = str(folder / failed.relative_to(stage))
        raise
    finally:
        shutil.rmtree(stage, ignore_errors=True)
    remove_drafts_of(folder / kind)


def recorded_sets(folder: Path) -> list[OutputSet] | None:
    """None if the folder has no record that sffcy wrote."""
    with suppress(OSError):
        return sets_in_record((folder / RECORD).read_bytes())
    return None


def _replace_set(stage: Path, folder: Path, new: OutputSet, inputs: list[Path]) -> None:
    earlier = recorded_sets(folder)
    for name in new.files:
        refuse_input(folder / name, inputs)
    taken = [RECORD] * (earlier is None and (folder / RECORD).exists())
    earlier = earlier or []
    taken += [
        name
        for name in new.files
        if (folder / name).exists() and not _is_listed(folder, name, [*earlier, new])
    ]
    if taken:
        others = f" and {len(taken) - 1} more" * (len(taken) > 1)
        raise InputError(
            f"The {new.kind} would replace {folder / taken[0]}{others}, which this version of "
            "sffcy did not write, or which was changed since. Name another folder, or move away "
            "or delete what is there."
        )
    replaced = [old for old in earlier if old.kind == new.kind and old.files.keys() & new.files]
    # Both are listed meanwhile, so that after a kill each file is still known.
    _record(folder, [*earlier, new])
    for name in new.files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    put_in_place({folder / name: stage / name for name in new.files})
    for name in {name for old in replaced for name in old.files} - new.files.keys():
        _remove_stale(folder, name, replaced, inputs)
    kept = [_without(old, new) for old in earlier if old not in replaced]
    _record(folder, [*(old for old in kept if old.files), new])


def _is_listed(folder: Path, name: str, sets: list[OutputSet]) -> bool:
    file = folder / name
    return file.is_file() and file_checksum(file) in [each.files.get(name) for each in sets]


def _remove_stale(folder: Path, name: str, sets: list[OutputSet], inputs: list[Path]) -> None:
    file = folder / name
    # The record may be someone else's work, and name any path.
    if file.parent.resolve().is_relative_to(folder.resolve()) and _is_listed(folder, name, sets):
        with suppress(InputError, OSError):
            refuse_input(file, inputs)
            file.unlink()
            file.parent.rmdir()  # if it is empty now


def _without(old: OutputSet, new: OutputSet) -> OutputSet:
    return old._replace(files={key: old.files[key] for key in old.files if key not in new.files})


def _record(folder: Path, sets: list[OutputSet]) -> None:
    write_text(folder / RECORD, record_of_sets(sets) + "\n")
