"""The record of a commit: what a store holds, and where its run is going."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from sffcy._errors import StoreError
from sffcy._settings.config import Config
from sffcy._settings.describe import units_by_section
from sffcy._store.chunks import checksum
from sffcy._store.layout import FORMAT, FORMAT_VERSION, Document, Table
from sffcy._store.problems import DamagedFileError

# The attributes that the checksum covers. Users may add others.
_CHECKED = ("format", "format_version", "seed", "settings", "units", "versions", "commit")


@dataclass(frozen=True)
class Goal:
    """A run ends at this simulated time or this relative error, whichever comes first."""

    time: float | None
    precision: float | None = None


@dataclass(frozen=True)
class Commit:
    config: Config
    versions: list[dict[str, str]]  # each set of software that has written the store, oldest first
    store_id: str  # tells a store from the one that it replaced
    chunk_rows: dict[str, int]
    goal: Goal
    number: int = 0
    time: float = 0.0
    frames: int = 0
    avalanches: int = 0
    finished: bool = False
    converged: bool = False  # finished because the goal's precision was reached
    elapsed: float = 0.0  # wall-clock seconds spent running, over all resumes
    written: float = 0.0  # Unix time

    @property
    def rows(self) -> dict[Table, int]:
        return {"frames": self.frames, "avalanches": self.avalanches}

    def to_attributes(self) -> Document:
        record = {field.name: getattr(self, field.name) for field in fields(self)}
        del record["config"], record["versions"]
        attributes = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "seed": str(self.config.run.seed),  # as text, which every JSON reader keeps exact
            "settings": self.config.to_dict(),
            "units": units_by_section(),
            "versions": self.versions,
            "commit": record | {"goal": asdict(self.goal)},
        }
        return attributes | {"checksum": _checksum(attributes)}

    @classmethod
    def from_attributes(cls, attributes: Document, path: Path) -> "Commit":
        version = attributes.get("format_version")
        if attributes.get("format") == FORMAT and type(version) is int and version > FORMAT_VERSION:
            raise StoreError(
                f"{path} has store format {version}, and this sffcy reads format "
                f"{FORMAT_VERSION}. Install a newer sffcy."
            )
        if attributes.get("checksum") != _checksum(attributes):
            raise DamagedFileError("fails its checksum")
        record = attributes["commit"] | {"goal": Goal(**attributes["commit"]["goal"])}
        return cls(Config.load(attributes["settings"]), attributes["versions"], **record)


def _checksum(attributes: Document) -> int:
    checked = {key: attributes.get(key) for key in _CHECKED}
    return checksum(json.dumps(checked, sort_keys=True, separators=(",", ":")).encode())
