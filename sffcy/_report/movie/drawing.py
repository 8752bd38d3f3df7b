"""The pictures of a film. What stays the same is drawn once."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from sffcy._base.arrays import Floats
from sffcy._base.wording import brief
from sffcy._documents.charts import literal
from sffcy._documents.colors import COLORS, GREY, line_styles
from sffcy._documents.style import in_style
from sffcy._frames.view import Links
from sffcy._report.movie.scenes import Scene
from sffcy._report.movie.staging import Timing, Window, round_below, within

_INCHES = 6.4  # the width, which sets the size of text and marks beside the picture's
_STRIP = 0.42  # inches above and below the filament, for the legend and the scale
_HEIGHTS = (1.3, 5.0)  # the least and the most inches between those
_LOADS = LinearSegmentedColormap.from_list("load", ["#0072B2", "#9A4FB5", "#E8392B"])
_SLACK, _GONE = "#B0B0B0", "#E69F00"
_FADING = 5  # pictures
_FEW = 2  # crosses at once


class Painter:
    def __init__(self, timing: Timing, window: Window, by_species: bool, width: int) -> None:
        self._timing, self._window, scenes = timing, window, timing.scenes
        (left, right), (bottom, top) = window.x, window.y
        tall = (top - bottom) * window.magnification / (right - left) * _INCHES
        inner = float(np.clip(tall, *_HEIGHTS))
        # Both sides are even, as MP4 needs.
        self.size = (width // 2 * 2, round((inner + 2 * _STRIP) * width / _INCHES / 2) * 2)
        dpi = self.size[0] / _INCHES
        height = self.size[1] / dpi
        self._figure = Figure(((self.size[0] + 0.01) / dpi, (self.size[1] + 0.01) / dpi), dpi)
        self._canvas = FigureCanvasAgg(self._figure)
        self._axes = axes = self._figure.add_axes((0, _STRIP / height, 1, 1 - 2 * _STRIP / height))
        across = (right - left) * max(tall / inner, 1)
        up = across * (height - 2 * _STRIP) / _INCHES / window.magnification
        axes.set_axis_off()
        axes.set(
            xlim=(left + right) / 2 + across * np.r_[-0.5, 0.5],
            ylim=(bottom + top) / 2 + up * np.r_[-0.5, 0.5],
        )
        named = zip(scenes.species if by_species else (), line_styles(), strict=False)
        colors = {name: color for name, (color, _) in named}
        self._species_colors = to_rgba_array(list(colors.values()))
        self._head_size = float(np.clip(0.5 * 72 * _INCHES * scenes.spacing / across, 2.4, 4))
        self._bar, self._place = round_below(across / 5), np.zeros(2)
        with in_style():
            self._add_scale(across, height)
            if scenes.has_linkers:
                self._add_legend(colors, height)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self._figure.bbox)
            self._curves, self._chains = LineCollection([], linewidths=1.3), LineCollection([])
            axes.add_collection(self._curves, autolim=False)
            axes.add_collection(self._chains, autolim=False)
            self._floor = axes.scatter([], [], 14, _SLACK, marker="+", linewidths=0.6)
            self._heads = axes.scatter([], [], self._head_size**2, linewidths=0)
            self._crosses = axes.scatter([], [], 4 * self._head_size**2, marker="x", linewidths=1.3)
            self._clock = self._figure.text(0.985, 0.12 / height, "", ha="right", size=9)
        self._gone: deque[Floats] = deque(maxlen=_FADING)

    @property
    def colors(self) -> Floats:
        """All that a picture can hold, before they are blended with white."""
        scenes = self._timing.scenes
        if not scenes.has_linkers:
            return to_rgba_array(COLORS)
        own = self._species_colors if len(self._species_colors) else _LOADS(np.linspace(0, 1, 20))
        return np.asarray(np.r_[to_rgba_array(["black", _GONE]), own])

    def pictures(self) -> Iterator[NDArray[np.uint8]]:
        """Each is valid until the next is asked for."""
        scenes, shown, former = self._timing.scenes, -1, None
        for picture in range(self._timing.pictures):
            gone = np.zeros((0, 2))
            if (number := self._timing.frame(picture)) != shown:
                scene, has_skipped, shown = scenes.scene(number), number > shown + 1, number
                if former:
                    gone = self._let_go(former, scene, number, has_skipped)
                former = scene
                self._set(scene, scenes.time(number))
            self._fade(gone)
            self._canvas.restore_region(self._background)
            moving: tuple[Artist, ...] = (
                self._floor,
                self._curves,
                self._chains,
                self._heads,
                self._crosses,
                self._clock,
            )
            for artist in moving:
                self._figure.draw_artist(artist)
            yield np.asarray(self._canvas.buffer_rgba())[:, :, :3]

    def _let_go(self, former: Scene, present: Scene, number: int, has_skipped: bool) -> Floats:
        """Where they were. If most are gone, the shape has moved on: only the last are shown."""
        if not (former.links and former.identities and present.identities):
            return np.zeros((0, 2))
        taut = former.links.is_taut & within(former.links.foot[:, 0], self._axes.get_xlim())
        gone = former.identities.missing_from(present.identities, taut)
        if gone.sum() > max(taut.sum() / 2, _FEW):
            self._gone.clear()
            if has_skipped:
                latest = self._timing.scenes.scene(number - 1)
                return self._let_go(latest, present, number, has_skipped=False)
        return np.asarray(former.links.head[gone] + former.place)

    def _set(self, scene: Scene, time: float) -> None:
        self._curves.set_segments(scene.curves)
        self._place = scene.place
        if self._timing.scenes.glides:
            self._floor.set_offsets(self._marks_of_the_room())
        colors = [COLORS[each % len(COLORS)] for each in scene.filaments]
        self._curves.set_color("black" if scene.links else colors)
        text = f"{time:,.7g}" if time < 1e7 else f"{time:,.0f}"
        self._clock.set_text(f"{text} s" if self._timing.scenes.unit == "s" else f"frame {text}")
        if scene.links:
            self._set_links(scene.links)

    def _marks_of_the_room(self) -> Floats:
        """A scale bar apart. They pass by, and so show how the view moves."""
        limits = zip((self._axes.get_xlim(), self._axes.get_ylim()), self._place, strict=True)
        x, y = (
            np.arange(low + -(low + at) % self._bar, high, self._bar) for (low, high), at in limits
        )
        return np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)

    def _set_links(self, links: Links) -> None:
        links = links.chosen(within(links.foot[:, 0], self._axes.get_xlim()))
        is_taut = links.is_taut
        if len(self._species_colors):
            colors = self._species_colors[links.species]
            colors[~is_taut, 3] = 0.35
        else:
            colors = _LOADS(np.abs(links.load) / self._window.largest_load)
            colors[~is_taut] = to_rgba_array(_SLACK)
        self._chains.set_segments(list(np.stack([links.foot, links.head], 1)))
        self._chains.set(color=colors, linewidth=np.where(is_taut, 0.35, 0.12) * self._head_size)
        self._heads.set(offsets=links.head, facecolor=colors)

    def _fade(self, gone: Floats) -> None:
        self._gone.appendleft(gone)
        ages = np.repeat(np.arange(len(self._gone)), [len(each) for each in self._gone])
        colors = np.tile(to_rgba_array(_GONE), (len(ages), 1))
        colors[:, 3] = 1 - ages / _FADING
        self._crosses.set(offsets=np.concatenate(self._gone) - self._place, color=colors)

    def _add_scale(self, across: float, height: float) -> None:
        length, figure, level = self._bar, self._figure, 0.16 / height
        end = 0.015 + length / across
        figure.add_artist(
            Line2D([0.015, end], [level] * 2, color="black", lw=2.5, solid_capstyle="butt")
        )
        text = f"{brief(length)} µm" if length >= 1 else f"{brief(1e3 * length)} nm"
        if (factor := self._window.magnification) > 1:
            text += f" across; heights are magnified {brief(factor)} times"
        if self._timing.scenes.glides:
            text += "; the view follows the filament, and + is at rest"
        figure.text(end + 0.01, level, text + self._timing.scenes.caption, va="center")
        if anchor := self._timing.scenes.anchor:
            self._axes.plot(0, 0, "^" if anchor == "pin" else "s", color="black", markersize=7)

    def _add_legend(self, species: dict[str, str], height: float) -> None:
        marks = [(literal(name), color, "o") for name, color in species.items()]
        if self._timing.scenes.has_turnover:
            if not self._timing.scenes.is_to_scale:
                marks.append(("pale: slack" if species else "slack", _SLACK, "o"))
            marks.append(("just let go", _GONE, "x"))
        if marks:
            handles = [Line2D([], [], ls="", label=a, color=b, marker=c, ms=5) for a, b, c in marks]
            self._figure.legend(
                handles=handles, loc="upper left", ncols=6, fontsize=8 if len(marks) <= 6 else 6,
                handletextpad=0, columnspacing=0.8,
            )  # fmt: skip
        if not species:
            largest = self._window.largest_load
            axes = self._figure.add_axes((0.76, 1 - 0.2 / height, 0.2, 0.08 / height))
            scale = ScalarMappable(Normalize(0, largest), _LOADS)
            bar = self._figure.colorbar(scale, axes, orientation="horizontal", extend="max")
            bar.set_ticks([0, largest], labels=["0", f"{brief(largest)} pN"], color=GREY)
            axes.text(-0.04, 0.5, "load", transform=axes.transAxes, ha="right", va="center")
