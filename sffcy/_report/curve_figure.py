"""Traced curves as they were read, so that one look shows a misreading."""

from itertools import compress
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from sffcy._analysis.traces.results import TraceResults, as_read
from sffcy._base.wording import counted
from sffcy._report.style import COLORS, GREY, literal

_MOST_CURVES, _MOST_POINTS = 3000, 500_000
_RASTER_FROM = 20_000  # points, beyond which a PDF gets a picture in place of lines
# Without grey, which is for what was left out.
_COLORS = [each for place, each in enumerate(colormaps["tab10"](range(10))) if place != 7]


def curves(axes: Axes, results: TraceResults) -> None:
    traces, used = as_read(results)
    count, points = len(traces.curves), sum(map(len, traces.curves))
    every = max(count // _MOST_CURVES, min(points // _MOST_POINTS, count // 100)) + 1
    shown = np.arange(0, count, every)
    is_used = np.isin(shown, used)
    lines = [traces.curves[place][:, :2] for place in shown]
    colors = np.array(_COLORS)[traces.filament[shown] % len(_COLORS)]
    colors[:, 3] = 1 if results.filaments * 3 > len(shown) else 0.4  # the frames of a film overlap
    raster = points / every > _RASTER_FROM
    axes.add_collection(
        LineCollection(
            list(compress(lines, is_used)),
            colors=colors[is_used],
            linewidths=0.7,
            rasterized=raster,
            label="_used",
        )
    )
    starts = np.array([line[0] for line in lines])
    axes.scatter(
        starts[is_used, 0],
        starts[is_used, 1],
        s=6,
        c=colors[is_used],
        linewidths=0,
        zorder=3,
        rasterized=raster,
        label="_starts",
    )
    handles: list[Any] = [
        Line2D([], [], color=COLORS[0], marker="o", markevery=[0], ms=3, lw=0.7, label="start")
    ]
    if left_out := list(compress(lines, ~is_used)):
        handles.append(
            axes.add_collection(
                LineCollection(
                    left_out, colors=GREY, linewidths=0.7, linestyles=":", label="left out"
                )
            )
        )
        axes.plot(*starts[~is_used].T, ".", color=GREY, markersize=2)  # a single point has no line
    if traces.after_gap is not None and (cut := traces.after_gap[shown]).any():
        handles += axes.plot(*starts[cut].T, "x", color="black", markersize=4, mew=0.7, label="cut")
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    what = counted(results.filaments, "filament") + f" in {results.frames:,} frames" * (
        results.frames > 1
    )
    part = f"; one curve in {every}" * (every > 1) + ", seen from above" * (results.dimensions == 3)
    axes.set(xlabel="$x$ (µm)", ylabel="$y$ (µm)", title=f"{literal(results.label)}: {what}{part}")
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
