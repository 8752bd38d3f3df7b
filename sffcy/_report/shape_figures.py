"""Figures that need the stored frames themselves: shapes with their linkers, and a kymograph."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from sffcy._analysis.ring import outline
from sffcy._engine.records import Arrays
from sffcy._report.numbers import seconds
from sffcy._report.style import COLORS, GREY, figure, legend, time_axis
from sffcy._store.reader import StoreReader

_SHAPES = 3
_MOST_SITES = 200  # drawn of a shape; more linkers could not be told apart
_ROWS, _COLUMNS = 600, 800  # of the kymograph


def shapes_figure(reader: StoreReader, burn_in: float, folder: Path) -> None:
    """Shapes spread over the run after its burn-in, and the loads in the last of them."""
    last = reader.frames - 1
    first = min(round(burn_in / reader.config.run.frame_interval), last)
    numbers = np.unique(np.linspace(last, first, _SHAPES).round().astype(int))
    names = {"time", "x", "height", "load", "head", "side", "direction", "theta", "sites"}
    names &= reader.layout.tables["frames"].keys()
    with figure(folder, "shapes", 1, len(numbers) + 1, panel=(7, 1.5)) as axes:
        for panel, number in zip(axes, numbers, strict=False):
            frame = {k: v[0] for k, v in reader.read_frames(names, number, number + 1).items()}
            _shape(panel, frame, reader.config.filament.length)
        legend(axes[0], loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)
        shown = slice(min(int(frame["sites"]), _MOST_SITES))
        axes[-1].axhline(0, color=GREY, linewidth=0.5)
        axes[-1].vlines(frame["x"][shown], 0, frame["load"][shown], color=COLORS[1], linewidth=1.5)
        axes[-1].set(xlabel="$x$ (µm)", ylabel="load $F$ (pN)", title="loads in the last shape")
        widest = max((panel.get_xlim() for panel in axes), key=lambda limits: limits[1])
        for panel in axes:
            panel.set_xlim(widest)


def kymograph_figure(reader: StoreReader, burn_in: float, folder: Path) -> None:
    """The tangent angle over the whole run."""
    config = reader.config
    stride, step = -(-reader.frames // _ROWS), -(-config.points // _COLUMNS)
    rows = np.arange(0, reader.frames, stride)
    column = reader.layout.tables["frames"]["theta"]
    theta = reader.read_rows(column, rows, (slice(None, None, step),))
    limit = float(np.quantile(np.abs(theta), 0.999)) or 1.0
    end = len(rows) * stride * config.run.frame_interval
    with figure(folder, "kymograph", panel=(6, 3)) as (axes,):
        image = axes.imshow(
            theta.T,
            cmap="RdBu_r",
            vmin=-limit,
            vmax=limit,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(0, end, 0, config.filament.length),
        )
        axes.axvline(
            burn_in, color="black", linestyle="--", linewidth=0.8, label="end of the burn-in"
        )
        axes.set_ylabel("arc length $s$ (µm)")
        time_axis(axes)
        axes.figure.colorbar(image, label=r"tangent angle $\theta$ (rad)")
        legend(axes, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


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
    axes.set(ylabel="$u$ (µm)", title=f"$t$ = {seconds(float(frame['time']))}{part}")
