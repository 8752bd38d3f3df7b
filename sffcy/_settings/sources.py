"""Where settings come from: TOML files, mappings and `--set` options."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sffcy._decoding import decode
from sffcy._errors import InputError
from sffcy._settings.declarations import SECTIONS, SETTINGS

_LARGEST_FILE = 1 << 20


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    name = os.fspath(path)
    if Path(name).is_dir():
        raise InputError(f"{name} is a folder, not a TOML file.")
    try:
        with Path(name).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{name} is over 1 MB, too large for a file of settings.")
    text = decode(data, name).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_advice(text, error)}") from None


def _advice(text: str, error: Exception) -> str:
    """The line at fault, and how to mend it if the slip is a common one."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()[:100]
    key, _, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if re.search("[“”„‘’]", value):
        remedy = 'Use straight quotes: ".'
    elif re.match(r"[+-]?\d+,\d", value):
        remedy = "Write a decimal point, and no other separator."
    elif value and value[0] not in "\"'[{" and "overwrite" not in str(error):
        remedy = f'Text, and a number with a unit, need quotes: {key} = "{value}"'
    else:
        remedy = ""
    return "".join(f"\n  {part}" for part in (line, remedy) if part)


def parse_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """Overrides from texts like "linkers.step_size=10 nm": a TOML value, or else bare text."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(
                f"--set {assignment!r} is not KEY=VALUE. Write it like --set filament.length=50."
            )
        try:
            (overrides[key],) = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides


def flatten(mapping: Mapping[str, object]) -> dict[str, object]:
    """The same settings under dotted keys, whether they came nested or dotted."""
    flat: dict[str, object] = {}
    for name, content in mapping.items():
        if isinstance(content, Mapping) and name not in SETTINGS and (content or name in SECTIONS):
            entries = {f"{name}.{key}": value for key, value in content.items()}
        else:
            entries = {str(name): content}
        if twice := flat.keys() & entries.keys():
            raise InputError(f"{min(twice)} is given twice. Keep one.")
        flat |= entries
    return flat


def unknown_key(key: str) -> str:
    """What to tell someone who used `key`, which is no setting."""
    section, _, name = key.lower().replace("-", "_").rpartition(".")
    if key in SECTIONS:
        return f"this is a section. It holds {_names_in(key)}."
    by_name = {setting.name: setting.key for setting in SETTINGS.values()}
    close = difflib.get_close_matches(name, by_name, 1, 0.7)
    close = close or [known for known in by_name if name in known.split("_")]
    if close:
        return f"no such setting. Did you mean {' or '.join(by_name[each] for each in close)}?"
    if section in SECTIONS:
        return f"no such setting. [{section}] holds {_names_in(section)}."
    return f"no such setting. The sections are {', '.join(SECTIONS)}."


def _names_in(section: str) -> str:
    return ", ".join(setting.name for setting in SETTINGS.values() if setting.section == section)
