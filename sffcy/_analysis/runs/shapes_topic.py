"""The first replica's stored frames: shapes with their linkers, and their loads."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sffcy._analysis.runs.history import Replica, frames_of
from sffcy._analysis.runs.rod_charts import RodCharts
from sffcy._base.arrays import Arrays, Floats
from sffcy._base.wording import naming, seconds
from sffcy._documents.charts import (
    Axis,
    Chart,
    Line,
    Mark,
    Page,
    Points,
    Strokes,
    literal,
)
from sffcy._documents.colors import BLACK, BLUE, GREY, MARKERS, RED, line_styles
from sffcy._documents.document import Topic, plotted
from sffcy._frames.mechanics import viewer_of
from sffcy._frames.recording import Recording
from sffcy._frames.view import SITES_IN_VIEW, Links, View
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._settings.species import active_species
from sffcy._settings.values import ANY_TIME

_SHAPES = 3  # spread over the run after its burn-in
_X_AXIS = Axis("$x$ (µm)")


class _Frame(NamedTuple):
    view: View  # of the first SITES_IN_VIEW sites
    time: str
    sites: int  # of the whole filament
    species: list[tuple[str, str]]  # their names and colours, if the frame tells them apart


class ShapesTopic(Topic):
    replica: Replica
    config: Config

    def pages(self) -> dict[str, Page]:
        times = np.linspace(self.replica.burn_in, self.replica.time, _SHAPES)
        shapes = [self.shapes(time=each) for each in times[-self.replica.frames :]]
        if self._is_to_scale:
            charts = [*_framed_alike(shapes), *[self.linkers()] * bool(active_species(self.config))]
            return {"shapes": Page(charts, rows=2 if len(charts) > _SHAPES else 1)}
        charts = [*_stretched_alike(shapes), self.linkers()]
        return {"shapes": Page(charts, (7, 1.7), rows=len(charts), shares_x=True)}

    @plotted
    def shapes(self, *, time: float | None = None) -> Chart:
        """The filament and linkers in µm, in the frame nearest to `time` (s), or in the last."""
        if isinstance(stored := self._stored(time), Chart):
            return stored
        if self._is_to_scale:
            return RodCharts(stored, self.config).shape()
        frame = self._frame(stored)
        (points, links, empty_sites), ends = frame.view, ends_of(self.config)
        marks: list[Mark] = [Line(points[:, 0], points[:, 1], BLACK, width=0.8)]
        if ends.is_held:
            marker = "▲" if ends.can_tilt else "■"
            marks.append(_dots(np.zeros((1, 2)), BLACK, ends.anchor, marker=marker, size=6))
        if active_species(self.config):
            marks.append(Strokes(list(np.stack([links.foot, links.head], 1)), GREY, width=0.5))
            marks += _heads(links, frame.species)
            marks.append(_dots(empty_sites, GREY, "empty site", marker="|", size=5))
        else:
            marks.append(_dots(links.foot, BLUE, "linker", size=2))
        is_cut = frame.sites > SITES_IN_VIEW
        part = f", the first {SITES_IN_VIEW} of {frame.sites:,} sites" * is_cut
        title = f"$t$ = {frame.time}{part}"
        return Chart(_X_AXIS, Axis("$u$ (µm)"), marks, title, legend="above", states_stretch=True)

    @plotted
    def linkers(self, *, time: float | None = None) -> Chart:
        """The load on each linker in pN, in the frame nearest to `time` (s), or in the last."""
        if isinstance(stored := self._stored(time), Chart):
            return stored
        if self._is_to_scale:
            return RodCharts(stored, self.config).loads()
        frame = self._frame(stored)
        links, x = frame.view.links, np.sort(frame.view.site_x)
        colors = [frame.species[number][1] if frame.species else RED for number in links.species]
        stems = [
            np.array([(at, 0), (at, load)])
            for at, load in zip(links.foot[:, 0], links.load, strict=True)
        ]
        marks: list[Mark] = [Line(x, 0 * x, GREY, width=0.5), Strokes(stems, colors, width=1.5)]
        return Chart(_X_AXIS, Axis("load $F$ (pN)"), marks, f"loads at {frame.time}")

    @property
    def _is_to_scale(self) -> bool:
        return not theory_of(self.config).has_small_slopes

    def _stored(self, time: float | None) -> Arrays | Chart:
        with naming("time"):
            time = np.inf if time is None else ANY_TIME.read(time)
        stored = frames_of(self.replica)
        viewer = viewer_of(self.config, stored.schema.tables["frames"] if stored else ())
        names = {"time", *viewer.shape_names, *viewer.link_names}
        if isinstance(reader := _having(stored, names), Chart):
            return reader
        place = (time - reader.start) / reader.config.run.frame_interval
        return reader.read_frame(names, round(min(max(place, 0), reader.frames - 1)))

    def _frame(self, frame: Arrays) -> _Frame:
        view = viewer_of(self.config, frame).view(frame)
        if (sites := len(view.site_x)) > SITES_IN_VIEW:
            view = view.between(-np.inf, np.sort(view.site_x)[SITES_IN_VIEW - 1])
        styles = zip(self.config.species if "species" in frame else (), line_styles(), strict=False)
        species = [(literal(name), color) for name, (color, _) in styles]
        return _Frame(view, seconds(float(frame["time"])), sites, species)


def _having(reader: Recording | None, names: set[str]) -> Recording | Chart:
    """The frames, or else a chart that says what they lack."""
    if reader and reader.frames and names <= reader.schema.tables["frames"].keys():
        return reader
    return Chart(lack=f"no frames with {', '.join(sorted(names))}")


def _stretched_alike(charts: list[Chart]) -> list[Chart]:
    """Each about its own heights, since the filament wanders."""
    heights = [
        np.concatenate([mark.y for mark in each.marks if isinstance(mark, Line | Points)])
        for each in charts
        if not each.lack
    ]
    if not (reach := 0.55 * max(map(np.ptp, heights), default=0)):
        return charts
    middles = [(each.min() + each.max()) / 2 for each in heights]
    return [
        replace(each, y=replace(each.y, low=middle - reach, high=middle + reach))
        for each, middle in zip(charts, middles, strict=True)
    ]


def _framed_alike(charts: list[Chart]) -> list[Chart]:
    """On one scale, and each about its own middle, since the rod may glide."""
    if any(each.lack for each in charts):
        return charts
    curves = [np.array([m.x, m.y]) for c in charts for m in c.marks if isinstance(m, Line)]
    reach = 0.6 * max(np.ptp(each, axis=1).max() for each in curves)
    middles = [(each.min(axis=1) + each.max(axis=1)) / 2 for each in curves]
    return [
        replace(
            each,
            marks=[*each.marks, Line(x + reach * np.r_[-1, 1], y + reach * np.r_[-1, 1], "none")],
            legend=each.legend if each is charts[0] else None,
        )
        for each, (x, y) in zip(charts, middles, strict=True)
    ]


def _heads(links: Links, species: list[tuple[str, str]]) -> Iterator[Points]:
    """Colour tells the species, if there are any, and a slack linker is then an open marker."""
    taut, slack = links.is_taut, ~links.is_taut
    if not species:
        yield _dots(links.head[taut], RED, "taut linker")
        yield _dots(links.head[slack], BLUE, "slack linker")
        return
    for number, (name, color) in enumerate(species):
        own, marker = links.species == number, MARKERS[number // 6]
        yield _dots(links.head[own & taut], color, name, marker=marker)
        yield _dots(links.head[own & slack], color, marker=marker, is_open=True)
    yield _dots(links.head[:0], GREY, "slack", is_open=True)


def _dots(points: Floats, color: str, label: str = "", size: float = 3, **style: Any) -> Points:
    return Points(points[:, 0], points[:, 1], color, label, size=size, **style)
