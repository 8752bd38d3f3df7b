"""Warnings that follow from the settings alone."""

from sffcy._base.wording import brief, roughly
from sffcy._settings.config import Config, ends_of, keeps_length, named_species, pace
from sffcy._settings.declarations import SETTINGS, SPECIES_KEYS
from sffcy._settings.ends import FEWEST_SITES
from sffcy._settings.linker_kinds import SPLINE
from sffcy._settings.mechanics import theory_of
from sffcy._settings.sections import uses
from sffcy._settings.species import active_species, unused_keys

_PAPERS_INTERVAL, _PAPERS_TIME = 100, 2e6  # in free steps
_FAR_APART, _CLOSE = 2500, 0.05  # free steps between two frames
_FASTEST_MOTORS = 20  # µm/s
_SWITCHES = ("catch_fraction", "catch_force", "unbinding_table", "velocity_table")
_FAR_FROM_THE_PAPER = 20  # a factor in the rates


def cautions(config: Config) -> list[str]:
    """Sentences for the user about settings that are allowed, but may not do what was meant."""
    checks = (
        _ignored_settings,
        _replaced_settings,
        _too_fast,
        _unsuited_interval,
        _too_few_sites,
        _odd_sites,
        theory_of(config).caution,
        _single_frame,
    )
    return [caution for check in checks if (caution := check(config))]


def _ignored_settings(config: Config) -> str | None:
    # By value, since a store lists every setting. Derived ones are compared with their formula.
    kind = config.linkers.kind
    if config.filament.mechanics != "spline":  # the rod refuses them
        return None
    unused = [
        key
        for key, setting in SETTINGS.items()
        if not uses(config, key) and setting.only.models & SPLINE.models
    ]
    derived = {key: None for key in unused if SETTINGS[key].default is None}
    plain = Config.load(config, derived) if derived else config
    usual = {key: SETTINGS[key].default for key in unused}
    usual |= {key: plain.value(key) for key, default in usual.items() if default is None}
    ignored = [key for key in unused if config.value(key) != usual[key]]
    ignored += ["species"] * bool(config.species and not named_species(config))
    return f"{kind.capitalize()} linkers ignore {', '.join(ignored)}." if ignored else None


def time_caution(config: Config) -> str | None:
    """For a new run that is to end at `run.time`, if that is only the default."""
    ratio = pace(config)
    is_fitting = "run.time" in config.given or "time" in theory_of(config).derived(config)
    if is_fitting or not active_species(config):
        return None
    if 1 / _FAR_FROM_THE_PAPER < ratio < _FAR_FROM_THE_PAPER:
        return None
    return (
        f"The default run.time suits the paper's 1 step a second. These motors take "
        f"{roughly(ratio)}, so {roughly(_PAPERS_TIME / ratio, 's')} would simulate as much. Set "
        "run.time, or run until converged."
    )


def _unsuited_interval(config: Config) -> str | None:
    if not active_species(config):
        return None
    interval, steps = config.run.frame_interval, config.run.frame_interval * pace(config)
    if steps > _FAR_APART:
        harm = "most shapes pass unseen, and no short correlation time can be measured"
    elif steps < _CLOSE:
        harm = "most frames repeat the one before"
    else:
        return None
    return (
        f"A motor takes {roughly(steps)} steps in a run.frame_interval of {brief(interval)} s, so "
        f"{harm}. About {roughly(_PAPERS_INTERVAL / pace(config), 's')} suits these rates."
    )


def _replaced_settings(config: Config) -> str | None:
    """Those that were chosen, and that no linker goes by."""
    if not (species := active_species(config)):
        return None
    typed, ignored = _singled_out(config), []
    for key in SPECIES_KEYS:
        common = f"linkers.{key}"
        shared, default = config.value(common), SETTINGS[common].default
        is_chosen = common in typed or (shared != default and key != "rupture_force")
        is_heeded = any(
            key not in unused_keys(each)
            and getattr(each, key) == shared
            and f"species.{name}.{key}" not in typed
            for name, each in species.items()
        )
        is_off = key in _SWITCHES and not shared
        ignored += [common] * (is_chosen and not is_heeded and not is_off)
        for name, each in config.species.items():
            own, value = f"species.{name}.{key}", getattr(each, key)
            is_off = key in _SWITCHES and not value
            if (
                key in unused_keys(each)
                and not is_off
                and (own in typed or value not in (shared, default))
            ):
                ignored.append(own)
    if not ignored:
        return None
    return (
        f"These settings have no effect: {', '.join(ignored)}. A species' own value goes before "
        "that of [linkers], a table replaces its whole formula, and a catch_force needs a "
        "catch_fraction."
    )


def _singled_out(config: Config) -> frozenset[str]:
    """The given keys, but for sections that are listed in full, as by a store or the form."""
    used = {key for key in SETTINGS if key.startswith("linkers.") and uses(config, key)}
    listed = {key for key in used if SETTINGS[key].default is not None}
    typed = config.given - {key for key in SETTINGS if listed <= config.given}
    for name in config.species:
        own = {f"species.{name}.{key}" for key in SPECIES_KEYS if f"linkers.{key}" in used}
        typed -= {key for key in typed if key.startswith(f"species.{name}.") and own <= typed}
    return typed


def _too_fast(config: Config) -> str | None:
    tables = [
        each.velocity_table for each in active_species(config).values() if each.velocity_table
    ]
    fastest = max((abs(value) for table in tables for value in table.velocity), default=0)
    if fastest <= _FASTEST_MOTORS:
        return None
    return (
        f"A velocity_table reaches {brief(fastest)} µm/s, far beyond kinesin's 1 µm/s. A bare "
        f'number is in µm/s: for nm/s, write "{brief(fastest)} nm/s".'
    )


def _too_few_sites(config: Config) -> str | None:
    ends = ends_of(config)
    if theory_of(config).is_in_a_fluid:  # its length does not hang on the sites
        return None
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
