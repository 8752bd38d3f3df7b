"""The settings that a store was made with, as today's settings of the same meaning."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from sffcy._base.errors import SettingsError
from sffcy._settings.config import Config, Start
from sffcy._settings.declarations import Linkers, Species
from sffcy._settings.force_tables import LARGEST_LOAD, UnbindingTable
from sffcy._store.layout import FORMAT_VERSION
from sffcy._store.problems import too_new


def stored_config(
    settings: Mapping[str, Any],
    source: object,
    format_version: int = FORMAT_VERSION,
    starts: Iterable[Mapping[str, Any]] = (),
) -> Config:
    """A setting that is newer than the store takes its default."""
    try:
        config = Config.load(settings)
    except SettingsError as error:
        raise too_new(
            source, f"settings that this sffcy does not know ({', '.join(error.problems)})"
        ) from None
    config = replace(config, starts=tuple(Start(**each) for each in starts))
    return config if format_version >= 3 else _with_level_ends(config)


def _with_level_ends(config: Config) -> Config:
    """Up to format 2, an unbinding rate was constant beyond its table. One more point says so."""
    sections: dict[str, Linkers | Species] = {"linkers": config.linkers}
    sections |= {f"species.{name}": each for name, each in config.species.items()}
    tables = {
        f"{section}.unbinding_table": _levelled(each.unbinding_table, each.rupture_force)
        for section, each in sections.items()
        if each.unbinding_table
    }
    return Config.load(config, tables) if tables else config


def _levelled(table: UnbindingTable, rupture_force: float) -> UnbindingTable:
    points = list(zip(table.load, table.rate, strict=True))
    for outwards in (1, -1) if len(points) > 1 else ():
        (_, inner_rate), (load, rate) = points[-2:]
        if rate > inner_rate and outwards * load < min(rupture_force, LARGEST_LOAD):
            points.append((outwards * min(math.floor(outwards * load) + 2.0, LARGEST_LOAD), rate))
        points.reverse()
    return UnbindingTable(*zip(*points, strict=True))
