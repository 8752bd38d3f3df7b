"""What a result was made from, and by which version of sffcy."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sffcy._base.version import __version__

RECORD = "provenance.json"
_FORMAT = "sffcy outputs"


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


class OutputSet(NamedTuple):
    kind: str  # such as "tables"
    version: str
    inputs: list[dict[str, str | None]]
    files: dict[str, str]  # the SHA-256 of each, by its path in the folder


def sets_in_record(content: bytes) -> list[OutputSet] | None:
    """None if sffcy did not write it."""
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        record = json.loads(content)
        if record["format"] == _FORMAT:
            return [OutputSet(**each | {"files": dict(each["files"])}) for each in record["sets"]]
    return None


def record_of_sets(sets: list[OutputSet]) -> str:
    return json.dumps({"format": _FORMAT, "sets": [each._asdict() for each in sets]}, indent=2)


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
