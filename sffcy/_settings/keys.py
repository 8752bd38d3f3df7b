"""Which keys count for a run's settings, and in which order they are listed."""

from collections.abc import Iterable

from sffcy._settings.config import Config, named_species
from sffcy._settings.declarations import SETTINGS, SPECIES_KEYS, split_species_key
from sffcy._settings.sections import uses
from sffcy._settings.species import UNNAMED, active_species, unused_keys


def used_settings(config: Config) -> list[str]:
    """The keys that fix the run: not those that its linkers ignore, or that stand for others."""
    species = named_species(config)
    unused: Iterable[str] = SPECIES_KEYS if species else ()
    if not species and (only := active_species(config).get(UNNAMED)):
        unused = unused_keys(only)
    left_out = {f"linkers.{name}" for name in unused}
    fixed = [
        key
        for key, each in SETTINGS.items()
        if uses(config, key) and not each.instead_of and key not in left_out
    ]
    own = [
        f"species.{name}.{key}"
        for name, each in species.items()
        for key in SPECIES_KEYS
        if key not in unused_keys(each) and uses(config, f"linkers.{key}")
    ]
    return in_order([*fixed, *own])


def in_order(keys: Iterable[str]) -> list[str]:
    """Each once, as they are declared, with the species' keys before those of the run."""
    fixed = list(SETTINGS)

    def place(key: str) -> tuple[float, str, int]:
        if parts := split_species_key(key):
            return fixed.index("run.seed") - 0.5, parts[0], SPECIES_KEYS.index(parts[1])
        return fixed.index(key), "", 0

    return sorted(set(keys), key=place)


def applies(config: Config, key: str) -> bool:
    """Whether these settings have the key at all, for their kind of linker and their species."""
    parts = split_species_key(key)
    return uses(config, key) and (not parts or parts[0] in config.species)


def is_chosen(config: Config, key: str) -> bool:
    """Whether a setting was given, itself or by one that stands for it."""
    return key in config.given or any(SETTINGS[each].instead_of == key for each in config.given)
