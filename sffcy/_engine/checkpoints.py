"""The arrays from which a run starts or goes on, and the checks that keep bad ones out of C."""

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._engine.lattice import bends_between_ends
from sffcy._frames.records import SPECIES_EVENTS, TRIGGERS, burst_axes
from sffcy._settings.config import Config, ends_of, pace
from sffcy._settings.ends import FEWEST_SITES
from sffcy._settings.species import active_species

# Raised by any change that alters the trajectory of a seed. A checkpoint of another algorithm
# cannot be replayed from its anchor, so the run goes on from its present state instead.
ALGORITHM = 2

_LARGEST_COUNT = 2**62
_LARGEST_HEIGHT = 1e30
_LARGEST_BEND = 2**26  # more would overflow the thermal loop's fixed point


def common_start(events: int) -> Arrays:
    """What every state has, at time 0."""
    return {
        "time": np.zeros(()),
        "frames": np.zeros((), np.int64),
        "draws": np.zeros((), np.int64),
        "counts": np.zeros(events, np.int64),
    }


def thermal_start(config: Config) -> Arrays:
    return {"steps": np.zeros(config.sites, np.int64)}


def active_start(config: Config) -> Arrays:
    """Flat, with no linker bound."""
    axes, sites = burst_axes(config), config.sites
    bins = len(TRIGGERS) * len(axes["size_bin"]) + sum(
        len(axes[name]) for name in ("duration_bin", "span_bin", "energy_bin")
    )
    ends = ends_of(config)
    of_ends: Arrays = {
        "tilt": np.zeros(()),
        "left_sites": np.array(ends.left_sites(sites), np.int64),
    }
    of_species: Arrays = {
        "species": np.zeros(sites, np.int8),
        "species_counts": np.zeros(len(config.species) * len(SPECIES_EVENTS), np.int64),
    }
    extra: Arrays = ({} if ends.is_ring else of_ends) | (of_species if config.species else {})
    return extra | {
        "clock": np.zeros(()),
        "level": np.zeros(()),
        "ticks": np.zeros((), np.int64),
        "avalanches": np.zeros((), np.int64),
        "head": np.full(sites, np.nan),
        "direction": np.zeros(sites, np.int8),
        "side": np.zeros(sites, np.int8),
        "marks": np.tile([-np.inf, 0, 0], (sites, 1)),
        "open_cascades": np.zeros((0, 7)),
        "ended_cascades": np.zeros(bins, np.int64),
    }


def validate(config: Config, start: Arrays, checkpoint: Arrays) -> Arrays:
    """The state to go on from, as a copy. Raises ValueError if the engine could not use it."""
    state: Arrays = {}
    replays = np.array_equal(checkpoint.get("algorithm", 0), ALGORITHM)
    for name, model in start.items():
        key = f"anchor_{name}" if replays and f"anchor_{name}" in checkpoint else name
        _require(key in checkpoint, f"has no {key}")
        array = state[name] = np.array(checkpoint[key], order="C")
        if name == "counts" and array.ndim == 1 and len(array) < len(model):
            array = state[name] = np.r_[array, model[len(array) :]]  # events that are newer than it
        rows_vary = name in ("head", "direction", "side", "species", "marks", "open_cascades")
        _require(
            (array.dtype, array.ndim, array.shape[rows_vary:])
            == (model.dtype, model.ndim, model.shape[rows_vary:]),
            f"has {name} of the wrong type or size",
        )
        if model.dtype == np.int64 and name != "steps":
            _require(np.all((array >= 0) & (array < _LARGEST_COUNT)), f"has {name} out of range")

    time, interval = float(state["time"]), config.run.frame_interval
    _require(0 <= time < np.inf, "has an impossible time")
    _require(
        (state["frames"] - 1) * interval <= time <= state["frames"] * interval,
        "has a count of frames that does not fit its time",
    )
    return state


def check_active(config: Config, state: Arrays) -> None:
    _check_linkers(config, state)
    _check_ends(config, state)
    _check_clock(config, state)
    _check_cascades(config, state)


def check_thermal(config: Config, state: Arrays) -> None:
    steps = state["steps"]
    _require(np.all(np.abs(steps.astype(float)) < 2**60), "has heights out of range")
    if ends_of(config).is_ring:
        bends = np.roll(steps, 1) - 2 * steps + np.roll(steps, -1)
    else:
        bends = 4 * bends_between_ends(steps, config)[ends_of(config).first_bent :]
    _require(np.all(np.abs(bends) < _LARGEST_BEND), "has heights out of range")


def _check_linkers(config: Config, state: Arrays) -> None:
    head, direction, side = state["head"], state["direction"], state["side"]
    _require(
        4 <= len(head) == len(direction) == len(side) == len(state["marks"]) <= config.sites + 1,
        "has a wrong number of sites",
    )
    _require(np.isin([direction, side], (-1, 0, 1)).all(), "has an impossible direction or side")
    species = state.get("species", 0 * side)
    _require(
        len(species) == len(side) and np.isin(species, range(len(active_species(config)))).all(),
        "has an impossible species",
    )
    empty = direction == 0
    _require(np.isnan(head[empty]).all() and not side[empty].any(), "has a head on an empty site")
    heights = np.append(head[~empty], state["level"])
    _require(np.all(np.abs(heights) < _LARGEST_HEIGHT), "has heights out of range")


def _check_ends(config: Config, state: Arrays) -> None:
    ends = ends_of(config)
    if ends.is_ring:
        return
    left, most_left = int(state["left_sites"]), ends.left_sites(config.sites)
    fewest_left = ends.left_sites(FEWEST_SITES)
    _require(
        fewest_left <= left <= most_left
        and FEWEST_SITES - fewest_left <= len(state["head"]) - left <= config.sites - most_left,
        "has a wrong number of sites",
    )
    _require(abs(state["tilt"]) < _LARGEST_HEIGHT, "has heights out of range")


def _check_clock(config: Config, state: Arrays) -> None:
    clock, ticks, rate = float(state["clock"]), int(state["ticks"]), pace(config)
    _require(0 <= clock <= np.nextafter(state["time"], np.inf), "has an impossible time")
    if config.filament.inextensible:
        _require(ticks / rate <= clock <= (ticks + 1) / rate, "has lost count of its length checks")


def _check_cascades(config: Config, state: Arrays) -> None:
    marks, cascades = state["marks"], state["open_cascades"]
    _require(
        len(cascades) <= 2 * (config.sites + 1)
        and np.isfinite(cascades).all()
        and np.isin(cascades[:, 3], range(len(TRIGGERS))).all(),
        "has an impossible cascade",
    )
    marks = marks[marks[:, 0] != -np.inf]
    _require(
        np.isfinite(marks).all() and np.isin(marks[:, 1], np.arange(len(cascades))).all(),
        "has a linker in a cascade that does not exist",
    )


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(f"the checkpoint {fault}")
