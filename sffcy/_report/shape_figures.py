"""Panels that need the stored frames themselves: shapes with their linkers, and a kymograph."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sffcy._analysis.core.ring_angles import outline
from sffcy._analysis.runs.results import RunResults, frames_of
from sffcy._engine.records import Arrays
from sffcy._report.style import COLORS, GREY, legend, nothing, time_axis
from sffcy._store.recording import Recording
from sffcy._wording import seconds

_MOST_SITES = 200  # drawn of a shape; more linkers could not be told apart
_ABOVE_THE_LEGEND = 24  # points
_ROWS, _COLUMNS = 600, 800  # of the kymograph


def shapes(axes: Axes, results: RunResults, time: float | None = None) -> None:
    if frame := _frame(axes, results, time):
        _shape(axes, frame, results.settings.filament.length)
        legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)


def linkers(axes: Axes, results: RunResults, time: float | None = None) -> None:
    if frame := _frame(axes, results, time):
        shown = slice(min(int(frame["sites"]), _MOST_SITES))
        axes.axhline(0, color=GREY, linewidth=0.5)
        axes.vlines(frame["x"][shown], 0, frame["load"][shown], color=COLORS[1], linewidth=1.5)
        axes.set(
            xlabel="$x$ (µm)",
            ylabel="load $F$ (pN)",
            title=f"loads at {seconds(float(frame['time']))}",
        )


def kymograph(axes: Axes, results: RunResults) -> None:
    if not (reader := _frames_with(axes, results, {"theta"})):
        return
    config = reader.config
    stride, step = -(-reader.frames // _ROWS), -(-len(reader.schema.axes["s"]) // _COLUMNS)
    rows = np.arange(0, reader.frames, stride)
    theta = reader.read_rows("frames", "theta", rows, (slice(None, None, step),))
    limit = float(np.quantile(np.abs(theta), 0.999)) or 1.0
    end = reader.start + len(rows) * stride * config.run.frame_interval
    extent = (reader.start, end, 0, config.filament.length)
    style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = axes.imshow(theta.T, "RdBu_r", vmin=-limit, vmax=limit, extent=extent, **style)
    axes.axvline(
        results.runs[0].burn_in, color="black", ls="--", lw=0.8, label="end of the burn-in"
    )
    axes.set_ylabel("arc length $s$ (µm)")
    time_axis(axes)
    axes.figure.colorbar(image, ax=axes, label=r"tangent angle $\theta$ (rad)")
    legend(axes, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _frames_with(axes: Axes, results: RunResults, names: set[str]) -> Recording | None:
    """Those of the first replica, or else a note on the axes."""
    reader = frames_of(results.runs[0])
    if reader and reader.frames and names <= reader.schema.tables["frames"].keys():
        return reader
    nothing(axes, f"no frames with {', '.join(sorted(names))}")
    return None


def _frame(axes: Axes, results: RunResults, time: float | None) -> Arrays:
    names = {"time", "x", "height", "load", "theta", "sites"}
    if not (reader := _frames_with(axes, results, names)):
        return {}
    if (heads := {"head", "side", "direction"}) <= reader.schema.tables["frames"].keys():
        names |= heads
    place = np.inf if time is None else (time - reader.start) / reader.config.run.frame_interval
    number = round(min(max(place, 0), reader.frames - 1))
    return {name: rows[0] for name, rows in reader.read_frames(names, number, number + 1).items()}


def _shape(axes: Axes, frame: Arrays, length: float) -> None:
    sites = int(frame["sites"])
    shown = slice(min(sites, _MOST_SITES))
    x, height = frame["x"][shown], frame["height"][shown]
    along, up = outline(frame["theta"].astype(float), length)
    inside = along <= (x[-1] if sites > _MOST_SITES else np.inf)
    axes.plot(along[inside], up[inside] + height[0], color="black", linewidth=0.8)
    if "side" in frame:
        taut, empty = frame["side"][shown] != 0, frame["direction"][shown] == 0
        head = frame["head"][shown]
        axes.vlines(x[~empty], height[~empty], head[~empty], color=GREY, linewidth=0.5)
        for chosen, color, label in (
            (taut, COLORS[1], "taut"),
            (~taut & ~empty, COLORS[0], "slack"),
        ):
            axes.plot(x[chosen], head[chosen], "o", color=color, label=f"{label} linker")
        axes.plot(x[empty], height[empty], "|", color=GREY, markersize=5, label="empty site")
    else:
        axes.plot(x, height, "o", color=COLORS[0], markersize=2, label="linker")
    part = f", the first {_MOST_SITES} of {sites:,} sites" * (sites > _MOST_SITES)
    axes.set(xlabel="$x$ (µm)", ylabel="$u$ (µm)")
    axes.set_title(f"$t$ = {seconds(float(frame['time']))}{part}", pad=_ABOVE_THE_LEGEND)
