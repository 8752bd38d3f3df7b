"""The arrays from which any run starts or goes on, and the checks that keep bad ones out of C."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Arrays, Flags, Integers
from sffcy._base.errors import SettingsError
from sffcy._engine import loop
from sffcy._frames.records import FOLLOWER_TALLIES, TRIGGERS, burst_axes
from sffcy._settings.config import Config
from sffcy._settings.species import active_species

_LARGEST_COUNT = 2**62


class Dynamics(NamedTuple):
    """The engine's half of a mechanics with its linkers."""

    loop: type[loop.Loop]
    start: Callable[[Config], Arrays]  # its own state at time 0
    check: Callable[[Config, Arrays], None]  # of a state that was read back
    algorithm: int  # the version of what turns a seed into a trajectory
    unchanged_since: int  # the first version that gave these linkers the same trajectories
    ragged: tuple[str, ...] = ()  # the arrays of the state whose number of rows varies
    signed: tuple[str, ...] = ()  # those of 64-bit integers that are no counts
    completed: Callable[[Arrays], Arrays] = dict  # a checkpoint, with what an older one lacks
    # For a run that starts from another's state: the arrays that carry over, the settings that
    # they cannot survive, and what fits them to the new settings (source, new, arrays) or refuses.
    carried: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    adapt: Callable[[Config, Config, Arrays], Arrays] = lambda _, __, arrays: arrays


def common_start(events: int) -> Arrays:
    """What every state has, at time 0."""
    return {
        "time": np.zeros(()),
        "frames": np.zeros((), np.int64),
        "draws": np.zeros((), np.int64),
        "counts": np.zeros(events, np.int64),
    }


def cascades_start(config: Config, sites: int) -> Arrays:
    """A site's mark names the cascade that it may join: since when, its row, and the site's place.

    An open cascade has its start, latest time, size, trigger, both ends and energy.
    """
    axes = burst_axes(config)
    bins = len(TRIGGERS) * len(axes["size_bin"]) + sum(
        len(axes[name]) for name in ("duration_bin", "span_bin", "energy_bin")
    )
    return {
        "marks": np.tile([-np.inf, 0, 0], (sites, 1)),
        "open_cascades": np.zeros((0, 7)),
        "ended_cascades": np.zeros(bins, np.int64),
    }


def ledger_start(is_bound: Flags, terms: int) -> Arrays:
    """New books, for sites of which these are bound, and for so many terms of the work."""
    return {
        "ids": np.where(is_bound, np.cumsum(is_bound, dtype=np.int64) - 1, -1),
        "next_id": np.array(np.count_nonzero(is_bound), np.int64),
        "work": np.zeros(terms),
        "followers": np.zeros(len(FOLLOWER_TALLIES)),
        "entries": np.zeros((), np.int64),
        "logged": np.zeros((), np.int64),
    }


def renumbered_species(source: Config, config: Config, earlier: Integers) -> Integers:
    """Bound linkers keep their species by its name. None may vanish, or exceed its pool."""
    species, numbers = active_species(config), earlier.copy()
    for number, (name, was) in enumerate(active_species(source).items()):
        if not (count := np.count_nonzero(holds := earlier == number)):
            continue
        section = f"species.{name}" if config.species or source.species else "linkers"
        held = f"the state to start from has {count:,} of these linkers bound"
        if name not in species:
            keep = f"Keep the species, as with {section}.binding_rate = {was.binding_rate:g}."
            raise SettingsError({section: f"{held}. {keep}"})
        if count > (species[name].pool or count):
            raise SettingsError({f"{section}.pool": f"{held}. Give at least as many."})
        numbers[holds] = list(species).index(name)
    return numbers


def validate(config: Config, dynamics: Dynamics, start: Arrays, checkpoint: Arrays) -> Arrays:
    """The state to go on from, as a copy. Raises ValueError if the engine could not use it."""
    state: Arrays = {}
    checkpoint = dynamics.completed(checkpoint)
    replays = np.array_equal(checkpoint.get("algorithm", 0), dynamics.algorithm)
    for name, model in start.items():
        key = f"anchor_{name}" if replays and f"anchor_{name}" in checkpoint else name
        require(key in checkpoint, f"has no {key}")
        array = state[name] = np.array(checkpoint[key], order="C")
        if name == "counts" and array.ndim == 1 and len(array) < len(model):
            array = state[name] = np.r_[array, model[len(array) :]]  # events that are newer than it
        rows_vary = name in dynamics.ragged
        require(
            (array.dtype, array.ndim, array.shape[rows_vary:])
            == (model.dtype, model.ndim, model.shape[rows_vary:]),
            f"has {name} of the wrong type or size",
        )
        if model.dtype == np.int64 and name not in dynamics.signed:
            require(np.all((array >= 0) & (array < _LARGEST_COUNT)), f"has {name} out of range")

    time, interval = float(state["time"]), config.run.frame_interval
    require(0 <= time < np.inf, "has an impossible time")
    require(
        (state["frames"] - 1) * interval <= time <= state["frames"] * interval,
        "has a count of frames that does not fit its time",
    )
    dynamics.check(config, state)
    return state


def check_cascades(state: Arrays, most_sites: int) -> None:
    marks, cascades = state["marks"], state["open_cascades"]
    require(
        len(cascades) <= 2 * most_sites
        and np.isfinite(cascades).all()
        and np.isin(cascades[:, 3], range(len(TRIGGERS))).all(),
        "has an impossible cascade",
    )
    marks = marks[marks[:, 0] != -np.inf]
    require(
        np.isfinite(marks).all() and np.isin(marks[:, 1], np.arange(len(cascades))).all(),
        "has a linker in a cascade that does not exist",
    )


def check_ledger(state: Arrays, is_bound: Flags) -> None:
    ids = state["ids"]
    require(
        np.array_equal(ids != -1, is_bound) and np.all((ids >= -1) & (ids < state["next_id"])),
        "has an impossible identity",
    )
    require(np.isfinite([*state["work"], *state["followers"]]).all(), "has an impossible sum")


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(f"the checkpoint {fault}")
