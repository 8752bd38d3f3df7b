"""The settings of a run that starts from another's state: what it inherits, and what it changes."""

import json
import os
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from sffcy._base.errors import InputError
from sffcy._base.wording import seconds
from sffcy._settings.config import Config, Start, storable
from sffcy._settings.declarations import SETTINGS, split_species_key
from sffcy._settings.keys import used_settings
from sffcy._settings.sources import flatten
from sffcy._settings.values import Value


def new_start(path: str, time: float, source: Config, state: dict[str, object]) -> Start:
    """JSON keeps every bit of the numbers."""
    return Start(path, time, json.dumps(source.to_dict()), json.dumps(state))


def state_of(start: Start) -> dict[str, object]:
    return dict(json.loads(start.state))


@lru_cache
def source_of(start: Start) -> Config:
    """The settings of the run that the state was taken from."""
    return Config.load(json.loads(start.settings))


def inherited(source: Config) -> Config:
    """A store's settings without its seed, and as if only what is needed had been given.

    So a derived value follows a change, and a species follows [linkers] wherever it agreed with it.
    """
    entries = flatten(source.to_dict()) | {f"species.{name}": {} for name in source.species}
    for key in list(entries):
        if split_species_key(key) or (key in SETTINGS and SETTINGS[key].default is None):
            fewer = {name: entry for name, entry in entries.items() if name != key}
            with suppress(InputError):
                entries = fewer if Config.load(fewer) == Config.load(entries) else entries
    config = Config.load(entries, {"run.seed": None})
    return replace(config, given=config.given - {"run.time"})  # or it would end --until-converged


def changes_of(config: Config) -> dict[str, Value]:
    """The earlier value of each setting of the model that differs. A new species had None."""
    if not config.starts:
        return {}
    source = source_of(config.starts[0])
    earlier = flatten(source.to_dict())
    keys = (key for key in used_settings(config) if not key.startswith("run."))
    values = {key: source.value(key) if key in earlier else None for key in keys}
    return {key: value for key, value in values.items() if value != config.value(key)}


def origin_of(config: Config) -> dict[str, Any] | None:
    """For JSON. None for a run from the flat filament."""
    if not config.starts:
        return None
    first = config.starts[0]
    changes = {
        key: {"from": storable(earlier), "to": storable(config.value(key))}
        for key, earlier in changes_of(config).items()
    }
    time, seed = float(first.time), source_of(first).run.seed
    return {"path": _common_path(config), "time": time, "seed": seed, "changes": changes}


def origin_text(config: Config) -> str:
    """Such as "run.zarr at 1,000 s"."""
    return f"{_common_path(config)} at {seconds(config.starts[0].time)}"


def _common_path(config: Config) -> str:
    with suppress(ValueError):  # runs that were started one by one may have none
        if common := os.path.commonpath([start.path for start in config.starts]):
            return common
    return config.starts[0].path
