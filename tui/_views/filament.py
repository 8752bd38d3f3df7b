"""The filament's present shape, the state of each site, and the loads."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from textual.app import ComposeResult
from textual.geometry import Size

from sffcy._analysis.runs.rod_charts import RodCharts
from sffcy._base.arrays import Arrays, Integers
from sffcy._base.wording import roughly, seconds
from sffcy._documents.charts import Chart, Line, Mark, Points, literal
from sffcy._frames.mechanics import viewer_of
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._settings.species import active_species
from sffcy_tui._sources.source import Status
from sffcy_tui._views.view import View
from sffcy_tui._widgets.palette import FAINT, FIRST, FIT, SECOND, SERIES_COLORS
from sffcy_tui._widgets.plot import Plot
from sffcy_tui._widgets.scales import Scale, axis_around

_SITES_AT_FIRST = 128  # about as many as a terminal can tell apart
_FEWEST_SITES = 8

_State = tuple[NDArray[np.bool_], str, str, str]  # its links, marker, style and label


@dataclass(frozen=True)
class Window:
    """The part in view, in fractions of the filament's extent in x, or of a rod's arc."""

    start: float = 0.0
    width: float = 1.0

    def changed(self, factor: float, shift: float, sites: int) -> "Window":
        """Wider by `factor` about its middle, and moved by `shift` of its own width."""
        width = min(1.0, max(self.width * factor, _FEWEST_SITES / sites))
        start = self.start + self.width * (0.5 + shift) - width / 2
        return Window(min(max(start, 0.0), 1 - width), width)


class FilamentView(View):
    TITLE = "Filament"

    def __init__(self, config: Config) -> None:
        super().__init__()
        is_flat = theory_of(config).has_small_slopes
        self._sites = config.sites if is_flat else config.points
        self._window = Window(0.0, min(1.0, _SITES_AT_FIRST / self._sites) if is_flat else 1.0)

    def compose(self) -> ComposeResult:
        yield Plot("shape")
        yield Plot("loads")

    def look(self, factor: float, shift: float) -> None:
        self._window = self._window.changed(factor, shift, self._sites)
        self.redraw()

    def _shown_part(self, status: Status) -> object:
        return status.frame

    def _draw(self, status: Status) -> None:
        is_flat, plot = theory_of(status.config).has_small_slopes, self.query_one("#loads", Plot)
        charts = filament_charts if is_flat else rod_charts
        shape, loads = charts(status.frame, status.config, self._window, self.room)
        self.set_class(not is_flat, "-to-scale")
        plot.display = not loads.lack
        self.query_one("#shape", Plot).show(shape)
        plot.show(loads)


def rod_charts(table: Arrays, config: Config, window: Window, room: Size) -> tuple[Chart, Chart]:
    """The shape to scale, and the loads. The window is a stretch of the arc."""
    frame = {name: values[0] for name, values in table.items()}
    rod = RodCharts(frame, config, (window.start, window.start + window.width))
    # A link takes a whole character, so many would hide the curve.
    room_for_shape = np.array([0.5 * room.width, 2 * max(room.height - 6, 1)])
    column = (np.ptp(rod.points, axis=0) / room_for_shape).max()
    has_room = len(rod.links.site) <= 0.6 * config.filament.length * window.width / column
    part = "" if window.width == 1 else f"{roughly(100 * window.width)}% of it, "
    remark = part + ("+ - zoom, ← → move" if has_room else "+ zooms in to the links")
    return replace(rod.shape(has_links=has_room), remark=remark), rod.loads()


def filament_charts(
    table: Arrays, config: Config, window: Window, room: Size
) -> tuple[Chart, Chart]:
    """The shape, and the loads."""
    frame = {name: values[0] for name, values in table.items()}
    view, ends = viewer_of(config, frame).view(frame), ends_of(config)
    if not ends.is_held:  # how the whole filament wanders is of no interest
        view = view.about_mean_height()
    along = view.points[:, 0]
    start, stop = along.min() + np.ptp(along) * (window.start + np.r_[0, window.width])
    view = view.between(start, stop)
    (along, up), links, order = view.points.T, view.links, np.argsort(view.site_x)
    (x, height), load = np.r_[links.foot, view.empty_sites].T, view.site_loads[order]

    curve: list[Mark] = [Line(along, up, "default")]
    stems = np.column_stack([0 * load, load, 0 * load]).ravel()
    forces: list[Mark] = [Line(np.repeat(x[order], 3), stems, FIRST)]
    remark = ""
    if len(x) > 2 * room.width:
        remark = "zoom in to see each site"
    elif active_species(config):
        if 1.5 * len(x) > room.width:  # on the curve they would hide it, so they go below
            extent = Scale.around(up, height)
            row = (extent.high - extent.low) / max(2, room.height // 2 - 4)
            height = np.full(len(x), extent.low - row / 2)
        states = [
            (links.side == 0, "○", SECOND, "slack"),
            (links.side > 0, "▲", FIRST, "taut, pulls up"),
            (links.side < 0, "▼", FIRST, "pulls down"),
        ]
        if "species" in frame:
            states = _by_species(states, links.species, config)
        bound, empty = np.split(np.column_stack([x, height]), [len(links.site)])
        curve.append(Points(empty[:, 0], empty[:, 1], FAINT, "empty", marker="×"))
        for chosen, marker, style, label in states:
            curve.append(Points(bound[chosen, 0], bound[chosen, 1], style, label, marker=marker))
    else:
        remark = "every site holds a linker"
    if ends.is_held and window.start == 0:
        curve.append(
            Points(np.zeros(1), np.zeros(1), FIT, ends.anchor, marker="◉" if ends.can_tilt else "█")
        )
    axis = axis_around("x (µm)", start, stop)
    heights = axis_around("u (µm)" if ends.is_held else "u − ⟨u⟩ (µm)", up, height)
    # Not quite symmetric, or zero may fall between two rows, and its tick beside the line.
    peak = float(np.abs(load).max(initial=0)) or 1.0
    part = "all" if window.width == 1 else f"{roughly(100 * window.width)}%"
    place = f"at {seconds(float(frame['time']))}, {part} of the {ends.noun}  (+ - zoom, ← → move)"
    return (
        Chart(replace(axis, label=""), heights, curve, remark=remark, states_stretch=True),
        Chart(axis, axis_around("load F (pN)", -peak, 1.01 * peak), forces, remark=place),
    )


def _by_species(states: list[_State], species: Integers, config: Config) -> list[_State]:
    """The marker still tells the state, and the colour now tells the species."""
    nowhere = np.zeros(len(species), bool)
    split: list[_State] = [(nowhere, marker, "default", label) for _, marker, _, label in states]
    for number, (name, color) in enumerate(zip(config.species, SERIES_COLORS, strict=False)):
        split.append((nowhere, "■", color, literal(name, len(name))))
        split += [
            (chosen & (species == number), marker, color, "") for chosen, marker, *_ in states
        ]
    return split
