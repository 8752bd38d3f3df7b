"""One frame of a rod as charts, for figures and the terminal: its shape to scale, and its loads."""

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._base.wording import seconds
from sffcy._documents.charts import Axis, Chart, Line, Mark, Points, Strokes, literal
from sffcy._documents.colors import BLACK, GREY, MARKERS, RED, line_styles
from sffcy._frames.mechanics import viewer_of
from sffcy._frames.view import Links
from sffcy._settings.config import Config, ends_of
from sffcy._settings.species import active_species


class RodCharts:
    def __init__(self, frame: Arrays, config: Config, part: tuple[float, float] = (0, 1)) -> None:
        """`part` is the stretch to show, from base to tip, in fractions of the length."""
        points, links, _ = viewer_of(config, frame).view(frame)
        first, last = (round(each * config.points) for each in part)
        self._span = np.array([first, last]) * (config.filament.length / config.points)
        arcs = frame.get("arc", np.zeros(0))[links.site]
        shown = (self._span[0] <= arcs) & (arcs <= self._span[1] * (1 + 1e-6))
        self.points, self.links = points[first : last + 1], links.chosen(shown)
        self._arcs, self._config, self._time = arcs[shown], config, seconds(float(frame["time"]))
        styles = zip(config.species if "species" in frame else (), line_styles(), strict=False)
        self._species = [(literal(name), color) for name, (color, _) in styles] or [("motor", RED)]

    def shape(self, *, has_links: bool = True) -> Chart:
        """In the room's coordinates, which show how far a free rod has gone."""
        marks: list[Mark] = [Line(self.points[:, 0], self.points[:, 1], BLACK, width=0.8)]
        if has_links and active_species(self._config):
            marks.append(Strokes(list(np.stack([self.links.foot, self.links.head], 1)), GREY))
            for number, (name, color) in enumerate(self._species):
                x, y = self._of_species(number).head.T
                marks.append(Points(x, y, color, name, marker=MARKERS[number // 6]))
        if not self._span[0]:
            ends, (x, y) = ends_of(self._config), self.points[:1].T
            marker = "▲" if ends.is_held and ends.can_tilt else "■"
            marks.append(Points(x, y, BLACK, ends.anchor or "base", marker=marker, size=5))
        title = f"$t$ = {self._time}"
        return Chart(Axis("$x$ (µm)"), Axis("$y$ (µm)"), marks, title, is_to_scale=True)

    def loads(self) -> Chart:
        if not active_species(self._config):
            return Chart(lack="no linkers")
        marks: list[Mark] = []
        for number, (_, color) in enumerate(self._species):
            arcs, load = self._arcs[self.links.species == number], self._of_species(number).load
            stems = np.column_stack([0 * load, load, 0 * load]).ravel()
            marks.append(Line(np.repeat(arcs, 3), stems, color))
        arc = Axis("arc length $s$ (µm)", low=self._span[0], high=self._span[1])
        force = Axis("|$F$| (pN)", low=0, high=1.05 * self.links.load.max(initial=0) or 1.0)
        return Chart(arc, force, marks, f"loads at {self._time}")

    def _of_species(self, number: int) -> Links:
        return self.links.chosen(self.links.species == number)
