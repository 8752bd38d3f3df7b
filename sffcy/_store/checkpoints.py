"""Checkpoint files: a commit's record and the engine's state, in an npz archive with a checksum.

Two slots are written in turn. Milestones are checkpoints that stay, for a repair to start from.
"""

import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._store.chunks import seal, unseal
from sffcy._store.commit import Commit
from sffcy._store.folder import read_file
from sffcy._store.layout import CHECKPOINTS, to_json
from sffcy._store.problems import DamagedFileError

SLOTS = (f"{CHECKPOINTS}/slot-0.npz", f"{CHECKPOINTS}/slot-1.npz")


@dataclass(frozen=True)
class Checkpoint:
    commit: Commit
    engine: Arrays
    cache: Arrays  # whatever the run loop can rebuild; no part of the format

    def to_bytes(self) -> bytes:
        attributes = np.frombuffer(to_json(self.commit.to_attributes()), np.uint8)
        arrays: dict[str, Any] = {"attributes": attributes}
        for part in ("engine", "cache"):
            arrays |= {f"{part}/{name}": array for name, array in getattr(self, part).items()}
        archive = io.BytesIO()
        np.savez(archive, allow_pickle=False, **arrays)
        return seal(archive.getvalue())


def read_checkpoint(path: Path, key: str, *, only_commit: bool = False) -> Checkpoint:
    data = unseal(read_file(path, key))
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in (["attributes"] if only_commit else archive)}
        attributes = json.loads(arrays["attributes"].tobytes())
    except (KeyError, ValueError):
        raise DamagedFileError("is no checkpoint") from None
    engine, cache = (
        {key.removeprefix(part): array for key, array in arrays.items() if key.startswith(part)}
        for part in ("engine/", "cache/")
    )
    return Checkpoint(Commit.from_attributes(attributes, path), engine, cache)


def slot_key(commit_number: int) -> str:
    return SLOTS[commit_number % 2]


def milestone_key(commit_number: int) -> str:
    return f"{CHECKPOINTS}/milestone-{commit_number}.npz"


def milestone_numbers(path: Path) -> list[int]:
    names = (file.stem.removeprefix("milestone-") for file in (path / CHECKPOINTS).glob("*.npz"))
    return sorted(int(name) for name in names if name.isdecimal())
