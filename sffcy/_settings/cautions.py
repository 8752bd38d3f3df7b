"""Warnings that follow from the settings alone."""

from sffcy._settings.config import Config, ends_of, keeps_length, kind_of
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.ends import FEWEST_SITES


def cautions(config: Config) -> list[str]:
    """Sentences for the user about settings that are allowed, but may not do what was meant."""
    checks = (_ignored_settings, _too_few_sites, _odd_sites, kind_of(config).caution, _single_frame)
    return [caution for check in checks if (caution := check(config))]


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
    ends = ends_of(config)
    if config.filament.length / config.mesh.spacing >= FEWEST_SITES - max(ends.free_ends, 1) / 2:
        return None
    fate = "cut off" if keeps_length(config) and not ends.is_ring else "scaled down"
    return (
        f"The filament is shorter than the {FEWEST_SITES} sites that a {ends.noun} needs, so its "
        f"shapes are {fate} to fit. Use a smaller mesh.spacing."
    )


def _odd_sites(config: Config) -> str | None:
    if config.mesh.sites in (None, config.sites):
        return None
    return (
        f"A free filament has as many sites on each side of its middle, so it starts with "
        f"{config.sites:,}. Give an even mesh.sites to have just that many."
    )


def _single_frame(config: Config) -> str | None:
    if config.run.time >= config.run.frame_interval:
        return None
    return "run.time is less than run.frame_interval, so only the flat first frame is stored."
