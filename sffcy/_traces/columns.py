"""Which column of a table holds what, by the names in its header."""

import re
import unicodedata

from sffcy._errors import InputError
from sffcy._traces.options import MICROMETRES_PER, PIXELS
from sffcy._wording import excerpt, option

Roles = dict[str, list[int]]  # only a filament may take more than one column to name

_PLACE = "(?:pos|position|coord|coords|coordinate|coordinates|loc|location|point|value)"
_NUMBERED = "(?:id|no|nr|num|number|index|idx|name|label)?"
_FILAMENT = (
    "filament|fil|chain|fiber|fibre|fibril|contour|snake|trace|curve|polymer|molecule|"
    "microtubule|mt|strand"
)
# For each role, the names that it goes by. An earlier pattern wins over a later one.
_NAMES = {
    **{axis: (f"{_PLACE}?{axis}|{axis}{_PLACE}",) for axis in "xyz"},
    "filament": (
        f"(?:{_FILAMENT}){_NUMBERED}",
        f"(?:track|trajectory|object|path|line|roi){_NUMBERED}",
        "id|identity",
        "label|name",
    ),
    "frame": (f"frame{_NUMBERED}", f"(?:slice|timepoint|timestep){_NUMBERED}", "t|time|positiont"),
    "point": (f"(?:point|pt|node|vertex|bead){_NUMBERED}", "pos|index|idx"),
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_/.,-]+in)?[\s_/.,-]+([^\W\d_]+)")
_TIMES = ("s", "ms", "sec", "seconds", "min", "h")


def unit_of(text: str) -> str | None:
    """The unit of length that `text` spells, "px" for pixels."""
    word = text.strip("()[] ").lower().removeprefix("in ")
    return "px" if word in PIXELS else word if word in MICROMETRES_PER else None


def parse_name(heading: str) -> tuple[str, str | None]:
    """ "Pos. X (µm)" is ("posx", "μm"). The unit is as written, and may not be one of length."""
    name, unit = unicodedata.normalize("NFKC", heading).lower().strip(), None
    if (match := _BRACKETED.fullmatch(name)) or (
        (match := _SUFFIXED.fullmatch(name)) and (unit_of(match[2]) or match[2] in _TIMES)
    ):
        name, unit = match[1], match[2].strip()
    return re.sub(r"[\W_]", "", name), unit or None


def names_coordinates(cells: list[str]) -> bool:
    return bool(_candidates(cells, "x") and _candidates(cells, "y"))


def chosen_roles(chosen: dict[str, str], header: list[str] | None, width: int) -> Roles:
    roles = {}
    for role, text in chosen.items():
        several = role == "filament" and text not in (header or [])
        parts = text.split("+") if several else [text]
        roles[role] = [_find(part.strip(), header, width) for part in parts if part]
    places = [place for found in roles.values() for place in found]
    if len(set(places)) < len(places):
        raise InputError(f"{option('columns')} gives one column two roles. Give each its own.")
    return roles


def named_roles(header: list[str], chosen: Roles) -> Roles:
    taken = {place for places in chosen.values() for place in places}
    free = ["" if place in taken else heading for place, heading in enumerate(header)]
    roles = {role: _candidates(free, role) for role in _NAMES} | chosen
    for role, places in roles.items():
        if len(places) > 1 and role not in chosen:
            names = " and ".join(excerpt(header[place]) for place in places[:2])
            raise InputError(
                f"{names} could each be the {role}. Choose one, as in "
                f"{option('columns', f'{role}={places[0] + 1}')}."
            )
    if not (roles["x"] and roles["y"]):
        raise InputError(
            f"the header names no x and y, only {_listed(header)}. Choose them by name or by "
            f"number, as in {option('columns', 'x=2,y=3,filament=1')}."
        )
    return roles


def _candidates(header: list[str], role: str) -> list[int]:
    names = [parse_name(heading[:100])[0] for heading in header]
    for pattern in _NAMES[role]:
        if places := [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return places
    return []


def _find(text: str, header: list[str] | None, width: int) -> int:
    for place, heading in enumerate(header or []):
        if heading.casefold() == text.casefold():
            return place
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= width:
        return int(text) - 1
    known = f"one of {_listed(header)}, or " if header else ""
    raise InputError(
        f"it has no column {text!r}. Give {option('columns')} {known}a number from 1 to {width}."
    )


def _listed(header: list[str]) -> str:
    return ", ".join([excerpt(heading) for heading in header if heading][:15])
