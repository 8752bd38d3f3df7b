"""The rod's loops, their state at time 0, and the checks on one that is read back."""

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._base.errors import SettingsError
from sffcy._engine.checkpoints import (
    Dynamics,
    cascades_start,
    check_cascades,
    check_ledger,
    ledger_start,
    renumbered_species,
    require,
)
from sffcy._engine.rod import bare, linked
from sffcy._frames.records import SPECIES_EVENTS
from sffcy._frames.rod_records import WORK_TERMS
from sffcy._settings import rod_theory
from sffcy._settings.config import Config, ends_of
from sffcy._settings.species import active_species

ALGORITHM = 1  # raised by any change that alters the trajectory of a seed

LINK_COLUMNS = (
    *("arc", "head_x", "head_y", "track_x", "track_y", "species", "key"),
    *("until_step", "until_unbinding", "rate_before"),
)
_SHAPE = ("angles", "origin")
_FIXED = (
    "filament.mechanics",
    "filament.length",
    "filament.segment",
    "filament.ends",
    "linkers.kind",
)
_FARTHEST = 1e12  # µm, and rad


def of_linkers(config: Config) -> Dynamics:
    if not active_species(config):
        return Dynamics(
            bare.RodLoop, _straight, _check_rod, ALGORITHM, ALGORITHM, carried=_SHAPE, fixed=_FIXED
        )
    return Dynamics(
        linked.LinkedLoop,
        _unbound,
        _check_links,
        ALGORITHM,
        unchanged_since=ALGORITHM,
        ragged=("open_cascades",),
        signed=("ids", "surface"),
        carried=(*_SHAPE, "links", "bound", "surface", "ids", "next_id"),
        fixed=(*_FIXED, "mesh.spacing", "surface.density"),
        adapt=_with_new_linkers,
    )


def _with_new_linkers(source: Config, config: Config, state: Arrays) -> Arrays:
    """The new settings may have other species, and room for another number of links."""
    bound, capacity = int(state["bound"]), rod_theory.most_links(config)
    if bound > capacity:
        problem = (
            f"the state to start from has {bound:,} links, too many for motors so stiff or weak."
        )
        raise SettingsError({"linkers.stiffness": f"{problem} Change them by less."})
    links, ids = np.zeros((capacity, len(LINK_COLUMNS))), np.full(capacity, -1)
    links[:bound], ids[:bound] = state["links"][:bound], state["ids"][:bound]
    species = links[:bound, LINK_COLUMNS.index("species")]
    species[:] = renumbered_species(source, config, species.astype(np.int64))
    links[:, LINK_COLUMNS.index("rate_before")] = -1
    return state | {"links": links, "ids": ids}


def _straight(config: Config) -> Arrays:
    base = 0 if ends_of(config).is_held else -config.filament.length / 2
    return {
        "angles": np.zeros(config.points),
        "origin": np.array([base, 0.0]),
        "steps": np.zeros((), np.int64),
        "sharp_steps": np.zeros((), np.int64),
        "fault": np.zeros((), np.int64),
    }


def _unbound(config: Config) -> Arrays:
    capacity, species = rod_theory.most_links(config), len(active_species(config))
    links: Arrays = {
        "links": np.zeros((capacity, len(LINK_COLUMNS))),
        "bound": np.zeros((), np.int64),
        "species_counts": np.zeros(species * len(SPECIES_EVENTS), np.int64),
        "until_binding": np.array(-1.0),  # so the loop draws all waits, and takes the energy
        "start_energy": np.zeros(()),
    }
    if config.linkers.kind == "surface":
        links["surface"] = np.array(config.run.seed or 0, np.int64)  # a start is checked unseeded
    books = ledger_start(np.zeros(capacity, bool), len(WORK_TERMS))
    return _straight(config) | links | cascades_start(config, capacity) | books


def _check_rod(config: Config, state: Arrays) -> None:
    place = np.r_[state["angles"], state["origin"]]
    require(np.all(np.abs(place) < _FARTHEST), "has a shape out of range")
    require(state["fault"] <= len(rod_theory.FAULTS), "has an impossible fault")
    steps = float(state["time"]) / rod_theory.time_step(config)
    require(abs(steps - state["steps"]) <= 1 + 1e-12 * steps, "has lost count of its steps")


def _check_links(config: Config, state: Arrays) -> None:
    _check_rod(config, state)
    capacity, bound = len(state["links"]), int(state["bound"])
    require(bound <= capacity and np.isfinite(state["links"]).all(), "has an impossible link")
    link = dict(zip(LINK_COLUMNS, state["links"][:bound].T, strict=True))
    least, most = (1, 2**52) if "surface" in state else (0, capacity - 1)
    require(
        np.all((link["arc"] >= 0) & (link["arc"] <= config.points))
        and np.all(np.abs([link["head_x"], link["head_y"]]) < _FARTHEST)
        and np.isin(link["species"], range(len(active_species(config)))).all()
        and np.all((least <= link["key"]) & (link["key"] <= most) & (link["key"] % 1 == 0))
        and len(np.unique(link["key"])) == bound
        and np.all(np.array([link["until_step"], link["until_unbinding"]]) >= 0),
        "has an impossible link",
    )
    sums = state["until_binding"], state["start_energy"]
    require(np.isfinite(sums).all() and sums[0] >= -1, "has an impossible sum")
    check_cascades(state, capacity)
    check_ledger(state, np.arange(capacity) < bound)
