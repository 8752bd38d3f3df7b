"""What any mechanics records: the common variables of a frame, events, and bursts."""

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays
from sffcy._frames.schema import Variable
from sffcy._settings.config import Config
from sffcy._settings.species import active_species

TRIGGERS = ("step", "unbinding", "site_move")
CAUSES = ("binding", "unbinding", "rupture", "sliding_off")  # of an entry in the log
# Of the taut neighbours of linkers that let go: how many followed within the window, and how many
# would at the rates that they had just before, and just after.
FOLLOWER_TALLIES = ("seen", "expected_before", "expected_after")
FIRST_OCTAVE = 64  # each smaller size of a burst has its own bin; then each octave has one
_USUAL_FORCE = 3.0  # pN; it only places the bins of energies

# A new event goes last, so that an older store's events are the first of today's.
LINKER_EVENTS = ("steps", "bindings", "unbindings", "ruptures")
# Of each species. `steps` includes the `back_steps`. A cascade's members are the taut linkers that
# unbind or rupture, and its followers all but the first of them.
SPECIES_EVENTS = (
    *LINKER_EVENTS,
    "back_steps",
    "end_detachments",
    "cascade_members",
    "cascade_followers",
)

FRAME = {
    "time": Variable((), "f8", "s", "simulated time"),
    "theta": Variable(("s",), "f4", "rad", "tangent angle"),
    "bound": Variable((), "i4", "1", "number of bound linkers"),
    "taut": Variable((), "i4", "1", "number of taut linkers"),
    "energy": Variable((), "f8", "pN um", "bending energy"),
    "total_load": Variable((), "f8", "pN", "sum of |load| over the linkers"),
    "counts": Variable(("event",), "i8", "1", "events since the start"),
}
CASCADE_FRAME = {
    "cascade_sizes": Variable(("trigger", "size_bin"), "i8", "1", "cascades ended, by size"),
    "cascade_durations": Variable(("duration_bin",), "i8", "1", "cascades ended, by duration"),
    "cascade_spans": Variable(("span_bin",), "i8", "1", "cascades ended, by span"),
    "cascade_energies": Variable(("energy_bin",), "i8", "1", "cascades ended, by released energy"),
}
# Its mechanics supplies the axes `site` and `work_term`.
LEDGER_FRAME = {
    "ids": Variable(("site",), "i8", "1", "the linker's identity; -1 if the site is empty"),
    "work": Variable(("work_term",), "f8", "pN um", "energy put in or taken out so far"),
    "followers": Variable(("tally",), "f8", "1", "detachments after a neighbour's, so far"),
}
SPECIES_FRAME = {
    "species_counts": Variable(
        ("species_name", "species_event"), "i8", "1", "events since the start"
    ),
}
AVALANCHE = {
    "time": Variable((), "f8", "s", "simulated time"),
    "size": Variable((), "i4", "1", "number of ruptures"),
    "trigger": Variable((), "i1", "1", "0: a step, 1: an unbinding, 2: a site move"),
    "position": Variable((), "f8", "um", "x of the first rupture"),
    "span": Variable((), "f8", "um", "extent of the ruptures along x"),
    "energy": Variable((), "f8", "pN um", "bending energy released"),
}
EVENT = {
    "time": Variable((), "f8", "s", "simulated time"),
    "id": Variable((), "i8", "1", "the linker's identity"),
    "cause": Variable((), "i1", "1", "0: binding, 1: unbinding, 2: rupture, 3: sliding off"),
    "trigger": Variable((), "i1", "1", "of a rupture's avalanche; else -1"),
    "species": Variable((), "i1", "1", "the linker's place among the species"),
    "direction": Variable((), "i1", "1", "stepping direction"),
    "position": Variable((), "f4", "um", "x of the linker"),
    "load": Variable((), "f4", "pN", "force of the filament on the linker, just before"),
    "energy": Variable((), "f8", "pN um", "energy released"),
    "taut": Variable((), "i1", "1", "1 if the linker was taut; else 0"),
    "left": Variable((), "i8", "1", "identity of its nearest taut neighbour to the left; or -1"),
    "right": Variable((), "i8", "1", "the same to the right"),
}
AXIS_UNITS = {"s": "um", "duration_bin": "s", "span_bin": "um", "energy_bin": "pN um"}


def table_events(config: Config) -> dict[str, str]:
    """By each species that has an unbinding table: its unbindings and ruptures beyond that."""
    return {
        name: f"beyond_table_{name}" if config.species else "beyond_table"
        for name, each in active_species(config).items()
        if each.unbinding_table
    }


def burst_axes(config: Config) -> Arrays:
    """A bin is named by its lower edge, and the last bin has no upper one."""
    force = config.linkers.detachment_force
    work_of_a_step = (force if force < np.inf else _USUAL_FORCE) * config.linkers.step_size
    return {
        "trigger": np.array(TRIGGERS),
        "tally": np.array(FOLLOWER_TALLIES),
        "size_bin": _SIZES.copy(),
        "duration_bin": config.run.cascade_window * _DURATIONS,
        "span_bin": config.mesh.spacing * _SPANS,
        "energy_bin": work_of_a_step * _ENERGIES,
    }


def size_bin_widths(sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.where(sizes < FIRST_OCTAVE, 1, sizes)


def _half_octaves(start: int, stop: int) -> NDArray[np.float64]:
    # Built from exact operations, so that the edges are the same on every machine.
    exponents = np.arange(start, stop)
    return np.ldexp(np.where(exponents % 2, np.sqrt(2.0), 1.0), exponents // 2)


_SIZES = np.r_[1:FIRST_OCTAVE, FIRST_OCTAVE * 2 ** np.arange(17)]
_DURATIONS = np.r_[0, _half_octaves(-14, 17)]
_SPANS = np.r_[0:16, 16 * np.round(_half_octaves(0, 24) * 4) / 4]
_ENERGIES = np.r_[0, _half_octaves(-22, 25)]
