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

from sffcy_tui._widgets.chart import Chart, Line, Points, Rule, placed_line, placed_points
from sffcy_tui._widgets.readout import Readout

_LEFT_MARGIN = 7
_FRAME = 2  # cells, in each direction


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
        self._chart: Chart | str = ""
        self._heading, self._axes, self._x_label = Readout(), _Axes(), Readout()
        self._waiting = Static(id="waiting", markup=False)

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._axes, self._x_label, self._waiting)

    def show(self, chart: Chart | str) -> None:
        self._chart = chart
        self._waiting.display = isinstance(chart, str)
        self._heading.display = self._axes.display = isinstance(chart, Chart)
        self._x_label.display = has_x_label = isinstance(chart, Chart) and bool(chart.x.label)
        if isinstance(chart, str):
            self._waiting.update(chart, layout=False)
            return
        self._axes.margin_bottom = int(has_x_label)
        self._x_label.show(Text(" " * _LEFT_MARGIN + chart.x.label, "bold", justify="center"))
        if self.display and self.size:
            heading = _heading(chart, self.size.width)
            self._heading.show(heading)
            columns = self.size.width - _LEFT_MARGIN - _FRAME
            rows = self.size.height - len(heading.split()) - 2 * has_x_label - _FRAME
            self._axes.draw(chart, max(1, columns), max(1, rows))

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
        y_axis, y_ticks = chart.y.aligned(rows, max(3, min(9, 2 * rows // 3)))
        chart = replace(chart, y=y_axis)
        self.clear()
        self.set_xlimits(chart.x.low, chart.x.high)
        self.set_ylimits(chart.y.low, chart.y.high)
        # It would cut a label that does not fit short, and so show another number.
        x_ticks = {
            place: label
            for place, label in chart.x.ticks(max(2, min(11, columns // 8))).items()
            if chart.x.cells(np.array(place), columns) + len(label) // 2 <= columns
        }
        self.set_x_formatter(_Ticks(x_ticks))
        self.set_y_formatter(_Ticks(y_ticks))
        self.margin_left = max([_LEFT_MARGIN, *(len(label) + 1 for label in y_ticks.values())])
        for mark in chart.marks:
            if isinstance(mark, Line):
                self.plot(*placed_line(chart, mark, columns), mark.style, HiResMode.BRAILLE)
            elif isinstance(mark, Points):
                x, y, error = placed_points(chart, mark, columns, rows)
                if error.any():
                    self.errorbar(x, y, yerr=error, marker=mark.marker, marker_style=mark.style)
                else:
                    self.scatter(x, y, mark.marker, mark.style)
            else:
                # Its own vertical lines would cover the data.
                place = float(chart.x.place(mark.x))
                step = (chart.y.high - chart.y.low) / (2 * rows)
                heights = [chart.y.low + step * (count + 0.5) for count in range(2 * rows)]
                self.scatter([place] * len(heights), heights, "┊", mark.style)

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


def _heading(chart: Chart, width: int) -> Text:
    """The y label and the legend, with line breaks only between entries."""
    entries = [
        Text.assemble((_symbol(mark), mark.style), " ", mark.label)
        for mark in chart.marks
        if mark.label
    ]
    if chart.remark:
        entries.append(Text(chart.remark))
    lines = [Text.assemble((chart.y.label, "bold"))]
    for entry in entries:
        if lines[-1].cell_len + 2 + entry.cell_len > width:
            lines.append(Text(" " * (_LEFT_MARGIN - 2)))
        lines[-1].append("  ").append(entry)
    return Text("\n").join(lines)


def _symbol(mark: Line | Points | Rule) -> str:
    return mark.marker if isinstance(mark, Points) else "⠒⠒" if isinstance(mark, Line) else "┊"
