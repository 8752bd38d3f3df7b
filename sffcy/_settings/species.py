"""From the entries under [linkers] and [species.NAME] to each species' own, complete settings."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from sffcy._base.errors import InputError, SettingsError
from sffcy._base.wording import brief, printable, quoted
from sffcy._settings.declarations import SETTINGS, SPECIES_KEYS, Species, split_species_key
from sffcy._settings.force_tables import at_zero_load
from sffcy._settings.linker_kinds import LINKER_KINDS
from sffcy._settings.sections import Sections

MOST_SPECIES = 16
UNNAMED = "default"  # the one species of settings that name none
_LONGEST_NAME = 60
_SLOWEST, _FASTEST = 1e-6, 2e6  # steps per second


def active_species(config: Sections) -> dict[str, Species]:
    """The named ones; or if there are none, the one that [linkers] describes.

    Linkers that never bind or let go have none.
    """
    if not LINKER_KINDS[config.linkers.kind].has_species:
        return {}
    own = {key: getattr(config.linkers, key) for key in SPECIES_KEYS}
    return config.species or {UNNAMED: Species(**own)}


def free_stepping_rate(species: Species) -> float:
    """At zero load, in 1/s."""
    if table := species.velocity_table:
        return abs(at_zero_load(table.load, table.velocity)) / species.step_size
    return species.stepping_rate


def highest_stepping_rate(species: Species) -> float:
    """At any load, or more; in 1/s."""
    if table := species.velocity_table:
        return max(map(abs, table.velocity)) / species.step_size
    return 2 * species.stepping_rate


def free_unbinding_rate(species: Species) -> float:
    """At zero load, in 1/s."""
    if table := species.unbinding_table:
        return math.exp(at_zero_load(*table.log_rates()))
    return species.unbinding_rate


def unused_keys(species: Species) -> list[str]:
    """The settings that play no part in its laws."""
    catch = ["catch_fraction", "catch_force"]
    if species.unbinding_table:
        unbinding = ["unbinding_rate", "detachment_force", *catch]
    else:
        unbinding = ["unbinding_table", *catch * (not species.catch_fraction)]
    if species.velocity_table:
        return [*unbinding, "stepping_rate", "stall_force"]
    return [*unbinding, "velocity_table"]


def take_names(entries: dict[str, object]) -> list[str]:
    """The species that the entries speak of, sorted, so that their order never changes a run.

    It takes out the entries that only name one: "species.NAME" as {}, or as none to drop it.
    """
    names = {parts[0] for key in entries if (parts := split_species_key(key))}
    for key in [key for key in entries if key.startswith("species.")]:
        name, entry = key.removeprefix("species."), entries.get(key)
        if key not in entries or split_species_key(key):
            continue
        if isinstance(entry, Mapping):
            names.add(name)
            del entries[key]
        elif name in names and (entry is None or str(entry).strip().lower() == "none"):
            names.remove(name)
            for each in (key, *(f"{key}.{setting}" for setting in SPECIES_KEYS)):
                entries.pop(each, None)
    _check_names(names)
    return sorted(names)


def _check_names(names: Collection[str]) -> None:
    if len(names) > MOST_SPECIES:
        problem = f"there are {len(names)}, and the limit is {MOST_SPECIES}. Merge or remove some."
        raise SettingsError({"species": problem})
    for name in sorted(names):
        if not (name.isprintable() and 0 < len(name) <= _LONGEST_NAME and name == name.strip()):
            problem = (
                f"{quoted(name)} cannot be a name. Give 1 to {_LONGEST_NAME} printable characters, "
                "with no blank at either end."
            )
        elif sum(each.replace(".", "_") == name.replace(".", "_") for each in names) > 1:
            problem = f"datasets write . as _, so two would be {quoted(name)} there. Rename one."
        else:
            continue
        raise SettingsError({printable(f"species.{name[:_LONGEST_NAME]}"): problem})


def gather(values: Mapping[str, Any], name: str | None) -> Species:
    """What it does not set comes from [linkers]. Its rupture force may still be None."""
    own = {} if name is None else {key: f"species.{name}.{key}" for key in SPECIES_KEYS}
    return Species(
        **{key: values.get(own.get(key, ""), values[f"linkers.{key}"]) for key in SPECIES_KEYS}
    )


def fastest_free_stepping(species: Iterable[Species]) -> float:
    """p0, which sets the pace of length checks and cascades."""
    return max(free_stepping_rate(each) for each in species)


def completed(species: Mapping[str, Species], has_heat: bool) -> dict[str, Species]:
    """Checked, and with their default rupture forces. They come by their sections' keys."""
    stepping = fastest_free_stepping(species.values())
    for section, each in species.items():
        pace = f"{section}.{'velocity_table' if each.velocity_table else 'stepping_rate'}"
        if stepping < _SLOWEST and not has_heat:
            problem = "no linker steps at zero load, so nothing would move. Let at least one step."
            raise SettingsError({pace: problem})
        if highest_stepping_rate(each) > _FASTEST:
            problem = (
                f"at a step_size of {brief(each.step_size)} µm it gives up to "
                f"{brief(highest_stepping_rate(each), 3)} steps a second. A bare velocity is in "
                "µm/s."
            )
            raise SettingsError({pace: problem})
        if each.catch_force is None and "catch_force" not in unused_keys(each):
            raise SettingsError(
                {f"{section}.catch_force": "a catch_fraction needs it. Give it a value."}
            )
    return {
        section: replace(
            each, rupture_force=each.rupture_force or _rupture_force(each, stepping, section)
        )
        for section, each in species.items()
    }


def default_rupture_force(species: Species, stepping: float) -> float:
    """The load at which unbinding would be 100 times faster than free stepping.

    Raises InputError if that is no valid force.
    """
    if table := species.unbinding_table:
        if (force := table.least_load_at(100 * stepping)) == math.inf:
            return force
        origin = f"the load at which the unbinding_table reaches 100 p0, is {force:.3g} pN"
    elif species.detachment_force == math.inf:
        return math.inf
    else:
        unbinding = species.unbinding_rate
        force = species.detachment_force * (
            math.log(100 * stepping / unbinding) if unbinding else math.inf
        )
        origin = (
            f"F_d ln(100 p0/ω_d0), is {force:.3g} pN with stepping_rate = {brief(stepping)} /s "
            f"and unbinding_rate = {brief(unbinding)} /s"
        )
    try:
        SETTINGS["linkers.rupture_force"].read(force if force < math.inf else math.nan)
    except InputError:
        raise InputError(f"its default, {origin}. Give it a value.") from None
    return force


def _rupture_force(species: Species, stepping: float, section: str) -> float:
    try:
        return default_rupture_force(species, stepping)
    except InputError as error:
        raise SettingsError({f"{section}.rupture_force": str(error)}) from None
