"""One combination of settings in a sweep: its name, and the seeds of its replicas."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

from sffcy._settings.config import Config, is_chosen, used_settings
from sffcy._settings.declarations import SETTINGS
from sffcy._settings.values import Value
from sffcy._wording import brief

# These may change between two calls of a sweep, which then goes on in the same stores.
CHANGEABLE = ("run.time", "run.checkpoint_interval")
_LONGEST_LABEL = 100


@dataclass(frozen=True)
class Point:
    config: Config  # without a seed
    replicas: int
    time: float | None  # each replica ends at this time or this precision, whichever comes first
    precision: float | None

    @cached_property
    def departures(self) -> dict[str, Value]:
        """The settings that matter and are not at their defaults. They identify the point.

        Leaving out the defaults keeps names and seeds the same when a release adds a setting.
        """
        config = self.config
        return {
            key: config.value(key)
            for key in used_settings(config)
            if is_chosen(config, key)
            and key not in CHANGEABLE
            and config.value(key) != _default(config, key)
        }

    @cached_property
    def name(self) -> str:
        """Of its folder, such as "rigidity=100_spacing=0.5-9c1f03ab"."""
        label = "_".join(
            f"{SETTINGS[key].name}={brief(value)}" for key, value in self.departures.items()
        )
        return f"{label[:_LONGEST_LABEL] or 'defaults'}-{_digest(self.departures)[:4].hex()}"

    def seed(self, sweep_seed: int, replica: int) -> int:
        return int.from_bytes(_digest([sweep_seed, self.departures, replica])[:8]) >> 1

    @property
    def cost(self) -> float:
        """Roughly in proportion to a replica's running time."""
        return self.config.sites * self.config.run.time


def _default(config: Config, key: str) -> Value:
    default = SETTINGS[key].default
    if default is None:  # it may follow from other settings
        try:
            default = Config.load(config, {key: None}).value(key)
        except ValueError:
            return None
    return default


def _digest(content: object) -> bytes:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).digest()
