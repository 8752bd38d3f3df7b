"""What a run records: the variables of a frame and of an avalanche, with their axes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._settings.config import Config

Arrays = dict[str, NDArray[Any]]

TRIGGERS = ("step", "unbinding", "site_move")

_COMMON_EVENTS = ("steps", "bindings", "unbindings", "ruptures", "site_moves")
ACTIVE_EVENTS = (
    *_COMMON_EVENTS,
    "blocked_moves",  # length checks that found the ring too long and no site to remove
    *(f"avalanches_{trigger}" for trigger in TRIGGERS),
    *(f"cascades_{trigger}" for trigger in TRIGGERS),
)
# `steps` counts the local moves that were accepted, and `tents` the collective ones.
THERMAL_EVENTS = (*_COMMON_EVENTS, "step_tries", "tents", "tent_tries")


class Variable(NamedTuple):
    dims: tuple[str, ...]  # those after the row's own
    dtype: str
    units: str
    meaning: str


@dataclass(frozen=True)
class Batch:
    """What one chunk of work produced. Either table may have no rows."""

    frames: Arrays
    avalanches: Arrays


_FRAME = {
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
_ACTIVE_FRAME = {
    "head": Variable(("site",), "f8", "um", "height of the head, times scale; NaN if empty"),
    "direction": Variable(("site",), "i1", "1", "stepping direction; 0 if the site is empty"),
    "side": Variable(("site",), "i1", "1", "+1 or -1: taut, with the head above or below; else 0"),
    "cascade_sizes": Variable(("trigger", "size_bin"), "i8", "1", "cascades ended, by size"),
    "cascade_durations": Variable(("duration_bin",), "i8", "1", "cascades ended, by duration"),
    "cascade_spans": Variable(("span_bin",), "i8", "1", "cascades ended, by span"),
    "cascade_energies": Variable(("energy_bin",), "i8", "1", "cascades ended, by released energy"),
}
AVALANCHE = {
    "time": Variable((), "f8", "s", "simulated time"),
    "size": Variable((), "i4", "1", "number of ruptures"),
    "trigger": Variable((), "i1", "1", "0: a step, 1: an unbinding, 2: a site move"),
    "position": Variable((), "f8", "um", "x of the first rupture"),
    "span": Variable((), "f8", "um", "extent of the ruptures along x"),
    "energy": Variable((), "f8", "pN um", "bending energy released"),
}
AXIS_UNITS = {"s": "um", "duration_bin": "s", "span_bin": "um", "energy_bin": "pN um"}


def frame_variables(config: Config) -> dict[str, Variable]:
    return _FRAME | _ACTIVE_FRAME if config.linkers.kind == "active" else dict(_FRAME)


def frame_axes(config: Config) -> Arrays:
    """The coordinates of each dimension of a frame.

    A bin is named by its lower edge, and the last bin has no upper one.
    """
    active = config.linkers.kind == "active"
    points = config.points
    axes: Arrays = {
        "s": (np.arange(points) + 0.5) * (config.filament.length / points),
        # The contour is at least as long as the period, so only rounding can add a site.
        "site": np.arange(config.sites + 1),
        "event": np.array(ACTIVE_EVENTS if active else THERMAL_EVENTS),
    }
    if not active:
        return axes
    work_of_a_step = config.linkers.detachment_force * config.linkers.step_size
    return axes | {
        "trigger": np.array(TRIGGERS),
        "size_bin": np.r_[1:64, 64 * 2 ** np.arange(17)],
        "duration_bin": config.run.cascade_window * np.r_[0, _half_octaves(-14, 17)],
        "span_bin": config.mesh.spacing * np.r_[0:16, 16 * np.round(_half_octaves(0, 24) * 4) / 4],
        "energy_bin": work_of_a_step * np.r_[0, _half_octaves(-22, 25)],
    }


def empty_frames(config: Config, rows: int) -> Arrays:
    sizes = {name: len(axis) for name, axis in frame_axes(config).items()}
    return {
        name: np.empty((rows, *(sizes[dim] for dim in variable.dims)), variable.dtype)
        for name, variable in frame_variables(config).items()
    }


def _half_octaves(start: int, stop: int) -> NDArray[np.float64]:
    # Built from exact operations, so that the edges are the same on every machine.
    exponents = np.arange(start, stop)
    return np.ldexp(np.where(exponents % 2, np.sqrt(2.0), 1.0), exponents // 2)
