"""What a run records: the variables of a frame and of an avalanche, with their axes."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays
from sffcy._settings.config import Config, kind_of
from sffcy._settings.species import active_species

TableName = Literal["frames", "avalanches"]

TRIGGERS = ("step", "unbinding", "site_move")
FIRST_OCTAVE = 64  # each smaller size of a burst has its own bin; then each octave has one
_USUAL_FORCE = 3.0  # pN; it only places the bins of energies

# A new event goes last, so that an older store's events are the first of today's.
_COMMON_EVENTS = ("steps", "bindings", "unbindings", "ruptures", "site_moves")
ACTIVE_EVENTS = (
    *_COMMON_EVENTS,
    "blocked_moves",  # length checks that found the filament too long and no site to remove
    *(f"avalanches_{trigger}" for trigger in TRIGGERS),
    *(f"cascades_{trigger}" for trigger in TRIGGERS),
)
END_EVENTS = ("end_detachments",)  # linkers that slid off a free end
# Of each species. `steps` includes the `back_steps`. A cascade's members are the taut linkers that
# unbind or rupture, and its followers all but the first of them.
SPECIES_EVENTS = (
    *_COMMON_EVENTS[:4],
    "back_steps",
    "end_detachments",
    "cascade_members",
    "cascade_followers",
)
# `steps` counts the local moves that were accepted, and `tents` the collective ones.
THERMAL_EVENTS = (*_COMMON_EVENTS, "step_tries", "tents", "tent_tries")


class Variable(NamedTuple):
    dims: tuple[str, ...]  # those after the row's own
    dtype: str
    units: str
    meaning: str


class Batch(NamedTuple):
    """What one chunk of work produced. Either table may have no rows."""

    frames: Arrays
    avalanches: Arrays


@dataclass(frozen=True)
class Schema:
    """What the rows of a run hold. A store has its own, which may be less than today's."""

    tables: dict[TableName, dict[str, Variable]]
    axes: Arrays  # the coordinates of each dimension of a row
    axis_units: dict[str, str]

    def row_shape(self, variable: Variable) -> tuple[int, ...]:
        return tuple(len(self.axes[dim]) for dim in variable.dims)

    def empty_frames(self, rows: int) -> Arrays:
        return {
            name: np.empty((rows, *self.row_shape(variable)), variable.dtype)
            for name, variable in self.tables["frames"].items()
        }

    @property
    def frame_bytes(self) -> int:
        return sum(values.nbytes for values in self.empty_frames(1).values())

    def beyond(self, other: "Schema") -> list[str]:
        """The variables and axes that rows of the other schema cannot fill."""
        variables = [
            name
            for table, variables in self.tables.items()
            for name, variable in variables.items()
            if variable[:2] != other.tables[table].get(name, ())[:2]
        ]
        for name, axis in self.axes.items():
            theirs = other.axes.get(name, np.zeros(0))
            if not np.array_equal(axis, theirs[: len(axis)] if axis.dtype.kind == "U" else theirs):
                variables.append(name)
        return variables

    def select(self, batch: Batch) -> Batch:
        """Its part of rows that have more variables or more events."""
        return Batch(self.select_frames(batch.frames), self._part("avalanches", batch.avalanches))

    def select_frames(self, frames: Arrays) -> Arrays:
        return self._part("frames", frames)

    def _part(self, table: TableName, rows: Arrays) -> Arrays:
        held = self.tables[table].items()
        return {name: rows[name][:, *map(slice, self.row_shape(each))] for name, each in held}


FRAME = {
    "time": Variable((), "f8", "s", "simulated time"),
    "theta": Variable(("s",), "f4", "rad", "tangent angle"),
    "x": Variable(("site",), "f4", "um", "position of the site, times scale; NaN past the last"),
    "height": Variable(("site",), "f8", "um", "height of the filament, times scale"),
    "load": Variable(("site",), "f4", "pN", "force of the filament on the linker; 0 if none"),
    "sites": Variable((), "i4", "1", "number of sites"),
    "bound": Variable((), "i4", "1", "number of bound linkers"),
    "taut": Variable((), "i4", "1", "number of taut linkers"),
    "energy": Variable((), "f8", "pN um", "bending energy"),
    "total_load": Variable((), "f8", "pN", "sum of |load| over the linkers"),
    "mean_height": Variable((), "f8", "um", "mean height of the filament, not scaled"),
    "scale": Variable((), "f8", "1", "filament.length over the contour length"),
    "counts": Variable(("event",), "i8", "1", "events since the start"),
}
END_FRAME = {"tilt": Variable((), "f8", "1", "slope that was taken out of the heights")}
ACTIVE_FRAME = {
    "head": Variable(("site",), "f8", "um", "height of the head, times scale; NaN if empty"),
    "direction": Variable(("site",), "i1", "1", "stepping direction; 0 if the site is empty"),
    "side": Variable(("site",), "i1", "1", "+1 or -1: taut, with the head above or below; else 0"),
    "cascade_sizes": Variable(("trigger", "size_bin"), "i8", "1", "cascades ended, by size"),
    "cascade_durations": Variable(("duration_bin",), "i8", "1", "cascades ended, by duration"),
    "cascade_spans": Variable(("span_bin",), "i8", "1", "cascades ended, by span"),
    "cascade_energies": Variable(("energy_bin",), "i8", "1", "cascades ended, by released energy"),
}
SPECIES_FRAME = {
    "species": Variable(("site",), "i1", "1", "the linker's place in species_name; -1 if empty"),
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


def table_events(config: Config) -> dict[str, str]:
    """By each species that has an unbinding table: its unbindings and ruptures beyond that."""
    return {
        name: f"beyond_table_{name}" if config.species else "beyond_table"
        for name, each in active_species(config).items()
        if each.unbinding_table and kind_of(config).detaches
    }


def site_room(config: Config) -> int:
    """The contour is at least as long as the period, so only rounding can add a site."""
    return config.sites + 1


def burst_axes(config: Config) -> Arrays:
    """A bin is named by its lower edge, and the last bin has no upper one."""
    force = config.linkers.detachment_force
    work_of_a_step = (force if force < np.inf else _USUAL_FORCE) * config.linkers.step_size
    return {
        "trigger": np.array(TRIGGERS),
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
