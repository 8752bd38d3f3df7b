"""One combination of settings in a sweep: its name, and the seeds of its replicas."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from sffcy._analysis.choices import Choices
from sffcy._base.errors import InputError
from sffcy._base.wording import brief
from sffcy._settings.config import Config, default_of, named_species, pace, storable
from sffcy._settings.declarations import SETTINGS, SPECIES_KEYS, split_species_key
from sffcy._settings.force_tables import ForceTable
from sffcy._settings.keys import in_order, is_chosen, used_settings
from sffcy._settings.replicas import derived_seed, digest, with_own_start
from sffcy._settings.species import unused_keys
from sffcy._settings.values import Pair, Value

# These may change between two calls of a sweep, which then goes on in the same stores.
CHANGEABLE = ("run.time", "run.checkpoint_interval")
_LONGEST_LABEL = 100
_UNSAFE_IN_A_PATH = re.compile(r"[^\w=.+-]|^[.-]", re.ASCII)  # a species may have any name


@dataclass(frozen=True)
class Point:
    config: Config  # without a seed
    replicas: int
    time: float | None  # each replica ends at this time or this precision, whichever comes first
    precision: float | None
    fit_range: tuple[float, float] | None = None  # if the user gave one
    curvature_scale: float | None = None  # that of all the points, if their meshes differ

    @property
    def choices(self) -> Choices:
        return Choices(None, self.fit_range, self.precision, self.curvature_scale)

    @cached_property
    def departures(self) -> dict[str, Value]:
        """The settings that matter and are not at their defaults. They identify the point.

        Leaving out the defaults keeps names and seeds the same when a release adds a setting.
        """
        config = self.config
        keys = in_order([*used_settings(config), *_keys_that_shape_species(config)])
        return {
            key: config.value(key)
            for key in keys
            if is_chosen(config, key) and key not in CHANGEABLE and not _is_default(config, key)
        }

    @cached_property
    def _identity(self) -> dict[str, object]:
        names = list(named_species(self.config))
        identity = {key: storable(value) for key, value in self.departures.items()}
        if starts := self.config.starts:
            identity["starts"] = digest([(each.time, each.state) for each in starts]).hex()
        return identity | ({"species": names} if names else {})

    @cached_property
    def name(self) -> str:
        """Of its folder, such as "rigidity=100_spacing=0.5-9c1f03ab"."""
        label = "_".join(
            f"{SETTINGS[key].name}={_in_a_name(value)}" for key, value in self.departures.items()
        )
        label = _UNSAFE_IN_A_PATH.sub("_", label)
        return f"{label[:_LONGEST_LABEL] or 'defaults'}-{digest(self._identity)[:4].hex()}"

    def seed(self, sweep_seed: int, replica: int) -> int:
        return derived_seed([sweep_seed, self._identity, replica])

    def of_replica(self, replica: int) -> "Point":
        return replace(self, config=with_own_start(self.config, replica))

    @property
    def cost(self) -> float:
        """Roughly in proportion to a replica's running time."""
        if step := self.config.run.time_step:
            return self.config.points * self.config.run.time / step
        return self.config.sites * self.config.run.time * pace(self.config)


def _in_a_name(value: Value) -> str:
    if isinstance(value, Pair):
        return "_".join(map(brief, value))
    return "table" if isinstance(value, ForceTable) else brief(value)


def _keys_that_shape_species(config: Config) -> Iterator[str]:
    """Those that they inherit, and all their own: an unused one may switch off an inherited law."""
    for name, each in named_species(config).items():
        for key in SPECIES_KEYS:
            if (own := f"species.{name}.{key}") in config.given:
                yield own
            elif key not in unused_keys(each):
                yield f"linkers.{key}"


def _is_default(config: Config, key: str) -> bool:
    # A species' own key overrides [linkers], and each derives a rupture force of its own.
    # That of a table has changed between releases, and a point's name must not.
    has_own_rule = named_species(config) or config.linkers.unbinding_table
    if split_species_key(key) or (key == "linkers.rupture_force" and has_own_rule):
        return False
    try:
        return bool(config.value(key) == default_of(config, key))
    except InputError:  # the run needs it
        return False
