"""Drawing a chart with textual-plot."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from rich.text import Text
from textual.app import ComposeResult, RenderResult
from textual.containers import Vertical
from textual.widgets import Static
from textual_hires_canvas import Canvas, HiResMode
from textual_plot import AxisFormatter, PlotWidget

from sffcy._documents.charts import Chart, Level, Line, Points, Rule, as_plain_text, stretch_text
from sffcy._documents.colors import PALE
from sffcy_tui._widgets.palette import in_terminal_colors
from sffcy_tui._widgets.readout import Readout
from sffcy_tui._widgets.scales import Scale, Scales, placed_line, placed_points, scales_of

_LEFT_MARGIN = 7
_FRAME = 2  # cells, in each direction


_Shown = Line | Points | Level | Rule


class Plot(Vertical):
    """The y label with the legend, the axes, and the x label; or a text that says why not.

    An x axis without a label has no numbers either: it shares those of a plot below.
    """

    DEFAULT_CSS = """
    Plot > #waiting {
        height: 1fr;
        padding: 0 2;
        content-align: center middle;
        text-align: center;
        text-style: dim;
        border: round ansi_bright_black;
    }
    """

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._chart = Chart(lack=" ")
        self._heading, self._axes, self._x_label = Readout(), _Axes(), Readout()
        self._waiting = Static(id="waiting", markup=False)

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._axes, self._x_label, self._waiting)

    def show(self, chart: Chart) -> None:
        self._chart = chart
        self._waiting.display = bool(chart.lack)
        self._heading.display = self._axes.display = not chart.lack
        self._x_label.display = has_x_label = bool(chart.x.label)
        if chart.lack:
            self._waiting.update(chart.lack, layout=False)
            return
        self._axes.margin_bottom = int(has_x_label)
        label = " " * _LEFT_MARGIN + as_plain_text(chart.x.label)
        self._x_label.show(Text(label, "bold", justify="center"))
        if self.display and self.size:
            width, room = self.size.width, self.size.height - 2 * has_x_label - _FRAME
            columns, heading = max(1, width - _LEFT_MARGIN - _FRAME), _heading(chart, width)
            for _ in range(2 * chart.states_stretch):  # saying it may take a row, which changes it
                rows = max(1, room - len(heading.split()))
                heading = _heading(chart, width, stretch_text(_stretch(chart, columns, rows)))
            self._heading.show(heading)
            self._axes.draw(chart, columns, max(1, room - len(heading.split())))

    def on_resize(self) -> None:
        self.show(self._chart)


class _Axes(PlotWidget, can_focus=False, inherit_bindings=False):
    DEFAULT_CSS = """
    _Axes {
        height: 1fr;
        & > .plot--axis { color: ansi_bright_black; }
        & > .plot--tick { color: ansi_default; text-style: none; }
    }
    """

    def __init__(self) -> None:
        super().__init__(allow_pan_and_zoom=False)
        self._has_chart = False
        # Its own labels would take four more rows, of the twenty that a small terminal has.
        self.set_reactive(PlotWidget.margin_top, 0)
        self.set_reactive(PlotWidget.margin_bottom, 1)
        self.set_reactive(PlotWidget.margin_left, _LEFT_MARGIN)

    def draw(self, chart: Chart, columns: int, rows: int) -> None:
        self._has_chart = True
        x_scale, y_scale, y_ticks = _scales(chart, columns, rows)
        self.clear()
        self.set_xlimits(x_scale.low, x_scale.high)
        self.set_ylimits(y_scale.low, y_scale.high)
        # It would cut a label that does not fit short, and so show another number.
        x_ticks = {
            place: label
            for place, label in x_scale.ticks(max(2, min(11, columns // 8))).items()
            if x_scale.cells(np.array(place), columns) + len(label) // 2 <= columns
        }
        self.set_x_formatter(_Ticks(x_ticks))
        self.set_y_formatter(_Ticks(y_ticks))
        self.margin_left = max([_LEFT_MARGIN, *(len(label) + 1 for label in y_ticks.values())])
        marks = _marks(chart)
        joined = (each for each in marks if isinstance(each, Points) and each.is_joined)
        # The lines come first, since one that crosses a marker would erase it.
        for mark in [*(Line(each.x, each.y, each.color) for each in joined), *marks]:
            self._draw_mark(mark, Scales(x_scale, y_scale), columns, rows)

    def _draw_mark(self, mark: _Shown, scales: Scales, columns: int, rows: int) -> None:
        match mark:
            case Line():
                self.plot(*placed_line(scales, mark, columns), mark.color, HiResMode.BRAILLE)
            case Level(dash=":"):
                across = np.linspace(scales.x.low, scales.x.high, 2 * columns + 1)[1::2]
                self.scatter(across, np.full(columns, scales.y.place(mark.y)), "┈", mark.color)
            case Level():
                level = [float(scales.y.place(mark.y))] * 2
                self.plot([scales.x.low, scales.x.high], level, mark.color, HiResMode.BRAILLE)
            case Points():
                x, y, error = placed_points(scales, mark, columns, rows)
                if error.any():
                    self.errorbar(x, y, yerr=error, marker=mark.marker, marker_style=mark.color)
                else:
                    self.scatter(x, y, mark.marker, mark.color)
            case Rule():  # its own vertical lines would cover the data
                heights = np.linspace(scales.y.low, scales.y.high, 4 * rows + 1)[1::2]
                self.scatter(np.full(2 * rows, scales.x.place(mark.x)), heights, "┊", mark.color)

    def render(self) -> RenderResult:
        if not self._has_chart:  # it would show axes from 0 to 1
            return ""
        # A canvas asks for a repaint after every cell, which costs more than the drawing.
        with ExitStack() as stack:
            for canvas in self.query(Canvas):
                stack.enter_context(canvas.batch_refresh())
            return super().render()


class _Ticks(AxisFormatter):
    def __init__(self, labels: dict[float, str]) -> None:
        self._labels = labels

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        return list(self._labels)

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        return [self._labels[tick] for tick in ticks]


def _scales(chart: Chart, columns: int, rows: int) -> tuple[Scale, Scale, dict[float, str]]:
    """With the ticks of y."""
    x, y = scales_of(chart)
    most = max(3, min(9, 2 * rows // 3))
    if chart.is_to_scale:  # a character is twice as high as it is wide
        column = max((x.high - x.low) / columns, (y.high - y.low) / (2 * rows))
        x, y = x.spanning(column * columns), y.spanning(column * 2 * rows)
        return x, y, y.ticks(most)
    return x, *y.aligned(rows, most)


def _stretch(chart: Chart, columns: int, rows: int) -> float:
    """Of y over x, where a character is twice as high as it is wide."""
    x, y, _ = _scales(chart, columns, rows)
    return 2 * rows / (y.high - y.low) * (x.high - x.low) / columns


def _marks(chart: Chart) -> list[_Shown]:
    """Those that characters can show."""
    marks = [_without_paleness(each) for each in chart.marks if isinstance(each, _Shown)]
    colors = in_terminal_colors(each.color for each in marks)
    return [replace(each, color=color) for each, color in zip(marks, colors, strict=True)]


def _without_paleness(mark: _Shown) -> _Shown:
    """A legend must tell its points apart without colours too."""
    if isinstance(mark, Points) and mark.label and mark.color == PALE:
        return replace(mark, marker="○")
    return mark


def _heading(chart: Chart, width: int, stretch: str = "") -> Text:
    """The y label and the legend, with line breaks only between entries."""
    of = f"{chart.legend_title}=" * bool(chart.legend_title)
    entries = [
        Text.assemble((_symbol(mark), mark.color), " ", as_plain_text(of + mark.label))
        for mark in _marks(chart)
        if mark.label
    ]
    entries += map(Text, filter(None, (stretch, chart.remark)))
    lines = [Text.assemble((as_plain_text(chart.y.label), "bold"))]
    for entry in entries:
        if lines[-1].cell_len + 2 + entry.cell_len > width:
            lines.append(Text(" " * (_LEFT_MARGIN - 2)))
        lines[-1].append("  ").append(entry)
    return Text("\n").join(lines)


def _symbol(mark: _Shown) -> str:
    match mark:
        case Points():
            return mark.marker
        case Rule():
            return "┊"
        case Level(dash=":"):
            return "┈┈"
    return "⠒⠒"
