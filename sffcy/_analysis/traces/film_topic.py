"""Traces frame by frame: a kymograph of each film, and each curve's mode amplitudes."""

from collections.abc import Sequence

import numpy as np

from sffcy._analysis.amplitudes import Amplitudes, FramesTopic
from sffcy._analysis.kymograph import MOST_FRAMES, PANEL, curvature_picture, thinning_text
from sffcy._base.arrays import Integers
from sffcy._base.errors import InputError
from sffcy._documents.charts import Axis, Chart, Page, Ticks, literal
from sffcy._documents.columns import Columns
from sffcy._documents.document import plotted
from sffcy._estimates.relaxation_topic import NO_FILM
from sffcy._shapes.film import Film, FilmSet
from sffcy._shapes.geometry import ClosedCurve
from sffcy._shapes.polygon_sums import bend_weights
from sffcy._shapes.polygons import polygon, stacks

_SAVED_FILMS = 4


class FilmTopic(FramesTopic):
    films: FilmSet | None
    label: str
    scale: float | None = None  # of the curvature in the results, µm

    def tables(self) -> dict[str, Columns]:
        return self._table(every=1) if self._films() else {}

    def pages(self) -> dict[str, Page]:
        charts = [self._kymograph(place, None) for place in self._longest()[:_SAVED_FILMS]]
        return {"kymograph": Page(charts, PANEL, rows=len(charts))} if charts else {}

    @plotted
    def kymograph(
        self, *, filament: str | int | None = None, scale: float | str | None = None
    ) -> Chart:
        """A filmed filament's curvature in 1/µm, by time and by arc length in µm.

        `filament` is its name; the default is the one with the most frames. The curvature is taken
        over `scale` in µm, by default `curvature.scale`. It is positive where the curve turns from
        x towards y, and in space its size is shown. Missing frames are grey.
        """
        places = self._longest() if filament is None else [self._place_of(filament)]
        return self._kymograph(places[0], scale) if places else Chart(lack=NO_FILM)

    def _kymograph(self, place: int, scale: object) -> Chart:
        film, names = self._films()[place], self._names()
        times, first = np.unique(list(film.times.values()), return_index=True)
        if len(times) < 2:
            return Chart(lack=NO_FILM)
        every = -(-len(times) // MOST_FRAMES)
        curves = np.array(list(film.times))[first[::every]].tolist()
        # A loop's polygon is without its full turn, which is curvature too.
        shapes = [
            polygon(film.points[at]) if film.polygons[at].is_loop else film.polygons[at]
            for at in curves
        ]
        picture = curvature_picture(
            times[::every] * (film.interval or 1),
            (each[:2] for each in shapes),
            max(each.length for each in shapes),
            self.scale,
            scale,
        )
        if not np.isfinite(picture.values).any():
            return Chart(lack="the filament is shorter than twice the scale")
        which = f": filament {literal(names[place])}, one of {len(names):,}" * (len(names) > 1)
        return Chart(
            Axis("time (s)" if film.interval else "frame", ticks=Ticks.TIMES),
            Axis(f"arc length $s$ from the {'held end' if film.hold else 'first point'} (µm)"),
            [picture],
            literal(self.label) + which,
            "; ".join(filter(None, (thinning_text(every), "grey: no value"))),
        )

    def _films(self) -> list[Film]:
        return [film for film in self.films.films if film.polygons] if self.films else []

    def _longest(self) -> list[int]:
        """The places of the films, from that with the most frames down."""
        films = self._films() if self.films and self.films.is_filmed else []
        return sorted(range(len(films)), key=lambda place: -len(films[place].times))

    def _names(self) -> list[str]:
        if not self.films:
            return []
        traces = self.films.traces
        return [traces.names[traces.filament[next(iter(film.times))]] for film in self._films()]

    def _amplitudes(self, n: Integers, every: int, chosen: Sequence[int]) -> Amplitudes:
        if not (self.films and (films := self._films())):
            raise InputError(f"{self.label} has no traced curves to take amplitudes of.")
        rows = [
            (number, films[place].times[curve], films[place].polygons[curve])
            for number, place in enumerate(chosen)
            for curve in list(films[place].times)[::every]
        ]
        filament, times, polygons = zip(*rows, strict=True)
        lengths = np.array([each.length for each in polygons])
        values = np.empty((len(rows), len(n)), polygons[0].angles.dtype)
        blank = complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan
        for at, stack in stacks(polygons, len(n)):
            weights = bend_weights(stack.corners / lengths[at, None], lengths[at], n)
            bends = (weights @ np.diff(stack.angles)[..., None])[..., 0]
            lowest = ClosedCurve.lowest_mode if stack.is_loop else 1
            is_held = (lowest <= n) & (n < stack.chords.shape[1])
            values[at] = np.where(is_held, bends * lengths[at, None] / (np.pi * n), blank)
        names, interval = self._names(), self.films.traces.interval
        return Amplitudes(
            [names[place] for place in chosen],
            np.array(filament),
            np.array(times) * (interval or 1),
            lengths,
            n,
            values,
            "s" if interval else "frames",
            every,
            not self.films.is_filmed,
        )
