"""The filament's present shape, the state of each site, and the loads."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from textual.app import ComposeResult
from textual.geometry import Size

from sffcy._base.arrays import Arrays
from sffcy._base.wording import roughly, seconds
from sffcy._settings.config import Config, ends_of
from sffcy._traces.outlines import outline_through_sites
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import FAINT, FIRST, FIT, SECOND, SPECIES_COLORS, View
from sffcy_tui._widgets.chart import Axis, Chart, Line, Mark, Points
from sffcy_tui._widgets.plot import Plot

_SITES_AT_FIRST = 128  # about as many as a terminal can tell apart
_FEWEST_SITES = 8

_State = tuple[NDArray[np.bool_], str, str, str]  # its sites, marker, style and label


@dataclass(frozen=True)
class Window:
    """The part of the filament's extent in x that is in view, in fractions of it."""

    start: float = 0.0
    width: float = 1.0

    def changed(self, factor: float, shift: float, sites: int) -> "Window":
        """Wider by `factor` about its middle, and moved by `shift` of its own width."""
        width = min(1.0, max(self.width * factor, _FEWEST_SITES / sites))
        start = self.start + self.width * (0.5 + shift) - width / 2
        return Window(min(max(start, 0.0), 1 - width), width)


class FilamentView(View):
    TITLE = "Filament"

    def __init__(self, sites: int) -> None:
        super().__init__()
        self._sites = sites
        self._window = Window(0.0, min(1.0, _SITES_AT_FIRST / sites))

    def compose(self) -> ComposeResult:
        yield Plot("shape")
        yield Plot("loads")

    def look(self, factor: float, shift: float) -> None:
        self._window = self._window.changed(factor, shift, self._sites)
        self.redraw()

    def _shown_part(self, status: Status) -> object:
        return status.frame

    def _draw(self, status: Status) -> None:
        shape, loads = filament_charts(status.frame, status.config, self._window, self.room)
        self.query_one("#shape", Plot).show(shape)
        self.query_one("#loads", Plot).show(loads)


def filament_charts(
    table: Arrays, config: Config, window: Window, room: Size
) -> tuple[Chart, Chart]:
    """The shape, and the loads."""
    frame = {name: values[0] for name, values in table.items()}
    along, up = outline_through_sites(frame, config)
    ends, (start, stop) = (
        ends_of(config),
        along[0] + np.ptp(along) * (window.start + np.r_[0, window.width]),
    )
    on_curve = (start <= along) & (along <= stop)
    middle = 0 if ends.is_held else up.mean()  # how the whole filament wanders is of no interest
    along, up = along[on_curve], up[on_curve] - middle
    seen = (start <= frame["x"]) & (frame["x"] <= stop)  # false for the NaN past the last site
    x, height, load = (frame[name][seen] for name in ("x", "height", "load"))
    height = height - middle

    curve: list[Mark] = [Line(along, up, "default")]
    stems = np.column_stack([0 * load, load, 0 * load]).ravel()
    forces: list[Mark] = [Line(np.repeat(x, 3), stems, FIRST)]
    remark, heights = "", Axis.around("u (µm)" if ends.is_held else "u − ⟨u⟩ (µm)", up, height)
    if len(x) > 2 * room.width:
        remark = "zoom in to see each site"
    elif "side" in frame:
        side, empty = frame["side"][seen], frame["direction"][seen] == 0
        slack = (side == 0) & ~empty
        if 1.5 * len(x) > room.width:  # on the curve they would hide it, so they go below
            row = (heights.high - heights.low) / max(2, room.height // 2 - 4)
            heights = replace(heights, low=heights.low - row)
            height = np.full(len(x), heights.low + row / 4)
        states = [
            (slack, "○", SECOND, "slack"),
            (side > 0, "▲", FIRST, "taut, pulls up"),
            (side < 0, "▼", FIRST, "pulls down"),
        ]
        if "species" in frame:
            states = _by_species(states, frame["species"][seen], config)
        for chosen, marker, style, label in [(empty, "×", FAINT, "empty"), *states]:
            curve.append(Points(x[chosen], height[chosen], marker, style, label))
    else:
        remark = "every site holds a linker"
    if ends.is_held and window.start == 0:
        curve.append(
            Points(np.zeros(1), np.zeros(1), "◉" if ends.can_tilt else "█", FIT, ends.anchor)
        )
    axis = Axis.around("x (µm)", start, stop)
    # Not quite symmetric, or zero may fall between two rows, and its tick beside the line.
    peak = float(np.abs(load).max(initial=0)) or 1.0
    part = "all" if window.width == 1 else f"{roughly(100 * window.width)}%"
    place = f"at {seconds(float(frame['time']))}, {part} of the {ends.noun}  (+ - zoom, ← → move)"
    return (
        Chart(Axis("", axis.low, axis.high), heights, curve, remark),
        Chart(axis, Axis.around("load F (pN)", -peak, 1.01 * peak), forces, place),
    )


def _by_species(states: list[_State], species: NDArray[np.int8], config: Config) -> list[_State]:
    """The marker still tells the state, and the colour now tells the species."""
    nowhere = np.zeros(len(species), bool)
    split: list[_State] = [(nowhere, marker, "default", label) for _, marker, _, label in states]
    for number, (name, color) in enumerate(zip(config.species, SPECIES_COLORS, strict=False)):
        split.append((nowhere, "■", color, name))
        split += [
            (chosen & (species == number), marker, color, "") for chosen, marker, *_ in states
        ]
    return split
