"""The record of a commit: what a store holds, and where its run is going."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from sffcy._engine.records import TableName
from sffcy._errors import SettingsError
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.describe import units_by_section
from sffcy._settings.goal import Goal
from sffcy._store.chunks import checksum
from sffcy._store.layout import FORMAT, FORMAT_VERSION, Document
from sffcy._store.problems import DamagedFileError, too_new

# The attributes that the checksum covers. Users may add others.
_CHECKED = ("format", "format_version", "seed", "settings", "units", "versions", "commit")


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
    shard_chunks: int = 0
    format_version: int = FORMAT_VERSION

    @property
    def rows(self) -> dict[TableName, int]:
        return {"frames": self.frames, "avalanches": self.avalanches}

    def to_attributes(self) -> Document:
        record = {field.name: getattr(self, field.name) for field in fields(self)}
        del record["config"], record["versions"], record["format_version"]
        if not self.shard_chunks:  # a store of format 1 stays one
            del record["shard_chunks"]
        attributes = {
            "format": FORMAT,
            "format_version": self.format_version,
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
            raise too_new(path, f"store format {version}, not {FORMAT_VERSION} or lower")
        if attributes.get("checksum") != _checksum(attributes):
            raise DamagedFileError("fails its checksum")
        record = attributes["commit"] | {"format_version": version}
        known = {field.name for field in fields(cls)}
        if unknown := sorted(record.keys() - known):
            raise too_new(path, f"{', '.join(unknown)} in its commit")
        record["goal"] = Goal(**record["goal"])
        return cls(stored_config(attributes["settings"], path), attributes["versions"], **record)


def stored_config(settings: Mapping[str, Any], source: object) -> Config:
    """A setting that is newer than the store takes the value that gives its former behaviour."""
    former = {key: each.formerly for key, each in SETTINGS.items() if each.formerly is not None}
    try:
        return Config.load(former, settings)
    except SettingsError as error:
        raise too_new(
            source, f"settings that this sffcy does not know ({', '.join(error.problems)})"
        ) from None


def _checksum(attributes: Document) -> int:
    checked = {key: attributes.get(key) for key in _CHECKED}
    return checksum(json.dumps(checked, sort_keys=True, separators=(",", ":")).encode())
