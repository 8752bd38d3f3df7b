"""Drawing charts with Matplotlib. Import this only to draw: it is slow to load."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from PIL import Image

from sffcy._base.errors import InputError
from sffcy._base.wording import quoted
from sffcy._documents.charts import (
    Axis,
    Band,
    Chart,
    Level,
    Line,
    Mark,
    Page,
    Picture,
    Points,
    Rule,
    Shade,
    Stairs,
    Strokes,
    Ticks,
    stretch_text,
)
from sffcy._documents.colors import GREY, MARKERS
from sffcy._documents.style import figure, in_style, label_decades, lay_out, new_figure

SCREEN_DPI = 192  # two dots to a browser's pixel

_NO_VALUE = "0.75"
_MARKERS = dict(zip(MARKERS + "×|", "osD^v<>phx|", strict=True))
_RASTER_FROM = 20_000  # points, beyond which a PDF gets a picture in place of lines
_ABOVE_THE_LEGEND = 24  # printer's points


def save_pages(pages: Mapping[str, Page], folder: Path) -> None:
    """Without their empty panels. A page that has no other is not saved."""
    for name, page in pages.items():
        if charts := _filled(page):
            with figure(folder, name, len(charts), _columns(page, charts), page.size) as axes:
                _draw_all(charts, axes, page.shares_x)


def as_png(page: Page) -> bytes | None:
    """The figure that would be saved, for a screen. None if all its panels are empty."""
    if not (charts := _filled(page)):
        return None
    with in_style():
        drawn, axes = new_figure(len(charts), _columns(page, charts), page.size)
        drawn.set_dpi(SCREEN_DPI)
        canvas = FigureCanvasAgg(drawn)
        _draw_all(charts, axes, page.shares_x)
        lay_out(drawn, axes)
        canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.save(file := BytesIO(), "png", compress_level=1)
    return file.getvalue()


def _filled(page: Page) -> list[Chart]:
    return [chart for chart in page.charts if not chart.is_empty]


def _columns(page: Page, charts: Sequence[Chart]) -> int:
    """The charts that are left close ranks, in rows as even as can be."""
    rows = math.ceil(len(charts) / math.ceil(len(page.charts) / page.rows))
    return math.ceil(len(charts) / rows)


def _draw_all(charts: Sequence[Chart], all_axes: Sequence[Axes], shares_x: bool) -> None:
    for index, (chart, axes) in enumerate(zip(charts, all_axes, strict=True)):
        draw(replace(chart, legend=None) if shares_x and index else chart, axes)
    if shares_x:
        lefts, rights = zip(*(axes.get_xlim() for axes in all_axes), strict=True)
        for axes in all_axes:
            axes.set_xlim(min(lefts), max(rights))
            axes.set_xlabel(axes.get_xlabel() * (axes is all_axes[-1]))


class _Stretch(Text):
    """Read off its Axes whenever it is drawn, so that it holds at any size and zoom."""

    def get_text(self) -> str:
        assert self.axes
        across, up = np.abs(np.divide(self.axes.bbox.size, self.axes.viewLim.size))
        return stretch_text(up / across)


def draw(chart: Chart, axes: Axes | None) -> Axes:
    """On a new figure, if no Axes is given."""
    if axes is None:
        import matplotlib.pyplot as plt  # which notebooks and `show` know the figures of

        axes = plt.subplots(layout="constrained")[1]
    elif not isinstance(axes, Axes):
        raise InputError(f"`ax` is one Matplotlib Axes, not {quoted(axes)}.")
    if chart.title:
        axes.set_title(chart.title, pad=_ABOVE_THE_LEGEND if chart.legend == "above" else None)
    if chart.remark:
        axes.set_title(chart.remark, loc="right", color=GREY)
    if chart.lack:
        axes.text(
            0.5, 0.5, chart.lack, transform=axes.transAxes, ha="center", color=GREY, wrap=True
        )
        axes.set(xticks=[], yticks=[])
        return axes
    for index, mark in enumerate(chart.marks):
        _draw_mark(axes, mark, label=mark.label, zorder=2 + 2 * index / len(chart.marks))
    _set_up(axes, "x", chart.x)
    _set_up(axes, "y", chart.y)
    if chart.is_to_scale:
        axes.set_aspect("equal", adjustable="datalim")
    if chart.states_stretch:
        beside: dict[str, Any] = {"rotation": 90, "va": "center", "clip_on": False}
        axes.add_artist(_Stretch(1.005, 0.5, transform=axes.transAxes, color=GREY, **beside))
    if chart.legend and (entries := len(axes.get_legend_handles_labels()[0])):
        legend = axes.legend(**_legend_options(chart, entries))
        legend.set_in_layout(chart.legend in ("beside", "above"))  # or its place is sought twice
    return axes


def _draw_mark(axes: Axes, mark: Mark, **common: Any) -> None:
    match mark:
        case Points():
            _draw_points(axes, mark, common)
        case Line():
            common |= {"color": mark.color, "linestyle": mark.dash, "linewidth": mark.width}
            if mark.widens:
                axes.plot(mark.x, mark.y, **common)
            else:
                axes.add_artist(Line2D(mark.x, mark.y, **common))
        case Band() if len(mark.x) == 1:
            axes.vlines(mark.x, mark.low, mark.high, color=mark.color, alpha=0.2, lw=8, **common)
        case Band():
            axes.fill_between(
                mark.x, mark.low, mark.high, color=mark.color, alpha=0.25, lw=0, **common
            )
        case Level():
            axes.axhline(mark.y, color=mark.color, linestyle=mark.dash, **common)
        case Rule():
            axes.axvline(mark.x, ymax=mark.height, color=mark.color, linestyle=mark.dash, **common)
            if mark.tag:
                axes.text(mark.x, 1, f" {mark.tag}", transform=axes.get_xaxis_transform(), va="top")
        case Shade():
            axes.axvspan(mark.start, mark.stop, color="0.9", zorder=0, label=mark.label)
        case Stairs():
            axes.stairs(mark.y, mark.edges, baseline=None, color=mark.color, ls=mark.dash, **common)
        case Strokes():
            common["rasterized"] = sum(map(len, mark.lines)) > _RASTER_FROM
            style: dict[str, Any] = {"colors": mark.color, "linewidths": mark.width}
            axes.add_collection(LineCollection(mark.lines, linestyles=mark.dash, **style, **common))
            axes.autoscale_view()
        case Picture():
            _draw_picture(axes, mark)


def _draw_picture(axes: Axes, mark: Picture) -> None:
    sizes = np.abs(mark.values[np.isfinite(mark.values)])
    limit = float(np.quantile(sizes, 0.995)) or 1.0  # so that a few kinks do not pale the rest
    low, high = mark.limits or (-limit, limit)
    norm = (LogNorm if mark.log else Normalize)(low, high)
    colors = colormaps["RdBu_r" if low < 0 else "viridis"].with_extremes(bad=_NO_VALUE)
    image = axes.pcolorfast(mark.x, mark.y, mark.values, cmap=colors, norm=norm)
    bar = axes.figure.colorbar(image, ax=axes, label=mark.label, fraction=0.06, pad=0.03)
    if mark.log:
        label_decades(bar.ax.yaxis)


def _draw_points(axes: Axes, mark: Points, style: dict[str, Any]) -> None:
    style |= {"color": mark.color, "marker": _MARKERS[mark.marker], "markersize": mark.size}
    style["linestyle"] = "-" if mark.is_joined else "none"
    style["markerfacecolor"] = "white" if mark.is_open else mark.color
    if mark.error is None:
        axes.plot(mark.x, mark.y, **style)
    else:
        axes.errorbar(mark.x, mark.y, mark.error, elinewidth=0.6, **style)


def _set_up(axes: Axes, name: str, axis: Axis) -> None:
    drawn = axes.xaxis if name == "x" else axes.yaxis
    drawn.set_label_text(axis.label)
    if axis.log:
        axes.set(**{f"{name}scale": "log"})
    elif drawn.get_scale() == "linear":
        drawn.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        drawn.set_major_formatter(ScalarFormatter(useOffset=False))
    if axis.headroom or (axis.low, axis.high) != (None, None):
        axes.autoscale_view()
        low, high = drawn.get_view_interval()
        low, high = low if axis.low is None else axis.low, high if axis.high is None else axis.high
        if axis.log:
            high *= (high / low) ** axis.headroom
        else:
            high += (high - low) * axis.headroom
        axes.set(**{f"{name}lim": (low, high)})
    if axis.ticks is Ticks.WHOLE:
        drawn.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    elif axis.ticks is Ticks.TIMES:
        drawn.set_major_formatter("{x:,.10g}")
    elif axis.ticks is not Ticks.ROUND:
        drawn.set_ticks(list(axis.ticks), list(axis.ticks.values()))


def _legend_options(chart: Chart, entries: int) -> dict[str, Any]:
    if chart.legend == "beside":
        return {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + entries // 10}
    if chart.legend == "above":
        return {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 7, "borderaxespad": 0}
    in_rows = {"title": chart.legend_title, "ncols": 5, "columnspacing": 0.6, "handlelength": 1}
    return {"loc": chart.legend} | (in_rows if chart.legend_title else {})
