"""The state of each of the spline's loops at time 0, and the checks on one that is read back.

A checkpoint holds these arrays, and those of the active loop again as `anchor_…`. `head` is not
scaled. `clock` is the state's time, and `ticks` counts the length checks. `level` is a ring's mean
height; with ends, it and `tilt` give the line that was taken out of `head`, so that no digit is
lost however far the filament wanders. `avalanches` counts those that the store has been handed.
"""

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._engine.checkpoints import (
    cascades_start,
    check_cascades,
    check_ledger,
    ledger_start,
    renumbered_species,
    require,
)
from sffcy._engine.spline.lattice import bends_between_ends
from sffcy._frames.records import SPECIES_EVENTS
from sffcy._frames.spline_records import WORK_TERMS
from sffcy._settings.config import Config, ends_of, pace
from sffcy._settings.ends import FEWEST_SITES
from sffcy._settings.species import active_species

_LARGEST_HEIGHT = 1e30
_LARGEST_BEND = 2**26  # more would overflow the thermal loop's fixed point


def thermal_start(config: Config) -> Arrays:
    return {"steps": np.zeros(config.sites, np.int64)}


def active_start(config: Config) -> Arrays:
    """Flat, with no linker bound."""
    ends, sites = ends_of(config), config.sites
    of_ends: Arrays = {
        "tilt": np.zeros(()),
        "left_sites": np.array(ends.left_sites(sites), np.int64),
    }
    of_species: Arrays = {
        "species": np.zeros(sites, np.int8),
        "species_counts": np.zeros(len(config.species) * len(SPECIES_EVENTS), np.int64),
    }
    extra: Arrays = ({} if ends.is_ring else of_ends) | (of_species if config.species else {})
    extra |= cascades_start(config, sites) | ledger_start(np.zeros(sites, bool), len(WORK_TERMS))
    return extra | {
        "clock": np.zeros(()),
        "level": np.zeros(()),
        "ticks": np.zeros((), np.int64),
        "avalanches": np.zeros((), np.int64),
        "head": np.full(sites, np.nan),
        "direction": np.zeros(sites, np.int8),
        "side": np.zeros(sites, np.int8),
    }


def with_ledger(checkpoint: Arrays) -> Arrays:
    """One from before there was a ledger gets a new one."""
    books: Arrays = {}
    for prefix in ("", "anchor_"):
        if (direction := checkpoint.get(f"{prefix}direction")) is not None:
            start = ledger_start(direction.ravel() != 0, len(WORK_TERMS))
            books |= {prefix + name: array for name, array in start.items()}
    return checkpoint | books if books.keys().isdisjoint(checkpoint) else checkpoint


def with_new_species(source: Config, config: Config, state: Arrays) -> Arrays:
    is_bound, earlier = state["direction"] != 0, state.get("species", 0 * state["side"])
    numbers = renumbered_species(source, config, np.where(is_bound, earlier, -1))
    return state | {"species": np.maximum(numbers, 0)}


def check_active(config: Config, state: Arrays) -> None:
    _check_linkers(config, state)
    _check_ends(config, state)
    _check_clock(config, state)
    check_cascades(state, config.sites + 1)
    check_ledger(state, state["direction"] != 0)


def check_thermal(config: Config, state: Arrays) -> None:
    steps = state["steps"]
    require(np.all(np.abs(steps.astype(float)) < 2**60), "has heights out of range")
    if ends_of(config).is_ring:
        bends = np.roll(steps, 1) - 2 * steps + np.roll(steps, -1)
    else:
        bends = 4 * bends_between_ends(steps, config)[ends_of(config).first_bent :]
    require(np.all(np.abs(bends) < _LARGEST_BEND), "has heights out of range")


def _check_linkers(config: Config, state: Arrays) -> None:
    head, direction, side = state["head"], state["direction"], state["side"]
    require(
        4 <= len(head) == len(direction) == len(side) == len(state["marks"]) <= config.sites + 1,
        "has a wrong number of sites",
    )
    require(np.isin([direction, side], (-1, 0, 1)).all(), "has an impossible direction or side")
    species = state.get("species", 0 * side)
    require(
        len(species) == len(side) and np.isin(species, range(len(active_species(config)))).all(),
        "has an impossible species",
    )
    empty = direction == 0
    require(np.isnan(head[empty]).all() and not side[empty].any(), "has a head on an empty site")
    heights = np.append(head[~empty], state["level"])
    require(np.all(np.abs(heights) < _LARGEST_HEIGHT), "has heights out of range")


def _check_ends(config: Config, state: Arrays) -> None:
    ends = ends_of(config)
    if ends.is_ring:
        return
    left, most_left = int(state["left_sites"]), ends.left_sites(config.sites)
    fewest_left = ends.left_sites(FEWEST_SITES)
    require(
        fewest_left <= left <= most_left
        and FEWEST_SITES - fewest_left <= len(state["head"]) - left <= config.sites - most_left,
        "has a wrong number of sites",
    )
    require(abs(state["tilt"]) < _LARGEST_HEIGHT, "has heights out of range")


def _check_clock(config: Config, state: Arrays) -> None:
    clock, ticks, rate = float(state["clock"]), int(state["ticks"]), pace(config)
    require(0 <= clock <= np.nextafter(state["time"], np.inf), "has an impossible time")
    if config.filament.inextensible:
        require(ticks / rate <= clock <= (ticks + 1) / rate, "has lost count of its length checks")
