"""Which column of a table holds what, by the names in its header."""

import re
import unicodedata
from functools import lru_cache

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import excerpt, option
from sffcy._settings.units import PIXELS
from sffcy._traces.options import MICROMETRES_PER
from sffcy._traces.rows import PLANES, NoTracesError

Roles = dict[str, list[int]]
_JOINED = ("filament", "cell")  # only these may take more than one column to name

PLACE = "(?:pos|position|coord|coordinate|loc|location|point|value)s?"
NUMBERED = "(?:id|no|nr|num|number|index|indices|idx|name|label)"
SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "µs"), 1e-6),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
_FILAMENT = (
    "filament|fil|chain|fiber|fibre|fibril|contour|snake|trace|curve|polymer|molecule|"
    "microtubule|mt|strand|tracing"
)
# For each role, the names that it goes by. An earlier pattern wins over a later one, and a
# singular over its plural, which may be a count.
_NAMES = {
    **{axis: (f"(?:{PLACE})?{axis}|{axis}{PLACE}",) for axis in "xy"},
    "z": (f"(?:{PLACE})?z|z{PLACE}", "z(?:plane|slice|index)"),
    "filament": (
        f"(?:{_FILAMENT}){NUMBERED}?",
        f"(?:track|trajectory|object|path|line|roi){NUMBERED}?",
        "id|identity",
        "label|name",
    ),
    "frame": (f"frame{NUMBERED}?", f"(?:slice|timepoint|timestep){NUMBERED}?"),
    "time": ("time|timestamp", "t|positiont"),
    "point": (f"(?:point|pt|node|vertex|bead){NUMBERED}?", "pos|index|idx"),
    "cell": (f"cell{NUMBERED}?",),
}
_PATTERNS = {
    role: [re.compile(f"(?:{name}){plural}") for name in names for plural in ("", "s")]
    for role, names in _NAMES.items()
}
_PLURALS = {"trajectories": "trajectory", "identities": "identity", "vertices": "vertex"}
PLANE = re.compile(f"z?(?:plane|slice){NUMBERED}?s?|zindex")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_/.,-]+in)?[\s_/.,-]+([^\W\d_]+)")


def unit_of(text: str) -> str | None:
    """The unit of length that `text` spells, "px" for pixels."""
    if text.strip().lower() in ("[a]", "(a)"):  # without brackets it may be a filament's name
        return "å"
    word = text.strip("()[] ").lower().removeprefix("in ")
    return "px" if word in PIXELS else word if word in MICROMETRES_PER else None


def are_units(cells: list[str]) -> bool:
    return sum(unit_of(cell) is not None for cell in cells) >= 2


def with_units(header: list[str], units: list[str]) -> list[str]:
    """The headings, each with its cell of the row of units."""
    units = [unit.strip("()[] ") for unit in units] + [""] * len(header)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(header, units, strict=False)]


@lru_cache(4096)
def parse_name(heading: str) -> tuple[str, str | None]:
    """ "Pos. X (µm)" is ("posx", "μm"). The unit is as written, and may not be one of length."""
    name, unit = unicodedata.normalize("NFKC", heading).lower().strip(), None
    if (match := _BRACKETED.fullmatch(name)) or (
        (match := _SUFFIXED.fullmatch(name)) and (unit_of(match[2]) or match[2] in SECONDS_PER)
    ):
        name, unit = match[1], match[2].strip()
    name = re.sub(r"[\W_]", "", name)
    return _PLURALS.get(name, name), "å" if unit == "a" else unit or None


def chosen_roles(chosen: dict[str, str], header: list[str] | None, width: int) -> Roles:
    roles = {}
    for role, text in chosen.items():
        several = role in _JOINED and text not in (header or [])
        parts = text.split("+") if several else [text]
        roles[role] = [_find(part.strip(), header, width) for part in parts if part]
    places = [place for role in roles if role != "cell" for place in roles[role]]
    places += [place for place in roles.get("cell", []) if place not in roles.get("filament", [])]
    if len(set(places)) < len(places):
        raise InputError(f"{option('columns')} gives one column two roles. Give each its own.")
    return roles


def named_roles(header: list[str], chosen: Roles) -> Roles:
    taken = {place for places in chosen.values() for place in places}
    free = ["" if place in taken else heading for place, heading in enumerate(header)]
    roles = {role: candidates(free, role) for role in _NAMES} | chosen
    if "cell" not in chosen and len(named := chosen.get("filament", [])) > 1:  # as in "cell+id"
        roles["cell"] += [place for place in candidates(header, "cell") if place in named]
    if "time" not in chosen and (roles["frame"] or "frame" in chosen):
        roles["time"] = roles["time"][: len(roles["frame"])]  # it only dates the frames
    for role, places in roles.items():
        if len(places) > 1 and role not in (*chosen, "cell"):
            names = " and ".join(excerpt(header[place]) for place in places[:2])
            raise InputError(
                f"{names} could each be the {role}. Choose one, as in "
                f"{option('columns', f'{role}={places[0] + 1}')}."
            )
    if not (roles["x"] and roles["y"]):
        raise NoTracesError(
            f"the header names no x and y, only {_listed(header)}. Choose them by name or by "
            f"number, as in {option('columns', 'x=2,y=3,filament=1')}."
        )
    return roles


def candidates(header: list[str], role: str) -> list[int]:
    names = [parse_name(heading[:100])[0] for heading in header]
    for pattern in _PATTERNS[role]:
        if places := [place for place, name in enumerate(names) if pattern.fullmatch(name)]:
            return places
    return []


def read_unit(points: Floats, headings: list[str]) -> tuple[str | None, str | None]:
    """The unit that the headings name, and that of z. All lengths are brought to the first."""
    written = [parse_name(heading)[1] for heading in headings]
    units = [unit_of(each or "") for each in written]
    common, of_z = next(filter(None, units), None), next(iter(units[2:]), None)
    if of_z == "px" or (
        units[2:] == [None] and any(PLANE.fullmatch(each or "") for each in parse_name(headings[2]))
    ):
        units, of_z = units[:2], PLANES
    for axis, unit in enumerate(units):
        if common and written[axis] and unit != common:
            if unit not in MICROMETRES_PER or common == "px":
                raise InputError(
                    f"{excerpt(headings[axis])} is not in the unit of the other coordinates. "
                    f"Convert it, or choose others with {option('columns')} (z= leaves z out)."
                )
            points[:, axis] *= MICROMETRES_PER[unit] / MICROMETRES_PER[common]
    return common, of_z


def column_name(header: list[str], place: int) -> str:
    return header[place] if header and header[place] else f"column {place + 1}"


def _find(text: str, header: list[str] | None, width: int) -> int:
    for place, heading in enumerate(header or []):
        if heading.casefold() == text.casefold():
            return place
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= width:
        return int(text) - 1
    known = f"one of {_listed(header)}, or " if header else ""
    raise NoTracesError(
        f"it has no column {text!r}. Give {option('columns')} {known}a number from 1 to {width}."
    )


def _listed(header: list[str]) -> str:
    return ", ".join([excerpt(heading) for heading in header if heading][:15])
