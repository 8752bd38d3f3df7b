"""What was read of a set of traces, and how it was taken."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import auto
from itertools import compress
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from sffcy._base.arrays import Integers
from sffcy._base.wording import Word, brief, counted, listed, option, printable
from sffcy._documents.blocks import Block, Grid, Paragraph, Row, Section, Tone
from sffcy._documents.charts import Axis, Chart, Mark, Page, Points, Strokes, literal
from sffcy._documents.colors import BLACK, COLORS, GREY
from sffcy._documents.columns import quantities
from sffcy._documents.document import Topic, plotted
from sffcy._documents.records import UNKNOWN, Estimate, Record, Shown
from sffcy._estimates.films.resampling import Independent
from sffcy._shapes.polygons import FEWEST_POINTS
from sffcy._traces.options import About

if TYPE_CHECKING:  # it loads SciPy, which a run's analysis should not wait for
    from sffcy._traces.curves import Traces

_MOST_CURVES, _MOST_POINTS = 3000, 500_000  # that are drawn
_MANY = 30  # units, from which Student's intervals are the normal ones
# Without grey, which is for what was left out.
_COLORS = (*COLORS[:6], "#882255", "#332288", "#999933")
_EFFECTS = {
    "blur": "blur by the exposure",
    "smoothing": "the tracer's smoothing",
    "blur_or_smoothing": "blur or smoothing",
    "shared_noise": "noise that neighbouring points share",
    "stuck": "a part that is stuck",
    "gliding": "gliding",
    "strays": "frames in which the tracer strayed",
}


class Origin(Word):
    TRACED = auto()
    PIECES = auto()  # cut from a run
    RING = auto()  # a run that was exported
    OPEN_RUN = auto()  # likewise, of a filament with ends


@dataclass(frozen=True)
class Counts(Record):
    """What was read, and all that was left out or mended."""

    points: Annotated[int, Shown()] = 0
    text_lines: Annotated[int, Shown("", "lines of title or comment")] = 0
    missing_points: Annotated[int, Shown("", "rows without a coordinate")] = 0
    repeated_points: Annotated[int, Shown("", "repeated points")] = 0
    thinned_points: Annotated[int, Shown("", "points too near the one before")] = 0
    interpolated_points: Annotated[int, Shown("", "points on straight lines between others")] = 0
    repeated_curves: Annotated[int, Shown("", "frames that are copies of the one before")] = 0
    gaps: Annotated[int, Shown("", "gaps, at which a curve was parted")] = 0
    too_short: Annotated[int, Shown("", f"curves too short, with under {FEWEST_POINTS} points")] = 0
    no_mean_shape: Annotated[int, Shown("", "curves with no frames like them in length")] = 0
    stuck: Annotated[int, Shown("", "curves that are stuck all along")] = 0
    strays: Annotated[int, Shown("", "frames in which the tracer strayed")] = 0
    reversed: Annotated[int, Shown("", "frames traced from the other end, and turned round")] = 0
    loops: Annotated[int, Shown("", "closed loops, with their closure taken out")] = 0


class CurvesAsRead(NamedTuple):
    """For the figure that shows a misreading."""

    traces: "Traces"
    used: Integers  # the places of the curves that were measured


@dataclass(frozen=True)
class Resampling(Record):
    unit: str | None  # an Independent; None if there are too few of any
    count: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Reading:
    """The part of `TraceResults` that describes the data."""

    kind: str = Origin.TRACED  # an Origin
    label: Annotated[str, Shown()]
    format: Annotated[str, Shown()]
    columns: dict[str, str]  # of a table: what was taken for x, y, the filament and so on
    scale: float | None  # µm per unit of the file
    filaments: Annotated[int, Shown()]  # read, whether or not they could be used
    frames: Annotated[int, Shown()]
    curves: Annotated[int, Shown()] = 0  # used: one for each filament in each frame
    counts: Counts
    dimensions: Annotated[int, Shown()]
    about: Annotated[str, Shown()]  # an About
    length: Annotated[float | None, Shown("µm")] = None  # the median, without what noise adds to it
    spacing: Annotated[float | None, Shown("µm")] = None  # the mean step between the points used
    noise: Annotated[Estimate, Shown("µm")] = UNKNOWN  # the standard deviation of each coordinate
    resampling: Resampling = Resampling(None, 0)
    frame_interval: Annotated[float | None, Shown("s")] = None
    decisions: dict[str, str]  # by topic
    warnings: tuple[str, ...] = ()
    _as_read: CurvesAsRead


def extent_of(reading: Reading, what: str = "") -> str:
    frames = f" in {counted(reading.frames, 'frame')}" * (reading.frames > 1)
    return (what or counted(reading.filaments, "filament")) + frames


class HeadingTopic(Topic):
    reading: Reading

    def sections(self) -> Iterator[Block]:
        read = self.reading
        kinds = {
            Origin.PIECES: counted(read.filaments, "open piece"),
            Origin.RING: "an exported ring",
            Origin.OPEN_RUN: "an exported run with ends",
        }
        what = extent_of(read, kinds.get(Origin(read.kind), ""))
        if read.kind is not Origin.PIECES:
            what += f", {counted(read.counts.points, 'point')} ({read.format})"
        yield Paragraph((printable(read.label), Tone.STRONG), f": {what}")
        if read.length and read.spacing:
            yield Paragraph(
                f"{counted(read.curves, 'curve')} used, with a median length of "
                f"{brief(read.length, 3)} µm and points {brief(read.spacing, 2)} µm apart"
            )

    def methods(self) -> Iterator[str]:
        read = self.reading
        if not read.length:
            return
        about = "each filament's mean shape" if read.about is About.MEAN else "a straight line"
        yield (
            f"The data were {extent_of(read)}, with a median length of {brief(read.length, 3)} µm, "
            f"in {read.dimensions} dimensions. Bending was measured about {about}, by a likelihood "
            "that includes the tracing noise."
        )
        if found := [name for key, name in _EFFECTS.items() if key in read.decisions]:
            yield f"The analysis also found, and allowed for, {listed(found)}."
        yield f"Errors are one standard error, {_of_errors(read).partition('. ')[0]}."


class ReadingTopic(Topic):
    reading: Reading

    def sections(self) -> Iterator[Block]:
        yield Section("Method", Grid(list(_method_rows(self.reading))))
        if self.reading.decisions:
            yield decisions_section(self.reading.decisions)
        if self.reading.kind is not Origin.PIECES:
            rows = _left_out_rows(self.reading)
            yield Section("Left out or mended", Grid(rows) if rows else Paragraph("nothing"))

    def headlines(self) -> list[Row]:
        return [("left out or mended", *row) for row in _left_out_rows(self.reading)]

    def pages(self) -> dict[str, Page]:
        is_traced = self.reading.kind is Origin.TRACED
        return {"curves": Page([self.curves()], (7, 5.5))} if is_traced else {}

    @plotted
    def curves(self) -> Chart:
        """The curves as they were read, in µm: a colour for each filament, a dot at each start.

        A cross marks a cut at a gap, and what was left out is grey.
        """
        read, (traces, used) = self.reading, self.reading._as_read
        count, points = len(traces.curves), sum(map(len, traces.curves))
        every = max(count // _MOST_CURVES, min(points // _MOST_POINTS, count // 100)) + 1
        shown = np.arange(0, count, every)
        is_used, shades = np.isin(shown, used), traces.filament[shown] % len(_COLORS)
        lines = [traces.curves[place][:, :2] for place in shown]
        x, y = np.transpose([line[0] for line in lines])
        opacity = "" if read.filaments * 3 > len(shown) else "66"  # the frames of a film overlap
        colors = [_COLORS[shade] + opacity for shade in shades[is_used]]
        marks: list[Mark] = [Strokes(list(compress(lines, is_used)), colors)]
        for shade, color in enumerate(_COLORS):
            own = is_used & (shades == shade)
            marks.append(Points(x[own], y[own], color + opacity, "" if shade else "start", size=2))
        if not is_used.all():
            marks.append(Strokes(list(compress(lines, ~is_used)), GREY, "left out", ":"))
            marks.append(Points(x[~is_used], y[~is_used], GREY, size=1))  # one point has no line
        if traces.after_gap is not None and (cut := traces.after_gap[shown]).any():
            marks.append(Points(x[cut], y[cut], BLACK, "cut", marker="×", size=4))
        part = f"; one curve in {every}" * (every > 1)
        part += ", seen from above" * (read.dimensions == 3)
        title = f"{literal(read.label)}: {extent_of(read)}{part}"
        return Chart(
            Axis("$x$ (µm)"), Axis("$y$ (µm)"), marks, title, legend="beside", is_to_scale=True
        )


def all_decisions(reading: Reading) -> dict[str, str]:
    """With the columns that were taken, if no decision speaks of them."""
    named = dict(_method_rows(reading)).get("columns")
    text = f"The columns are {named}. {option('columns')} names others."
    return ({"columns": text} if named else {}) | reading.decisions


def decisions_section(decisions: Mapping[str, str]) -> Section:
    rows = [(topic, printable(text)) for topic, text in decisions.items()]
    return Section("Inferred from the data", Grid(rows))


def _method_rows(reading: Reading) -> Iterator[tuple[str, str]]:
    if reading.columns:
        listed = ", ".join(f"{role} = {name}" for role, name in reading.columns.items())
        yield "columns", printable(listed)
    if reading.scale not in (None, 1):
        yield "scale", f"{brief(reading.scale or 0)} µm to a unit of the file"
    convention = (
        "3D: ⟨t·t′⟩ = exp(−Δ/L_p)" if reading.dimensions == 3 else "2D: ⟨cos Δθ⟩ = exp(−Δ/2L_p)"
    )
    yield "convention", convention + ", with the ring correction" * (reading.kind is Origin.RING)
    if reading.frame_interval:
        yield "frames", f"{brief(reading.frame_interval, 4)} s apart"
    about = "each filament's mean shape" if reading.about is About.MEAN else "a straight line"
    yield "variance", f"about {about}"
    yield "errors", _of_errors(reading)


def _of_errors(reading: Reading) -> str:
    unit, count = reading.resampling.unit, reading.resampling.count
    if unit is None:
        return "from the likelihood alone: there are too few filaments or frames to resample"
    if unit is Independent.FRAMES:
        return "from the correlation between frames, as for a store"
    nouns = {
        Independent.CELLS: counted(count, "cell"),
        Independent.FILAMENTS: counted(count, "whole filament"),
        Independent.PIECES: counted(count, "piece"),
        Independent.BLOCKS: f"{counted(count, 'block')} of frames",
    }
    text = f"from the likelihood, and from resampling {nouns[Independent(unit)]}"
    if unit in (Independent.CELLS, Independent.FILAMENTS):
        text += _few(count)
    if unit is not Independent.CELLS and reading.kind is Origin.TRACED:
        alone = "filament" if reading.filaments == 1 else "cell or sample"
        text += f". They speak of this {alone} alone"
    return text


def _few(count: int) -> str:
    from scipy.special import stdtrit  # which a run's analysis should not wait for

    wide = f". With so few, a 95% interval is ±{stdtrit(count - 1, 0.975):.1f} errors"
    return wide * (count < _MANY)


def reach_of_errors(reading: Reading) -> str:
    if reading.resampling.unit is Independent.CELLS:
        count = reading.resampling.count
        return f"The error is taken over {count:,} cells{_few(count)}."
    alone = "filament" if reading.filaments == 1 else "cell or sample"
    return f"The error speaks of this {alone} alone."


def _left_out_rows(reading: Reading) -> list[tuple[str, str]]:
    counts = (each for each in quantities(reading.counts) if each.name != "points")
    return [(f"{each.value:,}", each.label) for each in counts if each.value]
