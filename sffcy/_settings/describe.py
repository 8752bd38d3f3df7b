"""Settings in words: for a screen, for help, and for the attributes of a store."""

import math
import textwrap
import zlib
from typing import Any

from sffcy._base.wording import brief
from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS, SPECIES_KEYS, is_setting
from sffcy._settings.force_tables import ForceTable
from sffcy._settings.species import MOST_SPECIES
from sffcy._settings.units import KMT, ascii_unit
from sffcy._settings.values import Choice, Pair, Value

_LONGEST_TABLE = 40  # characters


def value_text(key: str, value: Value) -> str:
    """A setting's value with its unit, such as "0.05 /s"."""
    if isinstance(value, ForceTable):
        return str(value) if len(str(value)) <= _LONGEST_TABLE else _table_in_short(value)
    return (
        "none"
        if value is None
        else f"{value if isinstance(value, Pair) else brief(value)} {SETTINGS[key].unit}".strip()
    )


def cell_value(value: Value) -> float | int | bool | str | None:
    """For a cell of a table of results, where no list and no infinity can stand."""
    return str(value) if isinstance(value, ForceTable | Pair) or value == math.inf else value


def cell_text(cell: object) -> str:
    """Short enough for a label. Users' text keeps its case."""
    text = cell if isinstance(cell, str) else brief(cell)
    return (
        text
        if len(text) <= _LONGEST_TABLE
        else f"{text[: _LONGEST_TABLE - 10]}… (#{_checksum(text)})"
    )


def unit_of(key: str) -> str:
    return SETTINGS[key].unit if is_setting(key) else ""


def _checksum(text: str) -> str:
    """It tells apart two that look alike once they are cut short."""
    return f"{zlib.crc32(text.encode()) >> 16:04x}"


def _table_in_short(table: ForceTable) -> str:
    loads = f"{brief(table.load[0], 3)} to {brief(table.load[-1], 3)} pN"
    return f"{len(table.load):,} points, {loads} (#{_checksum(str(table))})"


def setting_text(config: Config, key: str) -> str:
    """The same, with the rigidity in both of its units."""
    text = value_text(key, value := config.value(key))
    return f"{text} = {brief(value / KMT)} kMT" if key == "filament.rigidity" else text


def units_by_section() -> dict[str, dict[str, Any]]:
    """The unit of each number in `Config.to_dict()`, nested alike and spelt in ASCII."""
    units: dict[str, dict[str, Any]] = {}
    for setting in SETTINGS.values():
        if setting.unit:
            units.setdefault(setting.section, {})[setting.name] = ascii_unit(setting.unit)
    return units


def settings_help(width: int) -> str:
    lines = ["settings, with their defaults (a bare number is in µm, pN and s):"]
    for key, setting in SETTINGS.items():
        only = f" (only for {setting.only.name})" if setting.only.name else ""
        choices = f": {setting.kind.allowed}" if isinstance(setting.kind, Choice) else ""
        meaning = textwrap.fill(f"{setting.meaning}{choices}{only}", max(30, width - 6))
        lines += [f"  {key} = {setting.default_text}", textwrap.indent(meaning, " " * 6)]
    own = f"as linkers.KEY, for one of up to {MOST_SPECIES} species: {', '.join(SPECIES_KEYS)}"
    lines += [
        "  species.NAME.KEY",
        textwrap.indent(textwrap.fill(own, max(30, width - 6)), " " * 6),
    ]
    return "\n".join(lines)
