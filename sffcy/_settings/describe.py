"""Settings in words: for a screen, for help, and for the attributes of a store."""

import textwrap
from typing import Any

from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.kinds import Choice, brief
from sffcy._settings.units import KMT, ascii_unit


def value_text(config: Config, key: str) -> str:
    """One setting with its unit, such as "0.05 /s". The rigidity comes in both of its units."""
    value = config.value(key)
    text = f"{brief(value)} {SETTINGS[key].unit}".strip()
    return f"{text} = {brief(value / KMT)} kMT" if key == "filament.rigidity" else text


def setting_rows(config: Config) -> list[tuple[str, str, str]]:
    """The key, the value and a remark, for each setting that this kind of linker uses."""
    remarks = {
        "filament.rigidity": "the textbook κ is 2k",
        "mesh.spacing": f"{config.sites:,} sites",
        "linkers.temperature": f"L_p = 2k/k_BT = {brief(config.thermal_persistence_length, 4)} µm",
    }
    return [
        (key, value_text(config, key), remarks.get(key, ""))
        for key, setting in SETTINGS.items()
        if setting.applies_to(config.linkers.kind)
    ]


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
        only = f" ({setting.only} only)" if setting.only else ""
        choices = f": {setting.kind.allowed}" if isinstance(setting.kind, Choice) else ""
        meaning = textwrap.fill(f"{setting.meaning}{choices}{only}", max(30, width - 6))
        lines += [f"  {key} = {setting.default_text}", textwrap.indent(meaning, " " * 6)]
    return "\n".join(lines)
