"""The engine's half of each kind of linker: its loop, what it records, and its state."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._engine import checkpoints, records
from sffcy._engine.active import ActiveLoop
from sffcy._engine.records import Schema, Variable
from sffcy._engine.thermal import ThermalLoop
from sffcy._settings.config import Config, ends_of, named_species

_AXIS_UNITS = {"s": "um", "duration_bin": "s", "span_bin": "um", "energy_bin": "pN um"}


class EngineKind(NamedTuple):
    loop: type[ActiveLoop] | type[ThermalLoop]
    events: tuple[str, ...]
    end_events: tuple[str, ...]  # those that a filament with ends has too
    variables: dict[str, Variable]  # of a frame, beside those that every kind has
    axes: Callable[[Config], Arrays]  # likewise
    start: Callable[[Config], Arrays]  # the state at time 0
    check: Callable[[Config, Arrays], None]  # of a state that was read back
    unchanged_since: int | None = None  # an earlier ALGORITHM that gave the same trajectories


_KINDS = {
    "active": EngineKind(
        ActiveLoop,
        records.ACTIVE_EVENTS,
        records.END_EVENTS,
        records.ACTIVE_FRAME,
        records.burst_axes,
        checkpoints.active_start,
        checkpoints.check_active,
    ),
    "thermal": EngineKind(
        ThermalLoop,
        records.THERMAL_EVENTS,
        (),
        {},
        lambda _: {},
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


def events_of(config: Config) -> tuple[str, ...]:
    kind = engine_kind_of(config)
    of_ends = () if ends_of(config).is_ring else kind.end_events
    return (*kind.events, *of_ends, *records.table_events(config).values())


def schema_of(config: Config) -> Schema:
    """What this engine records for these settings."""
    kind, points = engine_kind_of(config), config.points
    axes = {
        "s": (np.arange(points) + 0.5) * (config.filament.length / points),
        "site": np.arange(records.site_room(config)),
        "event": np.array(events_of(config)),
    }
    variables = records.FRAME | ({} if ends_of(config).is_ring else records.END_FRAME)
    variables |= kind.variables
    if names := list(named_species(config)):
        variables |= records.SPECIES_FRAME
        axes |= {"species_name": np.array(names), "species_event": np.array(records.SPECIES_EVENTS)}
    return Schema(
        {"frames": variables, "avalanches": records.AVALANCHE},
        axes | kind.axes(config),
        _AXIS_UNITS,
    )
