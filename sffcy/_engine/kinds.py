"""The engine's half of each kind of linker: its loop and its state."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._engine import active, checkpoints, thermal
from sffcy._settings.config import Config


class EngineKind(NamedTuple):
    loop: type[active.ActiveLoop] | type[thermal.ThermalLoop]
    start: Callable[[Config], Arrays]  # the state at time 0
    check: Callable[[Config, Arrays], None]  # of a state that was read back
    unchanged_since: int | None = None  # an earlier ALGORITHM that gave the same trajectories


_KINDS = {
    "active": EngineKind(
        active.ActiveLoop,
        checkpoints.active_start,
        checkpoints.check_active,
    ),
    "thermal": EngineKind(
        thermal.ThermalLoop,
        checkpoints.thermal_start,
        checkpoints.check_thermal,
        unchanged_since=1,
    ),
}


def engine_kind_of(config: Config) -> EngineKind:
    return _KINDS[config.linkers.kind]


def is_of_this_engine(config: Config, checkpoint: Arrays) -> bool:
    """Whether the run goes on from this checkpoint as it would under the engine that wrote it."""
    oldest = engine_kind_of(config).unchanged_since or checkpoints.ALGORITHM
    found = checkpoint.get("algorithm", 0)
    return any(np.array_equal(found, each) for each in range(oldest, checkpoints.ALGORITHM + 1))


def inherited_time(config: Config, checkpoint: Arrays) -> float:
    """The simulated seconds at the run's start that another engine made."""
    name = "inherited" if is_of_this_engine(config, checkpoint) else "time"
    return float(np.max(checkpoint.get(name, 0.0), initial=0))
