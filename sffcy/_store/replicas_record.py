"""The record in a folder of replicas: which stores belong to it, and where they are going."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Protocol, Self

from sffcy._base.errors import StoreDamagedError
from sffcy._base.whole_files import write_text
from sffcy._settings.config import Config
from sffcy._settings.goal import Goal
from sffcy._store.chunks import checksum
from sffcy._store.folder import read_document
from sffcy._store.layout import REPLICAS_RECORD, Document
from sffcy._store.problems import DamagedFileError, command, too_new, unwritable
from sffcy._store.stored_settings import stored_config

_FORMAT, _VERSION = "sffcy replicas", 2
_STORE_FORMATS = {1: 2, 2: 3}  # whose meaning the settings have, by the record's version


class Standing(Protocol):
    """Of one replica: its commit, or its progress."""

    @property
    def time(self) -> float: ...
    @property
    def goal(self) -> Goal: ...
    @property
    def finished(self) -> bool: ...
    @property
    def converged(self) -> bool: ...


@dataclass(frozen=True)
class ReplicasRecord:
    """It changes in one write, which the stores then follow. So it is right where they differ."""

    config: Config  # with the run's own seed
    goal: Goal  # the time is that of each replica, and the precision that of the set
    replicas: int
    extra_test: float = 0.0  # where the run had finished: its precision may suffice as it is

    @property
    def numbers(self) -> range:
        return range(1, self.replicas + 1)

    def is_met_by(self, replicas: Sequence[Standing]) -> bool:
        return len({each.converged for each in replicas}) == 1 and all(
            each.finished and each.goal == own_goal(self.goal, each.time) for each in replicas
        )

    def write(self, folder: Path) -> None:
        document = {
            "format": _FORMAT,
            "format_version": _VERSION,
            "replicas": self.replicas,
            "seed": str(self.config.run.seed),
            "goal": asdict(self.goal),
            "extra_test": self.extra_test,
            "settings": self.config.to_dict(),
        }
        if self.config.starts:
            document["starts"] = list(map(asdict, self.config.starts))
        text = json.dumps(document | {"checksum": _checksum(document)}, indent=2) + "\n"
        try:
            write_text(folder / REPLICAS_RECORD, text)
        except OSError as error:
            raise unwritable(folder, error) from None

    @classmethod
    def read(cls, folder: Path) -> Self:
        try:
            document = read_document(folder, REPLICAS_RECORD)
            if type(version := document.get("format_version")) is int and version > _VERSION:
                raise too_new(folder, f"replica format {version}, not {_VERSION}")
            if document.pop("checksum", None) != _checksum(document):
                raise DamagedFileError("fails its checksum")
        except DamagedFileError as error:
            raise damaged_record(folder, str(error)) from None
        version = _STORE_FORMATS[document["format_version"]]
        config = stored_config(document["settings"], folder, version, document.get("starts", ()))
        return cls(config, Goal(**document["goal"]), document["replicas"], document["extra_test"])


def own_goal(goal: Goal, reached: float) -> Goal:
    """That of a replica, which may have been run on past the set's time."""
    return goal if goal.time is None else replace(goal, time=max(goal.time, reached))


def damaged_record(folder: Path, fault: str) -> StoreDamagedError:
    return StoreDamagedError(
        f"{folder} is damaged: {REPLICAS_RECORD} {fault}. The replicas' data do not need it, and "
        f"{command('repair', folder)} writes it again from them."
    )


def _checksum(document: Document) -> int:
    return checksum(json.dumps(document, sort_keys=True).encode())
