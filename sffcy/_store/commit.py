"""The record of a commit: what a store holds, and where its run is going."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

from sffcy._frames.schema import TableName
from sffcy._settings.config import Config
from sffcy._settings.describe import units_by_section
from sffcy._settings.goal import Goal
from sffcy._store.chunks import checksum
from sffcy._store.layout import FORMAT, FORMAT_VERSION, Document
from sffcy._store.problems import DamagedFileError, too_new
from sffcy._store.stored_settings import stored_config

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
    events: int = 0
    finished: bool = False
    converged: bool = False  # finished because the goal's precision was reached
    elapsed: float = 0.0  # wall-clock seconds spent running, over all resumes
    written: float = 0.0  # Unix time
    shard_chunks: int = 0
    axis_checksums: dict[str, int] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION

    @property
    def rows(self) -> dict[TableName, int]:
        rows: dict[TableName, int] = {"frames": self.frames, "avalanches": self.avalanches}
        return rows | {"events": self.events} if self.config.run.events else rows

    @property
    def chunk_owner(self) -> str | None:
        """The id that its chunks are tied to."""
        return self.store_id if self.format_version >= 3 and self.shard_chunks else None

    def to_attributes(self) -> Document:
        record = {each.name: getattr(self, each.name) for each in fields(self)}
        del record["config"], record["versions"], record["format_version"]
        # A store stays in its own format.
        for name in ("shard_chunks", "axis_checksums", "events"):
            if not record[name]:
                del record[name]
        settings = self.config.to_dict()
        if self.format_version < 3:
            del settings["run"]["events"], settings["filament"]["mechanics"]
        if self.config.starts:  # like the seed, it is then in the root and in every checkpoint
            record["start"] = asdict(self.config.starts[0])
        attributes = {
            "format": FORMAT,
            "format_version": self.format_version,
            "seed": str(self.config.run.seed),  # as text, which every JSON reader keeps exact
            "settings": settings,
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
        starts = [record.pop("start")] if "start" in record else []
        known = {each.name for each in fields(cls)}
        if unknown := sorted(record.keys() - known):
            raise too_new(path, f"{', '.join(unknown)} in its commit")
        record["goal"] = Goal(**record["goal"])
        config = stored_config(attributes["settings"], path, record["format_version"], starts)
        return cls(config, attributes["versions"], **record)


def _checksum(attributes: Document) -> int:
    checked = {key: attributes.get(key) for key in _CHECKED}
    return checksum(json.dumps(checked, sort_keys=True, separators=(",", ":")).encode())
