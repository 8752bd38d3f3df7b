"""Settings in words: for a screen, for help, and for the attributes of a store."""

import textwrap
from typing import Any

from sffcy._settings.config import Config
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.units import KMT, ascii_unit
from sffcy._settings.values import Choice, Value
from sffcy._wording import brief


def value_text(key: str, value: Value) -> str:
    """A setting's value with its unit, such as "0.05 /s"."""
    return "none" if value is None else f"{brief(value)} {SETTINGS[key].unit}".strip()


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
        only = f" ({setting.only} only)" if setting.only else ""
        choices = f": {setting.kind.allowed}" if isinstance(setting.kind, Choice) else ""
        meaning = textwrap.fill(f"{setting.meaning}{choices}{only}", max(30, width - 6))
        lines += [f"  {key} = {setting.default_text}", textwrap.indent(meaning, " " * 6)]
    return "\n".join(lines)
