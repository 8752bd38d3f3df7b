"""What a result was made from, and by which version of sffcy."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sffcy._base.version import __version__


@dataclass(frozen=True)
class Input:
    path: str | None  # absolute; None for data that were in memory
    sha256: str | None  # of a file, or of a store's zarr.json


@dataclass(frozen=True)
class Provenance:
    inputs: tuple[Input, ...] = ()
    version: str = __version__

    @property
    def paths(self) -> list[Path]:
        return [Path(each.path) for each in self.inputs if each.path]

    def to_dict(self) -> dict[str, Any]:
        return {"version": self.version, "inputs": [vars(each).copy() for each in self.inputs]}

    def to_attributes(self) -> dict[str, str]:
        """As text, which netCDF can hold."""
        return {"version": self.version, "inputs": json.dumps(self.to_dict()["inputs"])}


def input_of(path: Path | None, content: bytes) -> Input:
    return Input(str(path.absolute()) if path else None, hashlib.sha256(content).hexdigest())


def input_at(path: Path, file: Path) -> Input:
    """One that is not read whole, with the checksum of a file that stands for it, if it can."""
    with suppress(OSError):
        if file.is_file():  # a pipe would wait for ever
            return Input(str(path.absolute()), file_checksum(file))
    return Input(str(path.absolute()), None)


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
