"""The checked and resolved settings of one run."""

import math
import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

from sffcy._base.errors import InputError, SettingsError
from sffcy._base.wording import printable, quoted
from sffcy._settings.declarations import SECTIONS, SETTINGS, Species, is_setting, split_species_key
from sffcy._settings.ends import ENDS, Ends
from sffcy._settings.force_tables import ForceTable, as_lists
from sffcy._settings.limits import check_limits
from sffcy._settings.linker_kinds import LINKER_KINDS, LinkerKind
from sffcy._settings.mechanics import theory_of
from sffcy._settings.rod_choices import check_choices, is_foreign
from sffcy._settings.sections import Sections, uses
from sffcy._settings.sources import flatten, overridden, read_toml, unknown_key
from sffcy._settings.species import (
    active_species,
    completed,
    default_rupture_force,
    fastest_free_stepping,
    gather,
    take_names,
)
from sffcy._settings.values import Pair, Value

_DERIVED = frozenset(
    {"filament.ends", "linkers.rupture_force", "run.cascade_window"}
    | {"run.time_step", "run.time", "run.frame_interval"}
)
# Its other defaults.
_OF_THE_ROD: dict[str, Value] = {"filament.ends": "free", "linkers.rupture_force": math.inf}


@dataclass(frozen=True)
class Start:
    """The state of another run, which takes the place of the flat filament at time 0."""

    path: str  # of that run's store, which is never read again
    time: float  # in that run
    settings: str  # that run's, as JSON
    state: str  # the arrays that carry over, as JSON


@dataclass(frozen=True)
class Config(Sections):
    """Checked settings in µm, pN and s, with every default filled in. Make one with `Config.load`.

    Attributes
    ----------
    filament, mesh, fluid, linkers, surface, run
        The sections of a settings file, each with its keys as attributes.
    species
        Each named species, with the same attributes as far as species may differ in them.
    given
        The dotted keys that were set explicitly.
    starts
        Empty, unless the run starts from another's state. Replicas take these states in turn.

    Examples
    --------
    >>> from sffcy import Config
    >>> config = Config.load({"linkers": {"step_size": "8 nm"}})
    >>> config.linkers.step_size, config.filament.length
    (0.008, 100.0)
    """

    # Derived defaults follow an override; these stay.
    given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    starts: tuple[Start, ...] = field(default=(), repr=False)

    @classmethod
    def load(
        cls,
        source: "Config | Mapping[str, Any] | str | os.PathLike[str] | None" = None,
        overrides: Mapping[str, object] | None = None,
    ) -> "Config":
        """The defaults, then `source`, then `overrides`. What cannot be used raises InputError.

        Parameters
        ----------
        source
            A `Config`, the path of a TOML file, or a mapping that is nested or has dotted keys.
            A value is a number in µm, pN and s, or a text with a unit.
        overrides
            A mapping of the same form.

        Returns
        -------
        Config

        Examples
        --------
        >>> from sffcy import Config
        >>> Config.load({"filament": {"rigidity": "2 kMT"}}, {"mesh.spacing": "500 nm"}).sites
        200
        """
        entries, changes = _entries(source), flatten(overrides or {})
        values = {key: setting.default for key, setting in SETTINGS.items()}
        if isinstance(source, Config):
            values |= {key: source.value(key) for key in SETTINGS.keys() - _DERIVED}
            if "filament.length" in changes or changes.get("mesh.sites") is not None:
                entries.pop("filament.length", None)  # a Config's length gives way to either
                entries["mesh.sites"] = None
        if changes.get("filament.kappa") is not None:
            entries.pop("filament.rigidity", None)
        elif "filament.rigidity" in changes:
            entries["filament.kappa"] = None
        entries = overridden(entries, changes)
        names = take_names(entries)
        problems = {}
        for key, entry in entries.items():
            try:
                if not is_setting(key):
                    raise InputError(unknown_key(key))
                values[key] = SETTINGS[key].read(entry)
            except InputError as error:
                problems[printable(key)] = str(error)
        if problems:
            raise SettingsError(problems)
        given = frozenset(key for key in entries if values[key] is not None or key not in SETTINGS)
        if isinstance(source, Config):  # what only its own mechanics could use stays behind
            for key in [x for x in values.keys() - changes.keys() if is_foreign(x, values)]:
                values[key], given = SETTINGS[key].default, given - {key}
        if values["filament.mechanics"] == "rod":
            values |= {key: x for key, x in _OF_THE_ROD.items() if key not in given}
        if "filament.kappa" in given:
            values["filament.rigidity"] = _rigidity_of_kappa(values, given)
        if "mesh.sites" in given:
            values["filament.length"] = _length_of_sites(values, given)
        check_choices(values, given)
        sections: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
        species = _derive(values, names)
        for key, setting in SETTINGS.items():
            sections[setting.section][setting.name] = values[key]
        parts = {name: SECTIONS[name](**sections[name]) for name in SECTIONS}
        starts = source.starts if isinstance(source, Config) else ()
        config = cls(**parts, given=given, species=species, starts=starts)
        derived = theory_of(config).derived(config)
        if isinstance(source, Config) and source.run.time != _usual_time(source):
            derived["time"] = source.run.time  # inherited, though it does not count as given
        if derived := {name: x for name, x in derived.items() if f"run.{name}" not in given}:
            config = replace(config, run=replace(config.run, **derived))  # type: ignore[arg-type]
        check_limits(config)
        return config

    def value(self, key: str) -> Any:
        """The setting with a dotted `key`, such as "mesh.spacing", in µm, pN and s."""
        if parts := split_species_key(key):
            return getattr(self.species[parts[0]], parts[1])
        return attrgetter(key)(self)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Its mechanics' settings by section, as plain values that load back to an equal Config."""
        sections: dict[str, dict[str, Any]] = {}
        chosen = {key: self.value(key) for key in ("filament.mechanics", "linkers.kind")}
        for key, setting in SETTINGS.items():
            if not (setting.instead_of or is_foreign(key, chosen)):
                sections.setdefault(setting.section, {})[setting.name] = storable(self.value(key))
        for name, each in self.species.items():
            keys = [key for key in vars(each) if not is_foreign(f"linkers.{key}", chosen)]
            own = {key: storable(getattr(each, key)) for key in keys}
            sections.setdefault("species", {})[name] = own
        return sections

    def seeded(self) -> "Config":
        """These settings, with a seed drawn if they have none."""
        if self.run.seed is not None:
            return self
        return Config.load(self, {"run.seed": secrets.randbelow(10**12)})


def kind_of(config: Config) -> LinkerKind:
    return LINKER_KINDS[config.linkers.kind]


def ends_of(config: Config) -> Ends:
    return ENDS[config.filament.ends]


def keeps_length(config: Config) -> bool:
    """Whether sites come and go to keep the contour length."""
    return config.filament.inextensible and uses(config, "filament.inextensible")


def default_of(config: Config, key: str) -> Value:
    """The value that a setting would have if it were left out. It may follow from the others."""
    if key not in _DERIVED:
        return SETTINGS[key].default
    value: Value = Config.load(replace(config, given=config.given - {key})).value(key)
    return value


def named_species(config: Config) -> dict[str, Species]:
    """Those that have frames and results of their own."""
    return config.species if kind_of(config).has_species else {}


def stays_on_one_patch(config: Config) -> bool:
    """Whether it is held on a surface, so that the places of a few motors shape all it does."""
    return kind_of(config).walks_along and ends_of(config).is_held


def pace(config: Config) -> float:
    """p0: the largest stepping rate of any linker at zero load, in 1/s."""
    species = active_species(config).values()
    return fastest_free_stepping(species) if species else config.linkers.stepping_rate


def storable(value: Value) -> Any:
    """In a form that strict JSON can hold, and that reads back."""
    if isinstance(value, ForceTable | Pair):
        return list(value) if isinstance(value, Pair) else as_lists(value)
    return "inf" if value == math.inf else value


def first_frame(config: Config, time: float) -> int:
    """The first frame at or after `time`. Rounding does not push out one that lies at it."""
    return math.ceil(time / config.run.frame_interval * (1 - 1e-12))


def _entries(source: object) -> dict[str, object]:
    if source is None:
        return {}
    if isinstance(source, Config):
        named: dict[str, object] = {f"species.{name}": {} for name in source.species}
        return named | {key: source.value(key) for key in source.given}
    if isinstance(source, Mapping):
        return flatten(source)
    if isinstance(source, str | os.PathLike):
        return flatten(read_toml(source))
    raise InputError(f"Settings are a mapping, a path or a Config, not {quoted(source)}.")


def _usual_time(config: Config) -> Value:
    return theory_of(config).derived(config).get("time", SETTINGS["run.time"].default)


def _length_of_sites(values: dict[str, Any], given: frozenset[str]) -> Value:
    length = f"{values['mesh.sites'] * values['mesh.spacing']:.15g}"  # 3 × 0.1 is 0.3, as if typed
    try:
        if "filament.length" in given:
            raise InputError("filament.length is given too. Remove one of the two.")
        return SETTINGS["filament.length"].read(length)
    except InputError as error:
        raise SettingsError(
            {"mesh.sites": f"this sets the length to {length} µm, but {error}"}
        ) from None


def _rigidity_of_kappa(values: dict[str, Any], given: frozenset[str]) -> Value:
    if "filament.rigidity" in given:
        raise SettingsError({"filament.kappa": "filament.rigidity is given too. Remove one."})
    return float(values["filament.kappa"] / 2)


def _derive(values: dict[str, Any], names: list[str]) -> dict[str, Species]:
    """Fill in the derived values, and return the named species."""
    shared, species = gather(values, None), {name: gather(values, name) for name in names}
    stepping = shared.stepping_rate
    if LINKER_KINDS[values["linkers.kind"]].has_species:
        sections = {f"species.{name}": each for name, each in species.items()}
        sections = completed(sections or {"linkers": shared}, values["filament.mechanics"] == "rod")
        species = {name: sections[f"species.{name}"] for name in names}
        stepping = fastest_free_stepping(sections.values())
    elif not stepping:
        raise SettingsError({"linkers.stepping_rate": "thermal linkers need a rate above 0."})
    if values["run.cascade_window"] is None:
        values["run.cascade_window"] = 1 / (stepping or 1)
    if values["linkers.rupture_force"] is None:
        try:
            values["linkers.rupture_force"] = default_rupture_force(shared, stepping)
        except InputError:  # then no linker uses it, and any valid force serves
            values["linkers.rupture_force"] = shared.detachment_force
    return species
