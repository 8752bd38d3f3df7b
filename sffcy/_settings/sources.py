"""Where settings come from: TOML files, mappings and `--set` options."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sffcy._base.decoding import decode, parse_toml
from sffcy._base.errors import InputError, SettingsError
from sffcy._base.wording import quoted, shell_word
from sffcy._settings.declarations import SECTIONS, SETTINGS, SPECIES_KEYS, is_setting
from sffcy._settings.values import Tabulated, Vector

Source = Mapping[str, Any] | str | os.PathLike[str]

_LARGEST_FILE = 1 << 20
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_TRACES = (".roi", ".zip", ".npy", ".npz", ".mat", ".h5")
_IMAGES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".gif", ".avi", ".mp4", ".nd2", ".czi", ".lif")
_COMMANDS = {
    "a run": "sffcy run {} -o run.zarr",
    "a sweep": "sffcy sweep {} -o FOLDER",
    "a fit": "sffcy fit TRACES {} -o FOLDER",
}
_QUOTED_NAME = re.compile(r"""\s*species\.(["'])(.*?)\1([\w.]*)\s*=(.*)""", re.DOTALL)


def read_source(source: Source, whose: str) -> dict[str, Any]:
    """A copy of a mapping, or the content of a file."""
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"The settings of {whose} are a path or a mapping, not {quoted(source)}.")
    return dict(source if isinstance(source, Mapping) else read_toml(source, whose))


def is_list(entry: Any) -> bool:
    return isinstance(entry, list | tuple | range) or getattr(entry, "ndim", 0) == 1


def is_swept(key: str, entry: Any) -> bool:
    """Whether it lists values of this setting. One pair is a value, and no such list."""
    if isinstance(SETTINGS[key].kind, Vector):
        return is_list(entry) and any(map(is_list, entry))
    return is_list(entry)


def unknown_option(section: str, name: str, options: Sequence[str]) -> str:
    """Like `unknown_key`, for the table [sweep] or [fit]."""
    if close := difflib.get_close_matches(name.partition(".")[0], options, 1):
        return f"no such option. Did you mean {section}.{close[0]}?"
    return f"no such option. [{section}] holds {', '.join(options)}."


def read_toml(path: str | os.PathLike[str], whose: str = "a run") -> dict[str, Any]:
    """The settings of "a run", "a sweep" or "a fit"."""
    name = os.fspath(path)
    if Path(name).is_dir():
        raise InputError(f"{name} is a folder, not a TOML file.")
    try:
        document = _parsed(name)
    except InputError:
        if Path(name).suffix != ".toml" and (remedy := other_file(Path(name))):
            raise InputError(f"{name} is not a file of settings. {remedy}") from None
        raise
    purpose, sign = _purpose(document)
    if purpose not in (whose, "a run"):
        raise InputError(
            f"{name} describes {purpose}, not {whose}: {sign}. "
            f"Use `{_COMMANDS[purpose].format(shell_word(name))}`."
        )
    return document


def other_file(path: Path) -> str | None:
    """What a file is, and what to do with it, for one that was given in the wrong place."""
    word, suffix = shell_word(path), path.suffix.lower()
    measuring = f"If it holds traced filaments, `sffcy analyze {word}` measures them."
    with suppress(OSError, InputError):
        with path.open("rb") as file:
            head = file.read(4096)
        if suffix == ".toml":
            purpose = _purpose(_parsed(os.fspath(path)))[0]
            return f"It describes {purpose}: start that with `{_COMMANDS[purpose].format(word)}`."
        if suffix in _TABLES or (suffix in (".txt", ".dat") and b"=" not in head):
            return f"It is a table. {measuring}"
        if suffix in _TRACES:
            return f"It is a file of data. {measuring}"
        if suffix in _IMAGES:
            return (
                "It is an image or a film. Trace its filaments first, as with Fiji, JFilament or "
                "FIESTA, and give those traces to `sffcy analyze`."
            )
    return None


def _purpose(document: Mapping[str, Any]) -> tuple[str, str]:
    """Whose settings these are, and what shows that."""
    if "fit" in document:
        return "a fit", "it has a table [fit]"
    for name, table in ("sweep", "[sweep]"), ("case", "[[case]]"):
        if name in document:
            return "a sweep", f"it has a table {table}"
    for key, entry in flatten(document).items():
        if (
            is_setting(key)
            and is_swept(key, entry)
            and not isinstance(SETTINGS[key].kind, Tabulated)
        ):
            return "a sweep", f"{key} is a list"
    return "a run", ""


def _parsed(name: str) -> dict[str, Any]:
    try:
        with Path(name).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{name} is over 1 MB, too large for a file of settings.")
    text = decode(data, name).replace("\xa0", " ")
    try:
        return parse_toml(text)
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
        if named := _QUOTED_NAME.fullmatch(assignment):
            key, text = f"species.{named[2]}{named[3]}", named[4].strip()
        if not (key and equals and text):
            raise InputError(
                f"--set {assignment!r} is not KEY=VALUE. Write it like --set filament.length=50."
            )
        try:
            (overrides[key],) = parse_toml(f"value = {text}").values()
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides


def flatten(mapping: Mapping[str, object]) -> dict[str, object]:
    """The same settings under dotted keys, whether they came nested or dotted."""
    flat: dict[str, object] = {}
    for name, content in mapping.items():
        if isinstance(content, Mapping) and _holds_species(str(name), content):
            entries = flatten({f"{name}.{key}": value for key, value in content.items()})
        elif (
            isinstance(content, Mapping)
            and not is_setting(str(name))
            and (content or name in SECTIONS)
        ):
            entries = {f"{name}.{key}": value for key, value in content.items()}
        else:
            entries = {str(name): content}
        if twice := flat.keys() & entries.keys():
            raise InputError(f"{min(twice)} is given twice. Keep one.")
        flat |= entries
    return flat


def _holds_species(key: str, content: Mapping[str, object]) -> bool:
    """An empty table stays, since it names a species that has all the defaults."""
    return key == "species" or (
        key.startswith("species.") and bool(content) and not is_setting(key)
    )


def overridden(entries: dict[str, object], changes: dict[str, object]) -> dict[str, object]:
    """Both with their tables whole. A change may replace a table, or one of its lists."""
    return _merge_table_parts(_merge_table_parts(entries) | changes)


def _merge_table_parts(entries: dict[str, object]) -> dict[str, object]:
    """Put each entry like "linkers.velocity_table.load" into its table."""
    merged = dict(entries)
    for key, entry in entries.items():
        table, _, name = key.rpartition(".")
        if is_setting(table) and isinstance(kind := SETTINGS[table].kind, Tabulated):
            try:
                lists = kind.lists_of(merged.get(table) or {})
            except InputError as error:
                raise SettingsError({table: str(error)}) from None
            merged[table] = lists | {name: entry}
            del merged[key]
    return merged


def unknown_key(key: str) -> str:
    """What to tell someone who used `key`, which is no setting."""
    section, _, name = key.lower().replace("-", "_").rpartition(".")
    if key in SECTIONS:
        return f"this is a section. It holds {_names_in(key)}."
    if key.partition(".")[0] == "species":
        return _unknown_species_key(key, name)
    by_name = {setting.name: setting.key for setting in SETTINGS.values()}
    close = difflib.get_close_matches(name, by_name, 1, 0.7)
    close = close or [known for known in by_name if name in known.split("_")]
    if close:
        return f"no such setting. Did you mean {' or '.join(by_name[each] for each in close)}?"
    if section in SECTIONS:
        return f"no such setting. [{section}] holds {_names_in(section)}."
    return f"no such setting. The sections are {', '.join(SECTIONS)}, and species.NAME."


def _unknown_species_key(key: str, name: str) -> str:
    if key.count(".") < 2:
        return "a species is a table with a name, as in [species.dynein] or species.dynein.pool=5."
    if f"linkers.{name}" in SETTINGS and name not in SPECIES_KEYS:
        return f"all species have this in common. Set linkers.{name}."
    if close := difflib.get_close_matches(name, SPECIES_KEYS, 1, 0.7):
        return f"no such setting. Did you mean {close[0]}?"
    return f"no such setting. A species holds {', '.join(SPECIES_KEYS)}."


def _names_in(section: str) -> str:
    return ", ".join(setting.name for setting in SETTINGS.values() if setting.section == section)
