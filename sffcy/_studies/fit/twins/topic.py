"""The film beside a twin, and the data's summaries over the band of the twins'."""

from functools import cached_property

import numpy as np

from sffcy._analysis.kymograph import curvature_picture
from sffcy._base.arrays import Complexes, Floats
from sffcy._documents.charts import (
    Axis,
    Chart,
    Mark,
    Page,
    Picture,
    Points,
    Rule,
    Shade,
    Strokes,
    literal,
)
from sffcy._documents.colors import BLACK, BLUE, GREY, RED
from sffcy._documents.document import Topic, plotted
from sffcy._documents.numbers import chance_text
from sffcy._studies.fit.findings import TwinPrediction
from sffcy._studies.fit.twins.takes import Take

_MOST_SHAPES, _FARTHEST = 60, 12.0  # that are overlaid; and a deviation that is drawn
_TWIN = "a twin at the best settings"


class TwinTopic(Topic):
    rows: TwinPrediction
    label: str
    p_value: float | None
    take: Take
    twins: Floats  # a few, to choose one that is in step

    def pages(self) -> dict[str, Page]:
        beside = [
            each(twin=twin) for each in (self.shapes, self.kymograph) for twin in (False, True)
        ]
        return {"prediction": Page([self.summaries()], (5, 3)), "twin": Page(beside, rows=2)}

    @plotted
    def summaries(self) -> Chart:
        """How far each summary of the data lies from the twins', whose 95% band ends at ±2."""
        off, rows = self.rows.deviation, -np.arange(len(self.rows.name))
        is_out, off = np.abs(off) > 2, np.clip(off, -_FARTHEST, _FARTHEST)
        marks: list[Mark] = [
            Shade(-2, 2, "95% of twins"),
            Rule(0, GREY),
            Points(off[~is_out], rows[~is_out], BLACK, size=4),
            Points(off[is_out], rows[is_out], RED, size=4),
        ]
        reach = max(np.abs(off).max() + 0.5, 4)
        x = Axis("the data, less the twins' median (quarters of the band)", low=-reach, high=reach)
        y = Axis(ticks=dict(zip(rows.tolist(), self.rows.name.tolist(), strict=True)))
        return Chart(x, y, marks, f"{literal(self.label, 30)}: {chance_text(self.p_value)}")

    @plotted
    def shapes(self, twin: bool = False) -> Chart:
        """The frames laid over each other, in µm: the film's, or with `twin` those of its twin."""
        shown = self.points[:, :: -(-len(self.take.frames) // _MOST_SHAPES)]
        both = np.stack([shown.real, shown.imag], axis=-1)
        corners = both.min(axis=(0, 1, 2)), both.max(axis=(0, 1, 2))
        marks = [
            Strokes([np.array(corners)], "none"),  # so that both have one scale
            Strokes(list(both[int(twin)]), BLUE if twin else BLACK, width=0.5),
        ]
        return Chart(Axis("$x$ (µm)"), Axis("$y$ (µm)"), marks, self._title(twin), is_to_scale=True)

    @plotted
    def kymograph(self, twin: bool = False) -> Chart:
        """The curvature in 1/µm by time and arc length: the film's, or with `twin` its twin's."""
        if not self.take.interval:
            return Chart(lack="no film")
        film = self._curvature(False)
        shown = self._curvature(True) if twin else film
        limit = float(np.nanquantile(np.abs(film.values), 0.995))
        shown.limits = -limit, limit  # so that both have one scale
        return Chart(Axis("time (s)"), Axis("arc length (µm)"), [shown], self._title(twin))

    @cached_property
    def angles(self) -> Floats:
        """The film's, and the twin's that is most nearly in step with it, mirrored or not."""
        every = np.r_[self.take.angles[None], self.twins, -self.twins]
        if self.take.is_held:
            every -= every[:, :, :1].mean(axis=1, keepdims=True)
        else:
            every -= every.mean(axis=2, keepdims=True)
        nearest = np.square(every[1:] - every[0]).sum(axis=(1, 2)).argmin()
        return np.asarray(every[[0, 1 + nearest]])

    @cached_property
    def points(self) -> Complexes:
        """Of both, by frame: from the base if that is held, and else about the middle."""
        steps = np.exp(1j * self.angles) * self.take.lengths[:, None] / self.angles.shape[2]
        points = np.pad(steps, ((0, 0), (0, 0), (1, 0))).cumsum(axis=2)
        return np.asarray(points - points.mean(axis=2, keepdims=True) * (not self.take.is_held))

    def _curvature(self, twin: bool) -> Picture:
        angles, lengths = self.angles[int(twin)], self.take.lengths
        chords = np.outer(lengths, np.full(angles.shape[1], 1 / angles.shape[1]))
        times, length = self.take.times, float(np.median(lengths))
        return curvature_picture(times, zip(chords, angles, strict=True), length, length / 16, None)

    def _title(self, twin: bool) -> str:
        return _TWIN if twin else literal(self.label, 30)
