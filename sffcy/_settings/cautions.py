"""Warnings that follow from the settings alone."""

import math

from sffcy._settings.config import FEWEST_SITES, Config, coarseness_of
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.kinds import brief

_SOLID = 2  # kδ²/d³ in k_BT at which one thermal move in 1e12 is accepted


def cautions(config: Config) -> list[str]:
    """Sentences for the user about settings that are allowed, but may not do what was meant."""
    checks = (frozen_lattice, _ignored_settings, _too_few_sites, flat_filament, _single_frame)
    return [caution for check in checks if (caution := check(config))]


def frozen_lattice(config: Config) -> str | None:
    """Thermal heights are multiples of δ, which acts as a continuum only while kδ²/d³ is small."""
    coarseness = coarseness_of(config)
    if config.linkers.kind != "thermal" or coarseness < 0.4:
        return None
    fine = config.linkers.step_size * math.sqrt(0.25 / coarseness)
    decade = 10 ** math.floor(math.log10(fine))
    return (
        f"The lattice of heights freezes: kδ²/d³ is {brief(coarseness, 2)} k_BT, and near 0.5 and "
        "above the filament fluctuates less than a thermal one. "
        f"Set linkers.step_size to {brief(1e3 * decade * (fine // decade))} nm or less."
    )


def _ignored_settings(config: Config) -> str | None:
    # By value, since a store lists every setting. Derived ones are compared with their formula.
    kind = config.linkers.kind
    unused = [key for key, setting in SETTINGS.items() if not setting.applies_to(kind)]
    plain = Config.load(config, {key: None for key in unused if SETTINGS[key].default is None})
    ignored = [
        key for key in unused if config.value(key) != (SETTINGS[key].default or plain.value(key))
    ]
    return f"{kind.capitalize()} linkers ignore {', '.join(ignored)}." if ignored else None


def _too_few_sites(config: Config) -> str | None:
    if config.filament.length / config.mesh.spacing >= FEWEST_SITES - 0.5:
        return None
    return (
        f"The filament is shorter than the {FEWEST_SITES} sites that a ring needs, so its shapes "
        "are scaled down to fit. Use a smaller mesh.spacing."
    )


def flat_filament(config: Config) -> str | None:
    linkers = config.linkers
    if linkers.kind == "active" and (linkers.binding_rate == 0 or linkers.pool == 1):
        return "Two linkers are never bound at once, so the filament stays flat."
    return None


def never_converges(config: Config) -> str | None:
    """Why the filament will not bend, if it will not."""
    return flat_filament(config) or (
        frozen_lattice(config) if coarseness_of(config) > _SOLID else None
    )


def _single_frame(config: Config) -> str | None:
    if config.run.time >= config.run.frame_interval:
        return None
    return "run.time is less than run.frame_interval, so only the flat first frame is stored."
