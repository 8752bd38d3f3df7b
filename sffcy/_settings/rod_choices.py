"""Settings that the chosen mechanics or linkers cannot use, and those that the rod needs."""

from collections.abc import Mapping
from typing import Any

from sffcy._base.errors import SettingsError
from sffcy._base.wording import brief, listed
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.ends import ENDS
from sffcy._settings.linker_kinds import MODELS, SPLINE, model_of
from sffcy._settings.rod_theory import FEWEST_SEGMENTS, MOST_SEGMENTS

_IN_ITS_PLACE = {
    "linkers.temperature": "fluid.temperature",
    "linkers.chain_length": "linkers.stiffness",
    "fluid.temperature": "linkers.temperature",
}


def is_foreign(key: str, values: Mapping[str, Any]) -> bool:
    """On the spline, a setting of the other kind of linker is only ignored."""
    model = model_of(values["filament.mechanics"], values["linkers.kind"])
    users = SPLINE.models if model in SPLINE.models else {model}
    return model in MODELS and not users & SETTINGS[key].only.models


def check_choices(values: Mapping[str, Any], given: frozenset[str]) -> None:
    mechanics, kind = values["filament.mechanics"], values["linkers.kind"]
    if model_of(mechanics, kind) not in MODELS:
        problem = (
            f"{kind} is only for the rod. Set filament.mechanics = rod."
            if mechanics == "spline"
            else "the rod has no thermal linkers, since its fluid is warm. Choose none."
        )
        raise SettingsError({"linkers.kind": problem})
    problems = {
        key: _unused(key, mechanics, kind) for key in sorted(given) if is_foreign(key, values)
    }
    if problems := problems or (dict(_of_the_rod(values)) if mechanics == "rod" else {}):
        raise SettingsError(problems)


def _unused(key: str, mechanics: str, kind: str) -> str:
    whose = "the spline" if mechanics == "spline" else f"a rod with linkers.kind = {kind}"
    other, remedy = _IN_ITS_PLACE.get(key), "Leave it out"
    if other and SETTINGS[other].applies_to(model_of(mechanics, kind)):
        remedy = f"Use {other}"
    elif mechanics == "spline":
        remedy += ", or set filament.mechanics = rod"
    return f"{whose} cannot use it: it is for {SETTINGS[key].only.name}. {remedy}."


def _of_the_rod(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    ends, length = ENDS[values["filament.ends"]], values["filament.length"]
    segments = round(length / values["filament.segment"])
    slender = [key for key in ("fluid.viscosity", "filament.diameter") if _is_changed(key, values)]
    faults = {
        "filament.ends": ends.is_ring and "a rod is no ring. Choose free, pinned or clamped.",
        "filament.segment": not FEWEST_SEGMENTS <= segments <= MOST_SEGMENTS
        and (
            f"a rod of {brief(length)} µm would have {segments:,} segments, and it takes "
            f"{FEWEST_SEGMENTS} to {MOST_SEGMENTS:,}. Change this, or filament.length."
        ),
        "filament.pin_stiffness": _is_changed("filament.pin_stiffness", values)
        and not ends.is_held
        and "a free rod has no pin. Set filament.ends to pinned or clamped.",
        "fluid.drag": values["fluid.drag"]
        and slender
        and f"it takes the place of {listed(slender)}. Give only one of them.",
        "filament.diameter": not values["fluid.drag"]
        and values["filament.diameter"] > length / 2
        and "the drag's formula needs a slender rod. Write its unit, or give fluid.drag.",
        "surface.density": values["linkers.kind"] == "surface"
        and not values["surface.density"]
        and "a surface needs it. Give the motors per µm², such as 100.",
    }
    return [(key, fault) for key, fault in faults.items() if fault]


def _is_changed(key: str, values: Mapping[str, Any]) -> bool:
    return bool(values[key] != SETTINGS[key].default)
